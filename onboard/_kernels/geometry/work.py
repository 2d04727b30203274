"""The one counter of work. Its unit is about a nanosecond of a desktop processor.

Each loop adds what it does. A search stops between two pieces once its allowance is used, so it
overruns by one piece at most. Work is counted and never timed, so a flight repeats exactly.
"""

from onboard._kernels.support.pieces import inlined, query

ENDLESS = 1 << 30  # no count of work or of steps goes beyond this


class Work:
    work: int  # done in this call
    work_limit: int


@query
@inlined
def spend(m: Work, amount: int) -> None:
    m.work = min(m.work + amount, ENDLESS)


@query
@inlined
def allow(m: Work, amount: int) -> None:
    """Searches may do so much more."""
    m.work_limit = min(m.work + amount, ENDLESS)


@inlined
def begin_work(m: Work, allowance: int) -> None:
    m.work, m.work_limit = 0, allowance


@inlined
def has_time(m: Work) -> bool:
    return m.work < m.work_limit
