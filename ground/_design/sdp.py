"""The paper's semidefinite program: the invariant ellipsoid of most volume within given limits.

With X = P^-1 and Y = F X, maximise log det X subject to
    Z = [[X, Y'], [Y, U]] >= 0,   [A B] Z [A B]' <= rate^2 X,   g' Z g <= 1 for each limit g.
That is the paper's program with one small block for all its large ones: U = F X F' at the optimum.
It is posed in the coordinates of a first guess.
"""

from dataclasses import dataclass

import clarabel
import numpy as np

from ground._design import conic
from ground._design.lqr import Controller, tightened
from onboard._arrays import Array

_LONGEST = 1e4  # squared, in units of the guess: bounds a state that no limit sees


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
    Z = _maximise(motion / program.rate, program.rows @ T)
    if Z is None or np.linalg.eigvalsh(Z[:nx, :nx])[0] <= 0:
        return program.guess
    X = Z[:nx, :nx]
    feedback = np.linalg.solve(X, Z[:nx]).T  # [z; v] = feedback z
    R = np.linalg.cholesky(X)
    rate = np.linalg.norm(np.linalg.solve(R, motion @ feedback @ R), 2)
    white = np.linalg.inv(root @ R)
    gain = F if program.fixed_gain else np.linalg.solve(root.T, (T[nx:] @ feedback).T).T
    answer = tightened((gain, white.T @ white), program.rows)
    if answer is None or not rate < program.rate + 0.5 * (1 - program.rate):
        return program.guess
    return answer


def account(posed: int, unsolved: int) -> str:
    """What ran, in words."""
    if not posed:
        return "SciPy's Riccati solver, with no SDP"
    said = f"Clarabel {clarabel.__version__}, which solved {posed - unsolved} of {posed} SDPs"
    return f"{said}; the rest kept their first guess" if unsolved else said


def _maximise(motion: Array, rows: Array) -> Array | None:
    nx, size = motion.shape
    place = conic.triangle(size)
    fold = np.eye(place.max() + 1)[place.ravel()]  # Z, row by row, from its triangle
    squares = (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1) @ fold
    trace = fold[: nx * size : size + 1].sum(axis=0)
    a, b = np.nonzero(np.tri(nx))
    moved = (motion[a, :, None] * motion[b, None]).reshape(len(a), -1) @ fold
    shrink = np.eye(*moved.shape) - moved
    z = conic.maximise(
        nx, size, np.vstack([squares, trace / _LONGEST]), shrink / np.abs(shrink).max()
    )
    return z[place] if np.isfinite(z).all() else None
