"""Nodes laid on board: any opening with room is found, and no way means that there is none."""

import itertools

import numpy as np
import pytest
from audit import audit
from free_space import turned_box
from plant import Flight, corner_errors
from zoo import bank_named, hall

from ground import build
from onboard import Ball, Box, Status, Supervisor

POLICIES = ["greedy", "lookahead"]


def wall(x, door, half):
    """Across the hall, with a door."""
    low, high = Box([x, -1], [x + 0.2, door - half]), Box([x, door + half], [x + 0.2, 9])
    return {f"below {x}": low, f"above {x}": high}


def search(flight, most=2000):
    """Step until the search is over, and return how many steps that took."""
    for steps in range(1, most):
        flight.step()
        if not flight.supervisor.searching:
            return steps
    raise AssertionError("still searching")


def path_length(flight):
    return np.linalg.norm(np.diff(flight.states @ flight.bank.model.C.T, axis=0), axis=1).sum()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["hall", "hall-errors", "hall-late"])
def test_doors_with_no_node_in_them_are_flown_through(name, policy):
    rng = np.random.default_rng(1)
    flight = Flight(Supervisor(bank_named(name), policy), errors=corner_errors(rng, 10))
    flight.run(5)
    walls = wall(5.3, rng.uniform(1, 7), 0.5) | wall(10.1, rng.uniform(1, 7), 0.5)
    flight.supervisor.update_obstacles(walls)
    flight.run(20)
    if not flight.bank.model.delay:  # the reference knows no delay
        audit(flight.supervisor, walls, flight.bank.mission.goal)
    assert flight.arrives() and not flight.violations() and Status.UNSAFE not in flight.statuses


def test_a_goal_in_an_aisle_of_a_large_hall():
    racks = [Box([10, 5], [20, 7]), Box([10, 8], [20, 10])]
    bank = build(hall(keep_in=Box([0, 0], [160, 60]), keep_out=racks, start=[2, 2], goal=[25, 12]))
    flight = Flight(Supervisor(bank))
    flight.supervisor.set_goal([15.5, 7.5])
    assert flight.arrives() and not flight.violations()


def test_a_slit_ten_thousand_times_narrower_than_the_map(docking):
    flight = Flight(Supervisor(docking))
    sides = {"west": Box([-500, 200], [137, 202]), "east": Box([137.5, 200], [1100, 202])}
    flight.supervisor.update_obstacles(sides)
    assert flight.arrives(20_000) and not flight.violations()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("name", "cells"), [("hall", 60_000), ("rooms", 400_000)])
def test_a_way_with_the_promised_clearance_is_found_in_the_promised_steps(name, cells, seed):
    """Clutter fills the map, but for a corridor of just that clearance round a bent line."""
    bank, rng = bank_named(name), np.random.default_rng(seed)
    supervisor = Supervisor(bank, extra_obstacles=400, search_cells=cells)
    clearance, steps = supervisor.search_promise
    room, (first, *_) = clearance + bank.limits.radius + 0.1, bank.world.keep_in.values()
    inner = first.low + room, first.high - room
    corners = np.array([np.where(np.arange(len(first.low)) == 0, x, rng.uniform(*inner))
                        for x in np.linspace(inner[0][0], inner[1][0], 4)])  # fmt: skip
    line = np.vstack([np.linspace(a, b, 200) for a, b in itertools.pairwise(corners)])
    centers = rng.uniform(first.low, first.high, (400, len(first.low)))
    radii = np.linalg.norm(centers[:, None] - line, axis=2).min(axis=1) - room - 0.02
    clutter = {str(k): Ball(centers[k], radii[k]) for k in np.flatnonzero(radii > 0)}
    supervisor.update_obstacles(clutter | dict.fromkeys(bank.world.keep_out))
    supervisor.set_goal(line[-1])
    flight = Flight(supervisor, np.r_[line[0], 0 * line[0]])
    assert len(clutter) > 20 and search(flight) <= steps and supervisor.blockage is None
    assert flight.arrives() and not flight.violations()


