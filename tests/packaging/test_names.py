"""`import safehop` gives every public name, late, typed, and whatever became of `ground`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ground
import onboard
import safehop

ROOT = Path(safehop.__file__).parents[1]


def python(*arguments, folder=ROOT):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    line = [sys.executable, *map(str, arguments)]
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_has_the_very_objects_of_both_packages():
    expected = {name: getattr(home, name) for home in (onboard, ground) for name in home.__all__}
    starred = {}
    exec("from safehop import *", None, starred)
    assert starred == expected and dir(safehop) == sorted(expected)
    assert len(expected) == len(onboard.__all__) + len(ground.__all__)
    with pytest.raises(AttributeError, match="module 'safehop' has no attribute 'Superviser'"):
        _ = safehop.Superviser


def test_a_name_is_loaded_on_first_use():
    show = "print(*sorted({'numpy', 'numba', 'ground', 'scipy'} & {*sys.modules}))"
    code = f"import sys, safehop; {show}; safehop.Box; {show}; safehop.Supervisor; {show}"
    assert python("-c", code).splitlines() == ["", "numpy", "numpy"]


def test_it_survives_another_package_named_ground(tmp_path):
    for package in ("safehop", "ground", "onboard"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "ground" / "__init__.py").write_text('__version__ = "9.0.0"\n')
    code = """
import importlib, pkgutil, ground, safehop
assert not hasattr(ground, "build")
for module in pkgutil.walk_packages(ground.__path__, "ground."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print(sum(getattr(safehop, name) is not None for name in safehop.__all__))
"""
    assert python("-c", code, folder=tmp_path) == f"{len(safehop.__all__)}\n"
    assert "build" in python("-m", "safehop", "--help", folder=tmp_path)


def test_a_type_checker_sees_each_name_and_no_other(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    lines = ["import safehop", *(f"reveal_type(safehop.{name})" for name in safehop.__all__)]
    (tmp_path / "user.py").write_text("\n".join([*lines, "safehop.Superviser"]))
    monkeypatch.chdir(ROOT)  # for the project's settings, and its cache
    said = [
        line for line in api.run([str(tmp_path / "user.py")])[0].split("\n") if "user.py" in line
    ]
    assert sum("Revealed type is" in line for line in said) == len(safehop.__all__)
    assert not [line for line in said if line.endswith('Revealed type is "Any"')]
    assert ["Superviser" in line for line in said if ": error:" in line] == [True]
