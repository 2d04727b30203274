"""How the flight is getting on. These only read, so Python calls them as they stand."""

from onboard._kernels.control.flight import Flight
from onboard._kernels.core.plans import anchor, is_committed, seeks_contact
from onboard._kernels.core.sets import at_goal
from onboard._kernels.search.costs import LOOKAHEAD
from onboard._kernels.search.exploring import NO_WAY
from onboard._kernels.search.planning.schedule import (
    GUARDED,
    NO_ROOM,
    NO_ROUTE,
    NO_SOLUTION,
    PLANNED,
    SEARCHING,
    TOO_LARGE,
    UNMEASURED,
    UNPROVED,
    planned_arrival,
)
from onboard._kernels.search.planning.seeds import NEVER
from onboard._kernels.search.switching import ARRIVED, CONTACT, HOLDING
from onboard._kernels.support.pieces import inlined

REASONS = {
    SEARCHING: "the search for one is still under way",
    NO_ROUTE: "no route leads to the goal, and no straight flight was proved",
    NO_ROOM: "the stated errors would fill the set in which a plan must end",
    NO_SOLUTION: "no flight was found that keeps every limit with room for the stated errors",
    UNPROVED: "the flights that were found failed their proof",
    TOO_LARGE: "the limits along the way do not fit in the planner's memory",
    GUARDED: "another controller is flying",
    UNMEASURED: "there is no usable measurement to plan from",
}


@inlined
def why_no_plan(m: Flight) -> int:
    """Sets alone settle at a goal of rest. Under the other policies they lead to the hold point."""
    if not m.planning:
        return PLANNED
    there = m.plan_steps == 0 and at_goal(m, m.node)
    if seeks_contact(m):
        wanted = not is_committed(m) and (m.policy == LOOKAHEAD or (there and m.setbacks > 0))
        planned = m.plan_steps > 0 and m.arrival_clock >= 0
    else:
        wanted, planned = m.policy == LOOKAHEAD and m.status != ARRIVED, planned_arrival(m) >= 0
    if planned or not wanted:
        return PLANNED
    return UNMEASURED if m.blind else m.failure


@inlined
def is_late(m: Flight) -> bool:
    """By the plan; with none, by the forecast of the sets' flight, or else by the clock."""
    if planned_arrival(m) >= 0:
        done = m.status in (ARRIVED, CONTACT)
        return m.arrival_clock > m.deadline or (m.clock - 1 > m.deadline and not done)
    if m.deadline == NEVER or m.status in (ARRIVED, CONTACT):
        return False
    stuck = m.status == HOLDING and m.next[anchor(m)] < 0 and (m.phase == NO_WAY or not m.scouts)
    return stuck or max(m.clock - 1, m.forecast) > m.deadline
