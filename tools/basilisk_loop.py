"""Fly a bank in closed loop in Basilisk: two spacecraft around a point-mass Earth.

    pip install bsk
    python tools/basilisk_loop.py docking.bank [--policy lookahead]

Exits with 1 if the flight breaks a limit or does not arrive, and with 2 for bad input.
To put another simulator in the loop, copy `TwoSpacecraft` and keep its two methods.
"""

import argparse
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground import ScenarioError, fly
from onboard import Bank, BankError

try:
    from Basilisk.simulation import extForceTorque, spacecraft
    from Basilisk.utilities import SimulationBaseClass, macros, orbitalMotion, simIncludeGravBody
except ImportError:
    print("basilisk_loop: Basilisk is not installed; run `pip install bsk`", file=sys.stderr)
    sys.exit(2)

Array = NDArray[np.float64]
INCLINATION = np.radians(51.6)
MASS = 100.0  # kg; inputs are in N/kg
POINTS = 30  # in a step: the thrust turns with the target's frame at each one


class TwoSpacecraft:
    """A target in a circular orbit, and a chaser whose state is read in the target's Hill frame."""

    def __init__(self, bank: Bank, start: Array) -> None:
        if bank.model.kind != "hcw":
            raise ScenarioError(f"this needs a model of kind hcw, not {bank.model.kind}")
        self.axes = len(start) // 2
        offset = np.zeros(len(start)) if bank.model.offset_c is None else bank.model.offset_c
        if offset[: self.axes].any():
            raise ScenarioError("this takes model.offset as a force, so its first half must be 0")
        self.force = offset[self.axes :]
        self.tick = macros.sec2nano(bank.model.step / POINTS)
        self.turn = bank.model.mean_motion * bank.model.step / POINTS  # rad in a tick
        self.now, self.simulation = 0, SimulationBaseClass.SimBaseClass()
        process = self.simulation.CreateNewProcess("process")
        process.addTask(self.simulation.CreateNewTask("task", self.tick))
        self.gravity = simIncludeGravBody.gravBodyFactory()
        earth = self.gravity.createEarth()
        earth.isCentralBody = True

        radius = (earth.mu / bank.model.mean_motion**2) ** (1 / 3)
        r = np.array([radius, 0.0, 0.0])
        v = np.sqrt(earth.mu / radius) * np.array([0.0, np.cos(INCLINATION), np.sin(INCLINATION)])
        offset, rate = (np.pad(part, (0, 3 - self.axes)) for part in np.split(start, 2))
        self.target = self._launch(r, v)
        self.chaser = self._launch(*orbitalMotion.hill2rv(r, v, offset, rate))
        self.thruster = extForceTorque.ExtForceTorque()
        self.chaser.addDynamicEffector(self.thruster)
        self.simulation.AddModelToTask("task", self.thruster)
        self.simulation.InitializeSimulation()
        self._run(0)

    def advance(self, u: Array) -> Array:
        """Hold u in the Hill frame for a step. Return the relative state along it, its end last."""
        # Basilisk holds a force fixed in space, so aim it for the frame at the middle of the tick.
        c, s = np.cos(self.turn / 2), np.sin(self.turn / 2)
        turned = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])[:, : self.axes]
        force = MASS * turned @ (u + self.force)
        states = []
        for _ in range(POINTS):
            to_hill = orbitalMotion.hillFrame(*_inertial(self.target))
            self.thruster.extForce_N = (to_hill.T @ force).tolist()
            self._run(self.tick)
            offset, rate = orbitalMotion.rv2hill(*_inertial(self.target), *_inertial(self.chaser))
            states.append(np.r_[offset[: self.axes], rate[: self.axes]])
        return np.array(states)

    def _launch(self, r: Array, v: Array) -> Any:
        craft = spacecraft.Spacecraft()
        craft.hub.mHub, craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = MASS, r, v
        self.gravity.addBodiesTo(craft)
        self.simulation.AddModelToTask("task", craft)
        return craft

    def _run(self, nanoseconds: int) -> None:
        self.now += nanoseconds
        self.simulation.ConfigureStopTime(self.now)
        self.simulation.ExecuteSimulation()


def _inertial(craft: Any) -> tuple[Array, Array]:
    state = craft.scStateOutMsg.read()
    return np.array(state.r_BN_N), np.array(state.v_BN_N)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bank", help="a file from `safehop build`, with an hcw model")
    parser.add_argument("--policy", help="greedy, sequential or lookahead; by default the bank's")
    parser.add_argument("--errors", default="random", help="none, random or worst")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--max-steps", type=int, default=5_000)
    options = vars(parser.parse_args())
    try:
        summary = fly(Bank.load(options.pop("bank")), truth=TwoSpacecraft, **options).summary
    except (BankError, ScenarioError) as error:
        print(f"basilisk_loop: {error}", file=sys.stderr)
        return 2
    print(
        f"In Basilisk: {summary.verdict}. {summary.steps} steps, cost {summary.cost:.4g}, "
        f"delta-v {summary.delta_v:.3g} m/s, least clearance {summary.least_clearance:.3g} m."
    )
    return 0 if summary.ok else 1


if __name__ == "__main__":
    sys.exit(main())
