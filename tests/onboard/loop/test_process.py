"""The real process, on loopback."""

import contextlib
import json
import math
import os
import random
import resource
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import msgpack
import pytest

import onboard
from onboard import Ball, Bank, BankError, Status, Supervisor
from onboard._kernels.support import cache
from onboard._link import Link, LinkError
from onboard._link.addresses import Address
from onboard._log import TickRecord, frames, read_log
from onboard._loop import console

ROOT = Path(onboard.__file__).parent.parent


def run(*arguments):
    line = [sys.executable, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=180, cwd=ROOT)
    assert "Traceback" not in done.stderr
    return done


class Relay:
    """Stands between one client and the loop at `target`; loses and repeats a share of packets."""

    def __init__(self, target, loss=0.0):
        self.target, self.loss, self.to_loop, self.from_loop = target, loss, [], []
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.05)
        self.address, self._open = self.socket.getsockname(), True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        draw, client = random.Random(1), None
        while self._open:
            with contextlib.suppress(TimeoutError):
                data, sender = self.socket.recvfrom(65536)
                loop = Address.parse(self.target)
                client = client or sender
                (self.to_loop if sender == client else self.from_loop).append(data)
                luck = draw.random()
                for _ in range((luck >= self.loss) + (luck > 1 - self.loss)):
                    self.socket.sendto(data, loop if sender == client else client)

    def close(self):
        self._open = False
        self._thread.join()
        self.socket.close()


