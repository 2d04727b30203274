"""What the loop says about itself, in plain values that fit in one datagram."""

import itertools
import secrets
from collections.abc import Callable, Sequence

from onboard._limits import MAX_NAME
from onboard._link.wire import Message
from onboard._loop.journal import Journal
from onboard._sets.shapes import describe
from onboard._supervisor.blockage import Blockage

_NAME_BYTES = 5000  # of obstacle names in one report
_LONGEST_ERROR = 200  # characters


def facts(journal: Journal) -> Message:
    """What no new bank can change."""
    bank, period = journal.pilot.bank, journal.schedule.period
    (nx, nu), ny = bank.model.B.shape, len(bank.model.C)
    return {
        "states": nx,
        "inputs": nu,
        "outputs": ny,
        "step": bank.model.step,
        "delay": bank.model.delay,
        "period": period,
        "background": journal.pilot.settings.background,
    }


def run(journal: Journal, resumed: bool) -> Callable[[], Message]:
    """What tells a client that the loop has restarted, and whether anything was lost."""
    number = secrets.randbits(63)

    def now() -> Message:
        tick = journal.schedule.tick
        moving = journal.pilot.orders.has_moving(tick - 1)  # it may be a tick ahead of the vehicle
        return {"run": number, "resumed": resumed, "tick": tick, "moving": moving}

    return now


def flight(journal: Journal) -> Message:
    bank, supervisor, last = journal.pilot.bank, journal.pilot.supervisor, journal.last_tick
    limits, names = supervisor.input_limits, journal.pilot.orders.names(journal.schedule.tick)
    blockage = _blockage(supervisor.blockage)
    room = _NAME_BYTES - sum(map(_size, blockage["names"] if blockage else ()))
    return {
        "bank": bank.name[:MAX_NAME],
        "digest": bank.digest,
        **facts(journal),
        "policy": supervisor.policy,
        "goal": supervisor.goal.tolist(),
        "obstacles": _first(names, room),
        "obstacle_count": len(names),
        "input_limits": None if limits is None else describe(limits),
        "status": last.status.name if last else None,
        "searching": supervisor.searching,
        "blockage": blockage,
        "arrival_time": supervisor.arrival_time,
        "no_plan": journal.pilot.no_plan,
        "committed": supervisor.committed,
        "late": supervisor.late,
        "unlogged": journal.unlogged,
        "log_error": journal.error and journal.error[:_LONGEST_ERROR],
    }


def _blockage(found: Blockage | None) -> Message | None:
    if found is None:
        return None
    names = _first(found.names, _NAME_BYTES // 2)
    return {"names": names, "where": found.where.tolist(), "clearance": float(found.clearance)}


def _first(names: Sequence[str], room: int) -> list[str]:
    ends = itertools.accumulate(map(_size, names))
    return [name for name, end in zip(names, ends, strict=True) if end <= room]


def _size(name: str) -> int:
    return len(name.encode()) + 3
