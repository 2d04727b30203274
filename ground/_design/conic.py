"""The semidefinite program, posed once for each size in cvxpy and then handed straight to Clarabel.

The unknown z is the upper triangle of Z, whose leading block is X. Maximise det X subject to
Z >= 0, limits z <= 1, and contraction z >= 0 read as the upper triangle of a symmetric matrix.
cvxpy poses only what all programs of one size share: with the limits and the contraction as its
parameters, it takes over 8 GB at 24 states.
"""

import functools
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from onboard._arrays import Array, Indices

_POSING = threading.Lock()  # cvxpy is not safe in threads; Clarabel is


@dataclass(frozen=True)
class _Posed:
    """Clarabel's data, without the limits and the contraction."""

    q: Array
    A: Array
    b: Array
    cones: list[Any]
    none: sparse.csc_array  # the quadratic cost
    z: slice  # where z is among the solver's variables
    packing: Array  # Clarabel scales a triangle's entries off the diagonal by sqrt 2


def triangle(size: int) -> Indices:
    """Where each entry of a symmetric matrix is in its upper triangle."""
    a, b = np.ogrid[:size, :size]
    return np.asarray(np.maximum(a, b) * (np.maximum(a, b) + 1) // 2 + np.minimum(a, b))


def maximise(nx: int, size: int, limits: Array, contraction: Array) -> Array:
    """Return z. It may be inaccurate, or NaN, so the caller checks it."""
    with _POSING:
        posed = _pose(nx, size)
    own = np.zeros((len(limits) + len(contraction), len(posed.q)))
    own[:, posed.z] = np.vstack([limits, -posed.packing[:, None] * contraction])
    A = sparse.csc_array(np.vstack([own, posed.A]))
    b = np.concatenate([np.ones(len(limits)), np.zeros(len(contraction)), posed.b])
    cones = [clarabel.NonnegativeConeT(len(limits)), clarabel.PSDTriangleConeT(nx), *posed.cones]
    solver = clarabel.DefaultSolver(posed.none, posed.q, A, b, cones, _settings(nx))
    return np.asarray(solver.solve().x)[posed.z]


def _settings(nx: int) -> Any:
    """The program is well scaled, and its answer is rescaled to the limits afterwards."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = 2e-5
    settings.tol_feas = 1e-6
    settings.presolve_enable = False
    settings.chordal_decomposition_enable = nx > 8  # saves 40% of the time at 24 states, none at 4
    settings.iterative_refinement_enable = settings.equilibrate_enable = False
    return settings


@functools.cache
def _pose(nx: int, size: int) -> _Posed:
    import cvxpy as cp

    def symmetric(vector: Any, n: int) -> Any:
        return cp.reshape(vector[triangle(n).ravel()], (n, n), order="C")

    z, root = cp.Variable(size * (size + 1) // 2), cp.Variable(nx * (nx + 1) // 2)
    # det X >= the product of T's diagonal, for a triangular T with X >= T' diag(T)^-1 T.
    T = cp.multiply(np.triu(np.ones((nx, nx))), symmetric(root, nx))
    constraints = [
        cp.bmat([[symmetric(z, nx), T.T], [T, cp.diag(cp.diag(T))]]) >> 0,
        *([symmetric(z, size) >> 0] if size > nx else []),
    ]
    problem = cp.Problem(cp.Maximize(cp.geo_mean(root[np.diag(triangle(nx))])), constraints)
    with warnings.catch_warnings(action="ignore"):  # that the mean takes several cones
        data = problem.get_problem_data(cp.CLARABEL, solver_opts={})[0]
    q, dims, first = data["c"], data["dims"], data["param_prob"].var_id_to_col[z.id]
    cones = [clarabel.ZeroConeT(dims.zero), clarabel.NonnegativeConeT(dims.nonneg)]
    cones += [*map(clarabel.SecondOrderConeT, dims.soc), *map(clarabel.PSDTriangleConeT, dims.psd)]
    none, place = sparse.csc_array((len(q), len(q))), slice(first, first + z.size)
    packing = np.sqrt(2 - np.eye(nx))[np.tril_indices(nx)]
    return _Posed(q, data["A"].toarray(), data["b"], cones, none, place, packing)
