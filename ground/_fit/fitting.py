"""The least error bounds that explain a recorded flight.

With m = x + e and x+ = A x + B (u + d) + offset, what the model leaves unexplained of each step is
m+ - A m - B u - offset = e+ - A e + B d. A linear program finds the least boxes that hold an e and
a d for every step.
"""

import math
import os
import warnings
from dataclasses import dataclass

import clarabel
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ground._errors import ScenarioError
from ground._fit.recordings import Recording, most_steps, read_recording
from ground._flight.flight import Flight
from ground._flight.mission import checked_bank
from ground._scenario.numbers import vector
from onboard import Bank
from onboard._arrays import Array
from onboard._limits import MAX_DELAY

_ROUND_OFF, _NEGLIGIBLE = 1e-12, 1e-6
_CLEARLY = 0.5  # another delay is named if it leaves less than this share unexplained
_STANDS_OUT = 10.0  # times what is unexplained of nine steps in ten
_DOUBLINGS = 12  # of the steps over which an error's effect is added up


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Bounds for a scenario's `[uncertainty]`. `str` gives that table."""

    disturbance: Array  # nu
    navigation: Array  # nx
    steps: int  # that they explain
    likely_delay: int | None = None  # if a delay other than the model's explains much more

    def __str__(self) -> str:
        return (
            f"[uncertainty]\ndisturbance = {self.disturbance.tolist()}\n"
            f"navigation = {self.navigation.tolist()}"
        )


def fit_uncertainty(
    flight: Flight | str | os.PathLike[str],
    bank: Bank | None = None,
    *,
    disturbance: ArrayLike | None = None,
    navigation: ArrayLike | None = None,
) -> Uncertainty:
    """Return the least bounds under which the model could have given these measurements.

    `flight` is a Flight, or the path of a flight log or of a CSV file. `bank` gives the model; a
    CSV file needs it. One kind of error can often stand in for the other, so each bound is weighed
    by how far it moves the vehicle that holds the goal. Give `disturbance` or `navigation` if it is
    known, and only the other is fitted. Bounds are rounded up to three figures.
    """
    recording = read_recording(flight, None if bank is None else checked_bank(bank))
    nx, nu = recording.bank.model.B.shape
    known = np.r_[_given(disturbance, nu, "disturbance"), _given(navigation, nx, "navigation")]
    residuals, measured = recording.residuals(recording.bank.model.delay)
    steps = int(np.count_nonzero(measured[1:] & np.isfinite(residuals).all(axis=1)))
    if not steps:
        raise ScenarioError("the flight has no step from one measurement to another; record more")
    if len(residuals) > most_steps(recording.bank):
        raise ScenarioError(
            f"the flight has {len(residuals):,} steps, and the limit for this model is "
            f"{most_steps(recording.bank):,}; fit a part of it"
        )
    noise = _ROUND_OFF * np.nanmax(np.abs(recording.measurements), axis=0)
    exact = not (np.abs(residuals) > noise).any()
    if not exact:
        _warn_of_jumps(recording, np.where(measured[:-1, None], residuals, np.nan))
    found = np.zeros(nx + nu) if exact else _least(recording.bank, residuals, measured, known)
    bounds = np.where(np.isnan(known), [_rounded_up(bound) for bound in found], known)
    return Uncertainty(bounds[:nu], bounds[nu:], steps, None if exact else _delay(recording))


def _warn_of_jumps(recording: Recording, residuals: Array) -> None:
    """A few steps that are far worse than the rest set the bounds, as when a row is missing."""
    on_e = _weights(recording.bank)[recording.bank.model.B.shape[1] :]
    sizes = np.nan_to_num(np.linalg.norm(residuals * on_e, axis=1))
    if not sizes.any() or not recording.lines:
        return
    worst = recording.lines[sizes.argmax() + 1]
    jumps = sizes > _STANDS_OUT * np.quantile(sizes[sizes > 0], 0.9, method="lower")
    if jumps.any():
        warnings.warn(
            f"the bounds rest on {jumps.sum():,} of {len(sizes):,} steps that the model explains "
            f"far worse than the rest, above all the one to row {worst}; "
            "if rows are missing there, add a time column or an empty row",
            stacklevel=3,
        )


