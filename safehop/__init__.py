"""Steer a linear system around obstacles in real time, with a guarantee.

This module has every public name of `onboard`, which flies, and of `ground`, which designs and
checks. Each is imported when it is first used.
"""

import importlib as _importlib
import typing as _typing

# Not `ground` itself: another package of that name may have overwritten its __init__.py.
_HOMES = ("onboard", "ground._api")

if _typing.TYPE_CHECKING:
    from ground._api import *  # noqa: F403
    from onboard import *  # noqa: F403

    __version__: str
else:

    def __getattr__(name: str) -> _typing.Any:
        if name == "__all__":
            return __dir__()
        if name == "__version__":
            return _importlib.import_module("onboard._release").VERSION
        if not name.startswith("_"):
            for home in map(_importlib.import_module, _HOMES):
                if name in home.__all__:
                    return getattr(home, name)
        raise AttributeError(f"module 'safehop' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({name for home in _HOMES for name in _importlib.import_module(home).__all__})
