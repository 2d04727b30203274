"""Recorded flights in CSV, as spreadsheets and loggers write them."""

import warnings

import numpy as np
import pytest

from ground import ScenarioError, fit_uncertainty, fly

HEADER = "time,x1,x2,x3,x4,u1,u2"


@pytest.fixture(scope="module")
def rows(disturbed):
    """A flight with a row missing."""
    flight = fly(disturbed, errors="worst")
    steps = len(flight.inputs)
    table = np.c_[flight.times[:steps], flight.measurements[:steps], flight.inputs]
    return [",".join(map(repr, row)) for row in np.delete(table, 9, axis=0).tolist()]


@pytest.fixture
def fit(disturbed, tmp_path):
    def fitted(lines):
        (tmp_path / "flight.csv").write_text("\n".join(lines) + "\n")
        found = fit_uncertainty(tmp_path / "flight.csv", disturbed)
        return [*found.disturbance, *found.navigation]

    return fitted


def in_milliseconds(rows):
    return [f"{1000 * float(row.split(',')[0])},{row.split(',', 1)[1]}" for row in rows]


SPELLINGS = {
    "t": lambda rows: [HEADER.replace("time", "t"), *rows],
    "unit": lambda rows: [HEADER.replace("time", "Time (s)").replace("x1", "x_1 [m]"), *rows],
    "comment": lambda rows: ["# " + HEADER, *rows],
    "milliseconds": lambda rows: [HEADER.replace("time", "time_ms"), *in_milliseconds(rows)],
    "title": lambda rows: ["Flight 7, second try", "", HEADER, *rows, "End of record"],
    "sep": lambda rows: [
        "sep=;",
        *(r.replace(",", ";").replace(".", ",") for r in [HEADER, *rows]),
    ],
    "row of units": lambda rows: [HEADER, "s,m,m,m/s,m/s,N/kg,N/kg", *rows],
    "spaces": lambda rows: [row.replace(",", "   ") for row in [HEADER, *rows]],
    "header again": lambda rows: [HEADER, *rows[:20], HEADER, *rows[20:]],
    "double spaced": lambda rows: [row + "\n" for row in [HEADER, *rows]],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_another_spelling_gives_the_same_bounds(rows, fit, spelling):
    clean = fit([HEADER, *rows])
    assert clean[2] == pytest.approx(0.1, rel=0.2)
    with warnings.catch_warnings(action="error"):
        assert fit(SPELLINGS[spelling](rows)) == clean


@pytest.mark.parametrize("empty", ["", ",,,,,"])
def test_with_no_clock_an_empty_row_is_a_gap(rows, fit, empty):
    untimed = [row.split(",", 1)[1] for row in [HEADER, *rows]]
    with pytest.warns(UserWarning, match="empty rows are taken for 1 gap"):
        assert fit([*untimed[:10], empty, *untimed[10:]]) == fit([HEADER, *rows])


def test_a_gap_that_nothing_marks_is_pointed_out(rows, fit):
    with pytest.warns(UserWarning, match="the one to row 11"):
        fit([row.split(",", 1)[1] for row in [HEADER, *rows]])


def test_a_file_of_another_vehicle_or_step_is_refused(rows, fit):
    with pytest.raises(ScenarioError, match="'x5', but the model has 4 states"):
        fit([HEADER + ",x5,x6", *(row + ",0,0" for row in rows)])
    with pytest.raises(ScenarioError, match="30000 s apart, but the model's step is 30 s"):
        fit([HEADER, *in_milliseconds(rows)])


def test_an_empty_column_is_named(rows, fit):
    with pytest.raises(ScenarioError, match="no number under 'u2'"):
        fit([HEADER, *(row.rpartition(",")[0] + "," for row in rows)])


def test_a_file_may_be_larger_than_a_scenario(rows, fit):
    remarks = [f"{row},{'a' * 100_000}" for row in rows]
    assert sum(map(len, remarks)) > 4 * 2**20
    assert fit([HEADER + ",remark", *remarks]) == fit([HEADER, *rows])
