"""Flights among moving obstacles, judged by where those really are."""

import numpy as np
from free_space import nearest_points
from plant import substeps
from scipy.linalg import expm

from onboard import Status


def straight(velocity):
    return lambda t: np.outer(t, velocity)


def along(times, offsets):
    times, offsets = np.r_[0, times], np.vstack([0 * offsets[0], offsets])
    return lambda t: np.column_stack([np.interp(t, times, axis) for axis in offsets.T])


def coasting(model, center, velocity):
    """For a model whose state is position, then velocity."""
    state = np.r_[center, velocity]
    return lambda t: expm(model.Ac * np.reshape(t, (-1, 1, 1))) @ state @ model.C.T - center


def gaps(flight, shape, offsets_at, first_step=0):
    """For each step, the body's least distance from a shape whose time 0 is at `first_step`."""
    model, (Phi, Gamma) = flight.bank.model, substeps(flight.bank.model)
    arcs = model.C @ (Phi @ np.transpose(flight.states) + Gamma @ np.transpose(flight.pushes))
    points = arcs.transpose(2, 0, 1)[first_step:]
    times = (np.arange(len(points))[:, None] + np.linspace(0, 1, len(Phi))) * model.step
    relative = points.reshape(times.size, -1) - offsets_at(times.ravel())
    lengths = np.linalg.norm(relative - nearest_points(shape, relative), axis=1)
    return (
        np.where(lengths > 0, lengths - flight.bank.limits.radius, -1).reshape(times.shape).min(1)
    )


def certified(flight):
    return Status.UNSAFE not in flight.statuses
