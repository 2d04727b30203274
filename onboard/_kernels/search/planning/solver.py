"""A primal-dual interior-point method for a `Program`.

Each iteration is one Newton step towards the central path. A Riccati recursion solves its linear
system, so the work grows with the number of stages, and the points always obey the dynamics.
Constraints are soft: violation = dual x mu / stiffness, where mu is the barrier parameter.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.planning.program import Program, add_scaled, clear, product
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel, unrolled

UNSOLVED, SOLVED, INFEASIBLE = range(3)
_FACTORING, _STEPPING, _ADVANCING = range(3)  # the sweeps over the stages in an iteration
_SHORT = 0.95  # of the way to the nearest cone's boundary
_ITERATIONS = 32
_STRAINED = 3e3  # a dual so large shows limits that contradict each other


class Solver(Program):
    accuracy_wanted: float  # the duality gap at which to stop
    iterations: int
    duality_gap: float  # the mean over the cones
    residual: float  # the share of the first point's infeasibility that is left
    step_length: float  # of the last step, from 0 to 1
    sweeping: int  # the present sweep, and the next stage in it
    swept: int
    primal_length: float  # how far the slacks and the duals can go; in the sweep, the inverses
    dual_length: float
    gap_sum: float  # over the cones so far
    cones: int
    largest_dual: float
    slack: Annotated[Array, "rows"]
    slack_step: Annotated[Array, "rows"]
    dual_step: Annotated[Array, "rows"]
    point_step: Annotated[Array, "stages wide"]
    gain: Annotated[Array, "stages nu wide"]  # each input's step, from the state's and earlier ones
    feedforward: Annotated[Array, "stages nu"]
    hessian: Annotated[Array, "wide wide"]  # scratch: of the cost-to-go
    gradient: Annotated[Array, "wide"]
    carried: Annotated[Array, "nx wide"]
    scaling: Annotated[Array, "cone"]
    mixed: Annotated[Array, "wide"]


@kernel
def start_solver(m: Solver) -> None:
    """Put each slack and dual well inside its cone."""
    gap, cones = 0.0, 0
    for i in range(m.rows):
        if m.cone_size[i]:
            square = 0.0
            for j in range(i + 1, i + m.cone_size[i]):
                m.slack[j], m.dual[j] = m.row_value[j], 0.0
                square += squared(m.slack[j])
            m.slack[i] = max(m.row_value[i], sqrt(square) + 1.0)
            if m.stiffness[i] > 0.0:
                m.dual[i] = 1.0 / m.slack[i]
            gap, cones = gap + m.slack[i] * m.dual[i], cones + 1
    m.iterations, m.duality_gap, m.residual, m.step_length = 0, gap / cones, 1.0, 0.5
    spend(m, 3 * m.rows)
    _begin_iteration(m)


@kernel
def improve(m: Solver) -> int:
    """Go on with one Newton step, while there is time."""
    mu = m.duality_gap * min(max(squared(1.0 - m.step_length), 0.12), 0.4)
    if m.sweeping == _FACTORING:
        _factor(m, mu)
        if m.swept < m.first_stage:
            m.sweeping, m.swept = _STEPPING, m.first_stage
            m.primal_length = m.dual_length = _SHORT
            clear(m.point_step[m.first_stage])
    elif m.sweeping == _STEPPING:
        _direction(m, mu)
        if m.swept > m.last_stage:
            m.sweeping, m.swept, m.cones = _ADVANCING, m.first_stage, 0
            m.primal_length, m.dual_length = _SHORT / m.primal_length, _SHORT / m.dual_length
            m.gap_sum = m.largest_dual = 0.0
    else:
        _advance(m, m.primal_length, m.dual_length, mu)
        if m.swept > m.last_stage:
            return _end_iteration(m)
    return UNSOLVED


@inlined
def _add_square(m: Solver, weight: float, row: Array) -> None:
    for a in range(m.nx + m.nu):
        if row[a] != 0.0:
            add_scaled(m.hessian[a], weight * row[a], row)


@unrolled
def _factor(m: Solver, mu: float) -> None:
    """From the last stage back: add its costs to the cost-to-go, and minimise over its input."""
    size = (m.nx + m.nu) * len(m.gradient)
    while m.swept >= m.first_stage and has_time(m):
        k, m.swept = m.swept, m.swept - 1
        spend(m, size * (m.nx + m.nu + _rows_of(m, k)) >> 3)
        _carry_back(m, k)
        i = m.row_start[k]
        while i < m.row_start[k + 1]:
            if m.cone_size[i] == 1:
                inverse = 1.0 / (m.slack[i] + m.dual[i] * mu / m.stiffness[i])
                weight = m.dual[i] * inverse
                _add_square(m, weight, m.row[i])
                force = mu * inverse + weight * (m.slack[i] - m.row_value[i])
                add_scaled(m.gradient, -force, m.row[i])
            else:
                _add_cone(m, i, mu)
            i += m.cone_size[i]
        for c in range(m.nu - 1, -1, -1):
            p, gain = m.nx + c, m.gain[k, c]
            clear(gain)
            inverse = 1.0 / m.hessian[p, p]
            add_scaled(gain, -inverse, m.hessian[p])
            m.feedforward[k, c] = -inverse * m.gradient[p]
            add_scaled(m.gradient, m.gradient[p], gain)
            for a in range(p):
                add_scaled(m.hessian[a], m.hessian[p, a], gain)


@inlined
def _carry_back(m: Solver, k: int) -> None:
    """Turn the cost-to-go from the next state into one on stage k, and add its quadratic cost."""
    curvature = m.curvature[int(k == m.last_stage)]
    clear(m.mixed)
    for a in range(m.nx):
        clear(m.carried[a])
        add_scaled(m.mixed, m.gradient[a], m.dynamics[a])
        for b in range(m.nx):  # one triangle is read, or round-off would grow in the other
            add_scaled(m.carried[a], m.hessian[max(a, b), min(a, b)], m.dynamics[b])
    clear(m.gradient)
    add_scaled(m.gradient, 1.0, m.mixed)
    for a in range(m.nx + m.nu):
        add_scaled(m.gradient, m.iterate[k, a] - m.center[a], curvature[a])
        clear(m.hessian[a])
        add_scaled(m.hessian[a], 1.0, curvature[a])
        for b in range(m.nx):
            add_scaled(m.hessian[a], m.dynamics[b, a], m.carried[b])


@unrolled
def _direction(m: Solver, mu: float) -> None:
    """From the first stage on: find every step. Note how far the slacks and duals can go."""
    primal, dual = m.primal_length, m.dual_length
    while m.swept <= m.last_stage and has_time(m):
        k, m.swept = m.swept, m.swept + 1
        spend(m, 6 * (m.nx + m.nu + _rows_of(m, k)))
        step = m.point_step[k]
        for c in range(m.nu):
            change = m.feedforward[k, c]
            for a in range(m.nx + c):
                change += m.gain[k, c, a] * step[a]
            step[m.nx + c] = change
        for a in range(m.nx):
            m.point_step[k + 1, a] = product(m.dynamics[a], step)
        i = m.row_start[k]
        while i < m.row_start[k + 1]:
            if m.cone_size[i] == 1:
                slack, force, give = m.slack[i], m.dual[i], mu / m.stiffness[i]
                miss = m.row_value[i] + product(m.row[i], step) - slack
                wanted = (mu - force * miss) / (slack + force * give)
                m.slack_step[i], m.dual_step[i] = miss + wanted * give, wanted - force
                if -m.slack_step[i] > primal * slack:
                    primal = -m.slack_step[i] / slack
                if -m.dual_step[i] > dual * force:
                    dual = -m.dual_step[i] / force
            else:
                _cone_steps(m, i, mu, step)
                if m.stiffness[i] > 0.0:  # a cost's slack is chosen afresh
                    primal = max(primal, _exit_rate(m, i, m.slack, m.slack_step))
                dual = max(dual, _exit_rate(m, i, m.dual, m.dual_step))
            i += m.cone_size[i]
    m.primal_length, m.dual_length = primal, dual


@unrolled
def _advance(m: Solver, primal: float, dual: float, mu: float) -> None:
    """Move by these shares of the steps."""
    gap, cones, largest = m.gap_sum, m.cones, m.largest_dual
    while m.swept <= m.last_stage and has_time(m):
        k, m.swept = m.swept, m.swept + 1
        spend(m, 8 + 6 * _rows_of(m, k))
        add_scaled(m.iterate[k], primal, m.point_step[k])
        for i in range(m.row_start[k], m.row_start[k + 1]):
            m.row_value[i] += primal * product(m.row[i], m.point_step[k])
            m.slack[i] += primal * m.slack_step[i]
            m.dual[i] += dual * m.dual_step[i]
        for i in range(m.row_start[k], m.row_start[k + 1]):
            if m.cone_size[i] and m.stiffness[i] == 0.0:
                _lift(m, i, mu)
            gap += m.slack[i] * m.dual[i]
            cones, largest = cones + (m.cone_size[i] > 0), max(largest, m.dual[i])
    m.gap_sum, m.cones, m.largest_dual = gap, cones, largest


@kernel
def _lift(m: Solver, i: int, mu: float) -> None:
    """The epigraph variable is free, so reset it to the central path if it has fallen below."""
    square, height = 0.0, 0.5 * mu / m.dual[i]
    for j in range(i + 1, i + m.cone_size[i]):
        square += squared(m.slack[j])
    m.slack[i] = max(m.slack[i], height + sqrt(square + height * height))


@inlined
def _form(m: Solver, i: int, left: Array, right: Array) -> float:
    """left' J right over a cone, where J = diag(1, -1, .., -1)."""
    value = left[i] * right[i]
    for j in range(i + 1, i + m.cone_size[i]):
        value -= left[j] * right[j]
    return value


