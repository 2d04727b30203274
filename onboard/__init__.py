"""The part of safehop that flies. It imports numpy, numba and msgpack, and no more."""

from typing import TYPE_CHECKING, Any

from onboard._bank.bank import Bank
from onboard._bank.file import BankError
from onboard._link import Link, LinkError
from onboard._log import LogError
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Ball, Box, Moving, Polytope
from onboard._status import Status
from onboard._supervisor.blockage import Blockage

if TYPE_CHECKING:
    from onboard._supervisor.supervisor import Supervisor

__all__ = [
    "Ball",
    "Bank",
    "BankError",
    "Blockage",
    "Box",
    "Link",
    "LinkError",
    "LogError",
    "Moving",
    "Occupancy",
    "Polytope",
    "Status",
    "Supervisor",
]


def __getattr__(name: str) -> Any:
    """Import the compiler only for a program that flies."""
    if name == "Supervisor":
        from onboard._supervisor.supervisor import Supervisor

        return Supervisor
    raise AttributeError(f"module 'onboard' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
