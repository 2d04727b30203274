"""A quadrotor about hover, with 12 states, in the rooms of the drone example."""

import numpy as np

from ground import Scenario, linear
from ground._scenario import example_text
from onboard import Box

_GRAVITY = 9.81  # m/s^2
_TILT, _TURN = 12.0, 1.5  # rad/s^2 for each m/s^2 that one rotor gives


def quadrotor() -> Scenario:
    """States: position, attitude, velocity, rates. Inputs: each rotor's thrust over the mass."""
    A, B = np.eye(12, k=6), np.zeros((12, 4))
    A[6, 4], A[7, 3] = _GRAVITY, -_GRAVITY
    rotors = [[1, 1, 1, 1], [1, 1, -1, -1], [-1, 1, 1, -1], [1, -1, 1, -1]]
    B[8:] = np.array([[1.0], [_TILT], [_TILT], [_TURN]]) * rotors
    most = np.repeat([np.inf, 0.5, 1.5, 4.0], 3)
    rooms = Scenario.from_toml(example_text("drone"))
    kept = ("keep_in", "keep_out", "radius", "start", "goal", "tolerance")
    return Scenario(
        name="quadrotor",
        model=linear(A, B, np.eye(3, 12), step=0.05, time="continuous"),
        input=Box([-2.0] * 4, [2.0] * 4),
        state=Box(-most, most),
        Q=np.repeat([4.0, 1.0, 1.0, 0.1], 3),
        R=[0.5] * 4,
        **{name: getattr(rooms, name) for name in kept},
    )