@unrolled
def _cone_steps(m: Solver, i: int, mu: float, step: Array) -> float:
    """Find the steps of a cone's slack and dual that go with this step of the point.

    The Nesterov-Todd scaling V = weight (2 g g' - J) takes the slack to the dual. Then the new
    dual is mu slack^-1 - V slack_step. Put g in `m.scaling`, and return the weight.
    """
    size, g = m.cone_size[i], m.scaling
    spend(m, 12)
    slack, dual = sqrt(_form(m, i, m.slack, m.slack)), sqrt(_form(m, i, m.dual, m.dual))
    weight, inner, along = dual / slack, 0.0, 0.0
    for j in range(i, i + size):
        inner += m.slack[j] * m.dual[j]
    norm = 1.0 / sqrt(2.0 * slack * dual * (slack * dual + inner))
    for j in range(i, i + size):
        sign = 1.0 if j == i else -1.0
        g[j - i] = norm * (sign * m.slack[j] * dual + m.dual[j] * slack)
        m.slack_step[j] = m.row_value[j] + product(m.row[j], step) - m.slack[j]
        along += g[j - i] * m.slack_step[j]
    pull = mu / (slack * slack)
    head = pull * m.slack[i] - weight * (2.0 * g[0] * along - m.slack_step[i])
    price = 0.0 if m.stiffness[i] > 0.0 else m.dual[i]
    short = (head - price) / (weight * (2.0 * squared(g[0]) - 1.0) + m.stiffness[i] / mu)
    m.slack_step[i] += short
    along += g[0] * short
    for j in range(i, i + size):
        sign = 1.0 if j == i else -1.0
        wanted = sign * (pull * m.slack[j] + weight * m.slack_step[j])
        m.dual_step[j] = wanted - 2.0 * weight * g[j - i] * along - m.dual[j]
    return weight


