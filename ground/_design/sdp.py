"""The paper's semidefinite program: the invariant ellipsoid of most volume within given limits.

With X = P^-1 and Y = F X, maximise log det X subject to
    [[X, (A X + B Y)'], [A X + B Y, X]] >= 0    with A and B divided by the rate, and
    g' Z g <= 1 for each limit g,  where Z = [[X, Y'], [Y, U]] >= 0.
It is posed once for each size, with parameters, in the coordinates of a first guess.
"""

import functools
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ground._design.lqr import Controller, tightened
from onboard._arrays import Array

_LONGEST = 1e4  # squared, in units of the guess: bounds a state that no limit sees
_MOST_STATES = 16  # the solver's time grows with their sixth power
_POSING = threading.Lock()  # cvxpy keeps state in a problem; only the solver runs side by side


@dataclass(frozen=True)
class Program:
    A: Array
    B: Array
    rows: Array  # each limit is |row [x; u]| <= 1
    rate: float  # the square root of the contraction lambda
    guess: Controller  # sets the units; the answer if the solver finds no better
    fixed_gain: bool = False  # keep the guess's gain


def solve(program: Program) -> Controller:
    """The set is x' P x <= 1. It keeps the limits and contracts, whatever the solver says."""
    F, P = program.guess
    nx, nu = program.B.shape
    root = np.linalg.inv(np.linalg.cholesky(P).T)
    inputs = np.linalg.norm(F @ root, axis=1) + 1e-9 * np.linalg.norm(F @ root)
    # [x; u] = T [z; v], so that the guess is the unit ball with v = 0.
    T = np.block([[root, np.zeros((nx, nu))], [F @ root, np.diag(inputs)]])
    T = T[:, : nx if program.fixed_gain else None]
    motion = np.linalg.solve(root, np.hstack([program.A, program.B]) @ T)
    Z = _maximise(motion / program.rate, program.rows @ T) if nx <= _MOST_STATES else None
    guess = tightened(program.guess, program.rows) or program.guess
    if Z is None or np.linalg.eigvalsh(Z[:nx, :nx])[0] <= 0:
        return guess
    X = Z[:nx, :nx]
    feedback = np.linalg.solve(X, Z[:nx]).T  # [z; v] = feedback z
    R = np.linalg.cholesky(X)
    rate = np.linalg.norm(np.linalg.solve(R, motion @ feedback @ R), 2)
    white = np.linalg.inv(root @ R)
    gain = F if program.fixed_gain else np.linalg.solve(root.T, (T[nx:] @ feedback).T).T
    answer = tightened((gain, white.T @ white), program.rows)
    if answer is None or not rate < program.rate + 0.5 * (1 - program.rate):
        return guess
    return answer


def _maximise(motion: Array, rows: Array) -> Array | None:
    import cvxpy as cp

    limits = np.zeros((-(-len(rows) // 4) * 4, rows.shape[1] ** 2))
    limits[: len(rows)] = (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1)
    with _POSING:
        problem, Z, given_motion, given_limits = _posed(*motion.shape, len(limits))
        given_motion.value, given_limits.value = motion, limits
        data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    try:
        result = chain.solver.solve_via_data(data, False, False, {"max_threads": 1})
        with _POSING, warnings.catch_warnings(action="ignore"):  # an inaccurate answer is checked
            problem.unpack_results(result, chain, inverse)
            return None if Z.value is None else np.array(Z.value)
    except cp.SolverError:
        return None


@functools.cache
def _posed(nx: int, size: int, limits: int) -> tuple[Any, Any, Any, Any]:
    import cvxpy as cp

    Z = cp.Variable((size, size), symmetric=True)
    motion, rows = cp.Parameter((nx, size)), cp.Parameter((limits, size * size))
    X = Z[:nx, :nx]
    moved = motion @ Z[:, :nx]
    constraints = [
        cp.bmat([[X, moved.T], [moved, X]]) >> 0,
        rows @ cp.vec(Z, order="C") <= 1,
        cp.trace(X) <= _LONGEST,
    ]
    if size > nx:
        constraints.append(Z >> 0)
    return cp.Problem(cp.Maximize(cp.log_det(X)), constraints), Z, motion, rows
