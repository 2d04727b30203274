"""Streams of requests. Each yields, at every step, a request with its arguments, or None.

A harmless stream leaves the way open, so the vehicle must arrive while it goes on.
"""

import itertools

import numpy as np
from combined.features import HUGE

from onboard import Ball, Box, Moving


def _put(name, shape):
    return "update_obstacles", {name: shape}


def _now_and_then(rng, every):
    return (rng.random() * every < 1 for _ in itertools.count())


def same_goal(judge, rng):
    while True:
        yield "set_goal", judge.goal


def jittering_goal(judge, rng):
    goal, across = judge.goal, np.arange(judge.n) > 0
    while True:
        yield "set_goal", goal + across * rng.uniform(-0.002, 0.002, judge.n)


def far_track(judge, rng):
    """A tracker that gives the same far object a new name each time."""
    for k in itertools.count():
        ball = Moving(Ball(np.full(judge.n, -30.0), 1), -rng.uniform(0.1, 0.2, judge.n))
        yield "update_obstacles", {f"track {k}": ball} | ({f"track {k - 1}": None} if k else {})


def new_goals(judge, rng):
    for now in _now_and_then(rng, 25):
        yield ("set_goal", rng.uniform(0, [16, 8, 4][: judge.n])) if now else None


def wandering_goal(judge, rng):
    """Corrections of up to the tolerance."""
    goal = judge.goal
    for now in _now_and_then(rng, 4):
        shift = rng.uniform(-1, 1, judge.n) * judge.keys["tolerance"] / np.sqrt(judge.n)
        yield ("set_goal", goal + shift) if now else None


def surprises(judge, rng):
    for now in _now_and_then(rng, 12):
        name, size = f"rock {rng.integers(3)}", rng.uniform(0.1, 1)
        center = judge.x[: judge.n] + rng.uniform(0.5, 4) * judge.x[judge.n :]
        center += rng.normal(size=judge.n)
        shapes = [Ball(center, size), Box(center - size, center + size)]
        shapes += [None] * (name in judge.obstacles)
        yield _put(name, shapes[rng.integers(len(shapes))]) if now else None


def traffic(judge, rng):
    for now in _now_and_then(rng, 15):
        seconds, velocity = rng.uniform(2, 6), rng.normal(size=judge.n) * 0.5
        center = judge.x[: judge.n] + seconds * (judge.x[judge.n :] - velocity)
        shape = [Ball(center, 0.4), Box(center - 0.3, center + 0.3)][rng.integers(2)]
        track = [seconds, 2 * seconds], [seconds * velocity, rng.normal(size=judge.n)]
        motion = [{"velocity": velocity}, {"track": track}][rng.integers(2)]
        doubt = {"margin": rng.choice([0, 0.1]), "spread": rng.choice([0, 0.02]), "until": 15}
        yield _put(f"cart {rng.integers(2)}", Moving(shape, **motion, **doubt)) if now else None


def creeping_wall(judge, rng):
    """A wall with a huge side, corrected towards the path at every step."""
    far, stride = rng.choice(HUGE), rng.choice([9e-4, 0.03])
    left, tip = rng.uniform(6, 12), judge.x[1] + judge.radius + 40 * stride
    for k in itertools.count():
        low, high = [left, tip - k * stride, -far], [left + 1, far, far]
        wall = Box(low[: judge.n], high[: judge.n])
        yield _put("creeper", Moving(wall, 1e-4 * np.eye(judge.n)[1]))


def weak_thrusters(judge, rng):
    for now in _now_and_then(rng, 30):
        box = Box(-rng.uniform(0.8, 2, judge.n), rng.uniform(0.8, 2, judge.n))
        yield ("limit_inputs", box if rng.random() < 0.7 else None) if now else None


HARMLESS = (same_goal, jittering_goal, far_track)
HOSTILE = (new_goals, surprises, traffic, creeping_wall, weak_thrusters, wandering_goal)
