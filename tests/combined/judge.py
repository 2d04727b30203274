"""A plant and the rules of a flight, from the scenario's keywords and the requests alone.

Nothing here reads the bank or the supervisor, or calls safehop's geometry.
"""

import numpy as np
from free_space import directions, nearest_points
from scipy.linalg import expm

from onboard import Ball, Box, Moving, Status

_SLACK = 1e-9
_POINTS = 9  # along a step


class Judge:
    def __init__(self, keys):
        model, self.keys, self.n = keys["model"], keys, len(keys["goal"])
        self.step_time, self.radius = model.step, keys.get("radius", 0)
        self._generator = np.zeros((3 * self.n + 1,) * 2)
        self._generator[: 2 * self.n] = np.c_[
            model.Ac, model.Bc, keys.get("offset", np.zeros(2 * self.n))
        ]
        self._times = np.linspace(0, model.step, _POINTS)
        self._arc = self._flows(self._times)
        self._drifts = {
            name: self._flows(np.linspace(0, seconds, 40))
            for name, seconds in keys.get("passive", {}).items()
        }
        self.x, self.time, self.goal = np.r_[keys["start"], np.zeros(self.n)], 0.0, keys["goal"]
        self.obstacles = {name: (shape, 0.0) for name, shape in keys["keep_out"].items()}
        self.inputs = keys["input"]
        holding = -(self._generator @ np.r_[self.x, np.zeros(self.n), 1])[self.n : 2 * self.n]
        self._waiting = [holding] * keys.get("delay", 0)
        blocked = np.argwhere(keys["map"].blocked)[:, ::-1] if "map" in keys else ()
        self._cells = [Box(corner, corner + 1) for corner in blocked]

    def _flows(self, times):
        return np.array([expm(self._generator * t)[: 2 * self.n] for t in times])

    def take(self, request, *arguments):
        """Note a request that the supervisor has accepted."""
        if request == "set_goal":
            self.goal = arguments[0]
        elif request == "limit_inputs":
            self.inputs = arguments[0] or self.keys["input"]
        else:
            changes = {name: (shape, self.time) for name, shape in arguments[0].items()}
            self.obstacles = {k: v for k, v in (self.obstacles | changes).items() if v[0]}

    def fly(self, u, disturbance, status):
        """Fly a step, and return the rules that it broke though the status promised them."""
        acting, *self._waiting = [*self._waiting, u]
        arc = self._arc @ np.r_[self.x, acting + disturbance, 1]
        kept = {"input": _inside(self.inputs, u)}
        if status in (Status.ARRIVED, Status.CONTACT):
            kept["arrival"] = self._has_arrived(status)
        if status not in (Status.UNSAFE, Status.CONTACT):
            kept |= self._at_sample(arc[-1]) | self._along(arc[:, : self.n])
        self.x, self.time = arc[-1], self.time + self.step_time
        return [rule for rule, ok in kept.items() if not ok]

    def _has_arrived(self, status):
        y, v = np.split(self.x, 2)
        if np.linalg.norm(y - self.goal) > self.keys["tolerance"]:
            return False
        if status == Status.ARRIVED:
            return True
        return np.linalg.norm(v - self.keys["velocity"]) <= self.keys["velocity_tolerance"]

    def _at_sample(self, x):
        y, speed = x[: self.n], np.linalg.norm(x[self.n :])
        kept = {"state": "state" not in self.keys or _inside(self.keys["state"], x)}
        for limit in self.keys.get("speed_limit", ()):
            most = limit["max"] + limit["slope"] * np.linalg.norm(y - limit["origin"])
            kept["speed"] = speed <= most + _SLACK
        for name, flows in self._drifts.items():
            path = flows[:, : self.n] @ np.r_[x, np.zeros(self.n), 1]
            kept["passive"] = _clear(self.obstacles[name][0], path, self.radius)
        return kept

    def _along(self, path):
        rim = (path[:, None] + self.radius * directions(self.n)).reshape(-1, self.n)
        rooms = [[_inside(room, y) for y in rim] for room in self.keys["keep_in"]]
        kept = {"keep-in": np.any(rooms, axis=0).all()}
        kept["map"] = all(_clear(cell, path, self.radius) for cell in self._cells)
        for name, (shape, since) in self.obstacles.items():
            if isinstance(shape, Moving):
                t = self.time - since + self._times
                there = t < (shape.until or np.inf) - _SLACK
                reach = self.radius + shape.margin + shape.spread * t
                kept[name] = _clear(shape.shape, (path - _offsets(shape, t))[there], reach[there])
            else:
                kept[name] = _clear(shape, path, self.radius)
        return kept


def _inside(box, y):
    return bool(((box.low - _SLACK <= y) & (y <= box.high + _SLACK)).all())


def _clear(shape, points, reach):
    if isinstance(shape, Ball):
        gaps = np.linalg.norm(points - shape.center, axis=1) - shape.radius
    else:
        depths = np.minimum(points - shape.low, shape.high - points).min(axis=1)
        gaps = np.linalg.norm(points - nearest_points(shape, points), axis=1) - depths.clip(0)
    return bool((gaps >= reach - _SLACK).all())


def _offsets(moving, t):
    if moving.track is None:
        return np.outer(t, moving.velocity)
    times, offsets = moving.track
    return np.transpose([np.interp(t, np.r_[0, times], np.r_[0, axis]) for axis in offsets.T])
