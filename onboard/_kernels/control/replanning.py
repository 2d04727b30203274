"""What a change of the world or the goal does to the graph, and to a flight in progress."""

from onboard._arrays import Array
from onboard._kernels.control.flight import LONGEST, RETRIES, Flight
from onboard._kernels.core.active import aim, distrust, leave
from onboard._kernels.core.arcs import forget_region
from onboard._kernels.core.contact import choose_ending, forget_contact, is_port
from onboard._kernels.core.delays import doubt_waiting, last_steps_near, set_waiting
from onboard._kernels.core.handover import restore_anchor, save_anchor
from onboard._kernels.core.model import output
from onboard._kernels.core.moving import has_movers
from onboard._kernels.core.nodes import retire
from onboard._kernels.core.plans import (
    DUE,
    NEARING,
    TOUCHED,
    drop_plan,
    is_committed,
    recheck_plan,
    seeks_contact,
)
from onboard._kernels.core.scales import size_node
from onboard._kernels.core.world import change_obstacle, rescale_suspects
from onboard._kernels.geometry.index import index_all
from onboard._kernels.geometry.motions import advance_movers, has_stopped, park, slot_of
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.search.forecast import forget_forecast
from onboard._kernels.search.goal import connect_goal, is_crowded_out, move_goal, shift_goal
from onboard._kernels.search.planning.schedule import (
    forget_flight,
    reconsider,
    review_search,
    shift_clocks,
)
from onboard._kernels.search.recovery import reseed
from onboard._kernels.search.routes import reroute, route_hold
from onboard._kernels.search.scouting import review_way, stop_scouting
from onboard._kernels.search.switching import ARRIVED, UNSAFE
from onboard._kernels.search.weights import price
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import inlined, kernel

_SLIGHT = 0.1  # of the way that is left


@kernel
def size_all(m: Flight) -> None:
    """Find every set and every route from nothing."""
    index_all(m)
    for i in range(m.placed):
        price(m, i)
        size_node(m, i)
    aim(m, m.goal)
    reroute(m)


@inlined
def is_left_behind(m: Flight) -> bool:
    """The goal moved while the vehicle was committed, and its nodes are now free to follow."""
    return m.contacts > 0 and m.rest_is_stale > 0 and not is_committed(m)


@kernel
def replan(m: Flight) -> None:
    """Rebuild after any number of changes to the obstacles or the limits."""
    save_anchor(m)
    rescale_suspects(m)
    at_wall = not seeks_contact(m) or is_committed(m) or is_port(m, m.goal)
    if not at_wall:
        choose_ending(m, m.goal)
    moved = not at_wall or is_left_behind(m) or is_crowded_out(m, m.freed > 0)
    if moved:
        move_goal(m, m.goal)
    _rebuild(m, moved, moved)


@kernel
def change_goal(m: Flight, y: Array) -> None:
    """A goal within the tolerance of the leg's first only corrects it. Any other begins a leg.

    Unless it moves by much of the way that is left, the searches go on where they were.
    """
    docking, shift = m.docking, square_between(y, m.goal)
    corrects = square_between(y, m.leg_goal) <= squared(m.goal_tolerance)
    corrects = corrects and is_port(m, y) == seeks_contact(m)
    if m.delayed and m.claim == ARRIVED:  # the steps that wait were proved for the old goal
        m.claimed_for = min(m.claimed_for, last_steps_near(m, y))
    if corrects and is_committed(m):
        if m.touch != TOUCHED and not shift_goal(m, y):
            aim(m, y)
            m.rest_is_stale = 1
        return
    if corrects and not m.walls_changed and shift_goal(m, y):
        return
    save_anchor(m)
    rescale_suspects(m)
    choose_ending(m, y)
    output(m, m.x, m.predicted_y)
    near = m.measured > 0 and shift <= squared(_SLIGHT) * square_between(y, m.predicted_y)
    if not corrects:
        copy(y, m.leg_goal)
        if m.planning:
            shift_clocks(m, m.clock)
        m.clock = m.claimed_for = 0
    move_goal(m, y)
    _rebuild(m, True, not (corrects or near) or m.docking != docking)


@kernel
def _rebuild(m: Flight, moved: bool, afresh: bool) -> None:
    """The goal's nodes may have `moved`, and so far that the searches must begin `afresh`."""
    connect_goal(m)
    if m.scouts:
        review_way(m, afresh)
        m.edited = m.replanned = 1
    if restore_anchor(m):
        route_hold(m)
    if m.plan_steps:
        recheck_plan(m)
    if m.planning and afresh:
        m.setbacks = 0
        reconsider(m, m.clock)
    elif m.planning:
        review_search(m, m.clock, m.freed > 0 or moved)
    if afresh:
        forget_forecast(m)
    m.freed = 0
    m.busy, m.retries, m.wait, m.changes = 1, RETRIES, 0, (m.changes + 1) % LONGEST


@kernel
def restart(m: Flight) -> None:
    """Forget the flight, but not the world or the goal."""
    leave(m)
    drop_plan(m)
    forget_contact(m)
    retire(m, m.hold)
    if m.scouts:
        stop_scouting(m)
        m.replanned = 0
    route_hold(m)
    forget_region(m)
    reseed(m)
    forget_forecast(m)
    m.measured = m.blind = m.breached = m.recovering = m.wait = m.evade_in = 0
    m.clock = m.contradictions = m.primed = m.unknown_for = m.compared = m.claimed_for = 0
    m.busy, m.retries, m.status, m.claim = 1, RETRIES, UNSAFE, UNSAFE
    if m.planning:
        forget_flight(m)


@kernel
def skip(m: Flight, steps: int) -> None:
    """So many samples have gone by with no step. The last input is taken to have been held."""
    if steps <= 0:
        return
    if m.touch in (DUE, NEARING):  # its sample may have gone by unseen
        forget_contact(m)
    distrust(m)
    drop_plan(m)
    if has_movers(m):
        catch_up(m, steps)
    m.measured, m.busy, m.claimed_for = 0, 1, m.claimed_for if m.touch else 0
    m.clock += min(steps, LONGEST - m.clock)
    if m.planning:
        reconsider(m, m.clock)
    if m.delayed and m.primed:
        for k in range(m.delay):
            set_waiting(m, k, m.sent[min(k + 1 + min(steps, m.delay), m.delay)])
    if m.delayed:
        m.unknown_for = m.delay + 1
        doubt_waiting(m)


@kernel
def catch_up(m: Flight, skipped: int) -> None:
    """Bring the movers to the next step's sample. One that has stopped for good joins the walls."""
    advance_movers(m, m.stepped_past)
    advance_movers(m, skipped)
    m.stepped_past, parked = 0, False
    for j in range(m.movers):
        if has_stopped(m, j):
            faces, parked = park(m, j, m.staged), True
            change_obstacle(m, slot_of(m, j), faces, m.staged, False)
    if parked:
        replan(m)
