"""The lookahead policy flies near the optimum, and keeps the guarantee."""

from dataclasses import replace

import numpy as np
import pytest
from free_space import free_point
from plant import Flight, at_rest, corner_errors
from zoo import bank_named

from onboard import Status, Supervisor

LEAST = 8.16e8  # the cost of docking with the thrust limit alone


def flown(bank, policy="lookahead", **options):
    flight = Flight(Supervisor(bank, policy), **options)
    assert flight.arrives() and not flight.violations()
    assert set(flight.statuses[:-1]) == {Status.CRUISING}
    return flight


def test_docking_costs_little_more_than_the_optimum(docking):
    assert LEAST < flown(docking).cost() <= 8.6e8


def test_disturbed_docking_costs_little_more(disturbed):
    rng = np.random.default_rng(0)
    costs = [
        flown(disturbed, errors=corner_errors(rng, hold)).cost() for hold in [1, 8, np.inf] * 5
    ]
    assert max(costs) <= 9.5e8


@pytest.mark.parametrize("name", ["docking", "sdp", "fixed", "yard", "drone", "station", "tripod"])
def test_it_never_costs_more_than_greedy(name, request):
    bank = bank_named(name, request)
    assert flown(bank).cost() <= flown(bank, "greedy").cost()


def test_nor_from_any_other_start(docking):
    rng = np.random.default_rng(0)
    for _ in range(15):
        x = at_rest(docking, free_point(docking, docking.world.keep_out, rng, room=30))
        assert flown(docking, x=x).cost() <= flown(docking, "greedy", x=x).cost()


def test_the_same_measurements_give_the_same_bits(disturbed):
    """Two supervisors take turns, so that any state that they shared would show."""
    alone, *pair = (
        Flight(Supervisor(disturbed, "lookahead"), errors=corner_errors(np.random.default_rng(0)))
        for _ in range(3)
    )
    alone.run(80)
    for flight in pair * 80:
        flight.step()
    for flight in pair:
        np.testing.assert_array_equal(flight.inputs, alone.inputs)


@pytest.mark.parametrize("name", ["docking", "disturbed"])
def test_a_kick_off_the_tube_is_rechecked_at_once(name, request):
    """Whatever is claimed after the kick holds to the end; and most kicks leave a claim."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, claimed = Supervisor(bank, "lookahead"), 0
    for steps in range(2, 32):
        supervisor.reset()
        before = Flight(supervisor)
        before.run(steps)
        assert supervisor.active is None  # on a plan
        to_debris = np.clip(before.y, [250, 350], [350, 450]) - before.y
        kick = np.r_[0.3 * to_debris, 0.3 * to_debris / np.linalg.norm(to_debris)] * rng.random()
        flight = Flight(supervisor, before.x + kick, corner_errors(rng, hold=8))
        if flight.step() != Status.UNSAFE:
            claimed += 1
            assert flight.arrives() and not flight.violations()
            assert Status.UNSAFE not in flight.statuses
    assert claimed >= 25


def test_each_objective_wins_on_its_own_measure(request):
    banks = [bank_named(name, request) for name in ("docking", "docking-time", "docking-fuel")]
    flights = [flown(bank) for bank in banks]
    measures = [[f.cost(), len(f.inputs), np.linalg.norm(f.inputs, axis=1).sum()] for f in flights]
    assert np.argmin(measures, axis=0).tolist() == [0, 1, 2], measures
    assert (np.diff(np.sort(measures, axis=0), axis=0)[0] > 0).all(), measures


def test_constant_errors_do_not_keep_it_just_outside_a_tight_tolerance(disturbed):
    """Each plan to the goal looks cheaper than the arrival controller, and errors undo each."""
    tolerance = 1.05 * disturbed.shapes.accuracy[disturbed.nodes.shape[-1]]
    bank = replace(disturbed, mission=replace(disturbed.mission, tolerance=tolerance))
    rng = np.random.default_rng(0)
    steps = [len(flown(bank, errors=corner_errors(rng, np.inf)).states) for _ in range(12)]
    assert max(steps) < 80, steps
