"""The ways in from Python.

`name(m)` gives a function that takes `m.bytes`, and then the arguments that are annotated here. It
raises TypeError unless arrays are plain and contiguous. With NUMBA_DISABLE_JIT=1 it runs the
kernels as Python.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from onboard._arrays import Array
from onboard._kernels.control import executive, requests
from onboard._kernels.geometry import index
from onboard._kernels.memory import Memory, dimensions
from onboard._kernels.search.graph import stretch
from onboard._kernels.search.weights import weight
from onboard._kernels.support import compiler, plain
from onboard._kernels.support.arena import Integers, Matrix
from onboard._kernels.support.pieces import UNROLLED, Piece
from onboard._kernels.support.units import Unit, kernels_reached

_UNITS: dict[Piece, Unit] = {}  # of each entry
_READY: set[tuple[Unit, bool, int]] = set()  # entries with all that they call, by gate and build


class Entry:
    """One build serves every bank, unless the entry is `unrolled` for the model's dimensions."""

    def __init__(self, function: Piece, unrolled: bool = False, nogil: bool = False) -> None:
        self.function, self.unrolled = function, unrolled
        _UNITS[function] = Unit(function, Memory, entry=True, nogil=nogil)

    def __call__(self, m: Memory) -> Callable[..., Any]:
        if plain.WANTED:
            return plain.bound(self.function, m)
        prepare(m, [self])
        function = compiler.LOADED[self.unit(m)]
        assert function
        return function

    def unit(self, m: Memory) -> Unit:
        unit = _UNITS[self.function]
        if not self.unrolled:
            return unit
        lengths = dimensions(m.nx, m.nu, m.ny) | {"varied": len(m.varied)}
        return dataclasses.replace(unit, lengths=tuple(lengths.items()))


def units(m: Memory, entries: Iterable[Entry]) -> Iterator[Unit]:
    """All that these entries need for this memory. The planner is left out unless it is in use."""
    own = {entry.function: entry.unit(m) for entry in entries}
    yield from own.values()
    for unit in _called(tuple(own), bool(m.planning)):
        if unit.function in UNROLLED and m.build:
            lengths = dimensions(m.nx, m.nu, m.ny) | {"build": m.build}
            yield dataclasses.replace(unit, lengths=tuple(lengths.items()))
        elif unit.function not in UNROLLED and unit.function not in own:
            yield unit


@functools.cache
def _called(functions: tuple[Piece, ...], planning: bool) -> list[Unit]:
    kernels = kernels_reached(functions, frozenset(() if planning else ["planning"]))
    return [_UNITS.get(kernel) or Unit(kernel, Memory) for kernel in kernels]


def prepare(m: Memory, entries: Iterable[Entry]) -> None:
    """Load many entries at once, so that what must be compiled is shared among the cores."""
    keys = {(entry.unit(m), bool(m.planning), m.build): entry for entry in entries}
    if not plain.WANTED and not keys.keys() <= _READY:
        compiler.load(units(m, keys.values()))
        _READY.update(keys)


def _size_all(m: Memory) -> None:
    """Find every set and every route from nothing."""
    index.index_all(m)
    executive.replan_fully(m)


def _clearances(m: Memory, outputs: Matrix, out: Array) -> None:
    for row in range(len(out)):
        out[row] = index.clearance(m, outputs[row])


def _measure_edges(
    m: Memory, sources: Integers, targets: Integers, stretches: Array, weights: Array
) -> None:
    for k in range(len(sources)):
        stretches[k] = stretch(m, sources[k], targets[k])
        weights[k] = weight(m, sources[k], targets[k])


cruise = Entry(executive.cruise, unrolled=True)
decide = Entry(executive.decide)
size_all = Entry(_size_all, nogil=True)  # a new bank is sized while the loop ticks
REQUESTS = {request.__name__: Entry(request) for request in requests.ALL[1:]}  # all but the step
index_all = Entry(index.index_all)
clearances = Entry(_clearances)
measure_edges = Entry(_measure_edges)
ALL = [cruise, decide, size_all, index_all, clearances, measure_edges, *REQUESTS.values()]


def prepare_shared(planning: bool) -> None:
    """Load all that does not depend on the model's dimensions."""
    prepare(Memory({}, planning=planning), [each for each in ALL if not each.unrolled])


def step(m: Memory) -> Callable[..., int]:
    """`cruise`, then `decide` if need be, for a caller that is compiled by Numba."""
    if plain.WANTED:
        usual, other = cruise(m), decide(m)
        return lambda *given: other(*given) if (status := usual(*given)) < 0 else status
    from onboard._kernels.support.jit.step import step_for_numba

    return step_for_numba(cruise.unit(m), decide.unit(m))
