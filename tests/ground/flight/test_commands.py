"""`safehop fly` and `safehop campaign`, as a user types them."""

import csv
import json
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from ground import _cli

BACKGROUND_LOG = Path(__file__).parents[2] / "formats" / "3" / "flight.log"
NOT_DISCRETE = """
limits.input = { min = [-9], max = [9] }
keep_in = [{ min = [-2], max = [2] }]
cost = { Q = [1, 1], R = [1] }
mission = { start = [1], goal = [0], tolerance = 0.1 }
[model]
kind = "linear"
time = "discrete"
step = 0.1
A = [[0, 1], [0, 0]]
B = [[0], [1]]
C = [[1, 0]]
"""


@pytest.fixture
def safehop(docking, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds d.bank. Return the exit status and the output."""
    docking.save(tmp_path / "d.bank")
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["safehop", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            _cli.main()
        return (stop.value.code, *capsys.readouterr())

    return run


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_flights_and_campaigns_in_the_background(safehop):
    status, out, _ = safehop("fly d.bank --background")
    assert status == 0 and "thought in the background, and never fell behind" in out
    few = "--policy lookahead --background --max-slices 2"
    result = json.loads(safehop(f"fly d.bank {few} --json")[1])
    assert result["ok"] and result["background"] and result["steps_behind"] > 0

    result = json.loads(safehop(f"campaign d.bank --runs 3 {few} --json --log runs.csv")[1])
    assert result["ok"] and result["behind"] > 0 and few in result["repeat"]
    again = json.loads(safehop(f"campaign d.bank {few} --run 2 --json")[1])
    row = rows("runs.csv")[2]
    assert (again["cost"], again["steps_behind"]) == (float(row["cost"]), int(row["steps_behind"]))

    said = safehop(f"replay {shlex.quote(str(BACKGROUND_LOG))}")[1]
    assert "in the background, and fell behind in 2 ticks (first at tick 11)" in said

    for line, message in {
        "fly d.bank --max-slices 2": "fly in the background, or leave the limit out",
        "campaign d.bank --max-slices 2": "fly in the background, or leave the limit out",
        "fly d.bank --background --max-slices -1": "give a whole number, 0 or more",
        "fly d.bank --background --link 127.0.0.1:0": "give --background to safehop-onboard",
    }.items():
        status, _, err = safehop(line)
        assert status == 2 and message in err


def test_fly_prints_a_verdict_or_json(safehop):
    status, out, err = safehop("fly d.bank")
    assert (status, err) == (0, "") and out.startswith("docking: arrived with no violation")
    result = json.loads(safehop("fly d.bank --policy lookahead --json")[1])
    assert result["ok"] and result["policy"] == "lookahead" and result["cost"] > 8.16e8


@pytest.mark.parametrize(
    ("words", "state"),
    [
        ("--start 450,650", [450, 650, 0, 0]),
        ("--start '450 650'", [450, 650, 0, 0]),
        ("--start 450 650", [450, 650, 0, 0]),
        ("--start -150 -2e2", [-150, -200, 0, 0]),
        ("--start=-150, -200", [-150, -200, 0, 0]),
        ("--start [ \N{MINUS SIGN}150; 200 ]", [-150, 200, 0, 0]),
        ("--start 100 -50 -.1 0.2 --goal -20 -30", [100, -50, -0.1, 0.2]),
    ],
)
def test_numbers_as_people_type_them(safehop, words, state):
    assert safehop(f"fly {words} d.bank --log f.csv")[0] == 0
    assert [float(rows("f.csv")[0][f"x{i}"]) for i in (1, 2, 3, 4)] == pytest.approx(state)


def test_no_route_exits_1_and_keeps_the_log(safehop, tmp_path):
    wall = "[[event]]\ntime = 0\nobstacle = { min = [-500, 150], max = [1100, 170] }"
    (tmp_path / "e.toml").write_text(wall)
    status, _, err = safehop("fly d.bank --events e.toml --log f.csv")
    assert status == 1 and "no route" in err
    assert rows("f.csv")[-2]["status"] == "HOLDING"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fly missing.bank", "missing.bank"),
        ("fly d.bank --start 450m,650m", "plain numbers"),
        ("fly d.bank --start ''", "plain numbers"),
        ("fly d.bank --goal 300,400", "not in free space"),
        ("fly d.bank --events missing.toml", "cannot read events file"),
        ("fly d.bank --log d.bank", "would overwrite"),
        ("fly d.bank --log a --report a", "would overwrite"),
        ("fly d.bank --key-file k", "give --link"),
        ("fly d.bank --link nonsense", "HOST:PORT"),
        ("fly d.bank --link nonsense --policy greedy", "safehop-onboard"),
        ("fly d.bank --link nonsense --compiled c", "one of them"),
        ("fly d.bank --compiled missing", "missing"),
        ("campaign d.bank --encounters 99", "limit is 32"),
        ("campaign d.bank --runs 0", "1 or more"),
        ("campaign d.bank --run -1", "0 or more"),
        ("campaign d.bank --starts near", "certified, anywhere, mission"),
        ("campaign d.bank --obstacles 1 --obstacle-size 9,3", "least and then the greatest"),
        ("campaign d.bank --obstacle-size 9", "no obstacle"),
        ("campaign d.bank --log missing/f.csv", "no folder"),
    ],
)
def test_bad_input_exits_2(safehop, line, message):
    status, out, err = safehop(line)
    assert (status, out) == (2, "") and message in err


def test_a_campaign_names_the_command_that_repeats_a_run(safehop):
    flags = "--runs 6 --seed 7 --obstacles 1 --obstacle-size 40,120 --log runs.csv --json"
    status, out, _ = safehop(f"campaign d.bank {flags}")
    result = json.loads(out)
    assert (status, result["arrived"]) == (0, 6)
    again = json.loads(safehop(result["repeat"].removeprefix("safehop") + " --json --log 1.csv")[1])
    row = rows("runs.csv")[int(result["repeat"].split()[-1])]
    assert again["cost"] == float(row["cost"]) and rows("1.csv")[0]["x1"] == row["start_x1"]
    assert again["least_clearance"] == result["percentiles"]["least_clearance"]["0"]


def test_a_failed_campaign_exits_1(safehop):
    status, out, err = safehop("campaign d.bank --runs 7 --starts mission --max-steps 3")
    assert status == 1 and "0 of 7 flights arrived" in err
    assert "Run 0: did not arrive" in out and "2 more failed" in out and "--run 0" in out


def test_fit_prints_a_table_for_the_scenario(safehop, disturbed):
    disturbed.save("e.bank")
    assert safehop("fly e.bank --errors worst --log f.csv --gif f.gif")[0] == 0
    status, out, _ = safehop("fit f.csv --bank e.bank --navigation 0.1 0.1 0.002 0.002")
    assert status == 0 and tomllib.loads(out)["uncertainty"]["disturbance"] == pytest.approx(
        [1e-4] * 2, rel=0.02
    )
    status, _, err = safehop("fit f.csv")
    assert status == 2 and "--bank" in err


def test_build_prints_warnings_plainly_and_names_the_solver(safehop, tmp_path):
    (tmp_path / "s.toml").write_text(NOT_DISCRETE)
    status, out, err = safehop("build s.toml -o s.bank --policy sequential --json")
    assert status == 0 and err.count("safehop: warning: ") == 1 and "model.time" in err
    built, seen = json.loads(out), json.loads(safehop("inspect s.bank --json")[1])
    assert built["warnings"][0] in err and built["solver"] == seen["solver"] != ""
    assert seen["policy"] == "sequential" and seen["warnings"] == built["warnings"]


@pytest.mark.parametrize(("deadline", "verb"), [(900, "meets"), (3, "misses")])
def test_build_flies_the_mission(safehop, tmp_path, deadline, verb):
    (tmp_path / "s.toml").write_text(
        f"""
        model = {{ kind = "double-integrator", axes = 1, step = 0.5 }}
        limits.input = {{ min = [-1], max = [1] }}
        keep_in = [{{ min = [0], max = [30] }}]
        cost = {{ Q = [1, 1], R = [1] }}
        mission = {{ start = [2], goal = [27], tolerance = 0.1, deadline = {deadline} }}
        """
    )
    status, out, err = safehop("build s.toml -o s.bank")
    flown = json.loads(safehop("fly s.bank --errors none --json")[1])
    assert status == 0 and ("mission.deadline" in err) == flown["late"] == (verb == "misses")
    assert f"arrives in {flown['time']:g} s, for a delta-v of {flown['delta_v']:.4g}." in out
    assert f"That {verb} the deadline of {deadline} s" in out
    built = json.loads(safehop("build s.toml -o s.bank --json")[1])["flight"]
    assert all(built[key] == flown[key] for key in ("policy", "time", "delta_v", "late"))
