"""When the sets will arrive: their flight is simulated with no errors, while there is time."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.certificate import steps_in_hand
from onboard._kernels.core.model import feedback, move
from onboard._kernels.core.sets import distance, measured_bound
from onboard._kernels.core.states import has_plan
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.graph import SEQUENTIAL, at_goal, terminal
from onboard._kernels.search.switching import MISSES
from onboard._kernels.search.ways import Ways, length_left
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel


class Forecast(Ways):
    forecast: int  # the clock at arrival, or the first past the deadline; -1 if it is not known
    forecast_version: int  # of the routes, when the last one was begun; 0 for none
    forecast_node: int  # the simulated vehicle's set, or -1 when the forecast is done
    forecast_start: int
    forecast_clock: int
    forecast_transient: float
    forecast_length: float  # of the hops so far
    forecast_x: Annotated[Array, "nx"]
    forecast_moved: Annotated[Array, "moved"]  # scratch
    forecast_u: Annotated[Array, "nu"]


@inlined
def forget_forecast(m: Forecast) -> None:
    m.forecast, m.forecast_version, m.forecast_node = -1, 0, -1


@kernel
def foresee(m: Forecast, version: int, deadline: int) -> None:
    """Go on with the forecast. Once it is done, begin one for this version of the routes."""
    if m.forecast_node < 0:
        copy(m.plan_x[m.plan_steps] if has_plan(m) else m.state, m.forecast_x)
        m.forecast_node, m.forecast_transient, m.forecast_length = terminal(m), math.inf, 0.0
        m.forecast_start = m.forecast_clock = m.clock + steps_in_hand(m)
        m.forecast_version = version + 1
    while has_time(m) and m.forecast_node >= 0:
        i = m.forecast_node
        s = m.shape[i]
        spend(m, 20 * m.nx)
        reached = distance(m, i, m.forecast_x) + m.navigation_margin[s]
        m.forecast_transient = min(m.forecast_transient, reached)
        arrived = at_goal(m, i) and m.span[s] * m.forecast_transient + m.accuracy[s] <= m.tolerance
        if arrived or m.forecast_clock > deadline:
            _end(m, m.forecast_clock)
        elif m.next[i] < 0:
            _end(m, -1)
        elif m.next[i] == i and not at_goal(m, i):  # nodes are still being laid, so extrapolate
            pace = (m.forecast_clock - m.forecast_start) / max(m.forecast_length, 1e-300)
            _end(m, truncate(min(m.forecast_clock + pace * length_left(m, i), deadline + 1.0)))
        else:
            _step(m)


@inlined
def _end(m: Forecast, clock: int) -> None:
    m.forecast, m.forecast_node = clock, -1


@inlined
def _step(m: Forecast) -> None:
    i = j = m.forecast_node
    misses = 0
    while misses < MISSES and m.next[j] >= 0 and m.next[j] != j:
        j, misses = m.next[j], misses + 1
        spend(m, 8 + m.nx)
        if measured_bound(m, j, m.forecast_x) <= m.scale[j]:
            m.forecast_length += sqrt(square_between(m.node_y[i], m.node_y[j]))
            i, misses, m.forecast_transient = j, 0, math.inf
        misses = MISSES if m.policy == SEQUENTIAL else misses
    feedback(m, m.F[m.shape[i]], m.node_x[i], m.node_u[i], m.forecast_x, m.forecast_u)
    move(m, m.forecast_x, m.forecast_u, m.forecast_moved)
    copy(m.forecast_moved, m.forecast_x)
    m.forecast_node, m.forecast_clock = i, m.forecast_clock + 1
    m.forecast_transient *= m.rate[m.shape[i]]
