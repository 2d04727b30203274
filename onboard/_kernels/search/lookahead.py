"""The lookahead policy: search for a plan, within a budget for each step, and then only track it.

A search refines a few first guesses in turn, each for a few rounds, and then the best of them.
The core proves whatever is cheaper than the plan in hand, so the search may stop at any point.
"""

import math

from onboard._arrays import Array
from onboard._kernels.proof.active import has_arrived
from onboard._kernels.proof.model import ROOMY
from onboard._kernels.proof.moving import has_movers
from onboard._kernels.proof.plans import anchor, is_committed
from onboard._kernels.proof.sets import at_goal
from onboard._kernels.search.costs import FUEL, LOOKAHEAD, TIME
from onboard._kernels.search.planning.approach import Approach, commit, offer_approach
from onboard._kernels.search.planning.guide import aim_straight, is_docking, mirror_guide
from onboard._kernels.search.planning.objective import appraise
from onboard._kernels.search.planning.program import is_full
from onboard._kernels.search.planning.rounds import (
    begin_round,
    bide,
    move_path,
    offer,
    pose_stage,
    stage_now,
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
from onboard._kernels.search.planning.solver import INFEASIBLE, UNSOLVED, improve, start_solver
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.pieces import inlined, kernel

# The guesses: straight at the goal, along the route, round the other side, and the best so far.
DIRECT, ROUTE, MIRRORED, BEST, IDLE = range(5)
SEEDING, STARTING, POSING, SOLVING = range(4)  # the parts of a round
_FEW_LEGS = 3
_SLOWINGS = 4
_ASTRAY = 2.0  # times the widest tube
_GAIN = 2e-4  # the share of its cost that a round must save
_POLISHINGS = 10  # rounds with the best guess
_LOOSE_ROUNDS = 2
_PACE = 0.95
_OVERTIME = 0.25  # of a step's work, to finish a round whose first input is due
_PAUSE = 8  # steps between searches while a plan holds


class Lookahead(Approach):
    planning: Gate  # 1 if the planner is in use
    work_limit: int  # for one step
    wake: int  # the clock at which `look_ahead` next has work to do
    patience: int  # steps to leave to the sets, after a search that got no nearer to the goal
    nearest: float  # the least cost-to-go at the end of any plan so far
    arrival_clock: int  # as planned, or -1
    guess: int
    part: int
    rounds: int  # with this guess
    vain_rounds: int  # in a row
    slowings: int
    target_cost: float  # the cost-to-go at the target, when it was chosen
    out_of_date: int  # 1 if the world has changed enough since then
    round_work: int
    stage_work: float  # of a whole round, as measured
    usual_work: float  # and until then
    adopted: int  # 1 if this step has given a new plan


@kernel
def look_ahead(m: Lookahead, x: Array, clock: int) -> bool:
    """Do this step's share of the search, from the measurement x. True if there is a new plan."""
    m.search_clock, m.adopted = clock, 0
    m.plan_work = int(m.work_limit * min(m.spent / m.budget, 0.7))  # by the other searches
    if m.contacts and clock >= m.commit_clock:
        _commit(m, x)
    elif m.guess == IDLE:
        _begin(m, x)
    while m.guess != IDLE and m.plan_work < m.work_limit * (1.0 + _OVERTIME * _is_due(m)):
        before = m.plan_work
        if m.part == SEEDING:
            _seed(m, x)
        elif m.part == STARTING:
            _start(m, x)
        elif m.part == POSING:
            pose_stage(m)
            if is_full(m):
                _next_guess(m)
            elif m.posed > m.last_stage:
                start_solver(m)
                m.part = SOLVING
        else:
            outcome = improve(m)
            if outcome != UNSOLVED:
                _conclude(m, x, outcome != INFEASIBLE)
        m.round_work += m.plan_work - before
    if m.guess != IDLE and m.objective == FUEL:
        bide(m, x, 1)
    return m.adopted > 0


@inlined
def _is_due(m: Lookahead) -> bool:
    return m.part >= POSING and m.first_stage <= stage_now(m)


@kernel
def reconsider(m: Lookahead, wake: int) -> None:
    """The plan no longer serves, so forget the search, and begin another at this clock."""
    m.guess, m.best_last, m.wake, m.arrival_clock = IDLE, 0, wake, -1
    m.patience, m.nearest, m.commit_clock = 0, math.inf, NEVER


@kernel
def review_search(m: Lookahead, clock: int, freed: bool) -> None:
    """After a change of the world: search again if it broke the plan, or may allow a better one.

    A search under way goes on, or changes at every step would starve it.
    """
    end = anchor(m) if m.guess == IDLE else m.target
    broken = m.plan_steps == 0 and (m.guess == IDLE or m.best_last > 0)
    if broken or (m.routed and m.next[end] < 0):
        reconsider(m, clock)
    elif freed or not abs(m.cost[end] - m.target_cost) <= 0.01 * m.target_cost:
        m.out_of_date, m.nearest = 1, math.inf
        m.wake = min(m.wake, max(clock, m.origin + _PAUSE))


@kernel
def has_strayed(m: Lookahead, x: Array) -> bool:
    """Tell whether x is so far from the plan that tracking it would no longer be near the best."""
    strayed = False
    for a in range(m.nx):
        room = _ASTRAY * m.tube_seen[ROOMY, len(m.plan_x) - 1, a]
        strayed |= abs(x[a] - m.plan_x[m.plan_at, a]) > room
    return strayed


@kernel
def forget_flight(m: Lookahead) -> None:
    reconsider(m, 0)
    m.window_speed, m.stage_work = m.top_speed, m.usual_work


@kernel
def _begin(m: Lookahead, x: Array) -> None:
    arrived = m.plan_steps == 0 and m.node >= 0 and has_arrived(m, x)
    if is_committed(m) or (arrived and not m.contacts):
        m.wake = NEVER
        return
    if m.policy != LOOKAHEAD and not arrived and anchor(m) >= 0:  # the sets fly to the hold point
        return
    m.guess, m.part, m.slowings, m.out_of_date = DIRECT, SEEDING, 0, 0
    m.pace, m.leeway, m.minimised = _PACE, 1.0, m.objective
    if m.plan_steps == 0 or not at_goal(m, m.plan_target):
        m.best_last = 0


@kernel
def _commit(m: Lookahead, x: Array) -> None:
    """This is the last point of abort. Go on to contact if that can be proved, or else abort."""
    m.guess, m.commit_clock, m.wake = IDLE, NEVER, NEVER
    m.adopted = commit(m, x)
    if not m.adopted:
        m.best_last, m.arrival_clock = 0, -1
        _finish(m)


@kernel
def _seed(m: Lookahead, x: Array) -> None:
    """Start on the present guess, unless it is not worth a try."""
    m.part, m.rounds, m.vain_rounds, m.with_obstacles = STARTING, 0, 0, 1
    moved_on = stage_now(m) > 0
    restart_stages(m)
    if m.guess == BEST:
        if m.best_last > 2:
            seed_from_best(m)
        else:
            _next_guess(m)
        return
    if moved_on or m.guess != MIRRORED:
        lay_guide(m, x)
    direct = m.legs == 1 or m.passive > 0 or (m.minimised == FUEL and m.legs <= _FEW_LEGS)
    direct &= at_goal(m, m.target) and m.minimised != TIME and not m.contacts
    if m.guess == DIRECT and m.routed and not direct:
        m.guess = ROUTE
    if m.guess == DIRECT:
        aim_straight(m)
        m.with_obstacles = 0
    elif not m.routed or (m.guess == MIRRORED and not (_has_sides(m) and mirror_guide(m))):
        _next_guess(m)
        return
    if m.best_last and not at_goal(m, m.target):
        m.best_last, m.commit_clock = 0, NEVER
    seed_from_guide(m, x)
    m.target_cost = m.cost[m.target]


@inlined
def _has_sides(m: Lookahead) -> bool:
    """Tell whether the guide gets to the goal round about one obstacle."""
    return at_goal(m, m.target) and 2 <= m.legs <= _FEW_LEGS and not m.contacts


@kernel
def _start(m: Lookahead, x: Array) -> None:
    stages = m.last_stage - stage_now(m)
    long_chords = m.guide_length > 2.0 * m.radius * m.last_stage
    m.loose = m.guess == BEST and m.rounds < _LOOSE_ROUNDS and long_chords
    lead = int((m.plan_work + m.stage_work * stages) / m.work_limit - 0.5 * _OVERTIME)
    if stages - lead < 2:
        _next_guess(m)
    else:
        begin_round(m, x, lead)
        m.part, m.round_work = POSING, 0


@kernel
def _conclude(m: Lookahead, x: Array, feasible: bool) -> None:
    """Offer the round's result if it is the cheapest so far, and choose what to try next."""
    now, best = stage_now(m), math.inf
    m.stage_work = 0.5 * m.stage_work + 0.6 * m.round_work / (m.last_stage - m.first_stage)
    cost, reached = appraise(m, m.iterate, now, m.last_stage)
    if m.best_last > now:
        best, _ = appraise(m, m.best, now, m.best_last)
    cheaper = cost <= best if m.minimised == TIME else cost < best * (1.0 - 0.1 * _GAIN)
    overdue = m.first_stage < now  # the vehicle has not flown the iterate's first inputs
    fit = (feasible or best == math.inf) and (m.with_obstacles or m.preferred == 0.0)
    tight, proved = m.with_obstacles > 0 or m.passive > 0, False
    if cheaper and fit:
        proved = offer_approach(m, x) if is_docking(m) else offer(m, x, reached, tight)
    if proved:
        _keep(m, reached)
    moved = move_path(m, math.inf if proved else 0.7 * m.horizon_reach)
    m.part, m.rounds, m.with_drifts = STARTING, m.rounds + 1, 1
    if is_committed(m):
        m.guess, m.wake = IDLE, NEVER
    elif not m.with_obstacles:  # this was a relaxation, so no other guess can do better
        m.with_obstacles = 1
        if not feasible:
            _slow_down(m)
        elif m.minimised != TIME and (proved or not cheaper) and not overdue:
            _finish(m)
    elif m.loose and not proved:
        return
    elif m.guess == BEST:
        gained = proved and cost < best * (1.0 - (_GAIN if at_goal(m, m.target) else 50 * _GAIN))
        m.vain_rounds = 0 if gained or overdue else m.vain_rounds + 1
        hopeful = (cheaper and not proved) or (m.minimised == TIME and at_goal(m, m.target))
        still = proved and moved < 0.02 * m.unit_length
        if m.vain_rounds > hopeful or still or m.rounds >= _POLISHINGS or m.out_of_date:
            _next_guess(m)
    elif not (feasible or proved) and m.guess == ROUTE and m.best_last == 0:
        _slow_down(m)
    else:
        unsettled = cheaper and not proved and (feasible or not m.routed or m.passive > 0)
        promising = feasible and cost < 1.1 * best and m.rounds < 2 and _has_sides(m)
        if not (unsettled or promising) or m.rounds >= (16 if m.passive else 5):
            _next_guess(m)


@inlined
def _keep(m: Lookahead, reached: int) -> None:
    if m.minimised == TIME and not is_docking(m):
        m.last_stage = min(m.last_stage, reached + 2 + (reached >> 5))
    keep_best(m)
    m.adopted, steps = 1, min(m.plan_steps / m.target_share, NEVER - m.search_clock)
    m.arrival_clock = m.search_clock + int(steps)
    if is_docking(m):
        m.arrival_clock = m.origin + m.last_stage
    else:
        m.commit_clock = NEVER


@inlined
def _slow_down(m: Lookahead) -> None:
    """The guess was too fast, or asked for too much room."""
    if m.slowings == _SLOWINGS:
        _next_guess(m)
        return
    if steps_left(m) <= m.last_stage and (m.slowings or m.guess == DIRECT) and m.best_last == 0:
        m.minimised = TIME
    m.pace, m.leeway, m.slowings, m.part = 0.8 * m.pace, 0.5 * m.leeway, m.slowings + 1, SEEDING


@kernel
def _next_guess(m: Lookahead) -> None:
    m.part = SEEDING
    if m.guess == BEST and m.rounds and has_time_to_spare(m):
        return
    m.guess += 1
    if m.guess == MIRRORED and not _has_sides(m):
        m.guess = BEST
    if m.guess == IDLE:
        _finish(m)


@kernel
def _finish(m: Lookahead) -> None:
    """Sleep until the plan nears its end. Ever longer pauses follow searches that get no nearer.

    The cost-to-go has finitely many values, so the sets alone fly for long enough in the end.
    """
    left, end = m.plan_steps - m.plan_at if m.plan_steps else 0, anchor(m)
    m.guess = IDLE
    if m.best_last and end >= 0 and m.cost[end] < m.nearest:
        m.nearest, m.patience = m.cost[end], 0
        early = min(left // 2, 2 * m.pursuit + 16) if m.objective == TIME else left // 2
        m.wake = NEVER if at_goal(m, end) else m.search_clock + max(left - early, 1)
    else:
        m.patience = min(2 * m.patience + 4, 2 * _PAUSE if has_movers(m) else NEVER >> 2)
        m.wake = m.search_clock + min(left + m.patience, NEVER - m.search_clock)
    if m.out_of_date:
        m.wake = min(m.wake, m.search_clock + _PAUSE)
    m.wake = min(m.wake, m.commit_clock)
