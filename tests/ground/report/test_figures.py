"""What the figures hold, checked against the flight or the bank that they show."""

import dataclasses

import numpy as np
import pytest

from ground import Event, NoRouteError, ScenarioError, build, campaign, figures, fly, write_report
from ground._report import thinning
from ground._report.html import _packed
from ground._report.strokes import strokes
from onboard import Ball, Box, Polytope, Status


def layer(figure, name):
    (trace,) = (t for t in figure.data if t.name and t.name.split(" (")[0] == name)
    return trace


def points(trace):
    rows = np.column_stack([trace[axis] for axis in "xyz" if axis in trace])
    return rows[np.isfinite(rows).all(axis=1)]


class Constant:
    status = Status.UNSAFE

    def __init__(self, u):
        self.u = u

    def step(self, x):
        return self.u


def test_a_flight(docking):
    flight = fly(docking)
    found = figures(flight)
    assert list(found) == ["map", "inputs", "speed", "clearance", "status"]
    plan = found["map"]
    assert (
        plan.layout.xaxis.title.text.startswith("radial") and plan.layout.yaxis.scaleanchor == "x"
    )
    assert points(layer(plan, "trajectory")) == pytest.approx(flight.arc)
    assert np.ptp(points(layer(plan, "keep-out")), axis=0) == pytest.approx([100, 100], abs=0.01)
    assert found["inputs"].data[1].y[:-1] == pytest.approx(flight.inputs[:, 1])
    assert [s.y0 for s in found["inputs"].layout.shapes[1:]] == pytest.approx([-0.01, 0.01] * 2)
    assert min(found["clearance"].data[0].y) == flight.summary.least_clearance
    speed = np.linalg.norm(flight.states[:, 2:], axis=1).max()
    assert max(found["speed"].data[0].y) == pytest.approx(speed, rel=0.02)


def test_the_active_set_is_the_shadow_of_the_ellipsoid(docking):
    flight = fly(docking)
    plan = figures(flight)["map"]
    frame, P = plan.frames[20], flight.set_matrices[20]
    rim = points(frame.data[frame.traces.index(plan.data.index(layer(plan, "active set")))])
    dy = rim - flight.set_centers[20, :2]
    least = np.c_[dy, -np.linalg.solve(P[2:, 2:], P[2:, :2] @ dy.T).T]  # the best velocity there
    assert float(frame.name) == flight.times[20]
    assert np.einsum("ka,ab,kb->k", least, P, least) == pytest.approx(1.0)


def test_a_comparison_holds_the_figures_of_the_paper(docking, fixed, tmp_path):
    flights = {"fixed": fly(fixed, "sequential"), "a": fly(docking), "b": fly(docking, "lookahead")}
    found = figures(flights)
    banks = {f"{kind}: {name}" for kind in ("sets", "graph") for name in ("fixed", "a")}
    parts = {f"component {i}" for i in (1, 2, 3, 4)}
    assert found.keys() == {"map", "inputs", "speed", "clearance", "status", *banks, *parts}
    assert layer(found["sets: fixed"], "sets").name.endswith(f"of {len(fixed):,})")
    assert points(layer(found["graph: a"], "route"))[-1] == pytest.approx([0, 0])
    write_report(flights, tmp_path / "p.html")
    assert (tmp_path / "p.html").stat().st_size < 10e6


@pytest.mark.parametrize("axes", [1, 4])
def test_other_numbers_of_outputs(point_mass, axes):
    rest = [0] * (axes - 1)
    beyond = Polytope([[1] + [0.1] * (axes - 1)], [-1.5])
    obstacles = [Ball([5.5, *rest], 0.3), beyond]
    bank = build(point_mass(axes, obstacles, start=[0.8, *rest], grid=1))
    flight = fly(bank)
    found = figures(flight)
    assert len(found["outputs"].data) == axes
    assert points(layer(found["map"], "trajectory"))[:, :axes] == pytest.approx(flight.arc[:, :3])
    for figure in (figures(bank)["sets"], figures(campaign(bank, runs=2))["map"]):
        assert points(layer(figure, "keep-out"))[:, 0].max() == pytest.approx(5.8, abs=0.02)


def test_limits_that_are_no_box_show_their_margin(point_mass):
    diamond = Polytope([[1, 1], [1, -1], [-1, 1], [-1, -1]], [1, 1, 1, 1])
    flight = fly(build(point_mass(2, [], input=diamond)))
    margin = (1 - np.abs(flight.inputs).sum(axis=1)) / np.sqrt(2)
    assert figures(flight)["inputs"].data[2].y[:-1] == pytest.approx(margin)


