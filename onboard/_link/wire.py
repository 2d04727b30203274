"""A datagram: one msgpack map and, with a key, an HMAC-SHA256 that also covers its direction."""

import hmac
import os
from typing import Any

import msgpack

from onboard._link.errors import LinkError

PROTOCOL = 1
MAX_DATAGRAM = 8192  # bytes; the largest polytope takes about 4,300
TO_LOOP, FROM_LOOP = b">", b"<"
_TAG = 32  # bytes
_SHORTEST_KEY, _LONGEST_KEY = 16, 1024

Message = dict[str, Any]


class Dropped(Exception):
    """A packet is not acted on. `reason` names the counter that it goes to."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Malformed(Dropped):
    """A message of the wrong form. `error` tells its sender what is wrong."""

    def __init__(self, error: str) -> None:
        super().__init__("malformed")
        self.error = error


def seal(message: Message, key: bytes | None, direction: bytes) -> bytes:
    body: bytes = msgpack.packb(message)
    return body if key is None else body + hmac.digest(key, direction + body, "sha256")


def unseal(datagram: bytes, key: bytes | None, direction: bytes) -> Message:
    """Undo `seal`, or raise Dropped. With a key, nothing is parsed before it is authenticated."""
    if len(datagram) > MAX_DATAGRAM:
        raise Dropped("malformed")
    if key is not None:
        datagram, tag = datagram[:-_TAG], datagram[-_TAG:]
        if not hmac.compare_digest(tag, hmac.digest(key, direction + datagram, "sha256")):
            raise Dropped("unauthenticated")
    try:
        message = msgpack.unpackb(datagram)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise Dropped("malformed") from None
    if not isinstance(message, dict):
        raise Dropped("malformed")
    return message


def read_key(path: str | os.PathLike[str]) -> bytes:
    """Return a key file's bytes, less white space at either end. Raises LinkError."""
    try:
        with open(path, "rb") as file:
            data = file.read(2 * _LONGEST_KEY)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise LinkError(f"cannot read the key {path} ({cause}); check the path") from None
    return checked_key(data.strip(), f"the key in {path}")


def checked_key(key: bytes, what: str = "the key") -> bytes:
    if not isinstance(key, bytes):
        raise TypeError("a key is bytes; give the contents of the key file, not its name")
    if not _SHORTEST_KEY <= len(key) <= _LONGEST_KEY:
        raise LinkError(
            f"{what} must have {_SHORTEST_KEY} to {_LONGEST_KEY} bytes; "
            "make one with `openssl rand -hex 32 > link.key`"
        )
    return key
