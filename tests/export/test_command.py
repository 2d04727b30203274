"""`safehop export`, the folders that it writes, and flying one."""

import copy
import dataclasses
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from export.c_tools import need
from export.flights import Pair

from ground import DesignError, ScenarioError, fly
from ground._export import CompiledSupervisor, export
from onboard import Polytope


@pytest.fixture(scope="module")
def exported(docking_path, tmp_path_factory):
    """With no compiler in sight, which the export must not need."""
    folder = tmp_path_factory.mktemp("exported") / "new" / "flight code"
    line = [sys.executable, "-m", "ground", "export", docking_path, "-o", folder, "--json"]
    line += ["--policy", "greedy", "--extra-obstacles", "2", "--faces", "6"]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | {"PATH": ""})
    assert done.returncode == 0, done.stderr
    return folder, json.loads(done.stdout)


def test_the_command_says_what_it_wrote(exported):
    folder, about = exported
    written = sorted(str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file())
    assert written == sorted([*about["files"], "build/export.json"])
    assert about["arguments"]["extra_obstacles"] == 2 and about["compiler"] is None
    assert about["flash"] > about["tables"] > 0 and about["ram"] > about["stack"] > 0
    assert not [name for name in written if "lookahead.c" in name or "drifts" in name]
    assert "closed-form scale" in (folder / "safehop_core_scales.c").read_text()


def test_the_folder_flies_as_python_does(exported, docking):
    pair = Pair(docking, folder=exported[0])
    twin = copy.copy(pair.compiled)
    del twin._binding.call  # the log is of the original
    flight, expected = fly(docking, controller=twin), fly(docking, "greedy")
    assert flight.summary.arrived and flight.inputs.tobytes() == expected.inputs.tobytes()
    heptagon = Polytope([[np.cos(a), np.sin(a)] for a in np.arange(7) * 0.9], [9] * 7)
    with pytest.raises(ValueError, match="faces"):
        pair.compiled.set_obstacle("heptagon", heptagon)
    pair.fly(0)


def test_the_command_flies_the_folders_own_code(exported, docking_path, tmp_path):
    need("cc")
    line = [sys.executable, "-m", "ground", "fly", docking_path, "--json", "--compiled"]
    options = {"capture_output": True, "text": True, "env": os.environ | {"CFLAGS": "-O0"}}
    done = subprocess.run([*line, exported[0]], **options)
    assert done.returncode == 0 and '"arrived"' in done.stdout
    shutil.copytree(exported[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "safehop.c").write_text("#error edited\n")
    done = subprocess.run([*line, tmp_path], **options)
    assert done.returncode == 2 and "edited" in done.stderr and "Traceback" not in done.stderr


def test_a_folder_is_flown_only_with_its_own_bank_and_options(exported, docking, drone, tmp_path):
    need("cc")
    for bank, policy, folder, words in [
        (drone, None, exported[0], "another bank"),
        (docking, "lookahead", exported[0], "export again"),
        (docking, None, tmp_path, "holds no export"),
    ]:
        with pytest.raises(ScenarioError, match=words):
            CompiledSupervisor(bank, policy, folder=folder)


def test_a_second_export_replaces_the_first_and_nothing_else(exported, docking, tmp_path):
    (tmp_path / "mine.c").write_text("mine")
    export(docking, tmp_path, "lookahead")
    export(docking, tmp_path, "greedy", extra_obstacles=2, faces=6)
    sources = {path.name: path.read_text() for path in tmp_path.glob("*.[ch]")}
    assert sources.pop("mine.c") == "mine"
    assert sources == {path.name: path.read_text() for path in exported[0].glob("*.[ch]")}
    with pytest.raises(ScenarioError, match="a folder of its own"):
        export(docking, tmp_path, prefix="other")


@pytest.mark.parametrize("name", ["safehop.h", "safehop_glue.c", "build/Makefile"])
def test_a_file_of_the_users_is_never_overwritten(docking, tmp_path, name):
    (tmp_path / "build").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(ScenarioError, match="not from an export"):
        export(docking, tmp_path)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(
    "options",
    [{"prefix": p} for p in ("", "9lives", "a-b", "../up", "double", "m", "Mixed", "sqrt", "lanes")]
    + [{"policy": "bold"}, {"faces": 3}, {"faces": 65}, {"extra_obstacles": -1}],
)
def test_bad_options_write_nothing(docking, tmp_path, options):
    with pytest.raises(ScenarioError):
        export(docking, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_bank_that_fails_verification_is_not_exported(docking, tmp_path):
    nodes = dataclasses.replace(docking.nodes, scale=np.asarray(docking.nodes.scale) * 2)
    with pytest.raises(DesignError, match="fails verification"):
        export(dataclasses.replace(docking, nodes=nodes), tmp_path)


def test_it_prints_the_bounds_on_each_call(exported, docking, tmp_path):
    usual = exported[1]["bounds"]
    assert usual["request"]["allowance"] is None and "slice" not in usual
    bounded = export(docking, tmp_path, "greedy", background=True).bounds
    assert bounded["slice"].instructions < bounded["guard"].instructions
    assert all(5 * bounded[kind].dearest < usual[kind]["dearest"] for kind in ("step", "request"))
    assert "background=True" in (tmp_path / "safehop.h").read_text()
