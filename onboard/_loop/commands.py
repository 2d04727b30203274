"""Commands: carried out between ticks, one at a time, and acknowledged once they are logged."""

import collections
import dataclasses
import os
from collections.abc import Callable

from onboard._link.sessions import MAX_SESSIONS, Request, Sessions
from onboard._link.wire import Message
from onboard._log.records import Record
from onboard._loop.candidate import Candidate
from onboard._loop.journal import Journal
from onboard._loop.uplink import Uplink, field

_LONGEST_ERROR = 1500  # characters, so that the reply fits in a datagram


class Commands:
    def __init__(
        self,
        journal: Journal,
        sessions: Sessions,
        report: Callable[[], Message],
        wake: Callable[[], None],
    ) -> None:
        self._journal, self._sessions, self._report, self._wake = journal, sessions, report, wake
        self._waiting: collections.deque[tuple[Request, Message, int | None]] = collections.deque()
        self._loading: tuple[Request, Candidate] | None = None
        self._logging: collections.deque[tuple[Request, int | None, Message]] = collections.deque()
        self._uplink = Uplink()
        self.accepted = self.refused = 0

    def submit(self, request: Request, message: Message) -> None:
        if len(self._waiting) + len(self._logging) < 2 * MAX_SESSIONS:
            self._waiting.append((request, message, self._journal.schedule.coming))
        else:  # sessions are being opened and abandoned faster than they can be served
            self._sessions.dropped["flooding"] += 1
            self._reply(request, "refused", error="the loop is flooded; send commands more slowly")

    @property
    def has_work(self) -> bool:
        return bool(self._waiting or (self._loading and self._loading[1].ready.is_set()))

    def work(self) -> None:
        """Do one piece of the work that `has_work` tells of."""
        tick = self._journal.schedule.tick
        try:
            if self._loading and self._loading[1].ready.is_set():
                (request, candidate), self._loading = self._loading, None
                self._activate(request, candidate, tick)
            else:
                request, message, came = self._waiting.popleft()
                self._carry_out(request, {"tick": came} | message, tick)
        except ValueError as error:
            self.refused += 1
            text = str(error).encode(errors="backslashreplace").decode()
            self._reply(request, "refused", error=text[:_LONGEST_ERROR])

    def _carry_out(self, request: Request, message: Message, tick: int) -> None:
        pilot = self._journal.pilot
        if message["type"] == "query":
            self._reply(request, "done", report=self._report())
        elif message["type"] == "load_bank":
            path = os.fsdecode(field(message, "path", str | bytes))
            if self._loading:
                raise ValueError("another bank is being loaded; wait for its answer")
            self._loading = request, Candidate(path, self._journal, self._wake)
        elif command := self._uplink.read(message, request.session, pilot, tick):
            name = command.name
            details = {} if name is None else {"existed": pilot.orders.knows(name)}
            command = dataclasses.replace(command, slices=pilot.slices)
            pilot.apply(command)
            self._log(request, command, details)
        else:
            self._reply(request, "held")

    def _activate(self, request: Request, candidate: Candidate, tick: int) -> None:
        try:
            pilot, record = candidate.activate(tick, self._journal.last_tick)
        except ValueError as error:
            raise ValueError(f"the bank is refused, and the active one flies on: {error}") from None
        self._journal.pilot = pilot
        self._log(request, record, {})

    def _log(self, request: Request, record: Record, details: Message) -> None:
        self.accepted += 1
        self._logging.append((request, self._journal.write(record), details))

    def acknowledge(self) -> None:
        """Answer the commands whose records have reached the disk, or have failed to."""
        while self._logging:
            request, number, details = self._logging[0]
            if (durable := self._journal.is_durable(number)) is None:
                return
            self._logging.popleft()
            if durable:
                self._reply(request, "done", **details)
            else:
                error = (
                    "the command is in force, but a restart would forget it: the log cannot be "
                    f"written ({self._journal.error or 'the disk is behind'}); "
                    f"{self._journal.remedy} and send it again"
                )
                self._reply(request, "unlogged", error=error, **details)

    def _reply(self, request: Request, result: str, **details: object) -> None:
        self._sessions.answer(request, {"type": "reply", "result": result, **details})
