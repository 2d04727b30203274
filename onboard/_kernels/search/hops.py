"""Laying one node beside another, as far towards a third as an edge allows."""

import math

from onboard._kernels.core.edges import stretch
from onboard._kernels.core.nodes import place_between, retire
from onboard._kernels.geometry.vectors import square_between
from onboard._kernels.search.routes import Routes
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

HOP = 0.5  # as a share of the longest possible
LONGEST_HOP = 0.75
_TRIES = 6
_MOST_SHAPES = 64  # that are tried one by one


class Hops(Routes):
    sizings: int  # about how many nodes the last hop has sized


@inlined
def _stretch(m: Routes, i: int, last: int, onward: bool) -> float:
    return stretch(m, last, i) if onward else stretch(m, i, last)


@kernel
def lay_hop(m: Hops, i: int, last: int, towards: int, onward: bool, wary: bool) -> float:
    """Lay node i, with an edge from `last` if `onward`, else to it.

    If `wary`, it prefers a shape that errors take little of, since that has edges to smaller ones.
    Return the share of the way to `towards` at which it lies, or 0 if it could not be laid.
    """
    away = sqrt(square_between(m.node_y[towards], m.node_y[last]))
    first = min(HOP * m.scale[last] * m.span[m.shape[last]] / away, 1.0) if away > 0.0 else 1.0
    share, m.sizings = first, 0
    for attempt in range(
        _TRIES if wary and m.uncertain else 0, 2 * _TRIES if m.uncertain else _TRIES
    ):
        m.sizings += 1 if attempt < _TRIES else min(len(m.rate), _MOST_SHAPES) >> 2
        if attempt < _TRIES:
            place_between(m, i, last, towards, share, 0, len(m.rate))
        else:
            share = first if attempt == _TRIES else share
            _take_any_shape(m, i, last, towards, share, onward, wary)
        found = _stretch(m, i, last, onward)
        if found <= LONGEST_HOP:
            return share
        share *= max(HOP / found, 0.1) if found < math.inf else 0.5
    retire(m, i)
    return 0.0


@inlined
def _take_any_shape(
    m: Routes, i: int, last: int, towards: int, share: float, onward: bool, wary: bool
) -> None:
    """Under errors the largest set may have no edge, so take the largest that has one."""
    best, largest, stride = m.shape[last], 0.0, 1 + len(m.rate) // _MOST_SHAPES
    for s in range(0, len(m.rate), stride):
        place_between(m, i, last, towards, share, s, 1)
        size = (m.scale[i] - m.entry_margin[s]) * m.size[s]
        size *= (
            squared(squared(1.0 - m.entry_margin[s] / m.scale[i])) if wary and size > 0.0 else 1.0
        )
        if size > largest and _stretch(m, i, last, onward) <= LONGEST_HOP:
            best, largest = s, size
    place_between(m, i, last, towards, share, best, 1)
