"""Scenarios to build, and the check that a bank flies its mission."""

import numpy as np
from plant import Flight, corner_errors

from ground import Scenario, double_integrator, linear
from ground._scenario import example_text
from onboard import Box, Polytope, Supervisor

ERRORS = {"disturbance": [1e-4, 1e-4], "navigation": [0.1, 0.1, 0.002, 0.002], "tolerance": 5}


def docking_with(**changes):
    return Scenario.from_toml(example_text("docking")).replace(**{"policy": None} | changes)


def cube(n, low=0, high=10):
    return Box([low] * n, [high] * n)


def room(axes=2, **changes):
    """A point mass that crosses a cube of side 10."""
    model = changes.pop("model", None) or double_integrator(axes, step=0.2)
    nx, nu = model.B.shape
    usual = {"input": cube(nu, -1, 1), "keep_in": cube(axes), "Q": [1] * nx, "R": [1] * nu}
    mission = {"start": [1] * axes, "goal": [9] * axes, "tolerance": 0.05}
    return Scenario(model=model, **usual | mission | changes)


def plant(A, B, C, step=0.2, time="continuous", **changes):
    return room(len(C), model=linear(A, B, C, step=step, time=time), **changes)


def slit(width, at=137.05):
    """A wall across the docking example, 20 thick."""
    return {"left": Box([-500, 300], [at, 320]), "right": Box([at + width, 300], [1100, 320])}


def bent_slit(width):
    """A way through the room's wall that turns twice."""
    corners = [[-1, 4, 3, 6], [3 + width, 4, 11, 5], [-1, 5 + width, 6, 6], [6 + width, 4, 11, 6]]
    return [Box(c[:2], c[2:]) for c in corners]


def turned(box, axes, center):
    H, K = box.faces()
    return Polytope(H @ axes, K + H @ axes @ center)


def flown(bank, steps=3000, start=None, goal=None):
    """Fly under errors at their bounds. The flight must arrive, and break no limit."""
    supervisor = Supervisor(bank)
    if goal is not None:
        supervisor.set_goal(goal)
    flight = Flight(supervisor, start, corner_errors(np.random.default_rng(0), hold=10))
    assert flight.arrives(steps), f"{supervisor.status.name} at {flight.y}"
    assert not flight.violations()
    return flight
