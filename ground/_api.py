"""The public names of `ground`. Each is imported when it is first used.

They are kept out of `__init__.py`, which another package on PyPI overwrites.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ground._campaign import Campaign, campaign
    from ground._design import build
    from ground._errors import DesignError, NoRouteError, ScenarioError
    from ground._export import CompiledSupervisor, Export, export
    from ground._fit import Uncertainty, fit_uncertainty
    from ground._flight import Event, Flight, fly
    from ground._report import figures, write_animation, write_report
    from ground._scenario import Scenario, double_integrator, hcw, linear
    from ground._verify import Verification, verify

__all__ = [
    "Campaign",
    "CompiledSupervisor",
    "DesignError",
    "Event",
    "Export",
    "Flight",
    "NoRouteError",
    "Scenario",
    "ScenarioError",
    "Uncertainty",
    "Verification",
    "build",
    "campaign",
    "double_integrator",
    "export",
    "figures",
    "fit_uncertainty",
    "fly",
    "hcw",
    "linear",
    "verify",
    "write_animation",
    "write_report",
]

_HOMES = {
    "_campaign": ("Campaign", "campaign"),
    "_design": ("build",),
    "_errors": ("DesignError", "NoRouteError", "ScenarioError"),
    "_export": ("CompiledSupervisor", "Export", "export"),
    "_fit": ("Uncertainty", "fit_uncertainty"),
    "_flight": ("Event", "Flight", "fly"),
    "_report": ("figures", "write_animation", "write_report"),
    "_scenario": ("Scenario", "double_integrator", "hcw", "linear"),
    "_verify": ("Verification", "verify"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ground.{module}"), name)
    raise AttributeError(f"module 'ground' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
