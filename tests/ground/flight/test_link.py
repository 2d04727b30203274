"""Playing the plant against a real `safehop-onboard` on loopback, then reading its log."""

import contextlib
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ground._errors import ScenarioError
from ground._fit import fit_uncertainty
from ground._flight import Event, Flight, fly
from onboard import Ball, Box, Link, LogError, Moving, Status

EVENTS = [
    Event.set_obstacle(120, "panel", Box([60, 120], [120, 180])),
    Event.set_goal(900, [0, -100]),
    Event.remove_obstacle(1200, "panel"),
]


@contextlib.contextmanager
def loop(bank, folder, *flags):
    bank.save(folder / "d.bank")
    command = [sys.executable, "-m", "onboard", folder / "d.bank", "--listen", "127.0.0.1:0"]
    command += ["--lockstep", "--log", folder / "f.log", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stderr if "listening on" in line).split()[-1]
        finally:
            process.terminate()


def test_another_bank_is_not_flown_and_leaves_no_flight_in_the_log(docking, disturbed, tmp_path):
    with (
        loop(docking, tmp_path) as address,
        Link(address) as link,
        pytest.raises(ScenarioError, match="another bank"),
    ):
        fly(disturbed, controller=link)
    with pytest.raises(LogError, match="no measurement"):
        Flight.from_log(tmp_path / "f.log")


def test_link_and_log_give_the_same_flight_as_a_supervisor(docking, tmp_path):
    with loop(docking, tmp_path) as address, Link(address) as link:
        linked = fly(docking, controller=link, events=EVENTS)
    direct, logged = fly(docking, events=EVENTS), Flight.from_log(tmp_path / "f.log")
    assert direct.summary.ok and linked.summary == direct.summary
    assert logged.summary.ok and logged.summary.cost == direct.summary.cost
    assert logged.arc == pytest.approx(direct.arc)
    assert np.array_equal(logged.set_centers, direct.set_centers, equal_nan=True)
    assert [(e.time, str(e)) for e in logged.events] == [(e.time, str(e)) for e in EVENTS]


def test_a_lost_link_keeps_the_flight_and_a_log_spans_gaps_and_restarts(docking, tmp_path):
    with loop(docking, tmp_path, "--ticks", "8") as address, Link(address, timeout=2) as link:
        cut = fly(docking, controller=link, events=EVENTS)
    assert (cut.ending, len(cut.inputs), len(cut.events)) == ("link lost", 8, 1)
    model, x = docking.model, [cut.states[-1]]
    with loop(docking, tmp_path) as address, Link(address) as link:
        for measured in (True, False, False, True, False):
            x.append(model.A @ x[-1] + model.B @ link.step(x[-1] if measured else None))
    logged = Flight.from_log(tmp_path / "f.log")
    assert logged.states[8:] == pytest.approx(np.array(x[:-1]))
    assert logged.statuses[9] == Status.DEAD_RECKONING and np.isnan(logged.measurements[9]).all()
    assert (logged.ending, len(logged.events)) == ("interrupted", 1)


def test_two_commands_with_a_key(disturbed, tmp_path):
    (tmp_path / "key").write_text("0123456789abcdef" * 4)
    key = ["--key-file", tmp_path / "key"]
    with loop(disturbed, tmp_path, "--policy", "lookahead", *key) as address:
        command = [sys.executable, "-m", "ground", "fly", tmp_path / "d.bank", "--link", address]
        done = subprocess.run([*command, *key, "--json"], capture_output=True, timeout=120)
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"], result["policy"]) == (0, True, "lookahead")
    assert Flight.from_log(tmp_path / "f.log").summary.ok


def test_a_log_that_removes_what_is_not_there_is_read(docking, tmp_path):
    with loop(docking, tmp_path) as address, Link(address) as link:
        link.remove_obstacle("debris")
        for name in ("debris", "never there"):
            with pytest.raises(ValueError, match="no obstacle"):
                link.remove_obstacle(name)
        fly(docking, controller=link)
    logged = Flight.from_log(tmp_path / "f.log")
    assert logged.summary.ok and list(map(str, logged.events)) == ["obstacle 'debris' goes"]


def test_motion_many_changes_and_a_failure_go_over_the_link_and_into_the_log(docking, tmp_path):
    stage = Moving(Ball([-115, 322], 42), [0.85, 0.34], coasting=True, until=3000)
    bank = replace(docking, world=replace(docking.world, moving={"stage": stage}))
    events = [
        Event.update_obstacles(
            60, {"debris": None, "panel": Moving(Ball([480, 135], 30), [-0.8, 0.2])}
        ),
        Event.limit_inputs(300, Box([-0.008, -0.01], [0.01, 0.01])),
        Event.limit_inputs(900, None),
    ]
    with loop(bank, tmp_path) as address, Link(address) as link:
        linked = fly(bank, controller=link, events=events)
    logged = Flight.from_log(tmp_path / "f.log")
    assert linked.summary.ok and logged.summary.ok
    assert list(map(str, logged.events[-3:])) == list(map(str, events))
    assert logged.clearances == pytest.approx(linked.clearances, abs=0.5)


def test_a_log_counts_contradictions_and_gives_bounds_that_cover_them(docking, tmp_path):
    with loop(docking, tmp_path) as address, Link(address) as link:
        linked = fly(docking, controller=link, truth="nonlinear")
    logged = Flight.from_log(tmp_path / "f.log")
    assert logged.summary.contradictions == linked.summary.contradictions > 0
    assert str(fit_uncertainty(tmp_path / "f.log")) == str(fit_uncertainty(linked))
