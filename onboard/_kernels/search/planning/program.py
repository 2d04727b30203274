"""A convex program over the stages of a trajectory, and the pieces that write one.

Stage k has the point z = (x, u). A row is an affine function of one stage's point. A cone is a run
of rows whose first, the head, must be at least the norm of the others, so a single row is a linear
limit. Every cone is soft, and thus each program has a solution. A cone with no stiffness is a cost:
its price times the norm. Rows are scaled so that 1 is ample room.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.manoeuvres import Manoeuvres
from onboard._kernels.support.arena import Integers, Matrix
from onboard._kernels.support.lanes import LANES, load, splat, store, total
from onboard._kernels.support.pieces import inlined, kernel

FIRM, RIGID = 300.0, 3000.0  # stiffnesses: where no point keeps every limit, the firm ones give


class Program(Manoeuvres):
    """`wide` is nx + nu, filled up to whole lanes."""

    dynamics: Annotated[Array, "nx wide"]  # [A B]
    curvature: Annotated[Array, "sides wide wide"]  # of a stage's quadratic cost, and the last's
    center: Annotated[Array, "wide"]  # where that cost is least
    first_stage: int  # its state is given
    last_stage: int
    iterate: Annotated[Array, "stages wide"]  # each stage's point
    row_start: Annotated[Integers, "stages"]
    rows: int
    row: Annotated[Array, "rows wide"]  # the gradient
    row_value: Annotated[Array, "rows"]  # at the iterate
    cone_size: Annotated[Integers, "rows"]  # 0 but at a head
    stiffness: Annotated[Array, "rows"]
    dual: Annotated[Array, "rows"]  # at the head of a cost, its price


@inlined
def add_scaled(target: Array, factor: float, source: Array) -> None:
    for a in range(0, len(target), LANES):
        store(target, a, load(target, a) + splat(factor) * load(source, a))


@inlined
def clear(target: Array) -> None:
    for a in range(0, len(target), LANES):
        store(target, a, splat(0.0))


@inlined
def product(left: Array, right: Array) -> float:
    lanes = load(left, 0) * load(right, 0)
    for a in range(LANES, len(left), LANES):
        lanes = lanes + load(left, a) * load(right, a)
    return total(lanes)


@inlined
def is_full(m: Program) -> bool:
    """The last row takes whatever does not fit, and such a program is not solved."""
    return m.rows == len(m.row) - 1


@kernel
def add_row(m: Program, value: float, stiffness: float) -> Array:
    """Add a linear limit, and return its gradient, which is zero, to be filled."""
    i = m.rows
    spend(m, 4 + 2 * m.nx)
    m.rows = min(i + 1, len(m.row) - 1)
    m.row_value[i], m.cone_size[i], m.stiffness[i] = value, 1, stiffness
    clear(m.row[i])
    return m.row[i]


@kernel
def join_cone(m: Program, head: int, price: float) -> None:
    """Make one cone of the rows from this one on. It is a cost if it has a price."""
    for i in range(head, m.rows):
        m.cone_size[i] = m.rows - head if i == head else 0
    if price > 0.0:
        m.stiffness[head], m.dual[head] = 0.0, price


@kernel
def add_state_rows(m: Program, M: Matrix, x: Array, origin: Array, scale: float) -> None:
    """Add the rows of scale (M x - origin)."""
    for a in range(len(origin)):
        value = -origin[a]
        for b in range(m.nx):
            value += M[a, b] * x[b]
        row = add_row(m, scale * value, FIRM)
        for b in range(m.nx):
            row[b] = scale * M[a, b]
