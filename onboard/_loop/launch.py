"""The first record of a run: a new flight, or the one that a log holds."""

import argparse
import dataclasses
import math
import time

from onboard._bank.bank import Bank
from onboard._bank.file import BankError
from onboard._log.errors import LogError
from onboard._log.pilot import Pilot
from onboard._log.reader import Ending
from onboard._log.records import BankRecord, Settings
from onboard._loop.console import note
from onboard._loop.schedule import Schedule

Launch = tuple[Pilot, Schedule, BankRecord]
_CLOCK_SLACK = 1.0  # s by which the time of day may have been set back


def begin(bank: Bank | BankError, options: argparse.Namespace) -> Launch:
    if isinstance(bank, BankError):
        raise bank
    settings = _settings(options, Settings(bank.mission.policy or Settings.policy))
    pilot = Pilot(bank, settings, bank.digest)
    pilot.adopt(record := pilot.to_record(0, "start"))
    return pilot, Schedule(_period(bank, options), 0), record


def resume(ending: Ending, bank: Bank | BankError, options: argparse.Namespace) -> Launch:
    leg, settings = ending.leg, _settings(options, ending.leg.settings)
    if isinstance(bank, BankError):
        note(f"{bank}; using the bank in the log")
    elif bank.digest not in (leg.first_bank, leg.bank.digest):
        raise LogError(
            f"{options.log} holds a flight with another bank than {options.bank}; to resume it, "
            "give the bank that it began with; to start afresh, name a new log"
        )
    needed = ending.orders.still_count - len(leg.bank.world.keep_out)
    if needed > settings.extra_obstacles:
        raise LogError(f"the obstacles in {options.log} need --extra-obstacles {needed} or more")
    try:
        pilot = Pilot(leg.bank, settings, leg.first_bank)
        schedule = _rejoin(ending, _period(leg.bank, options))
        pilot.adopt(record := pilot.to_record(schedule.tick, "restart", ending.orders))
    except ValueError as error:
        raise LogError(f"{options.log} cannot be resumed ({error}); name a new log") from None
    note(f"resuming {options.log} at tick {schedule.tick}")
    return pilot, schedule, record


def _rejoin(ending: Ending, period: float | None) -> Schedule:
    """Obstacles moved on while the loop was down. So count the ticks missed, and keep the phase."""
    before, now = ending.leg.period, time.time()
    if ending.due is None or before is None or not ending.orders.has_moving(ending.tick):
        return Schedule(period, ending.tick)
    if now < ending.due - before - _CLOCK_SLACK:
        raise ValueError(
            "the time of day is before its last record, so its moving obstacles cannot be placed "
            "until the clock is set"
        )
    missed = max(math.ceil((now - ending.due) / before), 0)
    schedule = Schedule(period, ending.tick + missed)
    schedule.anchor(schedule.clock() + (ending.due - now) + missed * before)
    return schedule


def _settings(options: argparse.Namespace, defaults: Settings) -> Settings:
    given = {name: getattr(options, name) for name in vars(defaults)}
    return dataclasses.replace(defaults, **{k: v for k, v in given.items() if v is not None})


def _period(bank: Bank, options: argparse.Namespace) -> float | None:
    return None if options.lockstep else float(bank.model.step / options.speed)
