"""The closed loop in Basilisk."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from ground import Scenario, build, figures, fly
from ground._flight.orbit import Orbit
from ground._scenario import example_text

pytest.importorskip("Basilisk")


@pytest.fixture(scope="module")
def tool():
    return runpy.run_path(str(Path(__file__).parents[2] / "tools" / "basilisk_loop.py"))


@pytest.mark.parametrize(
    ("name", "flags", "status", "words"),
    [
        ("disturbed", ["--policy", "greedy"], 0, "arrived with no violation"),
        ("disturbed", ["--policy", "lookahead"], 0, "arrived with no violation"),
        ("disturbed", ["--max-steps", "3"], 1, "did not arrive"),
        ("drone", [], 2, "kind hcw"),
    ],
)
def test_exit_status(tool, name, flags, status, words, request, tmp_path, monkeypatch, capsys):
    request.getfixturevalue(name).save(tmp_path / "b.bank")
    monkeypatch.setattr(sys, "argv", ["basilisk_loop", str(tmp_path / "b.bank"), *flags])
    assert tool["main"]() == status
    assert words in "".join(capsys.readouterr())


def test_basilisk_agrees_with_the_nonlinear_truth_without_j2(tool, station):
    start = np.array([450.0, 650.0, -200.0, 0.3, -0.5, 0.2])
    theirs, ours = tool["TwoSpacecraft"](station, start), Orbit(station, start, 10, j2=0.0)
    for u in np.random.default_rng(0).uniform(-0.02, 0.02, (20, 3)):
        assert theirs.advance(u)[2::3] == pytest.approx(ours.advance(u), abs=1e-5)


def test_the_whole_approach_keeps_its_rules_in_basilisk(tool):
    bank = build(Scenario.from_toml(example_text("approach")))
    flight = fly(bank, truth=tool["TwoSpacecraft"], errors="none", max_steps=400)
    summary = flight.summary
    assert summary.verdict == "made contact with no violation"
    assert summary.least_miss > 0 and 0 < summary.last_abort < summary.time <= 4500
    assert "drift" in figures(flight)
