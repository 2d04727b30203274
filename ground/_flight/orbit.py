"""Two spacecraft in Earth orbit, under the full inverse-square gravity and J2, in SI units.

Everything is resolved in the target's frame: x radial, z along its angular momentum. The frame
turns at w = (r g_z / h, 0, h / r^2), where g is gravity at the target. So a vector v that is fixed
in space has v' = -w x v here, and no inertial coordinates are needed.
"""

import math

import numpy as np

from ground._errors import ScenarioError
from onboard import Bank
from onboard._arrays import Array

MU = 3.986004418e14  # m^3/s^2
EARTH_RADIUS = 6_378_137.0  # m
J2 = 1.08262668e-3
INCLINATION = math.radians(51.6)  # with three axes; with two, the equator keeps the motion planar
_TURN = 0.005  # rad of orbit in one Runge-Kutta step, at most
_Vector = tuple[float, float, float]


def orbit_radius(bank: Bank) -> float:
    """The radius of the circular Earth orbit that has the bank's mean motion."""
    model = bank.model
    if model.kind != "hcw":
        raise ScenarioError(
            f"orbital truth needs a model of kind hcw, but this bank's is {model.kind}; "
            "use the linear truth"
        )
    radius = float((MU / model.mean_motion**2) ** (1 / 3))
    if radius <= EARTH_RADIUS:
        raise ScenarioError(
            f"no Earth orbit has a mean motion of {model.mean_motion:g} rad/s; "
            "give the scenario in metres and seconds, or use the linear truth"
        )
    if model.offset_c is not None and model.offset_c[: len(model.C)].any():
        raise ScenarioError(
            "orbital truth takes model.offset as a force, but it acts on a position's rate; "
            "use the linear truth"
        )
    return radius


class Orbit:
    """The target starts at its ascending node. Thrust is held in its rotating frame."""

    def __init__(self, bank: Bank, start: Array, substeps: int, j2: float = J2) -> None:
        r, self._axes = orbit_radius(bank), len(start) // 2
        self._oblateness, self._substeps = 1.5 * j2 * EARTH_RADIUS**2, substeps
        self._cuts = math.ceil(bank.model.mean_motion * bank.model.step / substeps / _TURN)
        self._dt = bank.model.step / substeps / self._cuts
        offset = bank.model.offset_c
        self._force = np.zeros(self._axes) if offset is None else offset[self._axes :]
        tilt = INCLINATION if self._axes == 3 else 0.0
        pole = (0.0, math.sin(tilt), math.cos(tilt))
        h = math.sqrt(-self._gravity((r, 0.0, 0.0), pole)[0] * r**3)
        position, velocity = (np.pad(part, (0, 3 - self._axes)) for part in np.split(start, 2))
        # The radius, its rate, the angular momentum and the Earth's pole; then the chaser's offset,
        # and the difference of the inertial velocities. At the node g_z is 0.
        drift = velocity + np.cross((0.0, 0.0, h / r**2), position)
        self._state = np.r_[r, 0.0, h, pole, position, drift]

    def advance(self, u: Array) -> Array:
        thrust = [*(u + self._force).tolist(), 0.0][:3]
        s, dt, k = self._state, self._dt, self._axes
        states = np.empty((self._substeps, 2 * k))
        k1 = self._rates(s, thrust)
        for state in states:
            for _ in range(self._cuts):
                k2 = self._rates(s + dt / 2 * k1, thrust)
                k3 = self._rates(s + dt / 2 * k2, thrust)
                k4 = self._rates(s + dt * k3, thrust)
                s = s + dt / 6 * (k1 + 2 * (k2 + k3) + k4)
                k1 = self._rates(s, thrust)
            state[:k], state[k:] = s[6 : 6 + k], k1[6 : 6 + k]
        self._state = s
        return states

    def _rates(self, state: Array, thrust: list[float]) -> Array:
        r, climb, h, px, py, pz, x, y, z, vx, vy, vz = state.tolist()
        gx, gy, gz = self._gravity((r, 0.0, 0.0), (px, py, pz))
        fx, fy, fz = self._gravity((r + x, y, z), (px, py, pz))
        wx, wz = r * gz / h, h / r**2
        target = (climb, gx + r * wz**2, r * gy)
        pole = (wz * py, wx * pz - wz * px, -wx * py)
        offset = (vx + wz * y, vy + wx * z - wz * x, vz - wx * y)
        drift = (
            fx - gx + thrust[0] + wz * vy,
            fy - gy + thrust[1] + wx * vz - wz * vx,
            fz - gz + thrust[2] - wx * vy,
        )
        return np.array(target + pole + offset + drift)

    def _gravity(self, q: _Vector, pole: _Vector) -> _Vector:
        """g = -mu / |q|^3 (q + 3/2 J2 R^2 / |q|^2 ((1 - 5 (p.q)^2 / |q|^2) q + 2 (p.q) p))."""
        (x, y, z), (px, py, pz) = q, pole
        square, north = x * x + y * y + z * z, x * px + y * py + z * pz
        pull, bulge = -MU / (square * math.sqrt(square)), self._oblateness / square
        a, b = pull * (1 + bulge * (1 - 5 * north * north / square)), 2 * pull * bulge * north
        return a * x + b * px, a * y + b * py, a * z + b * pz
