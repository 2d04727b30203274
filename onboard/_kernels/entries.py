"""The ways in from Python. Each is compiled, or read from the cache, when it is first asked for.

Every entry takes `Memory.bytes` first. The rest of the package never calls a kernel directly.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

from onboard._arrays import Array
from onboard._kernels import edges, guarding, planes, replanning, stepping
from onboard._kernels.arena import Bytes, Integers, opener
from onboard._kernels.compiler import compile_now
from onboard._kernels.manoeuvres import copy
from onboard._kernels.memory import Memory
from onboard._kernels.stepping import UNDECIDED, WRONG_LENGTH

_open: Callable[[Bytes], Memory] = opener(Memory)
_open_any, _HEADER = _open, Memory.header_bytes()
_VECTOR, _MATRIX = "float64[::1]", "float64[:, ::1]"


def _entry(
    result: str, *arguments: str, nogil: bool = False
) -> Callable[[Any], Callable[..., Any]]:
    """Turn a function into one that returns it compiled.

    Dimensions given to that, as in `cruise(nx=4)`, become constants, so that their loops unroll.
    """
    signature = f"{result}({', '.join(['uint8[::1]', *arguments])})"

    def decorate(function: Any) -> Callable[..., Any]:
        @functools.cache
        def compiled(**known: int) -> Any:
            names = {**globals(), "_open": opener(Memory, **known)}
            variant = "".join(f"_{axis}{length}" for axis, length in known.items())
            return compile_now(FunctionType(function.__code__, names), signature, variant, nogil)

        return compiled

    return decorate


@_entry("int64", _VECTOR, _VECTOR)
def cruise(memory: Bytes, x: Array, out: Array) -> int:
    return stepping.cruise(_open(memory), x, out)


@_entry("int64", _VECTOR, _VECTOR)
def decide(memory: Bytes, x: Array, out: Array) -> int:
    return stepping.decide(_open(memory), x, out)


@_entry("int64", "Array(float64, 1, 'A', readonly=True)", "float64[:]")
def step(memory: Bytes, x: Array, out: Array) -> int:
    """`cruise`, then `decide` if need be, for a caller that is itself compiled."""
    m, given = _open(memory), _open_any(memory)
    if len(memory) < _HEADER or (given.nx != m.nx) | (given.nu != m.nu) | (given.ny != m.ny):
        raise ValueError("step(memory, x, out) needs the memory that compiled() returned with it")
    status = stepping.cruise(m, x, out)
    if status == WRONG_LENGTH:
        raise ValueError("step(memory, x, out) needs one number a state in x, one an input in out")
    return stepping.decide(m, x, out) if status == UNDECIDED else status


@_entry("boolean", _VECTOR, _VECTOR)
def guard(memory: Bytes, wanted: Array, out: Array) -> bool:
    return guarding.guard(_open(memory), wanted, out)


@_entry("void", nogil=True)  # a new bank is sized while the loop ticks
def size_all(memory: Bytes) -> None:
    replanning.size_all(_open(memory))


@_entry("void", "int64", "int64", _VECTOR)
def replan(memory: Bytes, gone: int, come: int, goal: Array) -> None:
    replanning.replan(_open(memory), gone, come, goal)


@_entry("void", _MATRIX, _VECTOR)
def clearances(memory: Bytes, outputs: Array, out: Array) -> None:
    m = _open(memory)
    for row in range(len(out)):
        copy(outputs[row], m.point)
        out[row] = planes.clearance(m)


@_entry("void", "int64[::1]", "int64[::1]", _VECTOR, _VECTOR)
def measure_edges(
    memory: Bytes, sources: Integers, targets: Integers, stretches: Array, weights: Array
) -> None:
    m = _open(memory)
    for k in range(len(sources)):
        stretches[k] = edges.stretch(m, sources[k], targets[k])
        weights[k] = edges.weight(m, sources[k], targets[k])
