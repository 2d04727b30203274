"""Small linear programs: maximise c z over free z with G z <= h, from z = 0, so h >= 0.

The caller fills the tableau: a row [G, h] for each limit, then the row [-c, 0]. Every point on the
way keeps the limits, to round-off.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.work import Work, spend
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.pieces import inlined, kernel

_SLACK = -1  # in place of a variable's number
_SMALL = 1e-11


class Simplex(Work):
    tableau: Annotated[Array, "lp_rows lp_columns"]  # scratch
    row_variable: Annotated[Integers, "lp_rows"]
    column_variable: Annotated[Integers, "lp_columns"]
    optimum: Annotated[Array, "lp_columns"]


@inlined
def clear_tableau(m: Simplex, rows: int, n: int) -> None:
    for r in range(rows + 1):
        for j in range(n + 1):
            m.tableau[r, j] = 0.0


@kernel
def maximise(m: Simplex, rows: int, n: int) -> float:
    """Put the best of n variables in `optimum`, and return its value; infinity if unbounded."""
    for r in range(rows):
        m.row_variable[r] = _SLACK
    for j in range(n):
        m.column_variable[j], m.optimum[j] = j, 0.0
    for _ in range(4 * (rows + n)):
        column, steepest = -1, _SMALL
        spend(m, (rows + 1) * (n + 3))
        for j in range(n):
            slope = -m.tableau[rows, j]
            slope = slope if m.column_variable[j] == _SLACK else abs(slope)
            if slope > steepest:
                column, steepest = j, slope
        if column < 0:
            break
        row, shortest = -1, math.inf
        for r in range(rows):
            lean = m.tableau[r, column] if m.tableau[rows, column] < 0.0 else -m.tableau[r, column]
            if m.row_variable[r] == _SLACK and lean > _SMALL and m.tableau[r, n] < shortest * lean:
                row, shortest = r, m.tableau[r, n] / lean
        if row < 0:
            return math.inf
        _exchange(m, rows, n, row, column)
    for r in range(rows):
        if m.row_variable[r] != _SLACK:
            m.optimum[m.row_variable[r]] = m.tableau[r, n]
    return m.tableau[rows, n]


@inlined
def _exchange(m: Simplex, rows: int, n: int, row: int, column: int) -> None:
    pivot, m.tableau[row, column] = m.tableau[row, column], 1.0
    for j in range(n + 1):
        m.tableau[row, j] /= pivot
    for r in range(rows + 1):
        factor = m.tableau[r, column]
        if r != row and factor != 0.0:
            m.tableau[r, column] = 0.0
            for j in range(n + 1):
                m.tableau[r, j] -= factor * m.tableau[row, j]
    m.row_variable[row], m.column_variable[column] = m.column_variable[column], m.row_variable[row]