@unrolled
def _add_cone(m: Solver, i: int, mu: float) -> None:
    """Add the cone's gradient, and its Hessian V less what the softness of its head takes."""
    clear(m.mixed)
    weight, g = _cone_steps(m, i, mu, m.mixed), m.scaling
    for j in range(i, i + m.cone_size[i]):
        add_scaled(m.gradient, -m.dual[j] - m.dual_step[j], m.row[j])
        add_scaled(m.mixed, 2.0 * g[j - i], m.row[j])
        _add_square(m, -weight if j == i else weight, m.row[j])
    _add_square(m, 0.5 * weight, m.mixed)
    add_scaled(m.mixed, -1.0 / g[0], m.row[i])
    give = squared(weight * g[0]) / (weight * (2.0 * squared(g[0]) - 1.0) + m.stiffness[i] / mu)
    _add_square(m, -give, m.mixed)


@kernel
def _exit_rate(m: Solver, i: int, inside: Array, step: Array) -> float:
    """The inverse of the multiple of the step that reaches the cone's boundary; else at most 0."""
    a, b, c = _form(m, i, step, step), _form(m, i, inside, step), _form(m, i, inside, inside)
    return (sqrt(max(b * b - a * c, 0.0)) - b) / c


@inlined
def _begin_iteration(m: Solver) -> None:
    m.sweeping, m.swept = _FACTORING, m.last_stage
    for a in range(m.nx):
        clear(m.hessian[a])
    clear(m.gradient)


@inlined
def _end_iteration(m: Solver) -> int:
    m.duality_gap, m.step_length = m.gap_sum / m.cones, min(m.primal_length, m.dual_length)
    m.residual *= 1.0 - m.step_length
    m.iterations += 1
    _begin_iteration(m)
    if not (m.largest_dual < _STRAINED and m.duality_gap > 0.0):
        return INFEASIBLE
    if m.duality_gap < m.accuracy_wanted and m.residual < 1e-4:
        return SOLVED
    if m.iterations < _ITERATIONS:
        return UNSOLVED
    return SOLVED if m.largest_dual < 0.02 * _STRAINED and m.residual < 1e-3 else INFEASIBLE


@inlined
def _rows_of(m: Solver, k: int) -> int:
    return m.row_start[k + 1] - m.row_start[k]
