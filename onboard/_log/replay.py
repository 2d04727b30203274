"""Flying a log again, to see whether every input comes out the same to the last bit."""

import os
from dataclasses import dataclass, field
from typing import Any

from onboard._log.errors import LogError
from onboard._log.pilot import PLATFORM, Pilot
from onboard._log.reader import read_log
from onboard._log.records import BankRecord, CommandRecord, Record, TickRecord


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


def replay(path: str | os.PathLike[str]) -> Replay:
    """Raises LogError if the log is damaged."""
    result, pilot = Replay(), None
    for record in read_log(path):
        try:
            pilot = _follow(record, pilot, result)
        except ValueError as error:
            raise LogError(
                f"{os.fspath(path)}: the record before tick {record.tick} cannot be carried out "
                f"({error}); replay it with the safehop that wrote it"
            ) from None
    return result


def _follow(record: Record, pilot: Pilot | None, result: Replay) -> Pilot | None:
    if isinstance(record, BankRecord):
        result.restarts += record.cause == "restart"
        result.commands += record.cause == "load_bank"
        if record.platform not in result.logged_on:
            result.logged_on.append(record.platform)
        return None if record.cause == "gap" else Pilot.from_record(record)
    if isinstance(record, CommandRecord):
        result.commands += 1
        if pilot:
            pilot.apply(record)
    elif pilot:
        _compare(record, pilot, result)
    else:
        result.unchecked += 1
    return pilot


def _compare(record: TickRecord, pilot: Pilot, result: Replay) -> None:
    u, status, intervened = pilot.step(record.x, record.wanted)
    result.ticks += 1
    if (u.tobytes(), status, intervened) == (record.u.tobytes(), record.status, record.intervened):
        return
    result.mismatches += 1
    result.first_mismatch = result.first_mismatch or {
        "tick": record.tick,
        "logged": {
            "u": record.u.tolist(),
            "status": record.status.name,
            "intervened": record.intervened,
        },
        "replayed": {"u": u.tolist(), "status": status.name, "intervened": intervened},
    }
