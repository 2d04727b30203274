"""Checking that every input in a log comes out the same again, to the last bit."""

import os
from dataclasses import dataclass, field
from typing import Any

from onboard._log.errors import LogError
from onboard._log.pilot import PLATFORM, Outcome
from onboard._log.playback import Moment, play
from onboard._log.reader import read_log
from onboard._log.records import BankRecord, CommandRecord, TickRecord
from onboard._release import release


@dataclass
class Replay:
    ticks: int = 0  # that were compared
    commands: int = 0  # new banks included
    restarts: int = 0
    unchecked: int = 0  # ticks after a gap, for which the supervisor's past is not in the log
    mismatches: int = 0
    first_mismatch: dict[str, Any] | None = None
    logged_on: list[str] = field(default_factory=list)
    replayed_on: str = PLATFORM
    logged_by: list[str] = field(default_factory=list)  # releases
    replayed_by: str = field(default_factory=release)
    refused: list[str] = field(default_factory=list)  # what the loop took, and this release won't
    explanation: str | None = None  # of the first mismatch
    background: bool = False  # whether any of it was flown so
    ticks_behind: int = 0  # that came with thought left
    first_behind: int | None = None


def replay(path: str | os.PathLike[str]) -> Replay:
    """Raises LogError if the log is damaged."""
    result, leg = Replay(), None
    try:
        for moment in play(read_log(path)):
            leg = moment.record if isinstance(moment.record, BankRecord) else leg
            assert leg is not None
            _count(moment, leg, result)
    except LogError as error:
        prefix = f"{os.fspath(path)}: "
        raise LogError(prefix + str(error).removeprefix(prefix)) from None
    return result


def _count(moment: Moment, leg: BankRecord, result: Replay) -> None:
    record = moment.record
    if moment.refusal is not None:
        result.refused.append(f"before tick {record.tick}: {moment.refusal}")
    if isinstance(record, TickRecord) and record.behind:
        result.first_behind = result.first_behind if result.ticks_behind else record.tick
        result.ticks_behind += 1
    if isinstance(record, BankRecord):
        result.background |= record.settings.background
        result.restarts += record.cause == "restart"
        result.commands += record.cause == "load_bank"
        result.logged_on = list(dict.fromkeys([*result.logged_on, record.platform]))
        result.logged_by = list(dict.fromkeys([*result.logged_by, record.release]))
    elif isinstance(record, CommandRecord):
        result.commands += record.kind != "contact"
    elif leg.cause == "gap":
        result.unchecked += 1
    else:
        assert moment.outcome is not None
        _compare(record, moment.outcome, leg, result)


def _compare(logged: TickRecord, replayed: Outcome, leg: BankRecord, result: Replay) -> None:
    result.ticks += 1
    sides: dict[str, TickRecord | Outcome] = {"logged": logged, "replayed": replayed}
    if len({(side.u.tobytes(), side.status, side.intervened) for side in sides.values()}) == 1:
        return
    result.mismatches += 1
    if result.first_mismatch is None:
        result.explanation = why_it_differs(leg)
        result.first_mismatch = {"tick": logged.tick} | {
            name: {"u": side.u.tolist(), "status": side.status.name, "intervened": side.intervened}
            for name, side in sides.items()
        }


def why_it_differs(leg: BankRecord) -> str:
    if leg.release != release():
        return (
            f"The release differs: safehop {leg.release} flew that tick, and this is {release()}, "
            "which may choose other inputs. Replay with the release that wrote the log."
        )
    if leg.platform != PLATFORM:
        return (
            f"The platform differs: that tick was flown on {leg.platform}, and this is {PLATFORM}, "
            "which may round differently. Replay with those libraries and that kind of processor."
        )
    return (
        "The release and the libraries are the same. So the processor rounds differently, the log "
        "was altered, or safehop has a fault."
    )
