"""The loop's words to its operator. A closed terminal or pipe never stops the control."""

import contextlib
import os
import select
import sys
from typing import TextIO


def note(text: object) -> None:
    say(f"safehop-onboard: {text}", sys.stderr)


def warn(text: str) -> None:
    """A note in flight. It is left out if it would have to wait for a full pipe."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        if select.select([], [sys.stderr], [], 0)[1]:
            note(text)


def say(text: str, stream: TextIO | None) -> None:
    """Write a line with control characters spelt out, so that no name can drive the terminal."""
    shown = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    if stream is not None:
        with contextlib.suppress(OSError, ValueError):  # unbuffered, so that exit has no backlog
            data = f"{shown}\n".encode(stream.encoding, "backslashreplace")
            while data:
                data = data[os.write(stream.fileno(), data) :]
