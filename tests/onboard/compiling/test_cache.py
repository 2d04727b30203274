"""A cache is filled once, and is never fatal and never wrong."""

import fcntl
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from onboard._kernels.support import cache

KERNELS = """
from onboard._kernels.support.arena import Arena
from onboard._kernels.support.pieces import inlined, kernel

TEN = 10


class Tiny(Arena):
    first: int
    value: int


@inlined
def twice(k: int) -> int:
    return 2 * k


@kernel
def inner(m: Tiny) -> int:
    return twice(m.value) + TEN


def outer(m: Tiny) -> int:
    return inner(m) + 100
"""
RUN = """
import tiny
from onboard._kernels.support import cache, compiler, units

written, write = [], cache.write
cache.write = lambda key, data: (written.append(key), write(key, data))
entry, m = units.Unit(tiny.outer, tiny.Tiny, entry=True), tiny.Tiny({}, value=3)
compiler.load([entry, units.Unit(tiny.inner, tiny.Tiny)])
print(compiler.LOADED[entry](m.bytes), len(written))
"""


def start(folder, source=KERNELS):
    (folder / "tiny.py").write_text(source)
    (folder / "cache").mkdir(exist_ok=True)
    paths = os.pathsep.join([str(folder), *sys.path])
    settings = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": paths}
    settings["PYTHONDONTWRITEBYTECODE"] = "1"
    line = [sys.executable, "-c", RUN]
    return subprocess.Popen(line, env=settings, stdout=subprocess.PIPE, start_new_session=True)


def result(process):
    """What the kernels returned, and how many were compiled."""
    return tuple(map(int, process.communicate()[0].split()))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """By two processes at once, of which only one compiles."""
    folder = tmp_path_factory.mktemp("filled")
    assert sorted(map(result, [start(folder), start(folder)])) == [(116, 0), (116, 2)]
    return folder


@pytest.fixture
def folder(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "copy")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("\n@kernel", "\n# a remark\n\n@kernel", (116, 0)),
        ("+ 100", "+ 200", (216, 1)),
        ("2 * k", "3 * k", (119, 1)),
        ("TEN = 10", "TEN = 11", (117, 1)),
        ("    first: int\n", "", (116, 1)),
    ],
)
def test_an_edit_is_flown_and_compiles_only_what_it_changes(folder, old, new, expected):
    assert result(start(folder, KERNELS.replace(old, new))) == expected


def test_files_that_are_cut_short_or_swapped_are_made_again(folder):
    one, other = (path for path in (folder / "cache" / "safehop").iterdir() if path.name != "lock")
    other.write_bytes(one.read_bytes())
    one.write_bytes(one.read_bytes()[:-1])
    assert result(start(folder)) == (116, 2)


def test_a_kill_while_compiling_holds_up_no_later_run(tmp_path):
    with start(tmp_path) as process:
        while process.poll() is None and not (tmp_path / "cache" / "safehop" / "lock").exists():
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    assert result(start(tmp_path)) == (116, 2)


def test_with_nowhere_to_write_nothing_is_kept_and_nothing_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path / "gone")
    with cache.turn():
        cache.write("key", b"code")
    assert cache.read("key") is None


def test_the_command_fills_the_cache(docking_path):
    def run(*arguments):
        line = [sys.executable, "-m", "ground", "compile", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True)

    greedy, planning = (
        json.loads(run(docking_path, "--json", "--policy", policy).stdout)
        for policy in ("greedy", "lookahead")
    )
    assert greedy["kernels"] < planning["kernels"] and greedy["folders"] == [str(cache.folder())]
    refused = run("--policy", "fastest")
    assert refused.returncode == 2 and "lookahead" in refused.stderr


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_does_not_keep_the_turn(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,), daemon=True)
    with cache.turn():
        child.start()
    with open(tmp_path / "lock", "rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert child.is_alive()
    child.kill()
