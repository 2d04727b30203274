"""What a search tries: a few first guesses in turn, each for a few rounds, and then the best.

Each guess passes the obstacles in its own way, and rounds can only find the best flight that does.
"""

import math

from onboard._arrays import Array
from onboard._kernels.core.model import EXACT
from onboard._kernels.core.plans import is_committed, seeks_contact
from onboard._kernels.core.sets import at_goal, box_norm
from onboard._kernels.search.costs import FUEL, TIME
from onboard._kernels.search.planning.approach import offer_approach
from onboard._kernels.search.planning.guide import (
    aim_straight,
    guided_share,
    is_docking,
    mirror_guide,
)
from onboard._kernels.search.planning.objective import appraise
from onboard._kernels.search.planning.rounds import move_path, offer, stage_now
from onboard._kernels.search.planning.schedule import (
    BEST,
    DIRECT,
    GUARDED,
    IDLE,
    MIRRORED,
    NO_ROOM,
    NO_ROUTE,
    NO_SOLUTION,
    ROUTE,
    SEARCHING,
    UNPROVED,
    Schedule,
    end_search,
)
from onboard._kernels.search.planning.seeds import (
    NEVER,
    has_time_to_spare,
    keep_best,
    lay_guide,
    restart_stages,
    seed_from_best,
    seed_from_guide,
    steps_left,
)
from onboard._kernels.support.numbers import truncate
from onboard._kernels.support.pieces import inlined, kernel

_PACE = 0.95
_FEW_LEGS = 3  # of a guide that bends round about one obstacle
_SLOWINGS = 4
_ROUNDS, _PASSIVE_ROUNDS, _POLISHINGS = 5, 16, 10  # the most with one guess
_LOOSE_ROUNDS = 2
_GAIN = 2e-4  # the share of its cost that a round must save, if the plan reaches the goal
_ADVANCE = 0.015  # and otherwise the share of the guide by which it must move the plan


class Guesses(Schedule):
    seeded: int  # 0 until the iterate holds the present guess
    rounds: int  # with this guess
    vain_rounds: int  # in a row
    slowings: int
    loosened: int  # 1 once loose rounds have led astray
    adopted: int  # 1 if this step has given a new plan


@kernel
def begin_guesses(m: Guesses) -> None:
    """A plan that reaches the goal is the one to beat."""
    if m.plan_steps == 0 or not at_goal(m, m.plan_target) or m.strayed:
        m.best_last, m.commit_clock = 0, NEVER
    m.guess, m.seeded, m.slowings, m.out_of_date, m.strayed = DIRECT, 0, 0, 0, 0
    m.pace, m.leeway, m.loosened = _PACE, 1.0, 0
    m.failure = SEARCHING if m.failure == GUARDED else m.failure
    m.minimised = TIME if m.best_last and m.arrival_clock > m.deadline else m.objective


@inlined
def _has_sides(m: Guesses) -> bool:
    return at_goal(m, m.target) and 2 <= m.legs <= _FEW_LEGS and not seeks_contact(m)


@kernel
def next_guess(m: Guesses) -> None:
    m.seeded = 0
    if m.guess == BEST and m.rounds and has_time_to_spare(m):
        return
    m.guess += 1
    if m.guess == MIRRORED and not _has_sides(m):
        m.guess = BEST
    if m.guess == IDLE:
        end_search(m)


@kernel
def seed(m: Guesses, x: Array) -> None:
    """Start on the present guess, unless it is not worth a try."""
    m.seeded, m.rounds, m.vain_rounds, m.with_obstacles, m.loose = 1, 0, 0, 1, 0
    has_guide = m.guess == MIRRORED and stage_now(m) == 0 and m.seed_start == 0
    restart_stages(m)
    if m.guess == BEST:
        if m.best_last > 2:
            seed_from_best(m)
            long_chords = m.guide_length > 2.0 * m.radius * m.last_stage
            m.loose = long_chords and m.minimised != TIME and not m.loosened
        else:
            next_guess(m)
        return
    if not _choose_guide(m, x, has_guide):
        next_guess(m)
        return
    seed_from_guide(m, x)
    m.target_cost = m.cost[m.target]


@inlined
def _choose_guide(m: Guesses, x: Array, has_guide: bool) -> bool:
    """Sets of rest are small where drifts must be safe, so their route says little of a flight."""
    minimised = m.minimised
    if not has_guide:
        lay_guide(m, x)
    direct = m.legs == 1 or (m.minimised == FUEL and m.legs <= _FEW_LEGS)
    direct &= at_goal(m, m.target) and m.minimised != TIME and not seeks_contact(m)
    if m.guess == DIRECT and (direct or m.passive or not m.routed):
        m.minimised, m.with_obstacles = minimised, 0
        aim_straight(m)
        return True
    m.guess = max(m.guess, ROUTE)
    if not m.routed or (m.best_last and not at_goal(m, m.target)):
        return False
    return m.guess == ROUTE or (_has_sides(m) and mirror_guide(m))


