"""Scenarios in a hall of 16 by 8 (by 4), each with a random choice of features.

A feature changes the keywords of `Scenario`. None closes the way from the start to the goal.
"""

import numpy as np

from ground import double_integrator, hcw, linear
from onboard import Ball, Box, Occupancy

HUGE = [1e9, 1e13, 1e20, 1e300, np.inf]


def _box(keys, low, high, reach=np.inf):
    """In three dimensions it goes from floor to ceiling, and `reach` beyond."""
    more = len(keys["goal"]) - 2
    return Box([*low, *[-reach] * more], [*high, *[4 + reach] * more])


def _per_state(keys, position, velocity):
    return np.repeat([position, velocity], len(keys["goal"]))


def orbit(keys, rng):
    keys["model"] = hcw(len(keys["goal"]), 0.002, rng.choice([0.1, 0.25]))


def drag(keys, rng):
    n = len(keys["goal"])
    A = np.kron([[0, 1], [0, -rng.uniform(0.2, 1)]], np.eye(n))
    keys["model"] = linear(A, np.eye(2 * n, n, -n), np.eye(n, 2 * n), step=0.2, time="continuous")


def wind(keys, rng):
    keys["offset"] = _per_state(keys, 0, 0.3) * rng.uniform(-1, 1, 2 * len(keys["goal"]))


def delay(keys, rng):
    keys["delay"] = int(rng.integers(1, 4))


def errors(keys, rng):
    keys["disturbance"] = rng.uniform(0.005, 0.03, len(keys["goal"]))
    keys["navigation"] = _per_state(keys, *rng.uniform(0, 0.002, 2))


def state_limits(keys, rng):
    most = _per_state(keys, rng.choice(HUGE), rng.uniform(0.8, 2))
    keys["state"] = Box(-most, most)


def speed_limit(keys, rng):
    limit = {"max": rng.uniform(0.5, 1), "slope": rng.uniform(0, 0.2), "origin": keys["goal"]}
    keys["speed_limit"] = [limit]


def body(keys, rng):
    keys["radius"] = rng.uniform(0.05, 0.4)


def two_rooms(keys, rng):
    seam = rng.uniform(6, 10)
    keys["keep_in"] = [_box(keys, [0, 0], [seam, 8], 0), _box(keys, [seam, 1], [16, 7], 0)]


def long_wall(keys, rng):
    left, far = rng.uniform(3, 5), rng.choice(HUGE)
    keys["keep_out"]["wall"] = _box(keys, [left, rng.uniform(3.5, 5)], [left + 0.5, far], far)


def cells(keys, rng):
    blocked = np.zeros((4, 8, 16)[-len(keys["goal"]) :], bool)
    blocked[..., : rng.integers(2, 5), rng.integers(11, 13)] = True
    keys["map"] = Occupancy(blocked)


def passive(keys, rng):
    keys["keep_out"]["tank"] = Ball([8, 7, 2][: len(keys["goal"])], rng.uniform(0.3, 0.8))
    keys["passive"] = {"tank": rng.uniform(0.5, 2)}


def contact(keys, rng):
    keys["goal"][0] = 16 - keys.get("radius", 0)
    keys["velocity"], keys["velocity_tolerance"] = 0.2 * np.eye(len(keys["goal"]))[0], 0.1


def deadline(keys, rng):
    keys["deadline"], keys["objective"] = rng.uniform(25, 40), rng.choice(["fuel", "quadratic"])


FEATURES = (orbit, drag, wind, delay, errors, state_limits, body, two_rooms, long_wall, cells)
FEATURES += (passive, contact, speed_limit, deadline)


def draw(seed):
    """The keywords of a scenario, and the names of its features."""
    rng, n = np.random.default_rng(seed), 2 + (seed % 4 == 3)
    keys = {
        "model": double_integrator(n, 0.2),
        "input": Box([-2] * n, [2] * n),
        "keep_out": {},
        "Q": [1] * 2 * n,
        "R": [0.1] * n,
        "objective": "time",
        "start": np.array([1, rng.uniform(2, 6), 2][:n]),
        "goal": np.array([15, rng.uniform(3, 5), 2][:n]),
        "tolerance": rng.uniform(0.15, 0.3),
        "policy": "lookahead",
    }
    keys["keep_in"] = [_box(keys, [0, 0], [16, 8], 0)]
    chosen = [feature for feature in FEATURES if rng.random() < 0.4]
    for feature in chosen:
        feature(keys, rng)
    return keys, [feature.__name__ for feature in chosen]
