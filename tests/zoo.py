"""Small banks that between them take every method, objective and kind of limit."""

import functools

import numpy as np

from ground import Scenario, build, double_integrator, linear
from ground._scenario import example_text
from onboard import Ball, Box, Polytope

HALL_ERRORS = {"disturbance": [0.04] * 2, "navigation": [0.002] * 4}
YARD_ERRORS = {"disturbance": [0.005] * 2, "navigation": [0.001] * 4, "tolerance": 0.1}


def example(name, **changes):
    return Scenario.from_toml(example_text(name)).replace(**{"policy": None, **changes})


def _rail():
    """One output. Gravity pulls back to the origin, so each equilibrium needs its own input."""
    model = linear([[0, 1], [-0.05, -0.1]], [[0], [1]], [[1, 0]], step=0.2, time="continuous")
    mission = {"start": [1], "goal": [9], "tolerance": 0.05}
    return Scenario(
        model=model, input=Box([-1], [1.5]), keep_in=Box([0], [10]), Q=[1, 1], R=[1], **mission
    )


def _rooms():
    """Three outputs, two rooms that only touch, a body radius, speed limits and errors."""
    return Scenario(
        model=double_integrator(axes=3, step=0.2),
        input=Box([-2, -2, -1], [2, 2, 3]),
        state=Box([-np.inf] * 3 + [-1] * 3, [np.inf] * 3 + [1] * 3),
        radius=0.1,
        keep_in=[Box([0, 0, 0], [3, 2, 2]), Box([3, 0, 0], [5, 4, 2])],
        keep_out={"lamp": Ball([2, 1, 1.6], 0.3)},
        Q=[4, 4, 4, 1, 1, 1],
        R=[0.5] * 3,
        start=[0.7, 1, 1],
        goal=[4, 3, 1],
        tolerance=0.1,
        grid=0.3,
        disturbance=[0.01] * 3,
        navigation=[0.002] * 6,
    )


def _tripod():
    """A discrete model with five states, three skew thrusters and a budget that they share."""
    A = np.eye(5) + 0.25 * np.eye(5, k=2)
    A[2:, 2:] = [[0.98, 0, 0.05], [0, 0.98, 0], [0, 0, 0.5]]
    B = np.array([[0, 0, 0], [0, 0, 0], [2, -1, -1], [0, 2, -2], [1, 1, 1]]) / 8
    return Scenario(
        model=linear(A, B, np.eye(2, 5), step=0.25, time="discrete"),
        input=Polytope(np.vstack([-np.eye(3), np.ones(3)]), [1, 1, 1, 1.5]),
        keep_in=Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 12]),
        keep_out={"wedge": Polytope([[-1, 0], [0, -1], [1, 1]], [-3, -3, 8])},
        Q=[1] * 5,
        R=[1] * 3,
        start=[1, 8],
        goal=[8, 1],
        tolerance=0.05,
    )


def hall(**changes):
    """A robot with a speed limit, in an empty hall."""
    keys = {
        "model": double_integrator(axes=2, step=0.1),
        "input": Box([-2, -2], [2, 2]),
        "state": Box([-np.inf, -np.inf, -1, -1], [np.inf, np.inf, 1, 1]),
        "radius": 0.25,
        "keep_in": Box([0, 0], [16, 8]),
        "Q": [1] * 4,
        "R": [0.1] * 2,
        "objective": "time",
        "start": [1, 4],
        "goal": [15, 4],
        "tolerance": 0.1,
    }
    return Scenario(**keys | changes)


_SCENARIOS = {
    "hall": hall,
    "hall-errors": lambda: hall(**HALL_ERRORS),
    "hall-late": lambda: hall(delay=2, **HALL_ERRORS),
    "yard": lambda: example("starter"),
    "yard-fixed": lambda: example("starter", method="fixed", grid=0.4, **YARD_ERRORS),
    "yard-sdp": lambda: example("starter", method="sdp", grid=0.7, radius=0.1, **YARD_ERRORS),
    "yard-sdp-fixed-gain": lambda: example(
        "starter", method="sdp-fixed-gain", grid=0.6, keep_out={"shed": Box([4, 0], [6, 3])}
    ),
    "yard-time": lambda: example("starter", objective="time", radius=0.2, **YARD_ERRORS),
    "yard-fuel": lambda: example("starter", objective="fuel"),
    "docking-time": lambda: example("docking", objective="time"),
    "docking-fuel": lambda: example("docking", objective="fuel"),
    "rail": _rail,
    "rooms": _rooms,
    "tripod": _tripod,
}


@functools.cache
def _built(name):
    return build(_SCENARIOS[name]())


def bank_named(name, request=None):
    """One of the banks above, or the fixture of that name."""
    return _built(name) if name in _SCENARIOS else request.getfixturevalue(name)
