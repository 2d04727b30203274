"""The semidefinite program, posed once for each size in cvxpy and then handed straight to Clarabel.

The unknown z is the upper triangle of Z, whose leading block is X. Maximise det X subject to
Z >= 0, limits z <= 1, and contraction z >= 0 read as the upper triangle of a symmetric matrix.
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
    """Clarabel's data, with every parameter at 1."""

    q: Array
    A: sparse.csc_array
    b: Array
    cones: list[Any]
    none: sparse.csc_array  # the quadratic cost
    source: Indices  # for each entry of A, the parameter that it is a multiple of; 0 for none
    z: Indices  # where z is among the solver's variables


def triangle(size: int) -> Indices:
    """Where each entry of a symmetric matrix is in its upper triangle."""
    a, b = np.ogrid[:size, :size]
    return np.asarray(np.maximum(a, b) * (np.maximum(a, b) + 1) // 2 + np.minimum(a, b))


def maximise(nx: int, size: int, limits: Array, contraction: Array) -> Array:
    """Return z. It may be inaccurate, or NaN, so the caller checks it."""
    spare = np.zeros((-len(limits) % 8, limits.shape[1]))
    with _POSING:
        posed = _pose(nx, size, len(limits) + len(spare))
    A = posed.A.copy()
    A.data *= np.concatenate([[1.0], limits, spare, contraction], axis=None)[posed.source]
    solver = clarabel.DefaultSolver(posed.none, posed.q, A, posed.b, posed.cones, _settings())
    return np.asarray(solver.solve().x)[posed.z]


def _settings() -> Any:
    """The program is well scaled, and its answer is rescaled to the limits afterwards."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = 2e-5
    settings.tol_feas = 1e-6
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.iterative_refinement_enable = settings.equilibrate_enable = False
    return settings


@functools.cache
def _pose(nx: int, size: int, limits: int) -> _Posed:
    import cvxpy as cp

    def symmetric(vector: Any, n: int) -> Any:
        return cp.reshape(vector[triangle(n).ravel()], (n, n), order="C")

    own, count = nx * (nx + 1) // 2, size * (size + 1) // 2
    z, root, given = cp.Variable(count), cp.Variable(own), cp.Parameter((limits + own, count))
    # det X >= the product of T's diagonal, for a triangular T with X >= T' diag(T)^-1 T.
    T, rows = cp.multiply(np.triu(np.ones((nx, nx))), symmetric(root, nx)), given @ z
    constraints = [
        rows[:limits] <= 1,
        symmetric(rows[limits:], nx) >> 0,
        cp.bmat([[symmetric(z, nx), T.T], [T, cp.diag(cp.diag(T))]]) >> 0,
        *([symmetric(z, size) >> 0] if size > nx else []),
    ]
    problem = cp.Problem(cp.Maximize(cp.geo_mean(root[np.diag(triangle(nx))])), constraints)

    def data(values: Array) -> Any:
        given.value = values.reshape(given.shape)
        with warnings.catch_warnings(action="ignore"):  # that the mean takes several cones
            return problem.get_problem_data(cp.CLARABEL, solver_opts={})[0]

    ones, marked = data(np.ones(given.size)), data(np.arange(2.0, given.size + 2))
    A, B, dims = sparse.csc_array(ones["A"]), sparse.csc_array(marked["A"]), ones["dims"]
    for M in (A, B):
        M.eliminate_zeros()
        M.sort_indices()
    source = np.rint(B.data / A.data).astype(np.int32) - 1
    column = np.repeat(np.arange(A.shape[1], dtype=np.int32), np.diff(A.indptr))
    place = np.empty(count, np.int32)
    place[(source[source > 0] - 1) % count] = column[source > 0]
    cones = [clarabel.ZeroConeT(dims.zero), clarabel.NonnegativeConeT(dims.nonneg)]
    cones += [*map(clarabel.SecondOrderConeT, dims.soc), *map(clarabel.PSDTriangleConeT, dims.psd)]
    return _Posed(
        ones["c"], A, ones["b"], cones, sparse.csc_array((A.shape[1],) * 2), source, place
    )
