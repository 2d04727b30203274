"""The kernels as plain Python, for a debugger or for coverage. They give the same bits, slowly."""

import copy
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from onboard._kernels.support.arena import Arena, TableKind
from onboard._kernels.support.pieces import Piece
from onboard._kernels.support.units import signature

WANTED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


class _Floats(np.ndarray):
    """Its items stay NumPy's, which give infinity or NaN where Python's would raise."""

    def item(self, *index: Any) -> Any:
        return self[index]


def bound(function: Piece, arena: Arena) -> Callable[..., Any]:
    """The function on this arena. It takes and refuses the arguments that its machine code does."""
    view = object.__new__(type(arena))
    vars(view).update(vars(arena), _words=copy.copy(arena._words))
    view._words[False] = arena._words[False].view(_Floats)
    _, *kinds, (_, result) = signature(function).items()

    def call(_: object, *given: Any) -> Any:
        arguments = [_argument(*kind, value) for kind, value in zip(kinds, given, strict=True)]
        with np.errstate(all="ignore"):
            value = function(view, *arguments)
        return result and result(value)

    return call


def _argument(name: str, kind: Any, value: Any) -> Any:
    if not isinstance(kind, TableKind):
        return np.float64(value) if kind is float else kind(value)
    wanted = np.dtype(np.int64 if kind.integer else np.float64), kind.axes
    fits = type(value) is np.ndarray and (value.dtype, value.ndim) == wanted
    if not (fits and value.flags.c_contiguous and (name != "out" or value.flags.writeable)):
        raise TypeError(f"a kernel needs a plain array for {name}")
    return value
