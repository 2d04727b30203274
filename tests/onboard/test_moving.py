"""While each obstacle keeps to its prediction, a certified status means no collision, ever."""

import numpy as np
import pytest
from crowds import along, certified, coasting, gaps, straight
from free_space import nearest_points, turned_box
from plant import Flight, corner_errors
from zoo import bank_named, hall

from ground import build, linear
from onboard import Ball, Box, Moving, Status, Supervisor

POLICIES = ["greedy", "lookahead"]


def crossing(rng, kind):
    """A shape, its prediction and its true path, which crosses the hall's middle line."""
    meeting, when, angle = (
        np.array([rng.uniform(3, 15), 4.0]),
        rng.uniform(5, 14),
        rng.uniform(0, 7),
    )
    velocity = rng.uniform(0.4, 0.8) * np.array([np.cos(angle), np.sin(angle)])
    center = meeting - when * velocity
    if np.linalg.norm(center + np.outer(np.arange(5), velocity) - [1, 4], axis=1).min() < 2.5:
        return crossing(rng, kind)
    shape = [
        Ball(center, 0.4),
        Box(center - 0.3, center + 0.3),
        turned_box(center, [0.6, 0.1], rng),
    ]
    shape = shape[rng.integers(3)]
    if kind == "track":
        times = when * np.array([0.503, 1, 1.004, 1.5, 3])
        offsets = np.outer(times, velocity) + rng.normal(size=(5, 2)) * 0.3
        return shape, Moving(shape, track=(times, offsets)), along(times, offsets)
    astray = 0.02 * np.array([np.cos(3 * angle), np.sin(3 * angle)]) * (kind == "spread")
    return shape, Moving(shape, velocity, spread=0.0201 * astray.any()), straight(velocity + astray)


def among(name, policy, seed, count=6):
    rng = np.random.default_rng(seed)
    flight = Flight(Supervisor(bank_named(name), policy), errors=corner_errors(rng, 10))
    crowd = [crossing(rng, ("straight", "track", "spread")[k % 3]) for k in range(count)]
    flight.supervisor.update_obstacles({str(k): each[1] for k, each in enumerate(crowd)})
    return flight, crowd, rng


def untouched(flight, crowd):
    return min(gaps(flight, shape, path).min() for shape, _, path in crowd) > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["hall", "hall-errors", "hall-late"])
def test_a_crowd_is_crossed_untouched(name, policy, seed):
    flight, crowd, _ = among(name, policy, seed)
    assert flight.arrives() and set(flight.run(300)) == {Status.ARRIVED}
    assert certified(flight) and untouched(flight, crowd) and not flight.violations()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["hall-errors", "hall-late"])
def test_the_guard_lets_no_input_chase_an_obstacle_down(name, seed):
    flight, crowd, _ = among(name, "greedy", seed, 3)
    shape, _, path = crowd[0]
    center = nearest_points(shape, 1e3 * np.vstack([np.eye(2), -np.eye(2)])).mean(axis=0)

    def chase(x):
        prey = center + path([0.1 * len(flight.states) + 0.5])[0]
        return flight.supervisor.guard(x, np.clip(4 * (prey - x[:2]) - 2 * x[2:], -2, 2))

    flight.run(300, chase)
    assert certified(flight) and untouched(flight, crowd) and not flight.violations()


@pytest.mark.parametrize("seed", range(4))
def test_no_step_that_is_claimed_without_a_measurement_is_hit(seed):
    flight, crowd, rng = among("hall-errors", "greedy", seed)
    for _ in range(25):
        flight.run(rng.integers(1, 10))
        flight.run(rng.integers(1, 8), lambda x: flight.supervisor.step(None))
    least = np.min([gaps(flight, shape, path) for shape, _, path in crowd], axis=0)
    claimed = np.array(flight.statuses) != Status.UNSAFE
    assert flight.statuses.count(Status.DEAD_RECKONING) > 50 and (least[claimed] > 0).all()


