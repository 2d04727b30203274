"""The ways in from Python. Each is compiled, or read from the cache, when it is first asked for.

Every entry takes `Memory.bytes` first. The rest of the package never calls a piece directly.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

from onboard._arrays import Array
from onboard._kernels.control import guarding, replanning, requests, stepping
from onboard._kernels.control.stepping import UNDECIDED, UNFIT
from onboard._kernels.geometry import index
from onboard._kernels.memory import Memory, dimensions
from onboard._kernels.proof.edges import stretch
from onboard._kernels.search.weights import weight
from onboard._kernels.support.arena import Bytes, Integers, opener
from onboard._kernels.support.compiler import compile_now
from onboard._kernels.support.objects import OBJECT, is_vector_like, numbers

_open: Callable[[Bytes], Memory] = opener(Memory)
_open_any, _HEADER = _open, Memory.header_bytes()
_VECTOR, _MATRIX = "float64[::1]", "float64[:, ::1]"
_READ = "Array(float64, 1, 'C', readonly=True)"
_COMMON = {(2 * axes, axes, axes, axes) for axes in (2, 3)}


def _entry(
    result: str, *arguments: str, quick: bool = False, nogil: bool = False, raw: bool = False
) -> Callable[[Any], Callable[..., Any]]:
    """Turn a function into one that returns it compiled.

    Given a memory, that makes its dimensions constants, so that their loops unroll. It does so for
    any model if the entry is `quick` to compile, and otherwise for a point mass in 2D or 3D.
    A `raw` entry takes three objects as they are, with no dispatch.
    """
    signature = (OBJECT,) * 3 if raw else f"{result}({', '.join(['uint8[::1]', *arguments])})"

    def decorate(function: Any) -> Callable[..., Any]:
        @functools.cache
        def compiled(*sizes: int) -> Any:
            names = {**globals(), "_open": opener(Memory, **_constants(*sizes)) if sizes else _open}
            variant = "".join(f"_{size}" for size in sizes)
            entry: Any = compile_now(
                FunctionType(function.__code__, names), signature, variant, nogil
            )
            return entry.get_overload(signature) if raw else entry

        def compiled_for(m: Memory | None = None) -> Any:
            sizes = () if m is None else (m.nx, m.nu, m.ny, len(m.varied))
            return compiled(*sizes) if quick or sizes in _COMMON else compiled()

        return compiled_for

    return decorate


def _constants(nx: int, nu: int, ny: int, varied: int) -> dict[str, int]:
    return {**dimensions(nx, nu, ny), "varied": varied}


@_entry("int64", quick=True, raw=True)
def cruise(memory: Array, x: object, out: object) -> int:
    """`memory` is the bytes viewed as float64, so it also shows what x and out must be."""
    if not (is_vector_like(x, memory) and is_vector_like(out, memory)):
        return UNFIT
    return stepping.cruise(_open(numbers(memory)), numbers(x), numbers(out))


@_entry("int64", _VECTOR, _VECTOR)
def decide(memory: Bytes, x: Array, out: Array) -> int:
    return stepping.decide(_open(memory), x, out)


@_entry("int64", "Array(float64, 1, 'A', readonly=True)", "float64[:]", quick=True)
def step(memory: Bytes, x: Array, out: Array) -> int:
    """`cruise`, then `decide` if need be, for a caller that is itself compiled."""
    m, given = _open(memory), _open_any(memory)
    if len(memory) < _HEADER or not (
        (given.nx, given.nu, given.ny, len(given.varied)) == (m.nx, m.nu, m.ny, len(m.varied))
    ):
        raise ValueError("step(memory, x, out) needs the memory that compiled() returned with it")
    status = stepping.cruise(m, x, out)
    if status == UNFIT:
        raise ValueError("step(memory, x, out) needs one number a state in x, one an input in out")
    return stepping.decide(m, x, out) if status == UNDECIDED else status


@_entry("boolean", _VECTOR, _VECTOR)
def guard(memory: Bytes, wanted: Array, out: Array) -> bool:
    return guarding.guard(_open(memory), wanted, out)


def compile_decisions(axes: int) -> None:
    """Fill the cache with the slowest entries to compile, for a point mass with so many axes."""
    m = Memory(_constants(2 * axes, axes, axes, axes), nx=2 * axes, nu=axes, ny=axes)
    decide(m), guard(m)


@_entry("void", nogil=True)  # a new bank is sized while the loop ticks
def size_all(memory: Bytes) -> None:
    replanning.size_all(_open(memory))


@_entry("void")
def restart(memory: Bytes) -> None:
    replanning.restart(_open(memory))


@_entry("int64", "int64", _READ, "float64")
def set_ball(memory: Bytes, slot: int, center: Array, radius: float) -> int:
    return requests.set_ball(_open(memory), slot, center, radius)


@_entry("int64", "int64", _READ, _READ)
def set_box(memory: Bytes, slot: int, low: Array, high: Array) -> int:
    return requests.set_box(_open(memory), slot, low, high)


@_entry("int64", "int64", "Array(float64, 2, 'C', readonly=True)", _READ)
def set_polytope(memory: Bytes, slot: int, H: Array, K: Array) -> int:
    return requests.set_polytope(_open(memory), slot, H, K)


@_entry("int64", "int64")
def remove_obstacle(memory: Bytes, slot: int) -> int:
    return requests.remove_obstacle(_open(memory), slot)


@_entry("void")
def commit(memory: Bytes) -> None:
    requests.commit(_open(memory))


@_entry("int64", _VECTOR)
def set_goal(memory: Bytes, y: Array) -> int:
    return requests.set_goal(_open(memory), y)


@_entry("void")
def index_all(memory: Bytes) -> None:
    index.index_all(_open(memory))


@_entry("void", _MATRIX, _VECTOR)
def clearances(memory: Bytes, outputs: Array, out: Array) -> None:
    m = _open(memory)
    for row in range(len(out)):
        out[row] = index.clearance(m, outputs[row])


@_entry("void", "int64[::1]", "int64[::1]", _VECTOR, _VECTOR)
def measure_edges(
    memory: Bytes, sources: Integers, targets: Integers, stretches: Array, weights: Array
) -> None:
    m = _open(memory)
    for k in range(len(sources)):
        stretches[k] = stretch(m, sources[k], targets[k])
        weights[k] = weight(m, sources[k], targets[k])
