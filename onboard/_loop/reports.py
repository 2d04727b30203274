"""What the loop says about itself, in plain values that fit in one datagram."""

import itertools

from onboard._limits import MAX_NAME
from onboard._link.wire import Message
from onboard._loop.journal import Journal
from onboard._sets import describe

_NAME_BYTES = 5000  # of obstacle names in one report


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
    }


def flight(journal: Journal) -> Message:
    bank, supervisor, last = journal.pilot.bank, journal.pilot.supervisor, journal.last_tick
    limits = supervisor.input_limits
    names = journal.pilot.orders.names(journal.schedule.tick)
    ends = itertools.accumulate(len(name.encode()) + 3 for name in names)
    return {
        "bank": bank.name[:MAX_NAME],
        "digest": bank.digest,
        **facts(journal),
        "policy": supervisor.policy,
        "goal": supervisor.goal.tolist(),
        "obstacles": [name for name, end in zip(names, ends, strict=True) if end <= _NAME_BYTES],
        "obstacle_count": len(names),
        "input_limits": None if limits is None else describe(limits),
        "status": last.status.name if last else None,
        "unlogged": journal.unlogged,
        "log_error": journal.error,
    }
