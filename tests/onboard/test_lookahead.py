"""The lookahead policy flies near the optimum, and keeps the guarantee."""

from dataclasses import replace

import numpy as np
import pytest
from free_space import free_point, nearest_points
from internals import plan_of
from plant import Flight, at_rest, corner_errors
from zoo import bank_named, example, hall

from ground import build
from onboard import Ball, Box, Status, Supervisor

LEAST = 8.16e8  # the cost of docking with the thrust limit alone
DEBRIS = Box([250, 350], [350, 450])


def changed(bank, **mission):
    return replace(bank, mission=replace(bank.mission, **mission))


def delta_v(flight):
    return np.linalg.norm(flight.inputs, axis=1).sum() * flight.bank.model.step


def seconds(flight):
    return (len(flight.states) - 1) * flight.bank.model.step


def least_gap(flight, shape):
    y = np.array(flight.states) @ flight.bank.model.C.T
    return np.linalg.norm(y - nearest_points(shape, y), axis=1).min() - flight.bank.limits.radius


def flown(bank, policy="lookahead", **options):
    flight = Flight(Supervisor(bank, policy), **options)
    assert flight.arrives() and not flight.violations()
    assert set(flight.statuses[:-1]) == {Status.CRUISING}
    return flight


def test_docking_costs_little_more_than_the_optimum(docking):
    assert LEAST < flown(docking).cost() <= 8.23e8


def test_disturbed_docking_costs_little_more(disturbed):
    rng = np.random.default_rng(0)
    costs = [
        flown(disturbed, errors=corner_errors(rng, hold)).cost() for hold in [1, 8, np.inf] * 5
    ]
    assert max(costs) <= 8.4e8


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
    """No plan holds the goal as well as the tightest set, so that must take over."""
    tolerance = 1.05 * disturbed.shapes.accuracy[disturbed.nodes.shape[-1]]
    bank = changed(disturbed, tolerance=tolerance)
    rng = np.random.default_rng(0)
    steps = [len(flown(bank, errors=corner_errors(rng, np.inf)).states) for _ in range(12)]
    assert max(steps) < 80, steps


def test_it_takes_the_cheaper_side_of_an_obstacle(docking):
    """Each side is flown alone, by closing the other with a wall."""

    def cost(**walls):
        flight = Flight(Supervisor(docking, "lookahead"), [640, 620, 0, 0])
        flight.supervisor.update_obstacles({"debris": Box([250, 300], [400, 400]), **walls})
        assert flight.arrives() and not flight.violations()
        return flight.cost()

    left, right = cost(a=Box([390, 300], [1001, 400])), cost(a=Box([-401, 300], [260, 400]))
    assert cost() < 1.002 * min(left, right) < 0.99 * max(left, right)


def test_it_threads_a_slit_at_speed():
    walls = [Box([-500, 300], [137.05, 320]), Box([137.55, 300], [1100, 320])]
    assert len(flown(build(example("docking", keep_out=walls, objective="time"))).states) <= 25


def test_once_planned_it_only_tracks(docking):
    flight, plans = Flight(Supervisor(docking, "lookahead")), set()
    flight.run(4)
    planned = flight.supervisor.arrival_time
    flight.supervisor.set_obstacle("far", Ball([900, -300], 20))
    while flight.step() != Status.ARRIVED:
        plans.add(plan_of(flight.supervisor).tobytes())
    assert len(plans) == 1 and seconds(flight) == planned


def test_a_way_that_opens_is_taken(docking):
    flight = Flight(Supervisor(docking, "lookahead"))
    flight.supervisor.set_obstacle("wall", Box([-200, 200], [700, 250]))
    flight.run(3)
    flight.supervisor.remove_obstacle("wall")
    assert flight.arrives() and not flight.violations() and flight.cost() < 1.15 * LEAST


@pytest.mark.parametrize("deadline, fuel", [(900, 2.6), (1800, 1.15), (2415, 1.1)])
def test_least_fuel_by_a_deadline(deadline, fuel):
    flight = flown(changed(bank_named("docking-fuel"), deadline=deadline))
    assert delta_v(flight) < fuel and not flight.supervisor.late
    assert seconds(flight) == flight.supervisor.arrival_time <= deadline


@pytest.mark.parametrize("name", ["docking", "docking-fuel"])
@pytest.mark.parametrize("deadline", [1, 300, 660])
def test_a_tight_deadline_is_met_or_reported_with_the_best_time(name, deadline, request):
    """The quickest flight takes about 570 s."""
    flight = Flight(Supervisor(changed(bank_named(name, request), deadline=deadline), "lookahead"))
    flight.run(8)
    supervisor = flight.supervisor
    late, planned = supervisor.late, supervisor.arrival_time
    assert flight.arrives() and not flight.violations()
    assert late == supervisor.late == (deadline < 570) and seconds(flight) == planned <= 660


