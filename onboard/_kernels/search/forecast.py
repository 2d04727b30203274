"""When the sets will arrive: their flight is simulated with no errors, a slice at each step."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import move
from onboard._kernels.core.plans import anchor
from onboard._kernels.core.sets import at_goal, distance, measured_bound
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.search.costs import SEQUENTIAL
from onboard._kernels.search.switching import MISSES
from onboard._kernels.search.tracking import Tracking, feedback
from onboard._kernels.search.ways import Ways, length_left
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel

_SLICE = 64  # simulated steps


class Forecast(Ways, Tracking):
    forecast: int  # the clock at arrival, or the first past the deadline; -1 if it is not known
    forecast_version: int  # of the routes, when the last one was begun; 0 for none
    forecast_node: int  # the simulated vehicle's set, or -1 when the forecast is done
    forecast_start: int
    forecast_clock: int
    forecast_transient: float
    forecast_length: float  # of the hops so far
    forecast_x: Annotated[Array, "nx"]
    forecast_moved: Annotated[Array, "moved"]  # scratch


@inlined
def forget_forecast(m: Forecast) -> None:
    m.forecast, m.forecast_version, m.forecast_node = -1, 0, -1


@kernel
def foresee(m: Forecast, x: Array, clock: int, version: int, deadline: int) -> bool:
    """Begin again once the routes have another version. Tell whether there is more to do."""
    if m.forecast_version == 0 or m.forecast_node < 0:
        if m.forecast_version == version + 1 or anchor(m) < 0:
            return False
        _begin(m, x, clock)
        m.forecast_version = version + 1
    for _ in range(_SLICE):
        i = m.forecast_node
        s = m.shape[i]
        m.forecast_transient = min(m.forecast_transient, distance(m, i, m.forecast_x) + m.blur[s])
        arrived = at_goal(m, i) and m.span[s] * m.forecast_transient + m.accuracy[s] <= m.tolerance
        if arrived or m.forecast_clock > deadline:
            return _end(m, m.forecast_clock)
        if m.next[i] < 0:
            return _end(m, -1)
        if m.next[i] == i and not at_goal(m, i):  # nodes are still being laid, so extrapolate
            pace = (m.forecast_clock - m.forecast_start) / max(m.forecast_length, 1e-300)
            return _end(
                m, truncate(min(m.forecast_clock + pace * length_left(m, i), deadline + 1.0))
            )
        _step(m)
    return True


@inlined
def _begin(m: Forecast, x: Array, clock: int) -> None:
    left = m.plan_steps - m.plan_at if m.plan_steps else 0
    copy(m.plan_x[m.plan_steps] if left else x, m.forecast_x)
    m.forecast_node, m.forecast_transient, m.forecast_length = anchor(m), math.inf, 0.0
    m.forecast_start = m.forecast_clock = clock + left + (left > 0)


@inlined
def _end(m: Forecast, clock: int) -> bool:
    m.forecast, m.forecast_node = clock, -1
    return False


@inlined
def _step(m: Forecast) -> None:
    i = j = m.forecast_node
    misses = 0
    while misses < MISSES and m.next[j] >= 0 and m.next[j] != j:
        j, misses = m.next[j], misses + 1
        if measured_bound(m, j, m.forecast_x) <= m.scale[j]:
            m.forecast_length += sqrt(square_between(m.node_y[i], m.node_y[j]))
            i, misses, m.forecast_transient = j, 0, math.inf
        misses = MISSES if m.policy == SEQUENTIAL else misses
    feedback(m, m.F[m.shape[i]], m.node_x[i], m.node_u[i], m.forecast_x, m.tracked_u)
    move(m, m.forecast_x, m.tracked_u, m.forecast_moved)
    copy(m.forecast_moved, m.forecast_x)
    m.forecast_node, m.forecast_clock = i, m.forecast_clock + 1
    m.forecast_transient *= m.rate[m.shape[i]]
