"""When to search: at the start, as a plan nears its end, and after a change that matters."""

import math

from onboard._kernels.core.certificate import steps_in_hand
from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.model import ROOMY
from onboard._kernels.core.moving import has_movers
from onboard._kernels.core.sets import distance
from onboard._kernels.core.states import ON_STATION, has_plan
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.costs import FUEL, TIME
from onboard._kernels.search.graph import LOOKAHEAD, at_goal, terminal
from onboard._kernels.search.planning.approach import Approach
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.pieces import inlined, kernel

# The guesses: straight at the goal, along the route, round the other side, and the best so far.
DIRECT, ROUTE, MIRRORED, BEST, IDLE = range(5)
# Why there is no plan. PLANNED stands for none needed, too.
PLANNED, SEARCHING, NO_ROUTE, NO_ROOM, NO_SOLUTION, UNPROVED, TOO_LARGE = range(7)
GUARDED, UNMEASURED, STARVED = 7, 8, 9
PAUSE = 8  # steps between searches, while a plan holds
SETBACKS = 4
_ASTRAY = 2.0  # times the widest tube


class Schedule(Approach):
    planning: Gate  # 1 if the planner is in use
    guess: int  # that the search is refining
    wake: int  # the clock at which `look_ahead` next has work to do
    patience: int  # steps to leave to the sets, after a search that got no nearer to the goal
    setbacks: int  # such searches in a row, up to SETBACKS; a change of the world keeps the count
    nearest: float  # the least cost-to-go at the end of any plan so far
    arrival_clock: int  # as planned, or -1
    failure: int  # of the last round that gave no plan
    target_cost: float  # the cost-to-go at the target, when it was chosen
    out_of_date: int  # 1 if enough has changed since then
    strayed: int  # 1 if that includes the state


@kernel
def reconsider(m: Schedule, wake: int) -> None:
    """The plan no longer serves, so forget the search, and begin another at this clock."""
    m.guess, m.best_last, m.wake, m.arrival_clock = IDLE, 0, wake, -1
    m.patience, m.nearest, m.commit_clock = 0, math.inf, ENDLESS
    m.failure = m.failure if m.setbacks else SEARCHING


@inlined
def planned_arrival(m: Schedule) -> int:
    """The clock at which the planner means to arrive, or -1 if the vehicle is not on its plan."""
    followed = m.mode >= ON_STATION or at_goal(m, terminal(m))
    return m.arrival_clock if followed else -1


@inlined
def shift_clocks(m: Schedule, steps: int) -> None:
    """The clock is about to be set back by so many steps."""
    m.origin, m.seed_clock = max(m.origin - steps, -ENDLESS), max(m.seed_clock - steps, 0)
    m.wake = max(m.wake - steps, 0) if m.wake < ENDLESS else ENDLESS
    m.commit_clock = m.commit_clock - steps if m.commit_clock < ENDLESS else ENDLESS
    m.arrival_clock = max(m.arrival_clock - steps, min(m.arrival_clock, 0))


@kernel
def forget_flight(m: Schedule) -> None:
    m.origin = m.out_of_date = m.strayed = m.routed = m.setbacks = 0
    reconsider(m, 0)
    m.share = m.step_work
    m.window_speed, m.stage_work = 1.2 * m.top_speed, m.usual_work


@inlined
def note_step(m: Schedule) -> None:
    """Learn how much thought the caller gives between steps, from a search that it cuts short."""
    if m.guess != IDLE or m.thought > m.share:
        m.share = max(m.thought, m.slice_work)


@kernel
def review_search(m: Schedule, freed: bool) -> None:
    """After a change of the world: search again if it broke the plan, or may allow a better one.

    A search under way goes on, or changes at every step would starve it.
    """
    end = terminal(m) if m.guess == IDLE else m.target
    broken = not has_plan(m) and (m.guess == IDLE or m.best_last > 0)
    if broken or end < 0 or (m.routed and m.next[end] < 0):
        reconsider(m, m.clock)
    elif freed or not abs(m.cost[end] - m.target_cost) <= 0.01 * m.target_cost:
        search_if_open(m)


@kernel
def review_state(m: Schedule) -> None:
    """The state has left the tube. Far outside it, tracking the plan is no longer near the best."""
    for a in range(m.nx):
        if (
            abs(m.x[a] - m.plan_x[m.plan_at, a])
            > _ASTRAY * m.tube_seen[ROOMY, len(m.plan_x) - 1, a]
        ):
            m.strayed = 1
            search_soon(m)


@inlined
def waits_for_plan(m: Schedule) -> bool:
    """While it searches for the least fuel, no other manoeuvre should spend any."""
    return m.policy == LOOKAHEAD and m.objective == FUEL and m.clock >= m.wake


@kernel
def search_soon(m: Schedule) -> None:
    m.out_of_date, m.nearest = 1, math.inf
    m.wake = min(m.wake, max(m.clock, m.origin + PAUSE))


@kernel
def search_if_open(m: Schedule) -> None:
    """The world may allow a better plan, unless the vehicle only has to settle at the goal.

    Nothing is in the way inside a set, and each new plan would put the arrival off.
    """
    end = terminal(m)
    last = end >= 0 and at_goal(m, m.next[end]) and not seeks_contact(m)
    if not (last and (not has_plan(m) or distance(m, end, m.state) <= m.scale[end])):
        search_soon(m)


@kernel
def end_search(m: Schedule) -> None:
    """Sleep until the plan nears its end. Ever longer pauses follow searches that get no nearer.

    The cost-to-go has finitely many values, so in the end the sets alone fly for long enough.
    """
    left, end = steps_in_hand(m), terminal(m)
    if m.best_last and end >= 0 and m.cost[end] < m.nearest:
        m.nearest, m.patience, m.setbacks = m.cost[end], 0, 0
    else:
        m.setbacks = min(m.setbacks + 1, SETBACKS)
        m.failure = NO_ROUTE if m.failure == SEARCHING and not m.routed else m.failure
        needed = has_movers(m) or (seeks_contact(m) and at_goal(m, end))  # the sets cannot finish
        m.patience = min(2 * m.patience + 4, 2 * PAUSE if needed else ENDLESS >> 2)
    sleep = left + m.patience
    if m.best_last and end >= 0 and m.patience < 2 * PAUSE:  # a large set may hold several ends
        early = min(left // 2, 3 * m.pursuit // 2 + 2 * PAUSE) if m.objective == TIME else left // 2
        sleep = ENDLESS if at_goal(m, end) else max(left - early, 1)
    sleep = min(sleep, PAUSE if m.out_of_date else ENDLESS, m.commit_clock - m.clock)
    m.guess, m.wake = IDLE, m.clock + sleep