def _given(value: ArrayLike | None, length: int, what: str) -> Array:
    bounds = np.full(length, np.nan) if value is None else vector(value, length, what)
    if (bounds < 0).any():
        raise ScenarioError(f"{what} holds a negative bound; give half-widths, 0 or more")
    return bounds


def _weights(bank: Bank) -> Array:
    """How far a unit of each error, disturbances first, takes the state in the goal's norm."""
    (A, B), shape = (bank.model.A, bank.model.B), bank.nodes.shape[-1]
    F, root = bank.shapes.F[shape], np.linalg.cholesky(bank.shapes.P[shape]).T
    leap, effects = A + B @ F, np.c_[B, B @ F][None]
    for _ in range(_DOUBLINGS):
        effects, leap = np.concatenate([effects, leap @ effects]), leap @ leap
    weights = np.linalg.norm(root @ effects, axis=1).sum(axis=0)
    weights[B.shape[1] :] += np.linalg.norm(root, axis=0)
    return np.asarray(np.where(weights > 0, weights, weights.max()))


def _least(bank: Bank, residuals: Array, measured: NDArray[np.bool_], known: Array) -> Array:
    """The unknowns are the bounds, each step's d and each sample's e, all times their weights."""
    (nx, nu), weights = bank.model.B.shape, _weights(bank)
    on_d, on_e = weights[:nu], weights[nu:]
    steps = np.flatnonzero(np.isfinite(residuals).all(axis=1))
    unit = np.abs(residuals[steps] * on_e).max()
    samples, kron, eye = (
        sparse.eye_array(len(measured), format="csr"),
        sparse.kron,
        sparse.eye_array,
    )
    A, B = on_e[:, None] * bank.model.A / on_e, on_e[:, None] * bank.model.B / on_d
    motion = kron(samples[steps + 1], eye(nx)) - kron(samples[steps], A)
    bounded = sparse.block_diag(
        [eye(len(steps) * nu), kron(samples[np.flatnonzero(measured)], eye(nx))]
    )
    owner = np.r_[np.tile(np.arange(nu), len(steps)), np.tile(nu + np.arange(nx), measured.sum())]
    bounds, fixed = eye(nu + nx, format="csr"), np.flatnonzero(~np.isnan(known))
    rows = sparse.block_array(
        [
            [None, sparse.hstack([kron(eye(len(steps)), B), motion])],
            [bounds[fixed], None],
            [-bounds[owner], bounded],
            [-bounds[owner], -bounded],
        ],
        format="csc",
    )
    equal = np.r_[(residuals[steps] * on_e).ravel(), (known * weights)[fixed]] / unit
    cost = np.r_[np.ones(nu + nx), np.zeros(rows.shape[1] - nu - nx)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    answer = clarabel.DefaultSolver(
        sparse.csc_array((len(cost), len(cost))),
        cost,
        rows,
        np.r_[equal, np.zeros(2 * len(owner))],
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(2 * len(owner))],
        settings,
    ).solve()
    if str(answer.status) not in ("Solved", "AlmostSolved"):
        fix = "raise the bounds that you gave, or leave them out" if len(fixed) else "check it"
        raise ScenarioError(f"no error bounds let the model explain this flight; {fix}")
    found = np.array(answer.x[: nu + nx])
    return np.asarray(np.where(found > _NEGLIGIBLE, found * unit / weights, 0.0))


def _rounded_up(bound: float) -> float:
    if not bound:
        return 0.0
    exponent = math.floor(math.log10(bound)) - 2
    return float(f"{math.ceil(bound * (1 + _NEGLIGIBLE) / 10.0**exponent)}e{exponent}")


def _delay(recording: Recording) -> int | None:
    """Compare the delays on the steps that all of them can predict."""
    bank, own = recording.bank, recording.bank.model.delay
    on_e = _weights(bank)[bank.model.B.shape[1] :]
    delays = range(max(min(MAX_DELAY, len(recording.inputs) // 10), own) + 1)
    squares = np.array([np.square(recording.residuals(d)[0] * on_e).sum(axis=1) for d in delays])
    left = np.sqrt(squares[:, np.isfinite(squares).all(axis=0)].sum(axis=1))
    return int(left.argmin()) if left.min() < _CLEARLY * left[own] else None
