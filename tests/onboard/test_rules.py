"""Speed limits and passive safety hold for sets, plans and the guard, under errors."""

import functools

import numpy as np
import pytest
from free_space import nearest_points
from plant import Flight, corner_errors
from scipy.linalg import expm
from zoo import HALL_ERRORS, example, hall

from ground import build
from onboard import Ball, Box, Moving, Status, Supervisor

POLICIES = ["greedy", "lookahead"]
DEBRIS = Box([250, 350], [350, 450])


@functools.cache
def limited():
    by_range = {"max": 0.15, "slope": 0.1, "origin": [15, 4]}
    in_zone = {"max": 0.3, "within": Box([6, -1], [8, 9])}
    return build(hall(state=None, speed_limit=[by_range, in_zone], **HALL_ERRORS))


@functools.cache
def passive():
    errors = {"disturbance": [2e-5] * 2, "navigation": [0.05, 0.05, 2e-4, 2e-4], "tolerance": 5}
    return build(example("docking", passive={"debris": 3000}, start=[-200, 650], **errors))


def over_the_limit(states):
    y, speed = np.array(states)[:, :2], np.linalg.norm(np.array(states)[:, 2:], axis=1)
    most = 0.15 + 0.1 * np.linalg.norm(y - [15, 4], axis=1)
    return (speed / np.where(np.abs(y[:, 0] - 7) < 1, np.minimum(most, 0.3), most)).max()


def least_miss(states, shape=DEBRIS):
    flows = expm(passive().model.Ac * np.linspace(0, 3000, 1500)[:, None, None])[:, :2]
    points = (flows @ np.transpose(states)).transpose(0, 2, 1).reshape(-1, 2)
    return np.linalg.norm(points - nearest_points(shape, points), axis=1).min()


def rims(supervisor, rng, count):
    """States on the rim of some of the sets."""
    for i in rng.permutation(len(supervisor.bank))[:count]:
        if controller := supervisor.controller(i):
            z = rng.normal(size=(8, 4))
            z /= np.linalg.norm(z, axis=1, keepdims=True)
            yield from controller[0] + z @ np.linalg.inv(np.linalg.cholesky(controller[3]))


@pytest.mark.parametrize("policy", POLICIES)
def test_speed_limits_hold_by_range_and_by_region(policy):
    rng = np.random.default_rng(0)
    flight = Flight(Supervisor(limited(), policy), errors=corner_errors(rng, 10))
    assert flight.arrives() and not flight.violations() and over_the_limit(flight.states) <= 1
    assert 0.9 < over_the_limit(list(rims(flight.supervisor, rng, 400))) <= 1


def test_the_guard_keeps_speed_limits():
    flight = Flight(
        supervisor := Supervisor(limited()), errors=corner_errors(np.random.default_rng(0))
    )
    flight.run(600, lambda x: supervisor.guard(x, [2, 0]))
    assert flight.y[0] > 9 and 0.8 < over_the_limit(flight.states) <= 1


@pytest.mark.parametrize("policy", POLICIES)
def test_from_every_sample_a_drift_misses(policy):
    rng = np.random.default_rng(0)
    flight = Flight(Supervisor(passive(), policy), errors=corner_errors(rng, 10))
    assert flight.arrives() and least_miss(flight.states) > 0
    assert 0 < least_miss(list(rims(flight.supervisor, rng, 300))) < 30


def test_the_guard_keeps_passive_safety():
    flight = Flight(supervisor := Supervisor(passive()))
    flight.run(60, lambda x: supervisor.guard(x, 1e-4 * ([300, 400] - x[:2])))
    assert supervisor.intervened and 0 < least_miss(flight.states) < least_miss(flight.states[:1])
    assert Status.UNSAFE not in flight.statuses


def test_the_rule_follows_its_obstacle_when_that_is_replaced():
    supervisor, rng, moved = Supervisor(passive()), np.random.default_rng(0), Ball([-100, -100], 60)
    assert least_miss(list(rims(supervisor, rng, 150)), moved) == 0
    supervisor.remove_obstacle("debris")
    supervisor.set_obstacle("other", Ball([900, 1000], 5))
    assert least_miss(list(rims(supervisor, rng, 150))) == 0
    supervisor.set_obstacle("debris", moved)
    assert least_miss(list(rims(supervisor, rng, 150)), moved) > 0


@pytest.mark.parametrize("velocity", [None, [0.1, 0]])
def test_news_of_far_obstacles_does_not_put_off_the_search_for_a_way(velocity):
    bank = build(hall(keep_out={"post": Ball([2, 7.5], 0.2)}, passive={"post": 1}))
    supervisor = Supervisor(bank, "lookahead")
    slalom = [Box([5, -1], [5.5, 6.5]), Box([8, 1.5], [8.5, 9]), Box([11, -1], [11.5, 6.5])]
    supervisor.update_obstacles(dict(zip("abc", slalom, strict=True)))
    flight = Flight(supervisor)
    for k in range(800):
        if k % 10 == 0:
            far = Ball([30, 30 + k / 1000], 0.2)
            supervisor.set_obstacle("far", Moving(far, velocity) if velocity else far)
        flight.step()
    assert supervisor.status == Status.ARRIVED
