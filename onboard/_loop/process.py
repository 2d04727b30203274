"""The process around the loop: what it opens, in which order, and how it stops."""

import argparse
import contextlib
import dataclasses
import gc
import math
import signal
import sys
from collections.abc import Callable

from onboard._bank import Bank
from onboard._bank_file import BankError
from onboard._link.addresses import Address
from onboard._link.port import Port
from onboard._link.wire import Message, read_key
from onboard._log.errors import LogError
from onboard._log.journal import Journal
from onboard._log.pilot import Pilot
from onboard._log.reader import is_log
from onboard._log.records import BankRecord, Settings
from onboard._log.writer import LogWriter
from onboard._loop.console import note, warn
from onboard._loop.loop import Loop
from onboard._loop.schedule import Schedule

_SWITCH_INTERVAL = 2e-4  # s that another thread may keep a tick from the interpreter


def run(options: argparse.Namespace, on_signal: Callable[[Callable[[], None]], None]) -> Message:
    """Fly until stopped, and return the summary. `on_signal` installs what a signal does."""
    key = None if options.key_file is None else read_key(options.key_file)
    with contextlib.closing(Port(Address.parse(options.listen), key)) as port:
        bank = _read_bank(options.bank, options.log)
        log = None if options.log is None else LogWriter(options.log, port.wake, warn)
        ending = log.ending if log else None
        pilot = _resume(ending, bank, options) if ending else _begin(bank, options)
        period = None if options.lockstep else pilot.bank.model.step / options.speed
        journal, schedule = Journal(pilot, log), Schedule(period, ending.tick if ending else 0)
        loop = Loop(journal, schedule, port, key, options.max_age or math.inf, warn)

        on_signal(lambda: setattr(loop, "stopping", True))
        signal.set_wakeup_fd(port.waker.fileno(), warn_on_full_buffer=False)
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.freeze()  # a full collection over Numba's objects would take many ticks
        journal.write(pilot.to_record(schedule.tick, "restart" if ending else "start"))
        pace = "in lockstep" if period is None else f"one tick every {period:g} s"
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


def _settings(options: argparse.Namespace, defaults: Settings) -> Settings:
    given = {name: getattr(options, name) for name in vars(defaults)}
    return dataclasses.replace(defaults, **{k: v for k, v in given.items() if v is not None})


def _begin(bank: Bank | BankError, options: argparse.Namespace) -> Pilot:
    if isinstance(bank, BankError):
        raise bank
    return Pilot(bank, _settings(options, Settings()), bank.digest)


def _resume(ending: BankRecord, bank: Bank | BankError, options: argparse.Namespace) -> Pilot:
    if isinstance(bank, BankError):
        note(f"{bank}; using the bank in the log")
    elif bank.digest not in (ending.first_bank, ending.bank.digest):
        raise LogError(
            f"{options.log} holds a flight with another bank than {options.bank}; to resume it, "
            "give the bank that it began with; to start afresh, name a new log"
        )
    settings = _settings(options, ending.settings)
    needed = len(ending.obstacles) - len(ending.bank.world.keep_out)
    if needed > settings.extra_obstacles:
        raise LogError(f"the obstacles in {options.log} need --extra-obstacles {needed} or more")
    try:
        pilot = Pilot.from_record(dataclasses.replace(ending, settings=settings, handover=None))
    except ValueError as error:
        raise LogError(f"{options.log} cannot be resumed ({error}); name a new log") from None
    note(f"resuming {options.log} at tick {ending.tick}")
    return pilot
