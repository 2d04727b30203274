"""The ways in from Python. Each is compiled, or read from the cache, when it is first asked for.

`name(m)` gives a function that takes `m.bytes`, and then the arguments that are annotated here.
Arrays must be contiguous. The rest of the package never calls a piece directly.
"""

from collections.abc import Callable
from typing import Annotated, Any

from onboard._arrays import Array
from onboard._kernels.control import guarding, predictions, replanning, requests, staging, stepping
from onboard._kernels.control.stepping import UNDECIDED, UNFIT
from onboard._kernels.geometry import index
from onboard._kernels.memory import Memory, dimensions
from onboard._kernels.proof.edges import stretch
from onboard._kernels.search.weights import weight
from onboard._kernels.support.arena import Integers, gates
from onboard._kernels.support.compiler import Build, compiled

Matrix = Annotated[Array, "rows columns"]  # an argument with no such note is a vector
_COMMON = {(2 * axes, axes, axes, axes) for axes in (2, 3)}


class Entry:
    """Given a memory, an entry takes its gates as constants.

    It takes the dimensions too, so that their loops unroll: for any model if it is `quick` to
    compile, and otherwise for a point mass in 2D or 3D. Other models share one build.
    """

    def __init__(self, function: Callable[..., Any], quick: bool = False, **options: Any) -> None:
        self._build, self._quick = Build(function, Memory, **options), quick

    def __call__(self, m: Memory | None = None) -> Callable[..., Any]:
        return compiled(self.build(m))

    def build(self, m: Memory | None) -> Build:
        if m is None:
            return self._build
        constants = gates(m)
        if self._quick or (m.nx, m.nu, m.ny, len(m.varied)) in _COMMON:
            constants |= dimensions(m.nx, m.nu, m.ny) | {"varied": len(m.varied)}
        return self._build._replace(constants=tuple(constants.items()))


cruise = Entry(stepping.cruise, quick=True, unfit=UNFIT)
decide = Entry(stepping.decide)
guard = Entry(guarding.guard)
size_all = Entry(replanning.size_all, nogil=True)  # a new bank is sized while the loop ticks
restart = Entry(replanning.restart)
stage_ball = Entry(staging.stage_ball)
stage_box = Entry(staging.stage_box)
set_still = Entry(requests.set_still)
set_straight = Entry(predictions.set_straight)
set_coasting = Entry(predictions.set_coasting)
remove_mover = Entry(predictions.remove_mover)
remove_obstacle = Entry(requests.remove_obstacle)
commit = Entry(requests.commit)
set_goal = Entry(requests.set_goal)
limit_inputs = Entry(requests.limit_inputs)
skip = Entry(replanning.skip)
index_all = Entry(index.index_all)


@Entry
def stage_polytope(m: Memory, H: Matrix, K: Array) -> int:
    return staging.stage_polytope(m, H, K, True)


@Entry
def set_track(
    m: Memory, j: int, times: Array, offsets: Matrix, margin: float, spread: float, until: float
) -> int:
    return predictions.set_track(m, j, times, offsets, margin, spread, until)


@Entry
def state_waiting(m: Memory, inputs: Matrix) -> int:
    return requests.state_waiting(m, inputs)


def _step(m: Memory, x: Array, out: Array) -> int:
    status = stepping.cruise(m, x, out)
    return stepping.decide(m, x, out) if status == UNDECIDED else status


def step(m: Memory) -> Callable[..., int]:
    """`cruise`, then `decide` if need be, for a caller that is compiled by Numba."""
    from onboard._kernels.support.for_numba import step_for_numba

    return step_for_numba(Entry(_step, quick=True, for_c=True).build(m), m.nx, m.nu)


@Entry
def clearances(m: Memory, outputs: Matrix, out: Array) -> None:
    for row in range(len(out)):
        out[row] = index.clearance(m, outputs[row])


@Entry
def measure_edges(
    m: Memory, sources: Integers, targets: Integers, stretches: Array, weights: Array
) -> None:
    for k in range(len(sources)):
        stretches[k] = stretch(m, sources[k], targets[k])
        weights[k] = weight(m, sources[k], targets[k])
