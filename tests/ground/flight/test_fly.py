"""Flights from Python, with each figure recomputed from the record."""

import csv

import numpy as np
import pytest
from scipy.linalg import expm

from ground._campaign import campaign
from ground._errors import ScenarioError
from ground._flight import Event, fly
from ground._flight.watch import Watch
from onboard import Ball, Box, Moving, Status, Supervisor

WALL = Box([-500, 150], [1100, 170])


class Plain:
    """u = law(x), with no regard for limits."""

    def __init__(self, law, arrived=lambda x: np.linalg.norm(x[:2]) < 0.5):
        self.law, self.arrived, self.status = law, arrived, Status.UNSAFE

    def step(self, x):
        self.status = Status.ARRIVED if self.arrived(x) else Status.UNSAFE
        return self.law(x)


def lqr(bank):
    A, B, S = bank.model.A, bank.model.B, bank.cost.riccati
    F = -np.linalg.solve(bank.cost.R + B.T @ S @ B, B.T @ S @ A)
    return lambda x: F @ x


@pytest.fixture(scope="module")
def flight(docking):
    return fly(docking)


def test_the_record_obeys_the_model(flight):
    model, x, u = flight.bank.model, flight.states, flight.inputs
    assert x[1:] == pytest.approx(x[:-1] @ model.A.T + u @ model.B.T)
    part = expm(np.block([[model.Ac, model.Bc], [np.zeros((2, 6))]]) * 9)[:2]
    assert flight.arc[3::10] == pytest.approx(np.c_[x[:-1], u] @ part.T)
    assert flight.arc_times[::10] == pytest.approx(flight.times)


def test_the_summary_follows_from_the_record(flight):
    summary, cost = flight.summary, flight.bank.cost
    n, distance = summary.steps, np.linalg.norm(flight.outputs, axis=1)
    assert summary.ok and flight.statuses[-1] == Status.ARRIVED
    assert distance[n - 1] > 1 >= distance[n:].max()
    pairs = zip(flight.states[:n], flight.inputs[:n], strict=True)
    assert summary.cost == pytest.approx(sum(x @ cost.Q @ x + u @ cost.R @ u for x, u in pairs))
    assert summary.delta_v == pytest.approx(30 * np.hypot(*flight.inputs[:n].T).sum())
    debris = np.linalg.norm(np.maximum(np.abs(flight.arc - [300, 400]) - 50, 0), axis=1)
    walls = np.minimum(flight.arc + 400, [1000, 1100] - flight.arc).min(axis=1)
    assert summary.least_clearance == pytest.approx(min(debris.min(), walls.min()), abs=0.1)


def test_the_active_set_holds_the_state_and_the_route_ends_at_the_goal(flight):
    z = flight.states[:-1] - flight.set_centers
    assert np.einsum("ka,kab,kb->k", z, flight.set_matrices, z).max() <= 1
    assert flight.routes[0].step == 0
    assert flight.routes[0].outputs[-1] == pytest.approx([0, 0], abs=1e-9)


def test_the_plain_lqr_is_caught_breaking_both_limits(docking):
    summary = fly(docking, controller=Plain(lqr(docking))).summary
    assert summary.arrived and not summary.ok
    assert summary.peak_thrust == pytest.approx(0.0667, rel=0.01)
    assert summary.least_clearance < 0 and summary.first_violation == 0
    assert "input limit" in summary.verdict and "left free space" in summary.verdict


def test_a_broken_state_limit_is_caught(drone):
    controller = Plain(lambda x: [0, 0, 3])
    summary = fly(drone, controller=controller, max_steps=4).summary
    assert (summary.state_violations, summary.input_violations) == (2, 0)
    assert summary.ending == "out of steps"


def test_a_false_claim_of_arrival_is_caught(docking):
    summary = fly(docking, controller=Plain(lqr(docking), arrived=lambda x: True)).summary
    assert summary.false_arrivals == summary.steps


@pytest.mark.parametrize("law", [lambda x: [np.nan, 0], lambda x: x[:2]])
def test_a_flight_that_diverges_ends(docking, law):
    summary = fly(docking, controller=Plain(law)).summary
    assert summary.ending == "diverged" and summary.input_violations and summary.space_violations


