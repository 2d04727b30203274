"""The loop: serve the link and think until the deadline, then step, send and log."""

import math
import time
from collections.abc import Callable

import numpy as np

from onboard._link.inbox import Inbox
from onboard._link.port import Port
from onboard._link.requests import Navigation
from onboard._link.sessions import Sessions
from onboard._link.wire import Message
from onboard._log.records import MAX_SLICES, TickRecord
from onboard._loop import reports
from onboard._loop.commands import Commands
from onboard._loop.journal import Journal

_LAST_LOOK = 16  # packets still read when a tick is due, in case navigation is among them
_FIRST_GUESS = 0.002  # s that a command takes, until one has been timed
_SLICES = 16  # of thought between two looks at a quiet link
_THOUGHT_MARGIN = 5e-4  # s before a deadline in which no slice begins; over the longest slice
_COUNTS = ("ticks", "ticks_without_navigation", "ticks_behind", "interventions", "contradictions")


class Loop:
    """Set `stopping`, from a signal handler if need be, to end `run`."""

    def __init__(
        self,
        journal: Journal,
        port: Port,
        key: bytes | None,
        max_age: float,
        note: Callable[[str], None],
        resumed: bool = False,
    ) -> None:
        self._journal, self._schedule, self._port = journal, journal.schedule, port
        self._note, self._clock = note, journal.schedule.clock
        self._sessions = Sessions(port, key, reports.facts(journal), reports.run(journal, resumed))
        self._inbox = Inbox(self._sessions, max_age)
        self._commands = Commands(journal, self._sessions, self.report, port.wake)
        self._command_time, self._phased = _FIRST_GUESS, False
        self._counts = dict.fromkeys(_COUNTS, 0)
        self.stopping = False

    def run(self, ticks: float = math.inf) -> None:
        # Waiting inputs and moving obstacles count from the first step that the vehicle takes.
        if not (self._journal.pilot.bank.model.delay or self._has_moving()):
            self._schedule.anchor(self._clock() + (self._schedule.period or 0.0))
        try:
            while self._counts["ticks"] < ticks:
                self._serve()
                if self.stopping:
                    break
                self._tick()
        finally:
            self._journal.close()
            self._commands.acknowledge()

    def _serve(self) -> None:
        """Take packets and commands, and think, until a tick is due."""
        lockstep = self._schedule.period is None
        self._work(math.inf)  # there is never more time than now, so no command waits for ever
        while not self.stopping and (left := self._schedule.deadline - self._clock()) > 0:
            if lockstep and self._inbox.has_navigation:
                # All at once, so that the count of slices never depends on when a packet came.
                self._think(MAX_SLICES)
                return
            busy = self._work(left) | self._take_packet()
            thought = not lockstep and self._think(1 if busy else _SLICES)
            if not (busy or thought):
                self._port.wait(max(self._schedule.deadline - self._clock(), 0.0))
        for _ in range(_LAST_LOOK):
            if not self._take_packet():
                return

    def _work(self, left: float) -> bool:
        """Carry out a command, if one is waiting and will be over well before the deadline."""
        self._journal.catch_up()
        working = self._commands.has_work and left > 2 * self._command_time
        if working:
            began = self._clock()
            self._commands.work()
            self._command_time = max(self._clock() - began, 0.99 * self._command_time)
        self._commands.acknowledge()
        return working

    def _think(self, slices: int) -> bool:
        """Do up to so many slices, as far as there is thought and time. Tell if all were done."""
        pilot = self._journal.pilot
        for _ in range(slices):
            if not pilot.has_thought or self._schedule.deadline - self._clock() < _THOUGHT_MARGIN:
                return False
            pilot.think()
        return True

    def _take_packet(self) -> bool:
        if (packet := self._port.receive()) is None:
            self._schedule.backlog = False
            return False
        # Moving obstacles are predicted by the tick, so the ticks must keep their places.
        phased = self._phased or (self._schedule.anchored and self._has_moving())
        now, timed = self._clock(), phased and self._schedule.period is not None
        request = self._sessions.admit(
            *packet, max(self._schedule.deadline - now, 0) if timed else 0
        )
        if request is None:
            return True
        if not isinstance(request.content, Navigation):
            self._commands.submit(request, request.content)
            return True
        self._inbox.offer(request, request.content, now)
        if not phased:  # a vehicle must not wait a whole step for its first input
            self._schedule.anchor(now)
        self._phased = True
        return True

    def _has_moving(self) -> bool:
        return self._journal.pilot.orders.has_moving(self._schedule.tick)

    def _tick(self) -> None:
        schedule, now = self._schedule, self._clock()
        if missed := schedule.begin(now):
            self._note_overruns(missed)
        tick, pilot = schedule.tick, self._journal.pilot
        slices, behind = pilot.slices, pilot.has_thought
        x, wanted = self._inbox.take(tick, now)
        outcome = pilot.step(x, wanted, tick, missed)._asdict()
        self._counts["contradictions"] += outcome["contradicted"]
        control = {"tick": tick, "u": outcome["u"].tolist(), "status": int(outcome["status"])}
        control = outcome | control | {"contradictions": self._counts["contradictions"]}
        control["no_plan"] = pilot.no_plan
        if behind:
            control["behind"] = True
        # In lockstep a restart has no clock but the log, so the vehicle must not get ahead of it.
        logs_first = schedule.period is None and self._has_moving()
        if not logs_first:
            self._inbox.answer(control)
        late = schedule.finish(self._clock())
        record = TickRecord(
            tick,
            time.time(),
            x,
            wanted,
            **outcome,
            late=late,
            skipped=missed,
            slices=slices,
            behind=behind,
        )
        self._journal.write_tick(record)
        if logs_first:
            self._journal.flush()
            self._inbox.answer(control)
        self._counts["ticks"] += 1
        self._counts["ticks_without_navigation"] += x is None or not np.isfinite(x).all()
        self._counts["ticks_behind"] += behind
        self._counts["interventions"] += record.intervened
        if record.contradicted and (count := self._counts["contradictions"]).bit_count() == 1:
            self._note(
                f"the model and its error bounds cannot explain tick {tick}, {count} in all; "
                "no status can be relied on; check the model, its delay and [uncertainty]"
            )

    def _note_overruns(self, missed: int) -> None:
        """Speak up each time that the count doubles, so that the notes cannot fill a pipe."""
        total = self._schedule.overruns
        if total.bit_length() > (total - missed).bit_length():
            self._note(
                f"overrun before tick {self._schedule.tick}, {total} missed in all; "
                "lower --speed or the computer's load, or use --lockstep"
            )

    def report(self) -> Message:
        """The answer to a query, and the summary at the end."""
        return {
            **reports.flight(self._journal),
            "tick": self._schedule.tick,
            **self._counts,
            "overruns": self._schedule.overruns,
            "worst_lateness": self._schedule.worst_lateness,
            "commands": {"accepted": self._commands.accepted, "refused": self._commands.refused},
            "dropped": dict(self._sessions.dropped),
        }
