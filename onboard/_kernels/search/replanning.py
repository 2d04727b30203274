"""Replanning: bringing the graph up to date with the world and the goal, a piece at a time.

Changes that come during one replanning wait for the next, so that no stream of them starves it.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EVERYTHING, output
from onboard._kernels.core.states import NO_FIX, is_committed
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import ENDLESS, has_time
from onboard._kernels.search.forecast import Forecast, forget_forecast
from onboard._kernels.search.goal import (
    begin_goal,
    connect_goal,
    is_crowded_out,
    move_goal,
    reprice,
    shift_goal,
)
from onboard._kernels.search.laying import FAILED, PASSED
from onboard._kernels.search.planning.schedule import (
    Schedule,
    reconsider,
    review_search,
    shift_clocks,
)
from onboard._kernels.search.recovery import Recovery, retry_at
from onboard._kernels.search.routes import reroute, route_tail
from onboard._kernels.search.scouting import review_way
from onboard._kernels.search.suspects import (
    Suspects,
    begin_suspecting,
    mark_suspects,
    size_suspects,
)
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import inlined, kernel

_UP_TO_DATE, _MARKING, _SIZING, _PLACING, _PRICING, _ROUTING, _CONNECTING = range(7)
_SLIGHT = 0.1  # of the way that is left


class Replanning(Schedule, Recovery, Forecast, Suspects):
    replanning: int  # its stage
    goal_has_moved: int  # since the last one began
    goal_is_new: int  # so far that the searches must begin afresh
    moves_goal: int  # the same two, for the present one
    afresh: int
    last_goal: Annotated[Array, "ny"]
    edited: int  # 1 once the world, the goal or the limits are no longer the bank's
    replanned: int  # 1 until the other searches have seen the new routes
    version: int  # of the routes; it wraps round


@inlined
def needs_replanning(m: Replanning) -> bool:
    waits = m.known_edition < m.walls_edition or m.goal_has_moved > 0
    return waits or m.replanning != _UP_TO_DATE


@kernel
def note_goal(m: Replanning, begins_leg: bool) -> None:
    """Unless the goal moves by much of the way that is left, the searches go on where they were."""
    output(m, m.x, m.guide_y)
    shift, left = square_between(m.goal, m.last_goal), square_between(m.goal, m.guide_y)
    copy(m.goal, m.last_goal)
    if begins_leg:
        m.goal_is_new |= m.sight == NO_FIX or shift > squared(_SLIGHT) * left
        if m.planning:
            shift_clocks(m, m.clock)
        m.clock = 0
    m.goal_has_moved |= begins_leg or needs_replanning(m) or not shift_goal(m)


@kernel
def update_graph(m: Replanning) -> None:
    while has_time(m) and needs_replanning(m):
        if m.replanning == _UP_TO_DATE:
            begin_suspecting(m)
            m.afresh = m.goal_is_new | (m.docking != m.rest_docking)
            m.moves_goal, m.goal_has_moved, m.goal_is_new = m.goal_has_moved | m.afresh, 0, 0
            m.replanning = _MARKING
        elif m.replanning == _MARKING:
            m.replanning += mark_suspects(m)
        elif m.replanning == _SIZING and size_suspects(m):
            _consider_goal(m)
        elif m.replanning == _PLACING:
            m.replanning += move_goal(m)
        elif m.replanning == _PRICING:
            m.replanning += reprice(m)
        elif m.replanning == _ROUTING:
            m.replanning += reroute(m)
        elif m.replanning == _CONNECTING:
            outcome = PASSED if m.former_edition == EVERYTHING else connect_goal(m)
            m.replanning = _ROUTING if outcome == FAILED else m.replanning
            if outcome == PASSED:
                _conclude(m)


@inlined
def _consider_goal(m: Replanning) -> None:
    is_first = m.former_edition == EVERYTHING
    if not (is_first or m.moves_goal) and is_crowded_out(m, m.freed > 0):
        m.moves_goal = m.afresh = 1
    trimmed = m.redundant > 0 and m.former_edition < m.limits_edition
    m.replanning = _PLACING if m.moves_goal else _PRICING if trimmed or is_first else _ROUTING
    begin_goal(m, m.moves_goal > 0)


@kernel
def _conclude(m: Replanning) -> None:
    """Tell the other searches."""
    m.replanning, m.version = _UP_TO_DATE, (m.version + 1) % ENDLESS
    if m.former_edition == EVERYTHING:
        return
    m.edited = m.replanned = 1
    if m.scouts:
        review_way(m, m.afresh > 0)
    route_tail(m)
    retry_at(m, m.clock)
    if m.afresh:
        forget_forecast(m)
    if m.planning and m.afresh and not is_committed(m):
        m.setbacks = 0
        reconsider(m, m.clock)
    elif m.planning and not is_committed(m):
        review_search(m, m.freed > 0 or m.moves_goal > 0)
