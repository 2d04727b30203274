"""The loop's end of the protocol: it lets each request through once, and counts the rest.

Session numbers count up from a random start, so none from before a restart is valid after it.
A hello reserves nothing: replaying one cannot push a live session out.
"""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from onboard._link import requests, wire
from onboard._link.port import Port
from onboard._link.requests import Navigation
from onboard._link.wire import Dropped, Malformed, Message

MAX_SESSIONS = 64
DROPS = ("malformed", "unauthenticated", "stale", "repeated", "superseded", "flooding")


@dataclass(eq=False)
class Lane:
    """Navigation and commands are numbered apart, so that one never makes the other stale."""

    seq: int = -1
    answer: Message | None = None  # to `seq`, kept in case it is lost


@dataclass(eq=False)
class Session:
    number: int
    sender: Any = None  # of the last new request; a repeat cannot redirect the answers
    navigation: Lane = field(default_factory=Lane)
    commands: Lane = field(default_factory=Lane)


@dataclass(frozen=True, eq=False)
class Request:
    session: Session
    lane: Lane
    seq: int
    content: Navigation | Message


class Sessions:
    """`facts` and `news()` go into every welcome. `facts` include `states` and `inputs`."""

    def __init__(
        self, port: Port, key: bytes | None, facts: Message, news: Callable[[], Message] = dict
    ) -> None:
        self._port, self._key, self._facts, self._news = port, key, facts, news
        self._open: dict[int, Session] = {}  # the longest silent first
        self._closed = self._issued = secrets.randbits(62)
        self.dropped = dict.fromkeys(DROPS, 0)

    def admit(self, datagram: bytes, sender: Any, wait: float) -> Request | None:
        """Return a new request, or deal with the packet here. The next tick is `wait` s away."""
        try:
            message = wire.unseal(datagram, self._key, wire.TO_LOOP)
            if message.get("type") != "hello":
                return self._request(message, sender, wait)
            seq = requests.whole_number(message, "seq")
        except Dropped as drop:
            self.dropped[drop.reason] += 1
            return None
        self._issued += 1
        welcome = {"type": "welcome", "session": self._issued, "seq": seq}
        speaks = {"protocol": wire.PROTOCOL, "commands": requests.COMMANDS}
        self._send(welcome | speaks | self._facts | self._news(), sender)
        return None

    def _request(self, message: Message, sender: Any, wait: float) -> Request:
        number = requests.whole_number(message, "session")
        try:
            seq = requests.whole_number(message, "seq")
            content = requests.content(message, self._facts["states"], self._facts["inputs"])
        except Malformed as fault:
            given = message["seq"] if type(message.get("seq")) in (int, float) else None
            if self._find(number, given, sender):
                answer = {"type": "malformed", "session": number, "seq": given}
                self._send(answer | {"error": fault.error}, sender)
            raise
        if (session := self._find(number, seq, sender)) is None:
            raise Dropped("stale")
        navigating = isinstance(content, Navigation)
        lane = session.navigation if navigating else session.commands
        pending = {"type": "pending", "seq": seq, "wait": wait if navigating else 0.0}
        if seq < lane.seq:
            raise Dropped("stale")
        if seq == lane.seq:
            self.tell(session, lane.answer or pending)
            raise Dropped("repeated")
        if not navigating and lane.seq >= 0 and lane.answer is None:
            raise Dropped("flooding")
        lane.seq, lane.answer, session.sender = seq, None, sender
        self._keep(session)
        if navigating and wait > 0:
            self.tell(session, pending)
        return Request(session, lane, seq, content)

    def _find(self, number: int, seq: object, sender: Any) -> Session | None:
        """Return the session, or tell the sender that it has expired."""
        if number in self._open:
            return self._open[number]
        if self._closed < number <= self._issued:
            return Session(number)
        self._send({"type": "expired", "session": number, "seq": seq}, sender)
        return None

    def _keep(self, session: Session) -> None:
        self._open.pop(session.number, None)
        self._open[session.number] = session
        if len(self._open) > MAX_SESSIONS:
            oldest = self._open.pop(next(iter(self._open)))
            self._closed = max(self._closed, oldest.number)

    def answer(self, request: Request, message: Message) -> None:
        message = message | {"seq": request.seq}
        if request.lane.seq == request.seq:
            request.lane.answer = message
        self.tell(request.session, message)

    def tell(self, session: Session, message: Message) -> None:
        self._send(message | {"session": session.number}, session.sender)

    def _send(self, message: Message, to: Any) -> None:
        self._port.send(wire.seal(message, self._key, wire.FROM_LOOP), to)