@pytest.mark.parametrize("policy", POLICIES)
def test_no_way_is_told_from_a_search_and_names_what_closes_it(policy):
    flight = Flight(supervisor := Supervisor(bank_named("hall"), policy))
    pillars = {"near": Ball([3, 6], 0.5), "far": Ball([13, 2], 0.5)}
    supervisor.update_obstacles(wall(8, 6.5, 0.6) | pillars | {"door": Box([8, 5.9], [8.2, 7.1])})
    assert flight.step() == Status.HOLDING and supervisor.searching and supervisor.blockage is None
    assert search(flight) < 200 and set(flight.run(50)) == {Status.HOLDING}
    names, where, clearance = supervisor.blockage
    assert set(names) == {"below 8", "above 8", "door"} and 8.4 < where[0] < 9 and clearance < 0.02
    supervisor.remove_obstacle("door")
    assert supervisor.blockage is None and flight.arrives() and not flight.violations()


def test_a_gap_that_is_too_narrow_for_the_body_is_no_way():
    flight = Flight(supervisor := Supervisor(bank_named("hall")))
    supervisor.update_obstacles(wall(8, 3.3, 0.249))
    search(flight)
    assert set(supervisor.blockage.names) == {"below 8", "above 8"}


def test_a_covered_goal_is_named_at_once():
    flight = Flight(supervisor := Supervisor(bank_named("hall")))
    supervisor.set_obstacle("crate", Ball([15, 4], 0.4))
    assert search(flight) == 1 and supervisor.blockage.names == ("crate",)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_long_way_round_gives_way_to_a_door_with_no_node(policy):
    screen = {"low": Box([3, -1], [3.2, 0.6]), "high": Box([3, 1.4], [3.2, 6])}
    lengths = []
    for spare_nodes in (0, None):
        supervisor = Supervisor(bank_named("hall"), policy, spare_nodes=spare_nodes)
        supervisor.update_obstacles(screen)
        supervisor.set_goal([5.5, 0.5])
        flight = Flight(supervisor, [1, 2, 0, 0])
        assert flight.arrives() and not flight.violations()
        lengths.append(path_length(flight))
    assert lengths[1] < 7 and (policy == "lookahead" or lengths[0] > 10)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_way_of_any_length_fits_in_a_few_nodes(policy):
    flight = Flight(supervisor := Supervisor(bank_named("hall"), policy, spare_nodes=8))
    for x in range(3, 14, 2):
        supervisor.update_obstacles(wall(x, 1 + 6 * (x % 4 == 1), 0.45))
    assert flight.arrives(6000) and not flight.violations() and path_length(flight) > 35


@pytest.mark.parametrize("seed", range(4))
def test_walls_that_come_and_go_at_every_step_do_not_starve_the_search(seed):
    rng, flight = np.random.default_rng(seed), Flight(Supervisor(bank_named("hall")))
    flight.supervisor.update_obstacles(wall(8, 1.2, 0.4))
    for _ in range(1500):
        flight.supervisor.set_obstacle("flicker", turned_box([8, 6], rng.uniform(0.3, 1, 2), rng))
        if flight.step() == Status.ARRIVED:
            break
    assert flight.statuses[-1] == Status.ARRIVED


def test_sequential_keeps_to_the_banks_nodes():
    flight = Flight(supervisor := Supervisor(bank_named("hall"), "sequential"))
    supervisor.update_obstacles(wall(8, 3.3, 0.3))
    assert set(flight.run(30)) == {Status.HOLDING}
    assert not supervisor.searching and supervisor.blockage is supervisor.search_promise is None


def test_new_goals_near_a_wall_are_reached_under_errors():
    bank, rng = bank_named("hall-errors"), np.random.default_rng(0)
    for room in np.linspace(0.0, 0.5, 6):
        flight = Flight(Supervisor(bank), errors=corner_errors(rng, 10))
        flight.supervisor.set_goal([rng.uniform(2, 14), 0.25 + room])
        assert flight.arrives() and not flight.violations()
