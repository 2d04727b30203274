"""The functions of the C library, in the kernels' subset. Their docstrings go in its header.

An array's annotation names its axes: those of the memory, or arguments that give a length.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from onboard._arrays import Array
from onboard._kernels.control import guarding, predictions, replanning, requests, staging, stepping
from onboard._kernels.control.progress import is_late, why_no_plan
from onboard._kernels.control.staging import BAD_MOTION, DONE, NO_SUCH_SLOT
from onboard._kernels.control.stepping import LONGEST, UNDECIDED
from onboard._kernels.core.plans import is_committed
from onboard._kernels.geometry.motions import slot_of
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.memory import Memory
from onboard._kernels.search.exploring import BOTH_SIDES, NO_WAY
from onboard._kernels.search.planning.schedule import planned_arrival
from onboard._kernels.support.pieces import inlined, kernel

State = Annotated[Array, "nx"]
Input = Annotated[Array, "nu"]
Output = Annotated[Array, "ny"]
BAD_CALL = 100
_F = TypeVar("_F", bound=Callable[..., Any])
FUNCTIONS: dict[Callable[..., Any], str] = {}  # with what each returns for a call that is misused


class Exported(Memory):
    deferred: int  # 1 from `defer` to the next replanning
    shaped: int  # 1 from a shape to the call that moves it
    intervened: int
    guard_wanted: Annotated[Array, "nu"]  # scratch


def public(misused: str) -> Callable[[_F], _F]:
    def register(function: _F) -> _F:
        FUNCTIONS[function] = misused
        return function

    return register


@kernel
def _catch_up(m: Exported) -> None:
    requests.commit(m)
    m.deferred = m.shaped = 0


@inlined
def _changed(m: Exported, refusal: int) -> int:
    m.shaped = 0
    if not m.deferred:
        _catch_up(m)
    return refusal


@inlined
def _shaped(m: Exported, refusal: int) -> int:
    m.shaped = refusal == DONE
    return refusal


@kernel
def _take_step(m: Exported, x: Array, u: Array) -> int:
    if m.deferred | m.shaped:
        _catch_up(m)
    status = stepping.cruise(m, x, u)
    return stepping.decide(m, x, u) if status == UNDECIDED else status


@public("UNSAFE")
def step(m: Exported, x: State, u: Input) -> int:
    """Give the input u to hold for one step, from the measured state x, and return the status.

    A NaN in x means that there is no measurement.
    """
    return _take_step(m, x, u)


@public("UNSAFE")
def guard(m: Exported, x: State, wanted: Input, u: Input) -> int:
    """Take the place of step when another controller is flying, and return the status.

    u is the wanted input if the next state is then certain to be in a certified set, and
    otherwise a safe input close to it. The two may be the same array.
    """
    copy(wanted, m.guard_wanted)
    _take_step(m, x, u)
    m.intervened = not guarding.guard(m, m.guard_wanted, u)
    return m.status


@public("BAD_CALL")
def reset(m: Exported) -> int:
    """Forget the flight so far, as before a new start. Obstacles, goal and limits stay."""
    _catch_up(m)
    replanning.restart(m)
    m.intervened = 0
    return DONE


@public("BAD_CALL")
def set_waiting(m: Exported, inputs: Annotated[Array, "count nu"], count: int) -> int:
    """After init or reset, under a delay: the inputs that have yet to act, the oldest first.

    count must be the delay. Without this call they are taken to hold the start.
    """
    return requests.state_waiting(m, inputs) if count == m.delay else BAD_CALL


@public("BAD_CALL")
def skip(m: Exported, steps: int) -> int:
    """Say that so many samples went by with no step, as in an overrun."""
    if steps < 0:
        return BAD_CALL
    _catch_up(m)
    replanning.skip(m, min(steps, LONGEST))
    return DONE


@public("BAD_CALL")
def set_ball(m: Exported, slot: int, center: Output, radius: float) -> int:
    """Put an obstacle in a slot, in place of what is there, and replan."""
    return _changed(m, requests.set_ball(m, slot, center, radius))


@public("BAD_CALL")
def set_box(m: Exported, slot: int, low: Output, high: Output) -> int:
    """The same for a box. A side may be infinite, as is one past 1e30."""
    return _changed(m, requests.set_box(m, slot, low, high))


@public("BAD_CALL")
def set_polytope(
    m: Exported,
    slot: int,
    H: Annotated[Array, "count ny"],
    K: Annotated[Array, "count"],
    count: int,
) -> int:
    """The same for the points with H y <= K, which has count faces."""
    return _changed(m, requests.set_polytope(m, slot, H, K))


@public("BAD_CALL")
def remove_obstacle(m: Exported, slot: int) -> int:
    """Empty a slot, and replan. Sets grow back."""
    return _changed(m, requests.remove_obstacle(m, slot))


@public("BAD_CALL")
def shape_ball(m: Exported, center: Output, radius: float) -> int:
    """Give the shape of a moving obstacle, where it is at the next step.

    One of the three move functions must come next. Call both again at any time to correct it.
    """
    return _shaped(m, staging.stage_ball(m, center, radius))


@public("BAD_CALL")
def shape_box(m: Exported, low: Output, high: Output) -> int:
    """The same for a box."""
    return _shaped(m, staging.stage_box(m, low, high))


@public("BAD_CALL")
def shape_polytope(
    m: Exported, H: Annotated[Array, "count ny"], K: Annotated[Array, "count"], count: int
) -> int:
    """The same for a polytope."""
    return _shaped(m, staging.stage_polytope(m, H, K, False))


@public("BAD_CALL")
def move_straight(
    m: Exported, mover: int, velocity: Output, margin: float, spread: float, until: float
) -> int:
    """Make that shape this mover, going straight on.

    After t seconds it may be anywhere within margin + spread t of the prediction. After until
    seconds, which may be infinite, it is gone.
    """
    if not (m.may_move and m.shaped):
        return BAD_CALL if m.may_move else NO_SUCH_SLOT
    return _changed(m, predictions.set_straight(m, mover, velocity, margin, spread, until))


@public("BAD_CALL")
def move_coasting(
    m: Exported,
    mover: int,
    center: Output,
    velocity: Output,
    margin: float,
    spread: float,
    until: float,
) -> int:
    """The same, but its center follows the vehicle's own model with no input."""
    if not (m.may_move and m.shaped):
        return BAD_CALL if m.may_move else NO_SUCH_SLOT
    if not m.coasts_straight and len(m.coast_given) == 0:
        return _changed(m, BAD_MOTION)
    return _changed(m, predictions.set_coasting(m, mover, center, velocity, margin, spread, until))


