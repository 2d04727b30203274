"""Errors within their bounds break no limit, even between samples, and cannot stop an arrival."""

import numpy as np
import pytest
from free_space import nearest_points
from plant import Flight, corner_errors, errors_towards
from zoo import bank_named

from onboard import Status, Supervisor


def to_nearest_obstacle(bank):
    def aim(y):
        ways = [nearest_points(shape, y[None])[0] - y for shape in bank.world.keep_out.values()]
        return min(ways, key=np.linalg.norm)

    return aim


def adversaries(bank, rng):
    yield errors_towards(to_nearest_obstacle(bank))
    yield errors_towards(lambda y: y - bank.mission.goal + 1e-12)
    yield from (corner_errors(rng, hold) for hold in (1, 8, np.inf))


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
@pytest.mark.parametrize("name", ["disturbed", "yard-fixed", "yard-sdp", "yard-time", "rooms"])
def test_the_worst_errors_break_nothing_and_arrival_lasts(name, policy, request):
    bank = bank_named(name, request)
    supervisor = Supervisor(bank, policy)
    for errors in adversaries(bank, np.random.default_rng(0)):
        supervisor.reset()
        flight = Flight(supervisor, errors=errors)
        assert flight.arrives()
        assert set(flight.statuses[:-1]) == {Status.CRUISING}
        assert set(flight.run(100)) == {Status.ARRIVED}
        assert flight.misses()[-101:].max() <= bank.mission.tolerance
        assert not flight.violations()


@pytest.mark.parametrize("name", ["disturbed", "yard-sdp", "rooms"])
def test_the_very_worst_sequence_stays_within_the_stated_accuracy(name, request):
    """z_N = sum of (A + B F)^k (B d + B F e), so each error takes the sign of its effect."""
    bank = bank_named(name, request)
    A, B, C = bank.model.A, bank.model.B, bank.model.C
    flight = Flight(Supervisor(bank))
    assert flight.arrives()
    F = flight.supervisor.controller(flight.supervisor.active)[2]
    accuracy = bank.shapes.accuracy[bank.nodes.shape[flight.supervisor.active]]
    effects = [C.sum(axis=0) @ np.linalg.matrix_power(A + B @ F, k) @ B for k in range(300)]

    def errors(bank, x):
        effect = effects.pop()
        return np.sign(effect) * bank.limits.disturbance, np.sign(
            effect @ F
        ) * bank.limits.navigation

    flight.errors = errors
    assert set(flight.run(300)) == {Status.ARRIVED}
    assert 0.5 * accuracy < np.linalg.norm(flight.y - bank.mission.goal) <= accuracy
    assert accuracy < bank.mission.tolerance


@pytest.mark.parametrize("name", ["docking", "disturbed"])
def test_arrived_is_withdrawn_at_once_after_a_kick(name, request):
    bank = bank_named(name, request)
    flight = Flight(Supervisor(bank))
    for kick in ([2 * bank.mission.tolerance, 0, 0, 0], [0, 0, 0, 0.5]):
        assert flight.arrives()
        flight.run(50)
        flight.x = flight.x + kick
        assert flight.step() in (Status.CRUISING, Status.RECOVERING)
    assert flight.arrives()


def test_the_checks_of_these_tests_see_a_violation_between_samples(docking):
    """Both samples are free, but the arc cuts the corner of the debris."""
    flight = Flight(Supervisor(docking), [240, 370, 1, -1])
    flight.step(lambda x: np.array([0, 0.0101]))
    assert flight.y[1] < 350 and flight.violations() == {"input": 0, "free space": 0}
