"""The first record of a run: a new flight, or the one that a log holds."""

import argparse
import dataclasses

from onboard._bank import Bank
from onboard._bank_file import BankError
from onboard._log.errors import LogError
from onboard._log.pilot import Pilot
from onboard._log.reader import Ending
from onboard._log.records import BankRecord, Settings
from onboard._loop.console import note
from onboard._loop.schedule import Schedule

Launch = tuple[Pilot, Schedule, BankRecord]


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
    needed = len(ending.orders.names(ending.tick)) - len(leg.bank.world.keep_out)
    if needed > settings.extra_obstacles:
        raise LogError(f"the obstacles in {options.log} need --extra-obstacles {needed} or more")
    try:
        pilot = Pilot(leg.bank, settings, leg.first_bank)
        schedule = Schedule(_period(leg.bank, options), ending.tick)
        pilot.adopt(record := pilot.to_record(schedule.tick, "restart", ending.orders))
    except ValueError as error:
        raise LogError(f"{options.log} cannot be resumed ({error}); name a new log") from None
    note(f"resuming {options.log} at tick {schedule.tick}")
    return pilot, schedule, record


def _settings(options: argparse.Namespace, defaults: Settings) -> Settings:
    given = {name: getattr(options, name) for name in vars(defaults)}
    return dataclasses.replace(defaults, **{k: v for k, v in given.items() if v is not None})


def _period(bank: Bank, options: argparse.Namespace) -> float | None:
    return None if options.lockstep else float(bank.model.step / options.speed)