@public("BAD_CALL")
def move_on_track(
    m: Exported,
    mover: int,
    times: Annotated[Array, "count"],
    offsets: Annotated[Array, "count ny"],
    count: int,
    margin: float,
    spread: float,
    until: float,
) -> int:
    """The same, but it goes straight from each offset to the next, and stays at the last."""
    if not (m.may_move and m.shaped):
        return BAD_CALL if m.may_move else NO_SUCH_SLOT
    return _changed(m, predictions.set_track(m, mover, times, offsets, margin, spread, until))


@public("BAD_CALL")
def remove_mover(m: Exported, mover: int) -> int:
    """It is no fault if it has gone already."""
    return _changed(m, predictions.remove_mover(m, mover))


@public("BAD_CALL")
def defer(m: Exported) -> int:
    """Let the changes of obstacles that follow share one replanning.

    It is made by replan, or else first thing in the next step or other request.
    """
    m.deferred = 1
    return DONE


@public("BAD_CALL")
def replan(m: Exported) -> int:
    """Make the replanning that defer has put off."""
    _catch_up(m)
    return DONE


@public("BAD_CALL")
def set_goal(m: Exported, y: Output) -> int:
    """Head for another output, and replan. While no route leads there, the status is HOLDING.

    The goal in force may be sent again at any time, and changes nothing.
    """
    _catch_up(m)
    return requests.set_goal(m, y)


