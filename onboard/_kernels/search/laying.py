"""The one layer that lays nodes and sizes them, through the core, and keeps the graph in step."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EVERYTHING
from onboard._kernels.core.nodes import place_at, place_between, resize
from onboard._kernels.core.scales import extent_of
from onboard._kernels.core.sets import is_current
from onboard._kernels.geometry.vectors import square_between
from onboard._kernels.geometry.work import has_time
from onboard._kernels.search.graph import REMADE, RESIZED, Graph, note_place, stretch
from onboard._kernels.search.patches import cover, put
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

PAUSED, PASSED, FAILED = range(3)  # how a piece of resumable work has ended

HOP = 0.5  # as a share of the longest possible
LONGEST_HOP = 0.75
_TRIES = 6
_MOST_SHAPES = 64  # that are tried one by one


class Laying(Graph):
    known_edition: float  # of the world when the last replanning began
    suspect: Annotated[Integers, "n"]  # 1 if the next replanning must size it
    hop_tries: int  # 0 unless a hop is being laid
    hop_share: float  # of the way, at which it is tried
    hop_shape: int  # the next to try alone, under errors
    hop_best: int
    hop_size: float


@kernel
def rescale(m: Laying, i: int) -> None:
    shape, scale, is_new = m.shape[i], m.scale[i], m.sized_edition[i] == EVERYTHING
    _record(m, i, resize(m, i), shape, scale, is_new)


@inlined
def refresh(m: Laying, i: int) -> None:
    """The core takes no set that was sized before the last change of the world."""
    if not is_current(m, i) and i != m.tail:
        rescale(m, i)


@kernel
def lay_at(m: Laying, i: int, y: Array, near: int, first: int, count: int) -> None:
    shape, scale = m.shape[i], m.scale[i]
    _record(m, i, place_at(m, i, y, near, first, count), shape, scale, True)


@kernel
def lay_between(m: Laying, i: int, a: int, b: int, share: float, first: int, count: int) -> None:
    shape, scale = m.shape[i], m.scale[i]
    _record(m, i, place_between(m, i, a, b, share, first, count), shape, scale, True)


@inlined
def retire(m: Laying, i: int) -> None:
    if m.count[i]:
        lay_between(m, i, i, i, 0.0, 0, 0)


@kernel
def _record(m: Laying, i: int, reach: float, shape: int, scale: float, moved: bool) -> None:
    """Node i had this shape and scale. If it was sized for a change that is not yet known, that
    change may be undone before it is, so the node stays a suspect.
    """
    if moved:
        note_place(m, i)
        put(m, i)
    if moved or shape != m.shape[i] or scale != m.scale[i]:
        remade = (scale == 0.0) != (m.scale[i] == 0.0) or (m.uncertain > 0 and shape != m.shape[i])
        m.changed[i] = max(m.changed[i], REMADE if remade else RESIZED)
    m.suspect[i] = m.known_edition < m.walls_edition
    cover(m, i, extent_of(m, m.shape[i], m.scale[i]), reach, m.scale[i] > 0.0)
    if i == m.node and (moved or m.scale[i] == 0.0 or m.shape[i] != shape):
        m.node, m.next[m.tail], m.cost[m.tail] = m.tail, m.next[i], m.cost[i]


@inlined
def forget_hop(m: Laying) -> None:
    m.hop_tries = 0


@kernel
def lay_hop(m: Laying, i: int, last: int, towards: int, onward: bool, wary: bool) -> int:
    """Lay node i, with an edge from `last` if `onward`, else to it, `hop_share` of the way on.

    Under errors the largest set may have no edge, so later tries take the largest that has one. If
    `wary`, all do, and prefer a shape that errors take little of, which has edges to smaller ones.
    """
    if m.hop_tries == 0:
        m.hop_tries = 1 + (_TRIES if wary and m.uncertain else 0)
        _begin_try(m, last, _first_share(m, last, towards))
    while has_time(m):
        if m.hop_tries <= _TRIES:
            lay_between(m, i, last, towards, m.hop_share, 0, len(m.rate))
        elif m.hop_shape < len(m.rate):
            _try_shape(m, i, last, towards, onward, wary)
            continue
        else:
            lay_between(m, i, last, towards, m.hop_share, m.hop_best, 1)
        found = _stretch(m, i, last, onward)
        if found <= LONGEST_HOP or m.hop_tries == (2 * _TRIES if m.uncertain else _TRIES):
            forget_hop(m)
            if found <= LONGEST_HOP:
                return PASSED
            retire(m, i)
            return FAILED
        share = m.hop_share * (max(HOP / found, 0.1) if found < math.inf else 0.5)
        _begin_try(m, last, _first_share(m, last, towards) if m.hop_tries == _TRIES else share)
        m.hop_tries += 1
    return PAUSED


@inlined
def _begin_try(m: Laying, last: int, share: float) -> None:
    m.hop_share, m.hop_shape, m.hop_best, m.hop_size = share, 0, m.shape[last], 0.0


@inlined
def _first_share(m: Laying, last: int, towards: int) -> float:
    away = sqrt(square_between(m.node_y[towards], m.node_y[last]))
    return min(HOP * m.scale[last] * m.span[m.shape[last]] / away, 1.0) if away > 0.0 else 1.0


@kernel
def _stretch(m: Laying, i: int, last: int, onward: bool) -> float:
    return stretch(m, last if onward else i, i if onward else last)


@inlined
def _try_shape(m: Laying, i: int, last: int, towards: int, onward: bool, wary: bool) -> None:
    s = m.hop_shape
    m.hop_shape += 1 + len(m.rate) // _MOST_SHAPES
    lay_between(m, i, last, towards, m.hop_share, s, 1)
    size = (m.scale[i] - m.entry_margin[s]) * m.size[s]
    size *= squared(squared(1.0 - m.entry_margin[s] / m.scale[i])) if wary and size > 0.0 else 1.0
    if size > m.hop_size and _stretch(m, i, last, onward) <= LONGEST_HOP:
        m.hop_best, m.hop_size = s, size