@pytest.mark.parametrize("name", ["disturbed", "drone", "station"])
def test_other_banks_arrive_under_the_worst_errors(name, request):
    summary = fly(request.getfixturevalue(name), errors="worst", seed=3).summary
    assert summary.ok, summary.verdict


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
@pytest.mark.parametrize("name", ["docking", "disturbed", "station"])
def test_arrives_under_nonlinear_truth(name, policy, request):
    flight = fly(request.getfixturevalue(name), policy, truth="nonlinear")
    assert flight.summary.ok, flight.summary.verdict


@pytest.mark.parametrize("errors", ["none", "random", "worst"])
def test_errors_fill_their_bounds_and_follow_the_seed(disturbed, errors):
    first, again, other = (fly(disturbed, errors=errors, seed=seed) for seed in (4, 4, 8))
    model, limits, x = disturbed.model, disturbed.limits, first.states
    push = (x[1:] - x[:-1] @ model.A.T) @ np.linalg.pinv(model.B).T - first.inputs
    share = np.abs(
        np.c_[push / limits.disturbance, (first.measurements - x[:-1]) / limits.navigation]
    )
    least, most = {"none": (0, 0), "random": (0, 1), "worst": (1, 1)}[errors]
    assert (share.min(), share.max()) == pytest.approx((least, most), abs=0.05)
    assert first.summary == again.summary
    assert (first.summary == other.summary) == (errors == "none")


def test_cost_is_measured_from_the_goals_equilibrium(docking):
    waiting = [Event.set_goal(600, [200, 0])]
    at_once = fly(docking, start=[500, 0], goal=[200, 0]).summary
    later = fly(docking, start=[500, 0], goal=[500, 0], events=waiting).summary
    assert later.ok and later.steps == at_once.steps + 20
    assert later.cost == pytest.approx(at_once.cost, rel=1e-6)


def test_a_wall_ends_in_no_route_unless_it_goes(docking):
    appears, goes = Event.set_obstacle(31, "wall", WALL), Event.remove_obstacle(60_000, "wall")
    held, freed = fly(docking, events=[appears]), fly(docking, events=[goes, appears])
    assert held.ending == "no route" and not held.summary.violations
    assert not len(held.routes[-1].outputs)
    assert freed.summary.ok and [event.time for event in freed.events] == [60, 60_000]
    assert ["wall" in freed.obstacles_at(k) for k in (1, 2, 1999, 2000)] == [0, 1, 1, 0]


def test_an_obstacle_counts_only_while_it_is_there(docking, flight):
    inputs = iter(flight.inputs)
    ball = Ball(flight.outputs[10], 1.0)
    events = [Event.set_obstacle(0, "a", ball), Event.remove_obstacle(240, "a")]
    events += [
        Event.set_obstacle(360, "a", ball),
        Event.set_obstacle(0, "b", Ball(flight.arc[155], 1)),
    ]
    blind = fly(docking, controller=Plain(lambda x: next(inputs)), events=events, max_steps=20)
    assert np.flatnonzero(blind.step_clearances < 0).tolist() == [15]


def test_a_supervisor_brings_its_own_world(docking):
    supervisor = Supervisor(docking, "sequential")
    supervisor.remove_obstacle("debris")
    supervisor.set_goal([300, 400])
    flight = fly(docking, controller=supervisor)
    assert flight.summary.ok and flight.policy == "sequential" and not flight.obstacles
    assert flight.outputs[-1] == pytest.approx([300, 400], abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [1, 2, 3]}, "2 numbers for an output at rest or 4"),
        ({"start": [300, 400]}, "start .* not in free space"),
        ({"start": [np.nan, 0]}, "NaN"),
        ({"goal": [0, 5000]}, "goal .* not in free space"),
        ({"policy": "gredy"}, "did you mean 'greedy'"),
        ({"errors": "big"}, "none, random, worst"),
        ({"truth": "real"}, "linear, nonlinear"),
        ({"seed": -1}, "0 or more"),
        ({"max_steps": 0}, "1 or more"),
        ({"events": ["wall"]}, "must be an Event"),
        ({"events": [Event.remove_obstacle(0, "rock")]}, "no obstacle 'rock'.*'debris'"),
        ({"events": [Event.set_goal(1e9, [0, 0])]}, "allow more steps"),
        ({"events": [Event.set_obstacle(0, "w", WALL), Event.set_goal(9, [0, 160])]}, "free space"),
    ],
)
def test_bad_input_is_refused(docking, options, message):
    with pytest.raises(ScenarioError, match=message):
        fly(docking, **options)


