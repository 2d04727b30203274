"""The loop's socket, and a wait that a signal or another thread can end."""

import contextlib
import select
import socket
from typing import Any

from onboard._link.addresses import Address, open_socket
from onboard._link.wire import MAX_DATAGRAM

_LONGEST_WAIT = 1.0  # s; the kernel lets a long wait run over by a thousandth of its length


class Port:
    """Only `wait` blocks."""

    def __init__(self, address: Address, key: bytes | None) -> None:
        self._socket = open_socket(address, key, listen=True)
        self._alarm, self.waker = socket.socketpair()
        for end in (self._socket, self._alarm, self.waker):
            end.setblocking(False)
        self.address = Address(*self._socket.getsockname()[:2])

    def receive(self) -> tuple[bytes, Any] | None:
        """Return a datagram and its sender, if one is waiting."""
        try:
            return self._socket.recvfrom(MAX_DATAGRAM + 1)
        except OSError:
            return None

    def send(self, datagram: bytes, to: Any) -> None:
        with contextlib.suppress(OSError):  # the same as a loss on the way
            self._socket.sendto(datagram, to)

    def wait(self, seconds: float) -> None:
        """Return when a datagram comes, on `wake`, or after at most this long."""
        watched = [self._socket, self._alarm]
        if self._alarm in select.select(watched, [], [], min(seconds, _LONGEST_WAIT))[0]:
            self._alarm.recv(4096)

    def wake(self) -> None:
        with contextlib.suppress(OSError):  # already ringing, or closed
            self.waker.send(b"!")

    def close(self) -> None:
        for end in (self._socket, self._alarm, self.waker):
            end.close()
