"""The decorators that let compiled code call a function. They leave it a plain Python function."""

from collections.abc import Callable
from typing import Any, TypeVar

Piece = Callable[..., Any]
_F = TypeVar("_F", bound=Piece)
IS_INLINED: dict[Piece, bool] = {}  # of every piece
UNROLLED: set[Piece] = set()
DOORS: set[Piece] = set()
QUERIES: set[Piece] = set()


def kernel(function: _F) -> _F:
    """A function of its own, which is compiled and cached alone, for its annotated types."""
    IS_INLINED[function] = False
    return function


def unrolled(function: _F) -> _F:
    """A kernel that is compiled again for each size of model, with the lengths as constants.

    It takes the arena first, whose number `build` says which of those a call goes to.
    """
    UNROLLED.add(function)
    return kernel(function)


def inlined(function: _F) -> _F:
    """A function that becomes part of its caller."""
    IS_INLINED[function] = True
    return function


def door(function: _F) -> _F:
    """A function of the core by which a searcher may change it. It trusts no argument."""
    DOORS.add(function)
    return function


def query(function: _F) -> _F:
    """A function of the core that a searcher may call, and that writes only scratch."""
    QUERIES.add(function)
    return function
