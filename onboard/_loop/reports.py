"""What the loop says about itself, in plain values that fit in one datagram."""

import itertools

from onboard._bank import Bank
from onboard._limits import MAX_NAME
from onboard._link.wire import Message
from onboard._log.journal import Journal

_NAME_BYTES = 5000  # of obstacle names in one report


def facts(bank: Bank, period: float | None) -> Message:
    """What no new bank can change."""
    (nx, nu), ny = bank.model.B.shape, len(bank.model.C)
    return {"states": nx, "inputs": nu, "outputs": ny, "step": bank.model.step, "period": period}


def flight(journal: Journal, period: float | None) -> Message:
    bank, supervisor, last = journal.pilot.bank, journal.pilot.supervisor, journal.last_tick
    names = list(supervisor.obstacles)
    ends = itertools.accumulate(len(name.encode()) + 3 for name in names)
    return {
        "bank": bank.name[:MAX_NAME],
        "digest": bank.digest,
        **facts(bank, period),
        "policy": supervisor.policy,
        "goal": supervisor.goal.tolist(),
        "obstacles": [name for name, end in zip(names, ends, strict=True) if end <= _NAME_BYTES],
        "obstacle_count": len(names),
        "status": last.status.name if last else None,
        "unlogged": journal.unlogged,
        "log_error": journal.error,
    }
