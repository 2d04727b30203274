"""How much work one call of the library takes."""

import contextlib
import copy
from typing import Any, NamedTuple

from ground._export.stress import fly_at_random
from onboard import Status, Supervisor
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.planning.rounds import OVERTIME

_FLIGHTS, _SLICES = 6, 150
# Instructions of a Cortex-M7 for a unit of work, at most: in a whole piece, in the loops that fill
# an allowance, and in the solver, which a desktop runs in vector registers.
_IN_A_PIECE, _IN_LOOPS, _IN_THE_SOLVER = 11, 24, 70


class Bound(NamedTuple):
    """For one kind of call, in the units of `Supervisor.work`."""

    allowance: int | None  # at which the counter stops every search; None if they run to the end
    dearest: int  # in seeded flights with every kind of event, with the piece that overran
    instructions: int  # an estimate from those two, for a Cortex-M7


def bounds(supervisor: Supervisor) -> dict[str, Bound]:
    """By kind: step, recovery (a step that has lost its certificate), guard, request and slice."""
    m, dearest = supervisor._m, _dearest(copy.copy(supervisor))
    usual = 2 * m.slice_work if m.background else m.step_work * (OVERTIME + 1) // OVERTIME
    urgent = m.recovery_work if m.recovery_work < ENDLESS else None
    allowances = {"step": usual, "recovery": urgent, "guard": urgent}
    allowances |= {"request": 0, "slice": m.slice_work} if m.background else {"request": None}
    found = {}
    for kind, allowance in allowances.items():
        solves = m.planning and kind == ("slice" if m.background else "step")
        work = max(dearest.get(kind, 0), allowance or 0)
        filled = (allowance or 0) if kind in ("step", "slice") else 0
        most = max(_IN_A_PIECE * work, (_IN_THE_SOLVER if solves else _IN_LOOPS) * filled)
        found[kind] = Bound(allowance, work, most if m.background else max(most, _IN_LOOPS * work))
    return found


def kind_of(method: str, supervisor: Supervisor) -> str:
    """Of the call that has just been made."""
    if method == "step":
        lost = supervisor.status == Status.UNSAFE or supervisor._m.astray
        return "recovery" if lost or supervisor._m.strayed_from else "step"
    return {"think": "slice", "guard": "guard"}.get(method, "request")


def _dearest(supervisor: Supervisor) -> dict[str, int]:
    dearest: dict[str, int] = {}

    def do(method: str, *arguments: Any) -> Any:
        with contextlib.suppress(ValueError):  # a request may be refused
            result = getattr(supervisor, method)(*arguments)
            kind = kind_of(method, supervisor)
            dearest[kind] = max(dearest.get(kind, 0), supervisor.work)
            return result

    for seed in range(_FLIGHTS):
        fly_at_random(supervisor, do, seed, slices=_SLICES * supervisor.background)
    return dearest
