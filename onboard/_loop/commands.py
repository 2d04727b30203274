"""Commands: carried out between ticks, one at a time, and acknowledged once they are logged."""

import collections
import os
import time
from collections.abc import Callable
from typing import Any

from onboard._arrays import real_vector
from onboard._link.sessions import MAX_SESSIONS, Request, Sessions
from onboard._link.wire import Message
from onboard._log.journal import Journal
from onboard._log.records import CommandRecord, Record
from onboard._loop.candidate import Candidate
from onboard._sets import from_description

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
        self._waiting: collections.deque[tuple[Request, Message]] = collections.deque()
        self._loading: tuple[Request, Candidate] | None = None
        self._logging: collections.deque[tuple[Request, int | None, Message]] = collections.deque()
        self.accepted = self.refused = 0

    def submit(self, request: Request, message: Message) -> None:
        if len(self._waiting) + len(self._logging) < 2 * MAX_SESSIONS:
            self._waiting.append((request, message))
        else:  # sessions are being opened and abandoned faster than they can be served
            self._sessions.dropped["flooding"] += 1
            self._reply(request, "refused", error="the loop is flooded; send commands more slowly")

    @property
    def has_work(self) -> bool:
        return bool(self._waiting or (self._loading and self._loading[1].ready.is_set()))

    def work(self, tick: int) -> None:
        """Do one piece of the work that `has_work` tells of."""
        try:
            if self._loading and self._loading[1].ready.is_set():
                (request, candidate), self._loading = self._loading, None
                self._activate(request, candidate, tick)
            else:
                request, message = self._waiting.popleft()
                self._carry_out(request, message, tick)
        except ValueError as error:
            self.refused += 1
            text = str(error).encode(errors="backslashreplace").decode()
            self._reply(request, "refused", error=text[:_LONGEST_ERROR])

    def _carry_out(self, request: Request, message: Message, tick: int) -> None:
        pilot = self._journal.pilot
        if message["type"] == "query":
            self._reply(request, "done", report=self._report())
        elif message["type"] == "load_bank":
            path = os.fsdecode(_field(message, "path", str | bytes))
            if self._loading:
                raise ValueError("another bank is being loaded; wait for its answer")
            self._loading = request, Candidate(path, pilot, self._wake)
        else:
            command = _command(message, tick, len(pilot.bank.model.C))
            existed = command.name in pilot.supervisor.obstacles
            pilot.apply(command)
            self._log(request, command, {} if command.name is None else {"existed": existed})

    def _activate(self, request: Request, candidate: Candidate, tick: int) -> None:
        try:
            pilot, handover = candidate.activate(self._journal.last_tick)
        except ValueError as error:
            raise ValueError(f"the bank is refused, and the active one flies on: {error}") from None
        self._journal.pilot = pilot
        self._log(request, pilot.to_record(tick, "load_bank", handover), {})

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
                    f"written ({self._journal.error or 'the disk is behind'}); free some space "
                    "and send it again"
                )
                self._reply(request, "unlogged", error=error, **details)

    def _reply(self, request: Request, result: str, **details: object) -> None:
        self._sessions.answer(request, {"type": "reply", "result": result, **details})


def _command(message: Message, tick: int, ny: int) -> CommandRecord:
    kind = message["type"]
    if kind == "set_goal":
        goal = real_vector(_field(message, "goal", list), ny, "the goal")
        return CommandRecord(tick, time.time(), kind, goal=goal)
    shape = from_description(message.get("shape")) if kind == "set_obstacle" else None
    return CommandRecord(tick, time.time(), kind, _field(message, "name", str), shape)


def _field(message: Message, key: str, kind: Any) -> Any:
    if not isinstance(message.get(key), kind):
        wanted = "a list of numbers" if kind is list else "text"
        raise ValueError(f"{message['type']} needs a {key}, as {wanted}")
    return message[key]
