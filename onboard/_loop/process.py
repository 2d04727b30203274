"""The process around the loop: what it opens, in which order, and how it stops."""

import argparse
import contextlib
import gc
import math
import signal
import sys
from collections.abc import Callable

from onboard._bank.bank import Bank
from onboard._bank.file import BankError
from onboard._link.addresses import Address
from onboard._link.port import Port
from onboard._link.wire import Message, read_key
from onboard._log.reader import is_log
from onboard._log.writer import LogWriter
from onboard._loop.console import note, warn
from onboard._loop.journal import Journal
from onboard._loop.launch import begin, resume
from onboard._loop.loop import Loop

_SWITCH_INTERVAL = 2e-4  # s that another thread may keep a tick from the interpreter


def run(options: argparse.Namespace, on_signal: Callable[[Callable[[], None]], None]) -> Message:
    """Fly until stopped, and return the summary. `on_signal` installs what a signal does."""
    key = None if options.key_file is None else read_key(options.key_file)
    with contextlib.closing(Port(Address.parse(options.listen), key)) as port:
        bank = _read_bank(options.bank, options.log)
        log = None if options.log is None else LogWriter(options.log, port.wake, warn)
        ending = log.ending if log else None
        pilot, schedule, record = resume(ending, bank, options) if ending else begin(bank, options)
        journal, period = Journal(pilot, log, schedule), schedule.period
        loop = Loop(journal, port, key, options.max_age or math.inf, warn, ending is not None)

        on_signal(lambda: setattr(loop, "stopping", True))
        signal.set_wakeup_fd(port.waker.fileno(), warn_on_full_buffer=False)
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.freeze()  # a full collection over all that was imported would take many ticks
        journal.write(record)
        pace = "in lockstep" if period is None else f"one tick every {period:g} s"
        pace += ", thinking in the background" if pilot.settings.background else ""
        note(f"flying {loop.report()['bank']!r}, {pace}, {'with a' if log else 'with no'} log")
        note(f"listening on {port.address}")
        try:
            loop.run(options.ticks or math.inf)
        finally:
            signal.set_wakeup_fd(-1)
    return {"address": str(port.address), "resumed": ending is not None, **loop.report()}


def _read_bank(path: str, log: str | None) -> Bank | BankError:
    """A log that holds a flight can stand in for a bank that has since been damaged."""
    try:
        return Bank.load(path)
    except BankError as error:
        if log is None or not is_log(log):
            raise
        return error