def test_the_csv_keeps_every_digit_and_names_stay_text(docking, tmp_path):
    name = '=cmd|"é", <b>'
    flight = fly(docking, events=[Event.set_obstacle(60, name, Ball([900, 0], 5))])
    flight.write_csv(tmp_path / "f.csv")
    with open(tmp_path / "f.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [[float(row[f"x{i}"]) for i in (1, 2, 3, 4)] for row in rows] == flight.states.tolist()
    assert [float(row["u2"]) for row in rows[:-1]] == flight.inputs[:, 1].tolist()
    assert (rows[-2]["status"], rows[-1]["u1"]) == ("ARRIVED", "")
    assert rows[2]["events"] == f"obstacle '{name}' appears"


def test_many_changes_reach_a_supervisor_at_once_and_the_blockage_is_named(docking):
    halves = {"west": Box([-500, 150], [300, 170]), "east": Box([290, 150], [1100, 170])}
    flight = fly(docking, events=[Event.update_obstacles(30, halves | {"debris": None})])
    assert flight.ending == "no route" and flight.obstacles_at(1).keys() == halves.keys()
    assert "the way is closed by" in flight.summary.verdict
    assert flight.blockage.names and set(flight.blockage.names) <= set(halves)


def test_a_flight_waits_for_as_long_as_the_search_goes_on(docking):
    class Searcher:
        status, steps = Status.HOLDING, 0

        def step(self, x):
            self.steps += 1
            self.searching = self.steps < 3 * docking.manoeuvres.horizon
            return [0, 0]

    flight = fly(docking, start=[0, -200], controller=Searcher())
    assert flight.ending == "no route" and len(flight.inputs) >= 3 * docking.manoeuvres.horizon
    cut = fly(docking, start=[0, -200], controller=Searcher(), max_steps=5)
    assert cut.ending == "out of steps"


def test_a_route_is_recorded_again_when_a_node_is_laid_elsewhere(docking):
    class Relaying:
        bank, active, searching, place = docking, None, False, 1.0

        def route(self):
            return [7, 3]

        def controller(self, i):
            return (np.full(4, self.place * (i == 7)),)

    watch = Watch(supervisor := Relaying())
    for step, supervisor.place in enumerate([1.0, 1.0, 2.0]):
        watch.look(step, replanned=False)
    assert [(route.step, route.outputs[0, 0]) for route in watch.routes] == [(0, 1), (2, 2)]


def test_the_verdict_names_contradictions_and_only_real_ones(docking, disturbed):
    wrong, covered = fly(docking, truth="nonlinear"), fly(disturbed, errors="worst")
    assert wrong.summary.contradictions > 10 and "contradicted the model" in wrong.summary.verdict
    assert covered.summary.verdict == "arrived with no violation"


def test_the_banks_policy_is_the_default(restated):
    bank = restated(mission={"policy": "sequential"})
    assert (fly(bank).policy, fly(bank, "greedy").policy) == ("sequential", "greedy")
    own, other = campaign(bank, runs=1), campaign(bank, "greedy", runs=1)
    assert own.settings.policy == "sequential" and "--policy" not in own.command(0)
    assert "--policy greedy" in other.command(0)


def test_a_supervisor_keeps_to_narrowed_limits(docking):
    weak = Box([-0.004, -0.01], [0.01, 0.004])
    flight = fly(docking, events=[Event.limit_inputs(0, weak)])
    assert (
        flight.summary.ok and flight.inputs[:, 0].min() >= -0.004 > fly(docking).inputs[:, 0].min()
    )


@pytest.mark.parametrize("until", [40_000, None])
def test_a_flight_waits_for_a_wall_that_will_go_and_not_for_one_that_stays(docking, until):
    wall = Moving(WALL, track=([600], [[0, 10]]), until=until)
    flight = fly(docking, events=[Event.set_obstacle(0, "wall", wall)])
    assert flight.ending == ("arrived" if until else "no route") and not flight.summary.violations
    assert (flight.summary.time > 40_000) == bool(until)
