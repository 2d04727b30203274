"""Error bounds from a recorded flight."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from ground import Scenario, ScenarioError, fit_uncertainty, fly
from ground._scenario import example_text


@pytest.fixture(scope="module")
def flight(disturbed):
    return fly(disturbed, errors="worst")


def explains(flight, disturbance, navigation):
    """Whether some true start and disturbances give every measurement, posed afresh."""
    A, B, steps = flight.bank.model.A, flight.bank.model.B, len(flight.inputs)
    x, maps, rows, middles = flight.measurements[0], np.eye(4, 4 + 2 * steps), [], []
    for k, (measured, u) in enumerate(zip(flight.measurements, flight.inputs, strict=True)):
        rows.append(maps / navigation[:, None])
        middles.append((measured - x) / navigation)
        x, maps = A @ x + B @ u, A @ maps
        maps[:, 4 + 2 * k : 6 + 2 * k] = B * disturbance
    H, K, bounds = np.vstack(rows), np.hstack(middles), [(None, None)] * 4 + [(-1, 1)] * 2 * steps
    return linprog(0 * H[0], np.r_[H, -H], np.r_[K + 1, 1 - K], bounds=bounds).status == 0


def test_the_bounds_explain_the_flight_and_smaller_ones_do_not(flight):
    found, limits = fit_uncertainty(flight), flight.bank.limits
    assert explains(flight, found.disturbance, found.navigation)
    assert not explains(flight, 0.98 * found.disturbance, 0.98 * found.navigation)
    assert found.navigation[:2] == pytest.approx(limits.navigation[:2], rel=0.15)
    assert found.likely_delay is None and found.steps == len(flight.inputs) - 1
    stated = Scenario.from_toml(f"{example_text('docking')}\n{found}")
    assert stated.navigation.tolist() == found.navigation.tolist()


def test_known_bounds_are_kept(flight):
    limits = flight.bank.limits
    found = fit_uncertainty(flight, navigation=limits.navigation)
    assert found.navigation.tolist() == limits.navigation.tolist()
    assert found.disturbance == pytest.approx(limits.disturbance, rel=0.02)
    with pytest.raises(ScenarioError, match="raise the bounds"):
        fit_uncertainty(flight, navigation=[0] * 4)


def test_an_exact_flight_needs_none(docking):
    found = fit_uncertainty(fly(docking))
    assert not found.disturbance.any() and not found.navigation.any()


def test_a_gap_in_the_measurements_is_bridged(flight):
    measurements = flight.measurements.copy()
    measurements[[0, 7, 8, 30]] = np.nan
    found, whole = (
        fit_uncertainty(replace(flight, measurements=measurements)),
        fit_uncertainty(flight),
    )
    assert found.navigation[:2] == pytest.approx(whole.navigation[:2], rel=0.1)


def test_a_delay_that_was_not_stated_is_named(docking, restated, script):
    inputs = np.random.default_rng(0).uniform(-0.001, 0.001, (40, 2))
    late = script(restated(model={"delay": 2}), inputs)
    assert fit_uncertainty(late, docking).likely_delay == 2
    assert not fit_uncertainty(late).disturbance.any()


@pytest.mark.parametrize(
    ("marks", "encoding"), [(",.", "utf-8"), (";,", "utf-16"), ("\t.", "utf-8-sig")]
)
def test_a_csv_file_gives_the_same_however_it_is_written(flight, tmp_path, marks, encoding):
    flight.write_csv(path := tmp_path / "f.csv")
    path.write_text(path.read_text().upper().translate(str.maketrans(",.", marks)), encoding)
    assert str(fit_uncertainty(path, flight.bank)) == str(fit_uncertainty(flight))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column x1"),
        ("x1,x2,x3,x4,u1\n", "no column u2"),
        ("x1,x2,x3,x4,u1,u2\n", "record more"),
        ("x1,x2,x3,x4,u1,u2\n0,0,0,0,0,0\n", "record more"),
        ("x1,x2,x3,x4,u1,u2\n0,0,0,0,0,0\n1 m,0,0,0,0,0", "row 3 has '1 m'"),
        ("time,x1,x2,x3,x4,u1,u2\n0,0,0,0,0,0,0\n1,0,0,0,0,0,0", "1 s apart"),
    ],
)
def test_a_bad_file_is_refused(docking, tmp_path, text, message):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(ScenarioError, match=message):
        fit_uncertainty(tmp_path / "f.csv", docking)
