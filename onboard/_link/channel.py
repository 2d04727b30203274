"""The client's end of the protocol: a session, and requests that are repeated until answered."""

import contextlib
import itertools
import math
import secrets
import time
from collections.abc import Callable

from onboard._link import wire
from onboard._link.addresses import Address, open_socket
from onboard._link.errors import LinkError
from onboard._link.requests import FIRST_COMMANDS
from onboard._link.wire import Message

_FIRST_RETRY, _LAST_RETRY = 0.02, 0.25  # s
_LONGEST_COMMAND = 120.0  # s that the loop may keep saying "pending"
_ANSWERS = {"hello": "welcome", "navigation": "control"}  # to a command it is "reply"


class Channel:
    """`welcome` is the loop's answer to the last hello, and changes if the loop restarts."""

    def __init__(self, address: Address, key: bytes | None, timeout: float) -> None:
        self._address, self._key, self._timeout = address, key, timeout
        self._numbers = itertools.count(1)
        self._socket = open_socket(address, key, listen=False)
        try:
            self.welcome = self._greet()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._socket.close()

    def ask(self, request: Message) -> Message:
        """Return the loop's answer. If it has forgotten the session, open another and ask again."""
        return self.ask_all(lambda _: [request])

    def ask_all(self, make: Callable[[bool], list[Message]]) -> Message:
        """Send requests in one session, while the loop holds them, and return its last answer.

        `make` gives the requests. It is told whether they were sent before, in a session now lost.
        """
        for attempt in range(8):
            for request in make(attempt > 0):
                self._check_known(request["type"])
                label = {"session": self.welcome["session"], "seq": next(self._numbers)}
                if (reply := self._exchange(request | label)).get("result") != "held":
                    break
            if reply["type"] != "expired":
                return reply
            self.welcome = self._greet()
        raise LinkError(f"the loop at {self._address} keeps ending the session; use fewer clients")

    def _check_known(self, kind: str) -> None:
        if kind != "navigation" and kind not in self.welcome.get("commands", FIRST_COMMANDS):
            raise LinkError(f"the loop at {self._address} has no {kind}; upgrade safehop there")

    def _greet(self) -> Message:
        welcome = self._exchange({"type": "hello", "seq": secrets.randbits(63)})
        if welcome.get("protocol") != wire.PROTOCOL:
            raise LinkError(
                f"the loop at {self._address} speaks protocol {welcome.get('protocol')!r}, not "
                f"{wire.PROTOCOL}; install the same safehop at both ends"
            )
        return welcome

    def _exchange(self, request: Message) -> Message:
        if self._socket.fileno() < 0:
            raise LinkError("the link is closed; open a new Link")
        datagram = wire.seal(request, self._key, wire.TO_LOOP)
        if len(datagram) > wire.MAX_DATAGRAM:
            raise ValueError(f"the request takes over {wire.MAX_DATAGRAM} bytes; shorten it")
        began = resend = time.monotonic()
        longest = min(_LAST_RETRY, self._timeout / 4)
        give_up, pause = began + self._timeout, min(_FIRST_RETRY, longest)
        while (now := time.monotonic()) < give_up:
            if now >= resend:
                with contextlib.suppress(OSError):  # nobody listens yet, or the route is down
                    self._socket.send(datagram)
                resend, pause = now + pause, min(2 * pause, longest)
            reply = self._receive(request, min(resend, give_up) - now)
            if reply is None:
                continue
            if reply["type"] == "malformed":
                raise ValueError(f"the loop cannot read the request: {reply.get('error')}")
            if reply["type"] != "pending":
                return reply
            if request["type"] != "navigation" and now > began + _LONGEST_COMMAND:
                raise LinkError(f"the loop has not finished {request['type']}; check its disk")
            due = time.monotonic() + reply["wait"]
            resend, give_up = due + pause, due + self._timeout
        raise LinkError(
            f"no answer from {self._address} in {self._timeout:g} s; check that safehop-onboard "
            "is listening there, and that both ends have the same key or none"
        )

    def _receive(self, request: Message, seconds: float) -> Message | None:
        """Wait for one datagram, and return it if it is about this request."""
        self._socket.settimeout(seconds)
        try:
            reply = wire.unseal(self._socket.recv(wire.MAX_DATAGRAM + 1), self._key, wire.FROM_LOOP)
        except (OSError, wire.Dropped):
            return None
        ours = all(reply.get(key) == request[key] for key in ("session", "seq") if key in request)
        answers = (_ANSWERS.get(request["type"], "reply"), "pending", "expired", "malformed")
        wait = reply.get("wait", 0.0 if reply.get("type") != "pending" else None)
        usable = isinstance(wait, int | float) and 0 <= wait < math.inf
        return reply if ours and usable and reply.get("type") in answers else None