@kernel
def conclude(m: Guesses, x: Array, feasible: bool) -> None:
    """Offer the round's result if it is the cheapest so far, and choose what to try next."""
    now, best, proved = stage_now(m), math.inf, False
    cost, reached = appraise(m, m.iterate, now, m.last_stage)
    if m.best_last > now:
        best, _ = appraise(m, m.best, now, m.best_last)
    cheaper = cost <= best if m.minimised == TIME else cost < best * (1.0 - 0.1 * _GAIN)
    overdue = m.first_stage < now  # the vehicle has not flown the iterate's first inputs
    sound = (feasible and not overdue) or best == math.inf
    if cheaper and sound and (m.with_obstacles or m.preferred == 0.0):
        tight = m.with_obstacles > 0 or m.passive > 0
        proved = offer_approach(m, x) if is_docking(m) else offer(m, x, reached, tight)
    if proved:
        _keep(m, reached)
    else:
        m.failure = _blame(m, feasible)
    moved = move_path(m, math.inf if proved else 0.7 * m.horizon_reach)
    m.rounds, m.with_drifts = m.rounds + 1, 1
    if is_committed(m):
        m.guess, m.wake = IDLE, NEVER
    elif not m.with_obstacles:  # this was a relaxation, so no other guess can do better
        m.with_obstacles = 1
        if not feasible:
            _slow_down(m)
        elif m.minimised != TIME and (proved or not cheaper) and not overdue:
            end_search(m)
    elif m.guess == BEST:
        _polish(m, feasible, proved, cheaper, cost < best * (1.0 - _GAIN) or overdue, moved)
    elif (
        not proved
        and (not feasible or (overdue and m.minimised != FUEL))
        and m.guess == ROUTE
        and m.best_last == 0
    ):
        _slow_down(m)
    else:
        unsettled = (
            cheaper
            and not proved
            and (feasible or not m.routed or (m.passive > 0 and m.rounds < 3))
        )
        promising = feasible and cost < 1.1 * best and m.rounds < 2 and _has_sides(m)
        if not (unsettled or promising) or m.rounds >= (_PASSIVE_ROUNDS if m.passive else _ROUNDS):
            next_guess(m)


@inlined
def _blame(m: Guesses, feasible: bool) -> int:
    if not m.routed:
        return NO_ROUTE
    if box_norm(m, m.shape[m.target], m.tube_box[EXACT, m.last_stage]) >= m.scale[m.target]:
        return NO_ROOM
    return UNPROVED if feasible else NO_SOLUTION


@inlined
def _polish(
    m: Guesses, feasible: bool, proved: bool, cheaper: bool, gained: bool, moved: float
) -> None:
    """Go on while rounds gain. Least time gains whole steps, so it may take two rounds for one."""
    final, loose = at_goal(m, m.target), m.loose
    m.loose &= m.rounds < _LOOSE_ROUNDS
    if loose and not proved:
        return
    if m.rounds == _LOOSE_ROUNDS + 1 and m.loosened == 0 and not feasible:
        m.seeded, m.loosened = 0, 1
        return
    m.vain_rounds = 0 if proved and gained else m.vain_rounds + 1
    hopeful = (cheaper and not proved) or (m.minimised == TIME and final)
    still = proved and moved < m.guide_length * (0.1 * _ADVANCE if final else _ADVANCE)
    if m.vain_rounds > hopeful or still or m.rounds >= _POLISHINGS or m.out_of_date:
        next_guess(m)


@inlined
def _keep(m: Guesses, reached: int) -> None:
    if m.minimised == TIME and not is_docking(m):
        m.last_stage = min(m.last_stage, reached + 2 + (reached >> 5))
    keep_best(m)
    m.adopted, m.arrival_clock, m.failure = 1, m.origin + m.last_stage, SEARCHING
    if not is_docking(m):
        steps = min(m.plan_steps / guided_share(m), NEVER - m.search_clock)
        m.arrival_clock, m.commit_clock = m.search_clock + truncate(steps), NEVER


@kernel
def _slow_down(m: Guesses) -> None:
    """The guess was too fast, or asked for too much room, or the deadline cannot be met."""
    if m.slowings == _SLOWINGS:
        next_guess(m)
        return
    if steps_left(m) <= m.last_stage and (m.slowings or m.guess == DIRECT) and m.best_last == 0:
        m.minimised = TIME
    m.leeway *= 0.3 if m.slowings > 1 else 1.0
    m.pace, m.slowings, m.seeded = 0.8 * m.pace, m.slowings + 1, 0
