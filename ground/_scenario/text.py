"""Text files as people save them."""

import codecs
import os
import re
import stat
from contextlib import suppress

from ground._errors import ScenarioError

MAX_FILE_BYTES = 4 * 2**20

_MARKS = (  # the mark of UTF-32 LE begins with that of UTF-16 LE
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}


def read_text(path: str | os.PathLike[str], what: str, limit: int = MAX_FILE_BYTES) -> str:
    """Return a file's text with no byte-order mark and with `\\n` line ends.

    The file is UTF-8, UTF-16 or UTF-32, with or without a mark, or else in a Windows code page.
    `what` names it in messages, as in "scenario" or "zone file".
    """
    where = f"{what} {os.fspath(path)!r}"
    return decoded(read_bytes(path, where, limit), where)


def decoded(data: bytes, where: str) -> str:
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := _decode(data)):
            return plain_lines(text)
    raise ScenarioError(f"{where} is not text, or is damaged; save it as plain text in UTF-8")


def plain_lines(text: str) -> str:
    """Drop byte-order marks, which joined files have on any line, and DOS's end-of-file mark."""
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return lines.lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")


def read_bytes(path: str | os.PathLike[str], where: str, limit: int) -> bytes:
    try:
        status = os.stat(path)
        mode, data = status.st_mode, b""
        if stat.S_ISREG(mode) and status.st_size <= limit:  # opening a pipe could wait for ever
            with open(path, "rb") as file:
                data = file.read(limit + 1)
    except OSError as error:
        raise ScenarioError(f"cannot read {where}: {error.strerror}") from None
    except ValueError:
        raise ScenarioError(f"cannot read {where}: that is not a valid path") from None
    if not stat.S_ISREG(mode):
        kind = "a directory" if stat.S_ISDIR(mode) else "a pipe or a device"
        raise ScenarioError(f"{where} is {kind}; give the path of a regular file")
    if max(len(data), status.st_size) > limit:
        raise ScenarioError(f"{where} is larger than the limit of {limit >> 20} MiB")
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 8:  # wide text pads every ASCII character with zeros
        for encoding in ("utf-32-le", "utf-32-be"):
            with suppress(UnicodeDecodeError):
                return data.decode(encoding)
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    # Read a byte at a time, Japanese has backslashes in it. Its kana tell it apart.
    with suppress(UnicodeDecodeError):
        if re.search("[\u3041-\u30fe]", text := data.decode("cp932")):
            return text
    # A file that two editors have saved can mix UTF-8 with a code page.
    return data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)
