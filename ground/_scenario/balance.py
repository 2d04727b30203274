"""Units in which a model's numbers are of order one, so that a rank means the same in any units."""

from dataclasses import dataclass

import numpy as np

from ground._errors import ScenarioError
from onboard._arrays import Array
from onboard._bank.tables import Model

NEGLIGIBLE = 1e-10  # a singular value of a balanced matrix


@dataclass(frozen=True)
class Balanced:
    """The state changes at the rate M x + B u, in these units of state and input."""

    M: Array
    B: Array
    state_unit: Array
    input_unit: Array
    rate: float  # units of time in a step


def step_change(model: Model) -> tuple[Array, Array]:
    """Return M, B with M x + B u the change over a step, to first order if time is continuous."""
    if model.Ac is None or model.Bc is None:
        return model.A - np.eye(len(model.A)), model.B
    return model.Ac * model.step, model.Bc * model.step


def balance(M: Array, B: Array, slowest: float) -> Balanced:
    """Measure each state by how far the inputs move it in the model's own time scale.

    That time is one over the spectral radius of abs(M), and at most 1 / `slowest` steps.
    """
    rate = max(float(np.abs(np.linalg.eigvals(np.abs(M))).max()), slowest)
    reach = np.abs(B)
    for _ in range(len(M) - 1):
        reach = np.abs(B) + np.abs(M) @ reach / rate
    x, u = equilibrate(reach)
    M, B = M / rate * x / x[:, None], B / u / x[:, None]
    if not all(np.isfinite(part).all() for part in (M, B, x, u)):
        raise ScenarioError("the model's numbers span too wide a range; choose closer units")
    return Balanced(M, B, x, rate / u, rate)


def equilibrate(matrix: Array) -> tuple[Array, Array]:
    """Return what to divide the rows and the columns by, to bring them all to a like size."""
    size, columns = np.abs(matrix), np.ones(matrix.shape[1])
    for _ in range(20):
        rows = _nonzero((size / columns).sum(axis=1))
        columns = _nonzero((size / rows[:, None]).sum(axis=0))
    return rows, columns


def rank(matrix: Array) -> int:
    rows, columns = equilibrate(matrix)
    return int(np.linalg.matrix_rank(matrix / rows[:, None] / columns, tol=NEGLIGIBLE))


def _nonzero(sums: Array) -> Array:
    return np.where(sums > 1e-200, sums, 1.0)