@pytest.mark.parametrize("until", [None, 9000])
@pytest.mark.parametrize("policy", POLICIES)
def test_debris_that_coasts_in_orbit_is_missed(disturbed, policy, until):
    rng, alone = np.random.default_rng(3), Flight(Supervisor(disturbed, policy))
    alone.run(40)
    for k in (12, 18, 25):
        meeting, velocity = alone.states[k][:2], rng.uniform(-0.6, 0.6, 2)
        back = np.linalg.matrix_power(disturbed.model.A, -k) @ np.r_[meeting, velocity]
        shape, path = Ball(back[:2], 40), coasting(disturbed.model, *np.split(back, 2))
        flight = Flight(Supervisor(disturbed, policy), errors=corner_errors(rng, 10))
        flight.supervisor.set_obstacle("stage", Moving(shape, back[2:], coasting=True, until=until))
        flight.run(299)
        assert gaps(alone, shape, path).min() < 0 < gaps(flight, shape, path).min()
        assert flight.arrives() and certified(flight)


def test_an_orbit_that_closes_round_the_goal_leaves_it_free(docking):
    """It circles for ever at 100 to 200 m, and a ball round that ellipse would hold the goal."""
    velocity = [0, -2 * docking.model.mean_motion * 100]
    flight = Flight(Supervisor(docking), np.array([20.0, 30, 0, 0]))
    flight.supervisor.set_obstacle("moon", Moving(Ball([100, 0], 20), velocity, coasting=True))
    assert flight.arrives(100) and certified(flight)


@pytest.mark.parametrize("policy", POLICIES)
def test_at_a_goal_that_will_be_swept_it_steps_aside_and_returns(policy):
    flight = Flight(Supervisor(bank_named("hall"), policy))
    assert flight.arrives()
    shape, told = Ball([15, -4], 0.5), len(flight.states)
    flight.supervisor.set_obstacle("cart", Moving(shape, [0, 0.8]))
    assert Status.ARRIVED not in flight.run(100) and flight.arrives()
    assert certified(flight) and gaps(flight, shape, straight([0, 0.8]), told).min() > 0


@pytest.mark.parametrize("policy", POLICIES)
def test_with_no_escape_it_is_unsafe_from_the_first_step(policy):
    flight = Flight(Supervisor(bank_named("hall"), policy))
    flight.run(5)
    piston = Box([-np.inf, 60], [np.inf, 61])  # it takes a minute to come
    flight.supervisor.set_obstacle("piston", Moving(piston, [0, -1]))
    assert set(flight.run(5)) == {Status.UNSAFE}
    flight.supervisor.set_obstacle("piston", Moving(piston, [0, -1], until=50))
    assert flight.arrives() and Status.UNSAFE not in flight.statuses[10:]


def test_an_obstacle_that_leaves_its_prediction_does_hit():
    flight, shape = Flight(Supervisor(bank_named("hall"))), Ball([15, -16], 0.5)
    flight.supervisor.set_obstacle("cart", Moving(shape, [0.5, 0.5]))
    flight.run(500)
    assert certified(flight) and gaps(flight, shape, straight([0, 0.5])).min() < 0


@pytest.mark.parametrize("name", ["hall-errors", "hall-late"])
def test_a_prediction_restated_at_every_step_changes_no_input(name):
    (told_once, _, _), (tracked, _, _) = (among(name, "greedy", 5) for _ in range(2))
    told_once.run(150)
    for _ in range(150):
        tracked.supervisor.update_obstacles(tracked.supervisor.obstacles)
        tracked.step()
    np.testing.assert_allclose(tracked.inputs, told_once.inputs, atol=1e-6)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("coasts", [False, True])