@public("BAD_CALL")
def limit_inputs(m: Exported, low: Input, high: Input) -> int:
    """Hold inputs to a box as well as to the bank's limits, and replan. Infinite sides lift it."""
    _catch_up(m)
    return requests.limit_inputs(m, low, high)


@public("UNSAFE")
def status(m: Exported) -> int:
    """What the last input guarantees. Before the first step it is UNSAFE: nothing is known."""
    return m.status


@public("-1")
def intervened(m: Exported) -> int:
    """1 if the last guard gave something other than the wanted input."""
    return m.intervened


@public("-1")
def contradictions(m: Exported) -> int:
    """The steps since reset whose measurement the model and its error bounds cannot explain."""
    return m.contradictions


@public("-1")
def active(m: Exported) -> int:
    """The node whose set holds the state after the last input, or -1 in a manoeuvre."""
    return m.node


@public("BAD_CALL")
def get_goal(m: Exported, y: Output) -> int:
    """Write the goal in force to y."""
    copy(m.goal, y)
    return DONE


@public("-1")
def route(m: Exported, outputs: Annotated[Array, "count ny"], count: int) -> int:
    """Write the outputs of up to count nodes along the route, and return how many there are."""
    node = m.plan_target if m.plan_steps else m.node
    for k in range(len(m.next)):
        if node < 0 or m.next[node] < 0:
            return k
        if k < count:
            copy(m.node_y[node], outputs[k])
        node = m.next[node] if m.next[node] != node else -1
    return len(m.next)


@public("-1")
def searching(m: Exported) -> int:
    """1 if the vehicle has no route yet, and a search for a way goes on."""
    node = m.plan_target if m.plan_steps else m.node
    return bool(m.scouts and node >= 0 and m.next[node] < 0 and m.phase != NO_WAY)


@inlined
def _is_blocked(m: Exported) -> bool:
    node = m.plan_target if m.plan_steps else m.node
    return bool(m.scouts and m.phase == NO_WAY and (node < 0 or m.next[node] < 0))


@public("-1")
def blockage(m: Exported, where: Output, clearance: Annotated[Array, "1"]) -> int:
    """1 once the search has found that there is no way with more than *clearance to spare.

    where is then the place nearest to the vehicle from which the goal can be reached.
    """
    if not _is_blocked(m):
        return 0
    copy(m.closed_at, where)
    clearance[0] = m.ruled_out
    return 1


@public("-1")
def blocks(m: Exported, slot: int) -> int:
    """1 if there is a blockage, and the obstacle in this slot is part of it."""
    return _is_blocked(m) and 0 <= slot < m.slots and m.met_from[slot] == BOTH_SIDES


@public("-1")
def mover_blocks(m: Exported, mover: int) -> int:
    """The same for a mover that has stopped."""
    inside = m.may_move > 0 and 0 <= mover < len(m.motion_kind) - 1
    return _is_blocked(m) and inside and m.met_from[slot_of(m, mover)] == BOTH_SIDES


@public("-1")
def arrival_steps(m: Exported) -> int:
    """When lookahead plans to arrive, from the first step towards this goal; -1 with no plan."""
    return -1 if planned_arrival(m) < 0 else planned_arrival(m) + m.delay


@public("-1")
def late(m: Exported) -> int:
    """1 if the mission's deadline has passed, or the vehicle's present course misses it."""
    return is_late(m)


@public("-1")
def no_plan(m: Exported) -> int:
    """0 unless the planner is wanted and has no plan. Otherwise the reason.

    1: it is still searching. 2: no route. 3: the errors fill the set at the plan's end. 4: no
    flight keeps the limits. 5: the proof failed. 6: too many limits for the memory. 7: another
    controller flies. 8: no measurement.
    """
    return why_no_plan(m)


@public("-1")
def committed(m: Exported) -> int:
    """1 if the flight to contact is past its last point of abort."""
    return is_committed(m)
