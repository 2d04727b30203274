"""Three ways to run the loop: on a fake clock, on a thread, and as the real process."""

import collections
import contextlib
import json
import math
import queue
import signal
import subprocess
import sys
import threading

import msgpack
import numpy as np
import pytest

from ground import Scenario, build, double_integrator
from onboard import Box, Supervisor
from onboard._link import Link, sessions, wire
from onboard._link.addresses import Address
from onboard._link.port import Port
from onboard._log.pilot import Pilot
from onboard._log.records import Settings
from onboard._log.writer import LogWriter
from onboard._loop.journal import Journal
from onboard._loop.loop import Loop
from onboard._loop.schedule import Schedule

PATIENCE = 180  # s; a cold compile on a busy machine


def _journal(bank, schedule, log=None, **settings):
    journal = Journal(Pilot(bank, Settings(**settings), bank.digest), log, schedule)
    journal.pilot.adopt(record := journal.pilot.to_record(0, "start"))
    journal.write(record)
    return journal


class FakeWorld:
    """A clock and a port. Reading a packet takes 20 us, and every wait runs 100 us over."""

    def __init__(self, bank, period, key=None, max_age=math.inf, log=None, **settings):
        self.now, self.key, self.notes = 0.0, key, []
        self.incoming, self.sent, self.ticks = collections.deque(), [], []
        self.step_time = {}  # s, by the count of ticks before
        self.journal = _journal(bank, Schedule(period, 0, self.clock), log, **settings)
        self._step, self.journal.pilot.step = self.journal.pilot.step, self._timed_step
        self.loop = Loop(self.journal, self, key, max_age, self.notes.append)

    def clock(self):
        return self.now

    def _timed_step(self, x, *more):
        self.ticks.append((self.now, x))
        self.now += self.step_time.get(len(self.ticks) - 1, 1e-4)
        return self._step(x, *more)

    def post(self, when, message, sender="client"):
        """Have a message, or raw bytes, arrive at this time."""
        if not isinstance(message, bytes):
            message = wire.seal(message, self.key, wire.TO_LOOP)
        self.incoming.append((when, message, sender))

    def hello(self, when=0.0):
        """The sessions are numbered 1, 2, 3 and so on."""
        self.post(when, {"type": "hello", "seq": 0})

    def navigate(self, when, seq, x, session=1, **more):
        self.post(when, {"type": "navigation", "session": session, "seq": seq, "x": x, **more})

    def run(self, ticks):
        self.incoming = collections.deque(sorted(self.incoming, key=lambda packet: packet[0]))
        self.loop.run(ticks)
        return self.loop.report()

    def said(self, kind):
        bodies = (data[:-32] if self.key else data for data, _ in self.sent)
        return [message for message in map(msgpack.unpackb, bodies) if message["type"] == kind]

    def receive(self):
        if not self.incoming or self.incoming[0][0] > self.now:
            return None
        self.now += 2e-5
        return self.incoming.popleft()[1:]

    def send(self, datagram, to):
        assert len(datagram) <= wire.MAX_DATAGRAM
        self.sent.append((datagram, to))

    def wait(self, seconds):
        until = min(self.now + seconds, self.incoming[0][0] if self.incoming else math.inf)
        self.loop.stopping |= until == math.inf
        self.now = max(self.now, until) + 1e-4 if until < math.inf else self.now

    def wake(self):
        pass


@pytest.fixture
def fake(docking, monkeypatch):
    monkeypatch.setattr(sessions.secrets, "randbits", lambda _: 0)
    return lambda period, bank=docking, **options: FakeWorld(bank, period, **options)


class Threaded:
    """The loop in lockstep on a real loopback socket, with a log and a connected `link`."""

    def __init__(self, bank, path, **settings):
        self.path, self.notes, self.port = path, [], Port(Address("127.0.0.1", 0), None)
        self.log = LogWriter(str(path), self.port.wake, self.notes.append)
        self.journal = _journal(bank, Schedule(None, 0), self.log, **settings)
        self.loop = Loop(self.journal, self.port, None, math.inf, print)
        self._thread = threading.Thread(target=self.loop.run, daemon=True)
        self._thread.start()
        self.link = Link(self.port.address, timeout=30)

    def stop(self):
        self.loop.stopping = True
        self.port.wake()
        self._thread.join()
        self.link.close()
        self.port.close()


@pytest.fixture
def threaded(docking, tmp_path):
    with contextlib.ExitStack() as stack:

        def start(bank=docking, **settings):
            running = Threaded(bank, tmp_path / "flight.log", **settings)
            stack.callback(running.stop)
            return running

        yield start


class Process:
    """`python -m onboard`, from the moment that it listens."""

    def __init__(self, stack, arguments, command=("-m", "onboard"), **options):
        line = [sys.executable, *command, "--listen", "127.0.0.1:0", "--json", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.child = stack.enter_context(subprocess.Popen(line, **pipes, **options))
        stack.callback(self.child.kill)
        self.errors, addresses = "", queue.Queue()
        self._reader = threading.Thread(target=self._read, args=(addresses,), daemon=True)
        self._reader.start()
        self.address = addresses.get(timeout=PATIENCE)
        assert self.address, self.errors

    def _read(self, addresses):
        with contextlib.suppress(ValueError):  # the pipe was closed at the end of the test
            for line in self.child.stderr:
                self.errors += line
                if line.startswith("safehop-onboard: listening on "):
                    addresses.put(line.split()[-1])
        addresses.put(None)

    def kill(self):
        self.child.kill()
        self.child.wait()

    def stop(self, number=signal.SIGTERM, status=0):
        """Send the signal, if any, and return the summary."""
        if number:
            self.child.send_signal(number)
        self.child.wait(PATIENCE)
        self._reader.join()
        assert self.child.returncode == status and "Traceback" not in self.errors, self.errors
        return json.loads(self.child.stdout.read())


@pytest.fixture
def process(docking):
    Supervisor(docking)  # compile once, here
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: Process(stack, arguments, **options)


@pytest.fixture
def fly(docking):
    """Fly docking's model under a Supervisor or a Link. Return the last state, and the inputs."""

    def steps(pilot, count, x=docking.mission.start):
        inputs = []
        for _ in range(count):
            inputs.append(pilot.step(x).tolist())
            x = docking.model.A @ x + docking.model.B @ inputs[-1]
        return x, inputs

    return steps


@pytest.fixture(scope="session")
def cart():
    """Build a bank for a point mass in a yard, with any changes to its scenario."""
    yard = Scenario(
        model=double_integrator(2, 0.5),
        input=Box([-1, -1], [1, 1]),
        keep_in=Box([0, 0], [20, 10]),
        Q=[1, 1, 1, 1],
        R=[1, 1],
        start=[2, 5],
        goal=[18, 5],
        tolerance=0.2,
    )
    return lambda **changes: build(yard.replace(**changes))


class Cart:
    """The plant of a bank, delay included."""

    def __init__(self, bank):
        self.model, self.x = bank.model, bank.mission.start
        self.queue, self.path = [np.zeros(2)] * bank.model.delay, [self.x[:2]]

    def hold(self, u):
        self.queue.append(np.array(u))
        self.x = self.model.A @ self.x + self.model.B @ self.queue.pop(0)
        self.path.append(self.x[:2])

    def fly(self, pilot, steps):
        """Return each step's input and status."""
        seen = []
        for _ in range(steps):
            self.hold(u := pilot.step(self.x))
            seen.append((u.tolist(), pilot.status))
        return seen


@pytest.fixture
def plant():
    return Cart
