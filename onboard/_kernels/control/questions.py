"""What a caller can find out. These only read, so Python calls them as they stand."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.control.requests import Requests
from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.staging import DONE
from onboard._kernels.core.states import (
    ARRIVED,
    CONTACT,
    HOLDING,
    has_plan,
    is_committed,
    is_in_set,
)
from onboard._kernels.geometry.motions import slot_of
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.exploring import BOTH_SIDES, NO_WAY
from onboard._kernels.search.graph import LOOKAHEAD, at_goal, is_unrouted, terminal
from onboard._kernels.search.planning.schedule import (
    GUARDED,
    NO_ROOM,
    NO_ROUTE,
    NO_SOLUTION,
    PLANNED,
    SEARCHING,
    STARVED,
    TOO_LARGE,
    UNMEASURED,
    UNPROVED,
    planned_arrival,
)
from onboard._kernels.search.replanning import needs_replanning
from onboard._kernels.support.pieces import inlined

_SCANT = 10  # times less thought than a step would have by itself
REASONS = {
    SEARCHING: "the search for one is still under way",
    NO_ROUTE: "no route leads to the goal, and no straight flight was proved",
    NO_ROOM: "the stated errors would fill the set in which a plan must end",
    NO_SOLUTION: "no flight was found that keeps every limit with room for the stated errors",
    UNPROVED: "the flights that were found failed their proof",
    TOO_LARGE: "the limits along the way do not fit in the planner's memory",
    GUARDED: "another controller is flying",
    UNMEASURED: "there is no usable measurement to plan from",
    STARVED: "there is too little thought to make a plan; call `think` more often between steps",
}


def status(m: Requests) -> int:
    """What the last input guarantees. Before the first step it is UNSAFE: nothing is known."""
    return m.status


def intervened(m: Requests) -> int:
    """1 if the last guard gave something other than the wanted input."""
    return m.intervened


def contradictions(m: Requests) -> int:
    """The steps since reset whose measurement the model and its error bounds cannot explain."""
    return m.contradictions


def active(m: Requests) -> int:
    """The node whose set holds the state after the last input, or -1 in a manoeuvre."""
    return m.node if is_in_set(m) else -1


def get_goal(m: Requests, y: Annotated[Array, "ny"]) -> int:
    """Write the goal in force to y."""
    copy(m.goal, y)
    return DONE


def route(m: Requests, outputs: Annotated[Array, "count ny"], count: int) -> int:
    """Write the outputs of up to count nodes along the route, and return how many there are."""
    node = terminal(m)
    for k in range(len(m.next)):
        if node < 0 or m.next[node] < 0:
            return k
        if k < count:
            copy(m.node_y[node], outputs[k])
        node = m.next[node] if m.next[node] != node else -1
    return len(m.next)


def searching(m: Requests) -> int:
    """1 if the vehicle has no route yet, and a search for a way goes on."""
    return bool(is_unrouted(m) and (needs_replanning(m) or (m.scouts and m.scouting != NO_WAY)))


@inlined
def is_blocked(m: Requests) -> bool:
    stuck = terminal(m) < 0 or is_unrouted(m)
    return bool(m.scouts and m.scouting == NO_WAY and stuck and not needs_replanning(m))


def blockage(m: Requests, where: Annotated[Array, "ny"], clearance: Annotated[Array, "1"]) -> int:
    """1 once the search has found that there is no way with more than *clearance to spare.

    where is then the place nearest to the vehicle from which the goal can be reached.
    """
    if not is_blocked(m):
        return 0
    copy(m.closed_at, where)
    clearance[0] = m.ruled_out
    return 1


def blocks(m: Requests, slot: int) -> int:
    """1 if there is a blockage, and the obstacle in this slot is part of it."""
    return is_blocked(m) and 0 <= slot < m.slots and m.met_from[slot] == BOTH_SIDES


def mover_blocks(m: Requests, mover: int) -> int:
    """The same for a mover that has stopped."""
    inside = m.may_move > 0 and 0 <= mover < len(m.motion_kind) - 1
    return is_blocked(m) and inside and m.met_from[slot_of(m, mover)] == BOTH_SIDES


def arrival_steps(m: Requests) -> int:
    """When lookahead plans to arrive, from the first step towards this goal; -1 with no plan."""
    return -1 if planned_arrival(m) < 0 else planned_arrival(m) + m.delay


def late(m: Requests) -> int:
    """1 if the mission's deadline has passed, or the vehicle's present course misses it."""
    done = m.status in (ARRIVED, CONTACT)
    if planned_arrival(m) >= 0:
        return m.arrival_clock > m.deadline or (m.clock - 1 > m.deadline and not done)
    if m.deadline == ENDLESS or done:
        return False
    given_up = (m.scouting == NO_WAY or not m.scouts) and not needs_replanning(m)
    stuck = m.status == HOLDING and is_unrouted(m) and given_up
    return stuck or max(m.clock - 1, m.forecast) > m.deadline


def no_plan(m: Requests) -> int:
    """0 unless the planner is wanted and has no plan. Otherwise the reason.

    1: it is still searching. 2: no route. 3: the errors fill the set at the plan's end. 4: no
    flight keeps the limits. 5: the proof failed. 6: too many limits for the memory. 7: another
    controller flies. 8: no measurement. 9: think is called too seldom.
    """
    if not m.planning:
        return PLANNED
    if seeks_contact(m):
        there = is_in_set(m) and at_goal(m, m.node) and m.setbacks > 0
        wanted = not is_committed(m) and (m.policy == LOOKAHEAD or there)
        planned = has_plan(m) and m.arrival_clock >= 0
    else:
        wanted, planned = m.policy == LOOKAHEAD and m.status != ARRIVED, planned_arrival(m) >= 0
    if planned or not wanted:
        return PLANNED
    starved = m.background and m.share < m.step_work // _SCANT
    return UNMEASURED if m.blind else STARVED if starved else m.failure


def committed(m: Requests) -> int:
    """1 if the flight to contact is past its last point of abort."""
    return is_committed(m)


def work(m: Requests) -> int:
    """The work that the last step, request or slice did, in the units of the bounds on it."""
    return m.work


ALL = (
    status,
    intervened,
    contradictions,
    active,
    get_goal,
    route,
    searching,
    blockage,
    blocks,
    mover_blocks,
    arrival_steps,
    late,
    no_plan,
    committed,
    work,
)