def test_flat_distant_and_ever_moving_obstacles(docking, tmp_path):
    flight = fly(docking)
    odd = {"flat": Box([600, 0], [600, 90]), "far": Ball([9e9, 0], 1), "dot": Ball([0, 900], 0)}
    moves = [Event(30.0 * (k // 40), f"n{k % 40}", Ball([800, k / 2], 9)) for k in range(2_000)]
    flight = dataclasses.replace(flight, obstacles=odd, events=tuple(moves))
    assert np.isclose(points(layer(figures(flight)["map"], "keep-out"))[:, 0], 600, 1e-4).any()
    write_report(flight, tmp_path / "p.html")
    assert (tmp_path / "p.html").stat().st_size < 10e6


def test_a_ball_much_larger_than_the_map_keeps_its_edge(docking):
    planet = {"planet": Ball([-7e6 - 300, 0], 7e6)}
    plan = figures(dataclasses.replace(fly(docking), obstacles=planet))["map"]
    assert points(layer(plan, "keep-out"))[:, 0].max() == pytest.approx(-300, abs=0.1)


@pytest.mark.parametrize("u", [1e40, np.nan])
def test_a_flight_that_diverges_keeps_the_map_in_view(docking, tmp_path, u):
    flight = fly(docking, controller=Constant([u, u]))
    assert np.ptp(figures(flight)["map"].layout.xaxis.range) < 3_500
    write_report(flight, tmp_path / "p.html")
    assert 'verdict bad">Diverged' in (tmp_path / "p.html").read_text("utf-8")


def test_a_campaign_counts_every_run(docking):
    result = campaign(docking, runs=12, obstacles=1)
    found = figures(result)
    assert all(sum(found[key].data[0].y) == 12 for key in result.percentiles)
    assert points(layer(found["map"], "starts")) == pytest.approx(
        np.array([run.start[:2] for run in result.runs])
    )


def test_no_route_marks_the_cut_off_side(point_mass):
    scenario = point_mass(2, {"wall": Box([1, -3], [2, 3])})
    with pytest.raises(NoRouteError) as refusal:
        build(scenario)
    plan = figures(refusal.value, scenario)["map"]
    assert (points(layer(plan, "leads to the goal"))[:, 0] < 1).all()
    assert [3, 0] in points(layer(plan, "cut off")).tolist()
    assert 1 <= layer(plan, "the way closes").x[0] <= 2
    assert len(figures(NoRouteError("no route"), scenario)["map"].data) < len(plan.data)


def test_a_bank_that_fails_verification_says_so(docking, tmp_path):
    nodes = dataclasses.replace(docking.nodes, scale=2 * docking.nodes.scale)
    write_report(dataclasses.replace(docking, nodes=nodes), tmp_path / "p.html")
    assert 'verdict bad">Fails verification' in (tmp_path / "p.html").read_text("utf-8")


def test_wrong_subjects_are_refused_and_write_nothing(docking, point_mass, tmp_path):
    other = fly(build(point_mass(2, [])))
    for subject, kind, message in (
        ("d.bank", TypeError, "Bank.load"),
        ({"a": docking}, TypeError, "must be a Flight"),
        ({}, ScenarioError, "no flight"),
        ({"a": fly(docking), "b": other}, ScenarioError, "a page for each"),
        (NoRouteError("no route"), ScenarioError, "scenario="),
    ):
        with pytest.raises(kind, match=message):
            write_report(subject, tmp_path / "p.html")
    assert not list(tmp_path.iterdir())


def test_thinning_keeps_peaks_corners_and_small_sets():
    values = np.zeros(100_001)
    values[[777, 54_321]] = 1, -1
    assert {777, 54_321} < set(thinning.extremes(values, 100))
    path = np.zeros((100_000, 2))
    path[:3] = [9, 9], [9, 0], [5, 0]
    assert {0, 1, 2} < set(thinning.along(path, 100))
    centers = np.random.default_rng(0).random((5_000, 2))
    chosen = thinning.covering(centers, np.r_[1e-4, np.full(4_999, 0.1)], 200)
    assert chosen[0] == 0 and 150 < len(chosen) <= 200


def test_strokes_draw_each_edge_and_no_other():
    a, b = np.random.default_rng(0).integers(60, size=(2, 70))
    drawn = {frozenset(w[k : k + 2]) for w in strokes(a, b) for k in range(len(w) - 1)}
    assert drawn == set(map(frozenset, zip(a.tolist(), b.tolist(), strict=True)))


def test_a_map_far_from_the_origin_keeps_its_detail():
    near = np.linspace(0.1, 9.9, 7)
    assert (_packed(near)["dtype"], _packed(near + 5e6)["dtype"]) == ("f4", "f8")
