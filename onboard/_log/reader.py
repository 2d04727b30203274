"""Reading a flight log: all of it in order, or just what a restart needs."""

import contextlib
import mmap
import os
from collections.abc import Iterator
from typing import NamedTuple

from onboard._bank.bank import Bank
from onboard._log import codec, frames
from onboard._log.errors import LogError
from onboard._log.frames import FORMAT, HEADER, MAGIC, Data, Frame
from onboard._log.orders import Orders
from onboard._log.records import BankRecord, CommandRecord, Record, TickRecord

_Path = str | os.PathLike[str]


def is_log(path: _Path) -> bool:
    """Whether the path names a file that begins as a flight log does."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def read_log(path: _Path) -> Iterator[Record]:
    """Yield a flight log's records in order, a BankRecord first. The loop may still be writing.

    A record that a kill cut short is passed over. Other damage raises LogError when it is reached.
    """
    with _opened(path) as data:
        offset, back, bank = len(HEADER), 0, None
        while frame := frames.next_frame(data, offset):
            if frame.back != back:
                raise _damaged(offset)
            record = _decode(frame, bank)
            begins = isinstance(record, BankRecord) and record.cause in ("start", "restart")
            if frame.offset != offset and not begins:
                raise _damaged(offset)
            bank = record.bank if isinstance(record, BankRecord) else bank
            offset, back = frame.end, back if isinstance(record, TickRecord) else frame.offset
            yield record
        if bank is None:
            raise LogError("the log holds no whole record; the loop stopped before it flew")


class Ending(NamedTuple):
    """Where a log left off."""

    leg: BankRecord  # the last one
    orders: Orders
    tick: int  # the next one
    due: float | None  # the time for which that was set, if the clock was running
    back: int  # the offset of the last bank or command


def read_ending(path: _Path) -> Ending | None:
    """Read the last bank and the commands since. Return None if the log has no whole record."""
    with _opened(path) as data:
        if (last := frames.last_frame(data)) is None:
            return None
        chain = [last]
        while not codec.is_bank(chain[-1].body):
            if (frame := frames.frame_at(data, chain[-1].back)) is None:
                raise _damaged(chain[-1].back)
            chain.append(frame)
        record = leg = _decode(chain.pop(), None)
        assert isinstance(leg, BankRecord)
        orders = Orders(leg)
        for frame in reversed(chain):
            if isinstance(record := _decode(frame, leg.bank), CommandRecord):
                orders.apply(record)
    if not isinstance(record, TickRecord):
        return Ending(leg, orders, record.tick, record.due, last.offset)
    due = None if leg.period is None else record.time - record.late + leg.period
    return Ending(leg, orders, record.tick + 1, due, last.back)


@contextlib.contextmanager
def _opened(path: _Path) -> Iterator[Data]:
    """Map the file and check its header. A LogError from within gains the file's name."""
    try:
        with contextlib.ExitStack() as stack:
            data = _mapped(path, stack)
            _check_header(data[: len(HEADER)])
            yield data
    except LogError as error:
        raise LogError(f"{os.fspath(path)}: {error}") from None


def _mapped(path: _Path, stack: contextlib.ExitStack) -> Data:
    if os.path.exists(path) and not os.path.isfile(path):
        raise LogError("not a flight log: it is not a regular file")
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size == 0:
                return b""
            return stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise LogError(f"cannot read it ({cause}); check the path") from None


def _check_header(head: bytes) -> None:
    if HEADER.startswith(head):  # whole, or cut short by a kill
        return
    version = int.from_bytes(head[len(MAGIC) :], "big")
    if head.startswith(MAGIC) and len(head) == len(HEADER) and 1 <= version <= FORMAT:
        return
    if head.startswith(MAGIC) and version > FORMAT:
        raise LogError(
            f"the log has format version {version}, newer than the {FORMAT} that this safehop "
            "reads; upgrade safehop"
        )
    raise LogError("not a flight log; `safehop-onboard BANK --log NEW_FILE` writes one")


def _decode(frame: Frame, bank: Bank | None) -> Record:
    try:
        return codec.decode(frame.body, bank)
    except ValueError as error:
        raise LogError(
            f"the record at byte {frame.offset} is invalid ({error}); use another copy of the log"
        ) from None


def _damaged(offset: int) -> LogError:
    return LogError(f"the log is damaged at byte {offset}; use another copy, or start a new log")