def test_a_deadline_is_kept_under_errors_and_starts_again_with_a_new_goal(disturbed):
    rng = np.random.default_rng(0)
    flight = flown(changed(disturbed, deadline=1200), errors=corner_errors(rng, 10))
    assert (flight.misses()[40:] <= 5).all() and flight.misses()[-1] <= 5
    flight.supervisor.set_goal([-200, 500])
    assert flight.supervisor.arrival_time is None
    flight.run(40)
    assert not flight.supervisor.late and np.linalg.norm(flight.y - [-200, 500]) <= 5


def test_greedy_plans_no_arrival_but_knows_that_it_will_be_late(docking):
    flight = Flight(Supervisor(changed(docking, deadline=300), "greedy"))
    flight.run(5)
    assert flight.supervisor.arrival_time is None and flight.supervisor.late


def test_the_preferred_clearance_is_kept_where_there_is_room(docking):
    assert least_gap(flown(changed(docking, clearance=25)), DEBRIS) > 24.9
    assert least_gap(flown(docking), DEBRIS) < 20


def test_the_preferred_clearance_closes_no_door():
    """The door leaves 0.1 on either side of the body, and the pillar leaves plenty."""
    door = [Box([5, -1], [5.5, 2.65]), Box([5, 3.35], [5.5, 9])]
    pillar = Ball([10, 3.6], 0.6)
    flight = flown(build(hall(keep_out=[*door, pillar], clearance=0.5)))
    assert least_gap(flight, pillar) > 0.49 and min(least_gap(flight, w) for w in door) > 0.05
    assert seconds(flight) < 16


@pytest.mark.parametrize("name", ["hall", "hall-errors"])
def test_a_long_flight_is_planned_in_parts_without_slowing(name):
    """Walls set in flight make the way longer than a plan can be."""
    flight = Flight(Supervisor(bank_named(name), "lookahead"), [1, 1, 0, 0])
    flight.errors = corner_errors(np.random.default_rng(0), 20)
    walls = [Box([-1, 2], [14, 2.5]), Box([2, 5.5], [17, 6])]
    flight.supervisor.update_obstacles(dict(zip("ab", walls, strict=True)))
    flight.supervisor.set_goal([15, 7])
    assert flight.arrives() and not flight.violations()
    assert seconds(flight) < 46


def test_an_inexact_model_costs_little(docking):
    """Thrust is 3% weak and the measurement is noisy, and the bank knows of neither."""
    rng, supervisor = np.random.default_rng(0), Supervisor(docking, "lookahead")
    flight = Flight(supervisor)
    for _ in range(120):
        flight.step(
            lambda x: 0.97 * supervisor.step(x + rng.normal(size=4) * [0.05, 0.05, 1e-3, 1e-3])
        )
    assert not flight.violations() and Status.UNSAFE not in flight.statuses
    assert flight.cost() < 1.05 * LEAST


def test_a_second_flight_is_the_same_as_the_first():
    supervisor = Supervisor(bank_named("hall"), "lookahead")
    supervisor.set_obstacle("wall", Box([7, -1], [8, 7]))
    flights = []
    for goal in ([15, 1], [1, 7], [15, 1]):
        supervisor.reset()
        supervisor.set_goal(goal)
        flights.append(Flight(supervisor, [1, 1, 0, 0]))
        flights[-1].run(40)
        supervisor.set_obstacle("post", Ball([3, 7.5], 0.1))
        supervisor.remove_obstacle("post")
        assert flights[-1].arrives()
    np.testing.assert_array_equal(flights[0].inputs, flights[2].inputs)


def test_it_plans_as_well_after_the_clock_has_run_out(docking):
    flight = Flight(Supervisor(docking, "lookahead"))
    for _ in range(3):
        flight.supervisor.skip(10**9)
    assert flight.arrives() and flight.cost() == flown(docking).cost()


def test_a_search_under_way_ends_on_arrival():
    """A plan by so late a deadline takes many steps to make, and the vehicle is moved meanwhile."""
    flight = Flight(Supervisor(changed(bank_named("docking-fuel"), deadline=30_000), "lookahead"))
    flight.run(2)
    flight.x = np.zeros(4)
    assert flight.arrives(20) and set(flight.run(60)) == {Status.ARRIVED}
