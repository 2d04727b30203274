"""safehop as an agent for vbar, a public rendezvous benchmark. `vbar_scores.py` runs it.

The agent states what a scenario tells it as a Scenario, builds a bank and flies it. It reads the
kind of task and the types of constraint, and never a scenario's name. Gate tables and passive-speed
envelopes bound only the closing speed, by laws that a speed limit cannot state, so it leaves them.
"""

import itertools
import math
import pickle
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safehop import Ball, Bank, Box, Moving, Polytope, Scenario, Status, Supervisor, build, hcw

Array = NDArray[np.float64]
Inputs = Iterator[Array]
Rule = Mapping[str, Any]

SPARE = 0.95  # of a speed limit, which vbar checks between samples too
CONE_FACES = 8
COMPASS = np.array([d for d in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(d)])
COAST = np.zeros(3)


class SafehopAgent:
    """`view` is vbar's AgentView. `statuses` counts the episode's steps by their status."""

    name = "safehop"

    def __init__(self, policy: str = "lookahead") -> None:
        self.policy = policy
        self._banks: dict[bytes, Bank] = {}

    def reset(self, view: Any, rng: object = None) -> None:
        if view.action_mode != "normalized":
            raise ValueError(f"this agent takes normalized actions, not {view.action_mode}")
        self.view, self.goal, self.end = view, view.goal, view.dt * view.max_steps
        self.statuses = dict.fromkeys(Status, 0)
        tasks = {"dock": self._dock, "inspect": self._inspect, "depart": self._depart}
        self._inputs = tasks.get(view.goal.get("task"), self._hold)()

    def act(self, obs: Array, info: Mapping[str, Any]) -> Array:
        self.x, self.t = np.array(obs[:6], float), info["time_s"]
        return np.asarray(next(self._inputs) / self.view.max_accel)

    def _hold(self) -> Inputs:
        goal, point = self.goal, np.array(self.goal["hold_point"])
        radius, speed = goal["capture_radius"], goal["capture_speed"]
        ready = self.end - goal["hold_time"] - 20 * self.view.dt

        def captured() -> bool:
            return bool(norm(self.x[:3] - point) < radius and norm(self.x[3:]) < speed)

        for begins, ends in goal.get("thrust_inhibit", ()):
            yield from self._fly(self._leg(point, radius / 2, begins), self._after(begins))
            while self.t < ends:
                yield COAST
        cones = self._rules("approach_cone")
        if turning := [cone for cone in cones if self._turn_rate(cone)]:
            ready = yield from self._await_corridor(turning[0], point)
        supervisor = self._leg(point, radius / 2, ready, corridors=not turning)
        while True:
            if goal["task"] == "berth" and captured():  # the thrusters are then held off
                supervisor.skip(1)
                yield COAST
            else:
                yield self._step(supervisor)

    def _await_corridor(self, cone: Rule, point: Array) -> Any:
        """Wait outside until a turning corridor covers the way in. Return when to be there."""
        reach, rate = cone["active_range"], self._turn_rate(cone)
        axis, sweep = self._turned(cone["axis"]), 0.8 * cone["half_angle"]
        ahead = math.atan2(np.cross(axis, point)[2], axis @ point) * np.sign(rate)
        period = 2 * math.pi / abs(rate)
        soonest = self.t + self.end - period - 2 * sweep / abs(rate)
        opens = soonest + ((ahead - sweep) / abs(rate) - soonest) % period
        door = point * 1.05 * reach / norm(point)
        leg = self._leg(door, 0.01 * reach, opens, corridors=False, closed=Ball([0] * 3, reach))
        yield from self._fly(leg, self._after(opens))
        return opens + 2 * sweep / abs(rate) - self.goal["hold_time"] - 4 * self.view.dt

    def _dock(self) -> Inputs:
        goal = self.goal
        if goal["target"].get("rate"):
            raise ValueError("the port turns, and contact needs a goal that stays where it is")
        port, axis = np.array(goal["port"]), np.array(goal["port_axis"])
        slowest, fastest = goal["axial_speed_window"]
        contact = {
            "velocity": -axis * (slowest + fastest) / 2,
            "velocity_tolerance": 0.7 * min((fastest - slowest) / 2, goal["lateral_speed_limit"]),
        }
        leg = self._leg(port, goal["lateral_limit"] / 2, 0.95 * self.end, **contact)
        # vbar takes any crossing of the port's plane from the front, however far out, for contact.
        yield from self._fly(leg, lambda: (self.x[:3] - port) @ axis > goal["lateral_limit"])
        leg.set_obstacle("behind the port", Polytope([axis], [axis @ port]))
        yield from self._fly(leg, lambda: leg.status is Status.CONTACT)
        yield from itertools.repeat(COAST)

    def _depart(self) -> Inputs:
        point = np.array(self.goal["hold_point"])
        room = norm(point) - self.goal["clear_range"]
        yield from self._fly(self._leg(point, room / 2, 0.9 * self.end), lambda: False)

    def _inspect(self) -> Inputs:
        """Go round the line to the Sun, on the lit side, as that line turns."""
        reach, stay = 8 * self.goal["target_radius"], 0.3 / self.view.n
        leg = None
        for k in itertools.count():
            sun = about_z(-self.view.n * (self.t + stay)) @ self.goal["sun_direction"]
            point = reach * unit(sun + 2 * rim(sun, [0, 0, 1], 4)[k % 4])
            leg = leg or self._leg(point, reach / 10, stay)
            leg.set_goal(point)
            yield from self._fly(leg, self._after(self.t + stay))

    def _after(self, time: float) -> Callable[[], bool]:
        return lambda: self.t >= time

    def _fly(self, supervisor: Supervisor, done: Callable[[], bool]) -> Inputs:
        while not done():
            yield self._step(supervisor)

    def _step(self, supervisor: Supervisor) -> Array:
        u = supervisor.step(self.x)
        self.statuses[supervisor.status] += 1
        return u

    def _leg(
        self,
        goal: Array,
        tolerance: float,
        by: float,
        corridors: bool = True,
        closed: Ball | None = None,
        **contact: Any,
    ) -> Supervisor:
        """The least fuel from here to the goal by this time, under the scenario's constraints."""
        view, here = self.view, self.x[:3]
        keep_out: list[Any] = [Ball([0] * 3, rule["radius"]) for rule in self._rules("keep_out")]
        keep_out += [closed] if closed else []
        for cone in self._rules("approach_cone") if corridors else ():
            keep_out += self._outside(cone)
        limits = self._rules("speed_limit") + self._rules("closing_speed_limit")
        room = 4.0 ** math.ceil(math.log(1.5 * max(norm(here), norm(goal)), 4))
        thrust, pace, ball = [view.max_accel] * 3, 6 * view.dt, view.thrust_limit == "ball"
        stated = {
            "model": hcw(3, view.n, view.dt),
            "input": Ball([0] * 3, view.max_accel) if ball else Box(np.negative(thrust), thrust),
            "keep_in": Box([-room] * 3, [room] * 3),
            "keep_out": keep_out,
            "speed_limit": [{"max": SPARE * r["v0"], "slope": SPARE * r["v1"]} for r in limits],
            "objective": "fuel",
            "Q": [1.0] * 3 + [pace**2] * 3,
            "R": [pace**4] * 3,
            "start": [0, 0.9 * room, 0],
            "goal": goal,
            "tolerance": tolerance,
            "deadline": by - self.t,
            **contact,
        }
        # A bank flies from any start, so episodes that differ in nothing else share one.
        if (key := pickle.dumps(stated)) not in self._banks:
            self._banks[key] = build(Scenario(**stated))
        supervisor = Supervisor(self._banks[key], self.policy)
        for k, zone in enumerate(self._rules("zone_entry")):
            if (left := zone["go_time"] + view.dt - self.t) > 0:
                shape = around(zone["center"], zone["semi_axes"])
                supervisor.set_obstacle(f"zone {k}", Moving(shape, until=left))
        return supervisor

    def _rules(self, kind: str) -> list[Rule]:
        return [rule for rule in self.view.constraints if rule["type"].startswith(kind)]

    def _turn_rate(self, rule: Rule) -> float:
        """Constraints that are fixed to the target are those that state the mean motion."""
        return float(self.goal["target"].get("rate", 0.0)) if "n" in rule else 0.0

    def _turned(self, vector: Any) -> Array:
        """From the target's axes to Hill's, at time 0."""
        target = self.goal["target"]
        return about_z(target.get("pitch", 0.0) + target.get("phase", 0.0)) @ vector

    def _outside(self, cone: Rule) -> list[Polytope]:
        """What a cone forbids: near its apex, the far side of each face of a pyramid within it.

        If we are in the cone but not in the pyramid, that is turned to put an edge on our side.
        """
        apex, axis = (
            self._turned(cone[key]) if "n" in cone else np.array(cone[key])
            for key in ("apex", "axis")
        )
        near, here = around(apex, [cone["active_range"]] * 3), self.x[:3]
        for side in (np.array([0, 0, 1.0]), here - apex):
            edges = axis + math.tan(cone["half_angle"]) * rim(axis, side, CONE_FACES)
            inwards = [unit(h) for h in np.cross(edges, np.roll(edges, -1, axis=0))]
            walls = [Polytope(np.r_[near.H, [h]], np.r_[near.K, h @ apex]) for h in inwards]
            if all((wall.H @ here > wall.K).any() for wall in walls):
                break
        return walls


def around(center: Any, semi_axes: Any) -> Polytope:
    """A polytope that holds an ellipsoid."""
    H = np.array([unit(direction) for direction in COMPASS]) / semi_axes
    return Polytope(H, 1 + H @ center)


def rim(axis: Array, towards: Any, count: int) -> Array:
    """Unit vectors evenly round an axis, anticlockwise, starting on the side of `towards`."""
    side = np.cross(axis, towards)
    if norm(side) < 1e-9:
        side = np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))])
    angles = 2 * math.pi * np.arange(count)[:, None] / count
    return np.asarray(np.cos(angles) * unit(np.cross(side, axis)) + np.sin(angles) * unit(side))


def about_z(angle: float) -> Array:
    c, s = math.cos(angle), math.sin(angle)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


def norm(vector: Any) -> float:
    return float(np.linalg.norm(vector))


def unit(vector: Array) -> Array:
    return vector / norm(vector)
