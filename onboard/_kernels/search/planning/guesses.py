"""What a search tries: a few first guesses in turn, each for a few rounds, and then the best.

Each guess passes the obstacles in its own way, and rounds can only find the best flight that does.
"""

import math

from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.model import EXACT, ROOMY
from onboard._kernels.core.sets import box_norm
from onboard._kernels.core.states import has_plan, is_committed
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.costs import FUEL, TIME
from onboard._kernels.search.graph import at_goal, terminal
from onboard._kernels.search.laying import FAILED, PAUSED
from onboard._kernels.search.manoeuvres import PROOF, hold
from onboard._kernels.search.planning.approach import begin_contact
from onboard._kernels.search.planning.guide import (
    aim_straight,
    begin_guide,
    guided_share,
    is_docking,
    mirror_guide,
    widen_mirror,
)
from onboard._kernels.search.planning.objective import appraise, choose_end, set_weights
from onboard._kernels.search.planning.rounds import begin_offer, move_path, stage_now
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
    has_time_to_spare,
    keep_best,
    lay_guide,
    put_off,
    restart_stages,
    seed_from_best,
    seed_from_guide,
    stage_seed,
    steps_left,
    time_seed,
    window,
)
from onboard._kernels.support.numbers import truncate
from onboard._kernels.support.pieces import inlined, kernel

# The stages of seeding. The first is 0.
_UNSEEDED, _GUIDING, _AIMING, _MIRRORING, _TIMING, _HOLDING, _STAGING, _FILLING, _WEIGHING = range(
    9
)
SEEDED = 9
_PACE = 0.95
_FEW_LEGS = 3  # of a guide that bends round about one obstacle
_SLOWINGS = 4
_ROUNDS, _PASSIVE_ROUNDS, _POLISHINGS = 5, 16, 10  # the most with one guess
_LOOSE_ROUNDS = 2
_GAIN = 2e-4  # the share of its cost that a round must save, if the plan reaches the goal
_ADVANCE = 0.015  # and otherwise the share of the guide by which it must move the plan


class Guesses(Schedule):
    seeding: int  # SEEDED once the iterate holds the present guess
    was_minimised: int  # before the guide was timed
    feasible: int  # the last round's result; its cost, and that of the best so far
    round_cost: float
    best_cost: float
    overdue: int  # 1 if the vehicle has not flown its first inputs
    rounds: int  # with this guess
    vain_rounds: int  # in a row
    slowings: int
    loosened: int  # 1 once loose rounds have led astray
    adopted: int  # 1 if this step has given a new plan


@kernel
def begin_guesses(m: Guesses) -> None:
    """A plan that reaches the goal is the one to beat."""
    if not has_plan(m) or not at_goal(m, terminal(m)) or m.strayed:
        m.best_last, m.commit_clock = 0, ENDLESS
    m.guess, m.seeding, m.slowings, m.out_of_date, m.strayed = DIRECT, _UNSEEDED, 0, 0, 0
    m.pace, m.leeway, m.loosened = _PACE, 1.0, 0
    m.failure = SEARCHING if m.failure == GUARDED else m.failure
    m.minimised = TIME if m.best_last and m.arrival_clock > m.deadline else m.objective


@inlined
def _has_sides(m: Guesses) -> bool:
    return at_goal(m, m.target) and 2 <= m.legs <= _FEW_LEGS and not seeks_contact(m)


@kernel
def next_guess(m: Guesses) -> None:
    m.seeding = _UNSEEDED
    if m.guess == BEST and m.rounds and has_time_to_spare(m):
        return
    m.guess += 1
    if m.guess == MIRRORED and not _has_sides(m):
        m.guess = BEST
    if m.guess == IDLE:
        end_search(m)


@kernel
def seed(m: Guesses) -> None:
    """Do the next piece of the present guess, or go on to the next if it is not worth a try."""
    stage = m.seeding
    m.seeding += 1
    if stage == _UNSEEDED:
        _begin_guess(m)
    elif stage == _GUIDING:
        m.seeding = _AIMING if lay_guide(m) else _GUIDING
    elif stage == _AIMING:
        _choose_guide(m)
    elif stage == _MIRRORING:
        outcome = widen_mirror(m)
        m.seeding = _MIRRORING if outcome == PAUSED else _TIMING
        if outcome == FAILED:
            next_guess(m)
    elif stage == _TIMING:
        time_seed(m)
    elif stage == _HOLDING and m.seed_clock > m.clock:
        outcome = hold(m, m.seed_clock - m.clock)
        m.seeding -= outcome == PAUSED
        m.seed_clock = m.clock if outcome == FAILED else m.seed_clock
    elif stage == _STAGING:
        stage_seed(m)
    elif stage == _FILLING:
        seed_from_guide(m)
        m.target_cost = m.cost[m.target]
    elif stage == _WEIGHING:
        choose_end(m)
        set_weights(m)


