"""`safehop verify`, as a user runs it."""

import json
import subprocess
import sys

import numpy as np
import pytest

from ground._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(data, *options):
        path = tmp_path / "test.bank"
        path.write_bytes(data)
        monkeypatch.setattr(sys, "argv", ["safehop", "verify", str(path), *options])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("model", ["point", "discrete"])
def test_a_sound_bank(corridors, run, model):
    status, out, err = run(corridors[model].to_bytes())
    assert (status, err) == (0, "")
    assert "worst margin" in out
    assert "all 11 controllers are verified" in out
    assert ("at samples only" in out) == (model == "discrete")


def test_a_failure_names_the_controller(corridors, plant, run):
    bank = plant(corridors["point"], "nodes", scale=np.where(np.arange(11) == 7, 5.0, 2.0))
    status, out, err = run(bank.to_bytes())
    assert status == 1
    assert "FAILED" in out
    assert "verified" not in out
    assert "controller 7 can break the input limits" in err
    status, out, _ = run(bank.to_bytes(), "--json")
    result = json.loads(out)
    assert (status, result["ok"], result["accuracy"], result["steps"]) == (1, False, None, None)
    assert [c["where"] for c in result["checks"] if not c["passed"]] == ["controller 7"]


def test_a_damaged_file_is_bad_input(corridors, run):
    status, out, err = run(corridors["point"].to_bytes()[:-1])
    assert (status, out) == (2, "")
    assert "cut short" in err


def test_it_uses_no_solver_builder_or_kernel(corridors, tmp_path):
    corridors["orbit"].save(tmp_path / "test.bank")
    script = (
        "import sys; from ground._verify import verify; from onboard import Bank\n"
        "assert verify(Bank.load(sys.argv[1])).ok; print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "test.bank"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    banned = {"cvxpy", "clarabel", "numba", "scipy.optimize", "ground._design"}
    banned |= {f"onboard._{name}" for name in ("kernels", "loading", "tubes", "survey")}
    assert not banned.intersection(modules)