def test_corrections_inside_the_last_prediction_never_cost_the_certificate(docking, coasts, policy):
    rng, flight = np.random.default_rng(0), Flight(supervisor := Supervisor(docking, policy))
    start = Moving(Ball([-150, 500], 30), [0.5, -0.4], coasting=coasts, margin=40, until=3000)
    supervisor.set_obstacle("debris 2", start)
    assert flight.step() != Status.UNSAFE
    for _ in range(90):
        last, shift = supervisor.obstacles["debris 2"], rng.normal(size=2) * [not coasts, 1]
        ball = Ball(last.shape.center + 0.02 * last.margin * shift / np.linalg.norm(shift), 30)
        rest = {"coasting": coasts, "margin": 0.98 * last.margin, "until": last.until}
        target = supervisor.route()[:1], supervisor.active
        supervisor.set_obstacle("debris 2", Moving(ball, last.velocity, **rest))
        assert (supervisor.route()[:1], supervisor.active) == target
        assert flight.step() != Status.UNSAFE


@pytest.mark.parametrize("policy", POLICIES)
def test_a_correction_onto_the_plan_is_seen_at_once(policy):
    flight, shape = Flight(Supervisor(bank_named("hall"), policy)), Ball([8, -2], 0.5)
    flight.supervisor.set_obstacle("cart", Moving(Ball([8, -8], 0.5), [0, -1]))
    flight.run(30)
    for velocity in ([0, 1.5], [0.1, 1.0]):
        told = len(flight.states)
        flight.supervisor.set_obstacle("cart", Moving(shape, velocity))
        flight.run(10)
    assert flight.arrives() and gaps(flight, shape, straight(velocity), told).min() > 0


def test_one_that_stops_across_the_route_becomes_a_wall():
    flight, shape = Flight(Supervisor(bank_named("hall"))), Box([8, 9], [8.3, 18])
    track = np.array([3.0]), np.array([[0, -8.1]])
    flight.supervisor.set_obstacle("gate", Moving(shape, track=track))
    assert flight.arrives() and certified(flight) and gaps(flight, shape, along(*track)).min() > 0
    flight.supervisor.remove_obstacle("gate")
    assert flight.supervisor.obstacles == {}


def test_time_runs_over_steps_and_skips_but_not_over_a_reset():
    supervisor = Supervisor(bank_named("hall"))
    supervisor.set_obstacle("cart", Moving(Ball([8, 0], 0.5), [0, 1], spread=0.01, until=6))
    Flight(supervisor).run(7)
    supervisor.skip(13)
    supervisor.reset()
    cart = supervisor.obstacles["cart"]
    assert [*cart.shape.center, cart.margin, cart.until] == pytest.approx([8, 2, 0.02, 4])
    supervisor.skip(10**12)
    assert supervisor.obstacles == {}


def test_obstacles_that_have_ended_make_room():
    supervisor = Supervisor(bank_named("hall"), moving_obstacles=1)
    brief = Moving(Ball([8, 7], 0.5), [1, 0], until=0.25)
    supervisor.set_obstacle("first", brief)
    with pytest.raises(ValueError, match=r"no room for obstacle 'second'.*moving_obstacles"):
        supervisor.set_obstacle("second", brief)
    Flight(supervisor).run(3)
    supervisor.set_obstacle("second", brief)
    assert list(supervisor.obstacles) == ["second"]


def test_what_cannot_be_predicted_is_refused_by_name():
    moving = Moving(Ball([8, 7], 0.5), [1, 0], coasting=True)
    with pytest.raises(ValueError, match="not sequential"):
        Supervisor(bank_named("hall"), "sequential").set_obstacle("cart", moving)
    model = linear(np.zeros((2, 2)), np.eye(2), np.eye(2), step=0.1, time="continuous")
    supervisor = Supervisor(build(hall(model=model, state=None, Q=[1, 1])))
    with pytest.raises(ValueError, match="coasting"):
        supervisor.set_obstacle("cart", moving)
    assert supervisor.obstacles == {}


@pytest.mark.parametrize("policy", POLICIES)
def test_one_that_stands_still_may_be_corrected_at_every_step(policy):
    flight = Flight(Supervisor(bank_named("hall"), policy))
    for _ in range(500):
        flight.supervisor.set_obstacle("crate", Moving(Ball([8, 7], 0.5)))
        flight.step()
    assert flight.statuses[-1] == Status.ARRIVED
