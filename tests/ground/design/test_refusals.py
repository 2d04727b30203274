"""Each reason for having no bank has its own message, which says what, where and by how much."""

import re
import sys
import tracemalloc

import numpy as np
import pytest

from ground import DesignError, NoRouteError, ScenarioError, _cli, build
from ground._scenario import example_text
from onboard import Ball, Box
from tests.ground.design.maps import ERRORS, bent_slit, docking_with, room, slit
from tests.ground.design.test_models import one_sided_thrusters

WALL = {"wall": Box([-500, 300], [1100, 320])}
WEAK = {"start": [0, 650], "keep_out": [Box([-500, 300], [300, 320])]}
BALLS = {"a": Ball([0, 10], 7.08), "b": Ball([10, 0], 7.08)}
LEFT = Box([0, 0], [5, 5.2])

# The scenario, the message, and the box in which the way closes.
CLOSED = {
    "a wall": (lambda: docking_with(keep_out=WALL), "closed by keep_out 'wall'", WALL["wall"]),
    "a wall, with a body": (
        lambda: docking_with(keep_out=slit(0), radius=5),
        "closed by keep_out '(left|right)'",
        WALL["wall"],
    ),
    "balls that overlap": (
        lambda: room(keep_out=BALLS),
        "closed by keep_out '.' and keep_out '.'",
        Box([4.5, 4.5], [5.5, 5.5]),
    ),
    "a slit narrower than the body": (
        lambda: room(keep_out=bent_slit(0.3), radius=0.2),
        r"widest way is 0\.3 across .* body is 0\.4 across",
        Box([3, 4], [6.3, 6]),
    ),
    "a door narrower than the body": (
        lambda: room(keep_in=[LEFT, Box([5, 4.9], [10, 10])], radius=0.2),
        r"widest way is 0\.3 across",
        Box([4.9, 4.9], [5.1, 5.2]),
    ),
    "rooms apart": (
        lambda: room(keep_in=[LEFT, Box([5.01, 0], [10, 10])]),
        r"keep_in 1 and keep_in 2 are 0\.01 apart",
        Box([5, 0], [5.01, 5.2]),
    ),
    "rooms that meet at a corner": (
        lambda: room(keep_in=[LEFT, Box([5, 5.2], [10, 10])]),
        "keep_in 1 and keep_in 2 share no face",
        Box([4.9, 5.1], [5.1, 5.3]),
    ),
    "too little thrust to hold still": (
        lambda: docking_with(input=Box([-1e-3] * 2, [1e-3] * 2), **WEAK),
        "holding still near .* takes more than limits.input",
        Box([275, -400], [1000, 1100]),
    ),
    "too little thrust, whichever equilibrium": (
        lambda: one_sided_thrusters(1e-3, **WEAK),
        "holding still near",
        Box([275, -400], [1000, 1100]),
    ),
    "errors close a slit": (
        lambda: docking_with(keep_out=slit(2), **ERRORS),
        r"error bounds close the way .* leaves 1 to the wall and they need 1\.\d+, which is 0\.\d+",
        Box([137, 299], [140, 321]),
    ),
    "errors at the start": (
        lambda: docking_with(start=[350.01, 400], **ERRORS),
        r"start .* is 0\.01 clear of keep_out 'debris', and the error bounds need",
        Box([350, 399], [351, 401]),
    ),
    "errors at the goal": (
        lambda: docking_with(goal=[249.5, 400], **ERRORS | {"tolerance": 0.7}),
        r"goal .* is 0\.5 clear of keep_out 'debris', and the error bounds need",
        Box([249, 399], [250, 401]),
    ),
    "too fast to stop": (
        lambda: docking_with(start=[450, 1090, 0, 3]),
        "no manoeuvre was found that stops the vehicle",
        Box([449, 1089], [451, 1091]),
    ),
}


@pytest.mark.parametrize("case", CLOSED)
def test_no_route_says_what_closes_the_way_and_where(case):
    scenario, message, place = CLOSED[case]
    with pytest.raises(NoRouteError, match=f"^no route: .*{message}") as refusal:
        build(scenario())
    assert np.clip(refusal.value.where, place.low, place.high) == pytest.approx(refusal.value.where)


@pytest.mark.parametrize(
    "changes", [{"method": "fixed", "grid": 25}, {"grid": 1e5}, {"grid": 50, "keep_out": slit(1)}]
)
def test_a_coarse_grid_is_not_called_no_route(changes):
    with pytest.raises(NoRouteError, match=r"^the grid of .* is too coarse: a way exists"):
        build(docking_with(**changes))


def test_errors_that_exceed_the_tolerance_say_by_how_much():
    with pytest.raises(DesignError, match=r"exceeds mission\.tolerance \(0\.1\)") as refusal:
        build(docking_with(**ERRORS | {"tolerance": 0.1}))
    accuracy, _, excess = map(float, re.findall(r"\d\.\d+", str(refusal.value))[:3])
    assert excess == pytest.approx(accuracy - 0.1, abs=0.01)
    build(docking_with(**ERRORS | {"tolerance": 1.01 * accuracy}))


def test_errors_that_exceed_the_limits_say_by_how_much():
    with pytest.raises(DesignError, match=r"too large for the limits: .* takes [\d.]+ times"):
        build(docking_with(disturbance=[0.02, 0.02]))


@pytest.mark.parametrize("grid", [0.01, 1e-30])
def test_an_absurd_grid_is_refused_before_it_is_allocated(docking, grid):
    tracemalloc.start()
    with pytest.raises(ScenarioError, match="over the limit of 500,000"):
        build(docking_with(grid=grid))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.fixture
def safehop(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["safehop", *line.split()])
        with pytest.raises(SystemExit) as stop:
            _cli.main()
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.mark.parametrize("older", [None, b"an older bank"])
def test_no_route_leaves_no_bank_and_keeps_an_older_one(safehop, tmp_path, older):
    (tmp_path / "s.toml").write_text(example_text("docking").replace("[100, 100]", "[3000, 100]"))
    if older:
        (tmp_path / "s.bank").write_bytes(older)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = safehop("build s.toml -o s.bank")
    assert (status, out) == (1, "") and err.startswith("safehop: no route") and "debris" in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_starter_builds_and_flies_and_is_never_overwritten(safehop):
    for line in ("init", "build scenario.toml -o s.bank", "fly s.bank"):
        assert not safehop(line)[0]
    status, _, err = safehop("init")
    assert status == 2 and "already there" in err
