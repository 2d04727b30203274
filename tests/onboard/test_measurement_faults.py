"""Without a usable measurement: DEAD_RECKONING for the stated steps, then UNSAFE, within limits."""

import numpy as np
import pytest
from plant import Flight, corner_errors, errors_towards, within_input_limits
from zoo import bank_named, example

from ground import build
from onboard import Box, Status, Supervisor

POLICIES = ["sequential", "greedy", "lookahead"]
FAULTS = {
    "missing": lambda x: None,
    "NaN": lambda x: x * np.nan,
    "one NaN": lambda x: x + np.array([0, 0, 0, np.nan]),
    "infinite": lambda x: x - np.array([np.inf, 0, 0, 0]),
    "near overflow": lambda x: np.full(4, 1.7e308),
    "absurd place": lambda x: x + np.array([0, 1e7, 0, 0]),
    "absurd speed": lambda x: x + np.array([0, 0, 7e3, 0]),
}


def blind(flight, steps, fault="missing"):
    return flight.run(steps, lambda x: flight.supervisor.step(FAULTS[fault](x)))


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("fault", FAULTS)
def test_an_exact_model_reckons_the_same_flight_and_then_gives_up(docking, fault, policy):
    flight, sighted = Flight(Supervisor(docking, policy)), Flight(Supervisor(docking, policy))
    flight.run(5)
    assert blind(flight, 15, fault) == [Status.DEAD_RECKONING] * 10 + [Status.UNSAFE] * 5
    sighted.run(15)
    np.testing.assert_allclose(flight.inputs[:15], sighted.inputs, atol=1e-12)
    assert flight.arrives() and not flight.violations()


@pytest.mark.parametrize("steps", [0, 1, 300])
def test_the_stated_steps_count_from_the_last_good_measurement(docking, steps):
    flight = Flight(Supervisor(docking, dead_reckoning_steps=steps))
    for _ in range(2):
        assert flight.step() in (Status.CRUISING, Status.ARRIVED)
        assert blind(flight, steps + 1) == [Status.DEAD_RECKONING] * steps + [Status.UNSAFE]


@pytest.mark.parametrize("fault", FAULTS)
def test_with_no_first_measurement_nothing_is_claimed(docking, fault):
    flight = Flight(Supervisor(docking))
    assert blind(flight, 3, fault) == [Status.UNSAFE] * 3
    assert flight.arrives() and not flight.violations()


def test_past_the_stated_steps_it_brakes_on_the_prediction(docking):
    flight = Flight(Supervisor(docking, dead_reckoning_steps=1))
    flight.run(8)
    speed = np.linalg.norm(flight.x[2:])
    assert blind(flight, 16)[-1] == Status.UNSAFE
    assert speed > 0.3 and np.linalg.norm(flight.x[2:]) < 0.1 * speed and not flight.violations()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["disturbed", "yard-time", "rooms"])
def test_dead_reckoning_is_claimed_only_while_the_worst_errors_break_no_limit(
    name, policy, request
):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, lengths = Supervisor(bank, policy, dead_reckoning_steps=400), []
    for sighted in range(1, 41, 2):
        supervisor.reset()
        way = rng.normal(size=len(bank.mission.goal))
        flight = Flight(supervisor, errors=errors_towards(lambda y, way=way: way))
        flight.run(sighted)
        while blind(flight, 1) == [Status.DEAD_RECKONING]:
            pass
        lengths.append(len(flight.states) - sighted - 1)
        assert all(k == len(flight.states) - 1 for k in flight.violations().values())
        assert blind(flight, 3) == [Status.UNSAFE] * 3
    assert min(lengths) >= 1 and max(lengths) < 400  # the errors, not the count, ended it


@pytest.mark.parametrize("policy", POLICIES)
def test_a_third_of_the_measurements_may_be_lost(disturbed, policy):
    supervisor, rng = Supervisor(disturbed, policy), np.random.default_rng(0)
    for _ in range(5):
        supervisor.reset()
        flight = Flight(supervisor, errors=corner_errors(rng, hold=10))
        flight.step()
        flight.run(250, lambda x: supervisor.step(x if rng.random() > 1 / 3 else None))
        assert flight.misses()[-1] <= disturbed.mission.tolerance and not flight.violations()


def test_an_obstacle_that_appears_while_blind_is_avoided(docking):
    ahead, flight = (
        Flight(Supervisor(docking)),
        Flight(Supervisor(docking, dead_reckoning_steps=99)),
    )
    ahead.run(25)
    flight.run(5)
    blind(flight, 2)
    flight.supervisor.set_obstacle("new", Box(ahead.y - 30, ahead.y + 30))
    assert set(blind(flight, 90)) == {Status.DEAD_RECKONING}
    assert flight.arrives() and not flight.violations()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["disturbed", "rail", "tripod", "rooms"])
def test_any_measurement_at_all_gives_an_input_within_limits(name, policy, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, inputs, statuses = Supervisor(bank, policy), [], set()
    odd = [np.nan, np.inf, -np.inf, 1e308, -1e155, 5e-324]
    for node in rng.integers(len(bank), size=400):
        x_bar, _, _, P = bank.controller(node)
        widths = np.sqrt(np.diag(np.linalg.inv(P)))
        x = x_bar + widths * rng.normal(size=len(P)) * 10 ** rng.uniform(-2, 3)
        if rng.random() < 0.2:
            x[rng.integers(len(x))] = rng.choice(odd)
        inputs.append(supervisor.step(x))
        statuses.add(supervisor.status)
        if supervisor.status <= Status.HOLDING and supervisor.active is not None:
            x_bar, _, _, P = supervisor.controller(supervisor.active)
            x = bank.model.A @ x + bank.model.B @ inputs[-1]
            assert (x - x_bar) @ P @ (x - x_bar) <= 1
    assert np.isfinite(inputs).all() and within_input_limits(bank, inputs)
    assert statuses >= {Status.CRUISING, Status.RECOVERING, Status.DEAD_RECKONING, Status.UNSAFE}


def test_a_plan_that_can_no_longer_be_vouched_for_is_still_flown(disturbed):
    """Braking beside the debris would hit it. The errors are nil, so the plan misses it."""
    supervisor, gave_up = Supervisor(disturbed, "lookahead"), 0
    for sighted in range(1, 20):
        supervisor.reset()
        flight = Flight(supervisor)
        flight.run(sighted)
        gave_up += Status.UNSAFE in blind(flight, 10)
        assert flight.arrives() and not flight.violations()
    assert gave_up


def test_a_state_far_from_every_node_of_the_bank_is_believed_near_a_new_goal():
    world = {"keep_in": Box([0, 0], [1e4, 4]), "keep_out": {}, "start": [1, 2], "goal": [1.2, 2]}
    flight = Flight(Supervisor(build(example("starter", grid=1e5, **world))))
    flight.run(5)
    for along in np.arange(1.5, 200, 0.5):
        flight.supervisor.set_goal([along, 2])
        assert flight.arrives()
    assert max(flight.statuses) <= Status.RECOVERING and not flight.violations()