@inlined
def _choose_guide(m: Guesses) -> None:
    """Sets of rest are small where drifts must be safe, so their route says little of a flight."""
    direct = m.legs == 1 or (m.minimised == FUEL and m.legs <= _FEW_LEGS)
    direct &= at_goal(m, m.target) and m.minimised != TIME and not seeks_contact(m)
    if m.guess == DIRECT and (direct or m.passive or not m.routed):
        m.minimised, m.with_obstacles, m.seeding = m.was_minimised, 0, _TIMING
        aim_straight(m)
        return
    m.guess = max(m.guess, ROUTE)
    if not m.routed or (m.best_last and not at_goal(m, m.target)):
        next_guess(m)
    elif m.guess == ROUTE:
        m.seeding = _TIMING
    elif not (_has_sides(m) and mirror_guide(m)):
        next_guess(m)


@kernel
def begin_proof(m: Guesses) -> bool:
    """Appraise the round's result, and begin its trial if it is the cheapest so far."""
    if m.best_last == 0:
        put_off(m)
    now, best = stage_now(m), math.inf
    cost, reached = appraise(m, m.iterate, now, m.last_stage)
    if m.best_last > now:
        best, _ = appraise(m, m.best, now, m.best_last)
    m.round_cost, m.best_cost, m.reached, m.overdue = cost, best, reached, m.first_stage < now
    sound = (m.feasible > 0 and not m.overdue) or best == math.inf
    if not (_is_cheaper(m) and sound and (m.with_obstacles or m.preferred == 0.0)):
        return False
    # Only a plan among obstacles may leave no room for an inexact model.
    m.last_tube, m.approach_steps = EXACT if m.with_obstacles or m.passive else ROOMY, 0
    if is_docking(m):
        begin_contact(m, PROOF, m.last_stage, ROOMY)
    else:
        begin_offer(m, ROOMY)
    return True


@inlined
def _is_cheaper(m: Guesses) -> bool:
    if m.minimised == TIME:
        return m.round_cost <= m.best_cost
    return m.round_cost < m.best_cost * (1.0 - 0.1 * _GAIN)


@kernel
def conclude(m: Guesses, proved: bool) -> None:
    """Choose what to try after a round."""
    cost, best, cheaper = m.round_cost, m.best_cost, _is_cheaper(m)
    feasible, overdue = m.feasible > 0, m.overdue > 0
    if proved:
        _keep(m, m.reached)
    else:
        m.failure = _blame(m, feasible)
    moved = move_path(m, math.inf if proved else 0.7 * m.horizon_reach)
    m.rounds, m.with_drifts = m.rounds + 1, 1
    if is_committed(m):
        m.guess, m.wake = IDLE, ENDLESS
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
        m.seeding, m.loosened = _UNSEEDED, 1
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
        steps = min(m.plan_steps / guided_share(m), ENDLESS - m.clock)
        m.arrival_clock, m.commit_clock = m.clock + truncate(steps), ENDLESS


@kernel
def _slow_down(m: Guesses) -> None:
    """The guess was too fast, or asked for too much room, or the deadline cannot be met."""
    if m.slowings == _SLOWINGS:
        next_guess(m)
        return
    if steps_left(m) <= m.last_stage and (m.slowings or m.guess == DIRECT) and m.best_last == 0:
        m.minimised = TIME
    m.leeway *= 0.3 if m.slowings > 1 else 1.0
    m.pace, m.slowings, m.seeding = 0.8 * m.pace, m.slowings + 1, _UNSEEDED


@inlined
def _begin_guess(m: Guesses) -> None:
    m.rounds, m.vain_rounds, m.with_obstacles, m.loose, m.was_minimised = 0, 0, 1, 0, m.minimised
    has_guide = m.guess == MIRRORED and stage_now(m) == 0 and m.seed_start == 0
    restart_stages(m)
    if m.guess == BEST and m.best_last > 2:
        seed_from_best(m)
        long_chords = m.guide_length > 2.0 * m.radius * m.last_stage
        m.loose, m.seeding = long_chords and m.minimised != TIME and not m.loosened, _WEIGHING
    elif m.guess == BEST:
        next_guess(m)
    elif has_guide:
        m.seeding = _AIMING
    else:
        m.guide_tries = 0
        begin_guide(m, m.window_speed * window(m), 1)