def send(address, datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        for datagram in datagrams:
            udp.sendto(datagram, Address.parse(address))


def test_loss_garbage_and_a_damaged_bank(process, docking, docking_path, fly, tmp_path):
    def mission(pilot):
        x, inputs = fly(pilot, 10)
        pilot.set_obstacle("rock", Ball([-200, 200], 30))
        pilot.remove_obstacle("debris")
        return inputs + fly(pilot, 30, x)[1]

    damaged = tmp_path / "damaged.bank"
    damaged.write_bytes(docking.to_bytes()[:-100])
    loop = process(docking_path, "--lockstep")
    send(loop.address, [b"", b"\xdd\xff\xff\xff\xff", b"\x91" * 5000, bytes(30_000), b"\x80"])
    relay = Relay(loop.address, loss=0.2)
    with contextlib.closing(relay), Link(relay.address, timeout=30) as link:
        with pytest.raises(BankError, match="cut short"):
            link.load_bank(damaged)
        assert mission(link) == mission(Supervisor(docking))
    summary = loop.stop(signal.SIGINT)
    assert (summary["ticks"], summary["commands"]) == (40, {"accepted": 2, "refused": 1})
    assert summary["dropped"]["malformed"] == 5 and summary["dropped"]["repeated"] > 0


def test_a_kill_a_restart_and_a_replay(process, docking_path, sdp, fly, tmp_path):
    log, key, bank = tmp_path / "flight.log", tmp_path / "link.key", tmp_path / "new.bank"
    key.write_bytes(b"correct horse battery staple\n")
    sdp.save(bank)
    arguments = docking_path, "--lockstep", "--log", log, "--key-file", key
    loop = process(*arguments, "--policy", "sequential")
    for wrong in (None, b"another key, long enough"):
        with pytest.raises(LinkError, match="same key"):
            Link(loop.address, wrong, timeout=0.1)
    relay = Relay(loop.address)
    with contextlib.closing(relay), Link(relay.address, key.read_bytes().strip(), 30) as link:
        link.set_goal([-200, -200])
        x, _ = fly(link, 1)
        link.load_bank(bank)
        x, _ = fly(link, 5, x)
        link.set_obstacle("rock", Ball([-200, 200], 30))
        link.set_goal([20, -30])
        loop.kill()
        bank.unlink()
        with open(log, "ab") as file:
            file.write(b"\xc1SH\xc1 torn")

        loop = process(*arguments)
        relay.target = loop.address
        recorded, reflected = list(relay.to_loop), list(relay.from_loop)
        send(loop.address, recorded + reflected)
        x, _ = fly(link, 600, x)
        assert link.status is Status.ARRIVED and x[:2] == pytest.approx([20, -30], abs=1)
    summary = loop.stop()
    assert summary["resumed"] and (summary["ticks"], summary["tick"]) == (600, 606)
    assert (summary["digest"], summary["policy"]) == (sdp.digest, "sequential")
    assert summary["obstacles"] == ["debris", "rock"] and summary["commands"]["accepted"] == 0
    assert summary["dropped"]["unauthenticated"] == len(reflected)

    done = run("-m", "ground", "replay", log, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["identical"]) == (0, True)
    assert (result["ticks"], result["restarts"], result["commands"]) == (606, 1, 4)


def test_replay_finds_one_wrong_bit(threaded, fly, docking_path):
    running = threaded()
    fly(running.link, 3)
    running.stop()
    data = running.path.read_bytes()
    last = frames.last_frame(data)
    tick = msgpack.unpackb(last.body)
    tick["u"][0] = math.nextafter(tick["u"][0], 1)
    running.path.write_bytes(
        data[: last.offset] + last._replace(body=msgpack.packb(tick)).to_bytes()
    )
    done = run("-m", "ground", "replay", running.path)
    assert done.returncode == 1 and "1 of 3 ticks differ. The first is 2" in done.stdout
    done = run("-m", "ground", "replay", docking_path)
    assert done.returncode == 2 and "not a flight log" in done.stderr


def test_on_the_clock_the_link_follows_the_ticks(process, docking_path, fly, tmp_path):
    loop = process(docking_path, "--speed", 3000, "--log", tmp_path / "flight.log")
    with Link(loop.address, timeout=30) as link:
        _, inputs = fly(link, 30)
    assert loop.stop()["period"] == 0.01
    ticks = [r for r in read_log(tmp_path / "flight.log") if isinstance(r, TickRecord)]
    assert [tick.u.tolist() for tick in ticks if tick.x is not None] == inputs


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_stops_only_the_log(process, docking, docking_path, fly, tmp_path):
    log = tmp_path / "flight.log"
    loop = process(docking_path, "--lockstep", "--log", log)
    with Link(loop.address, timeout=30) as link:
        link.set_obstacle("rock", Ball([900, 900], 1))
        resource.prlimit(loop.child.pid, resource.RLIMIT_FSIZE, (log.stat().st_size + 30,) * 2)
        fly(link, 20)
        assert link.status is Status.CRUISING
    assert loop.stop(status=1)["unlogged"] == 20 and "the control goes on" in loop.errors


def test_a_restart_checks_its_arguments(process, threaded, docking, docking_path, sdp, tmp_path):
    running, other = threaded(), tmp_path / "other.bank"
    running.link.set_obstacle("rock", Ball([900, 900], 1))
    running.stop()
    sdp.save(other)
    before, common = running.path.read_bytes(), ("--listen", 0, "--log", running.path, "--ticks", 1)
    for arguments, message in {
        (other,): "holds a flight with another bank",
        (docking_path, "--extra-obstacles", 0): "need --extra-obstacles 1 or more",
    }.items():
        done = run("-m", "onboard", *arguments, *common)
        assert done.returncode == 2 and message in done.stderr
    assert running.path.read_bytes() == before
    other.write_bytes(b"damaged")
    loop = process(other, "--log", running.path, "--ticks", 2, "--speed", 1e4)
    assert loop.stop(None)["digest"] == docking.digest and "using the bank in" in loop.errors


def test_bad_input_exits_with_2(docking_path, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        for arguments, message in {
            (tmp_path / "\x1b[2J",): r"\x1b[2J: cannot read it",
            (docking_path, "--speed", "nan"): "'nan' is not a number from",
            (docking_path, "--log", docking_path): "not a flight log",
            (docking_path, "--listen", taken.getsockname()[1]): "cannot listen on",
        }.items():
            done = run("-m", "onboard", "--listen", 0, *arguments)
            assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_a_signal_during_the_start_stops_it_cleanly(docking_path, tmp_path):
    os.mkfifo(key := tmp_path / "link.key")  # holds the start where the key is read
    line = [sys.executable, "-m", "onboard", docking_path, "--listen", "0", "--key-file", key]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as loop, open(key, "wb"):
        loop.terminate()
    assert loop.returncode == 0


def test_a_full_or_closed_standard_error_holds_nothing_up(monkeypatch):
    reading, writing = os.pipe()
    with open(writing, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        for _ in range(10_000):
            console.warn("overrun " * 10)
        assert os.read(reading, 24) == b"safehop-onboard: overrun"
        os.close(reading)
        console.note("nobody reads this")


def test_help_and_the_client_do_not_import_the_compiler():
    done = run("-X", "importtime", "-m", "onboard", "--help")
    assert "--lockstep" in done.stdout and "onboard._link.client" in done.stderr
    assert "llvmlite" not in done.stderr


# Root may write anywhere, so the audit hook is what makes the install read-only.
CONFINED = """
import os, runpy, sys
for name in "ground scipy cvxpy pydantic typer rich networkx".split():
    sys.modules[name] = None

def read_only(event, arguments):
    writing = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    if writing and str(arguments[0]).startswith(os.getcwd()):
        raise OSError(30, "Read-only file system")

sys.addaudithook(read_only)
import onboard
assert onboard.__file__.startswith(os.getcwd())
runpy.run_module("onboard", run_name="__main__")
"""


def test_a_filled_read_only_install_with_no_home_and_no_ground(
    process, docking_path, fly, tmp_path
):
    install, scratch = tmp_path / "install", tmp_path / "tmp"
    shutil.copytree(ROOT / "onboard", install / "onboard", ignore=lambda *_: ["__pycache__"])
    Supervisor(Bank.load(docking_path))
    shutil.copytree(cache.folder(), install / "onboard" / "_kernels" / "__pycache__" / "safehop")
    files = sorted(install.rglob("*"))
    scratch.mkdir()
    environment = {"HOME": str(tmp_path / "none"), "TMPDIR": str(scratch)}
    loop = process(
        docking_path, "--lockstep", command=("-c", CONFINED), cwd=install, env=environment
    )
    with Link(loop.address, timeout=30) as link:
        fly(link, 3)
    assert loop.stop()["status"] == "CRUISING"
    assert sorted(install.rglob("*")) == files and not (tmp_path / "none").exists()
    assert not [path for path in scratch.rglob("*") if path.is_file()]  # it compiled nothing


def test_the_control_loop_to_copy(docking_path):
    done = run(ROOT / "tools/control_loop.py", docking_path, 1e6)
    assert done.returncode == 0
    assert [line.split()[-1] for line in done.stdout.splitlines()] == ["CRUISING", "ARRIVED"]


def test_the_control_loop_refuses_bad_input(docking_path, tmp_path):
    for arguments, message in {
        (tmp_path / "none.bank",): "cannot read it",
        (docking_path, "fast"): "invalid float",
        (docking_path, 0): "the speed must be",
    }.items():
        done = run(ROOT / "tools/control_loop.py", *arguments)
        assert done.returncode == 2 and message in done.stderr


def test_only_the_log_needs_fcntl(docking_path, tmp_path):
    code = "import sys; sys.modules['fcntl'] = None; from onboard.__main__ import main; main()"
    common = "-c", code, docking_path, "--listen", 0, "--ticks", 1, "--speed", 1e4
    assert run(*common).returncode == 0
    done = run(*common, "--log", tmp_path / "flight.log")
    assert done.returncode == 2 and "needs a POSIX system" in done.stderr
