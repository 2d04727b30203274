"""The verdict on a flight, and its figures."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ground._flight.faults import astray, find_faults
from ground._flight.legs import last_leg_began
from ground._flight.places import rest_at
from ground._flight.record import Record
from ground._flight.slack import ROUND_OFF
from ground._scenario.numbers import listed
from onboard import Status

_ENDINGS = {
    "contact": "made contact",
    "no route": "no route leads to the goal, so the vehicle holds",
    "unsafe": "found no way back into a certified set",
    "diverged": "diverged",
    "out of steps": "did not arrive within the limit on steps",
    "link lost": "lost the link to the loop; check that safehop-onboard is still running",
    "interrupted": "ended before it arrived",
}


@dataclass(frozen=True)
class Summary:
    """Cost, steps, time and delta-v run until the output is within the tolerance for good.

    With contact they run until then, and with neither they cover the whole flight. The other
    figures always do.
    """

    ending: str  # as in Flight
    input_violations: int  # steps whose input breaks a limit
    state_violations: int  # steps that end beyond a state limit
    space_violations: int  # steps during which the body leaves free space
    false_arrivals: int  # steps that claim ARRIVED or CONTACT outside the tolerances
    first_violation: float | None  # s: when the first step of any of those kinds starts
    unsafe_steps: int  # steps with the status UNSAFE
    cost: float  # J, the sum of dx' Q dx + du' R du, measured from the goal's equilibrium
    steps: int
    time: float  # s
    delta_v: float  # the sum of |u| step
    peak_thrust: float  # the largest input on any one axis
    least_clearance: float  # from the body to the nearest wall; negative if it hits
    median_latency: float = field(compare=False)  # s; NaN if unknown
    worst_latency: float = field(compare=False)  # s
    certified_violations: int = 0  # steps with a violation and any status but UNSAFE
    contradictions: int = 0  # measurements that the model and its error bounds cannot explain
    blockage: str = ""  # what closes the way, if the supervisor found that something does
    deadline: float | None = None  # s from the start, or from the last goal that began a leg
    overdue: float = 0.0  # s by which `time` is past it
    best_time: float | None = None  # s: the supervisor's earliest arrival, if that is past it
    speed_violations: int = 0  # steps that end above a speed limit
    passive_violations: int = 0  # steps that end in a state whose drift hits a passive keep-out
    least_miss: float | None = None  # of any such drift; None with no passive keep-out
    last_abort: float | None = None  # s: the last sample with a proved way to rest, before contact
    link_error: str = ""  # why the link was lost
    unplanned_steps: int = 0  # of `steps`, those in which the planner had no plan
    no_plan: str = ""  # the commonest reason, if that is most of them
    background: bool = False  # the supervisor thought between its steps
    steps_behind: int = 0  # steps that came with thought left
    first_behind: float | None = None  # s: when the first of those starts

    @property
    def arrived(self) -> bool:
        return self.ending in ("arrived", "contact")

    @property
    def violations(self) -> int:
        limits = self.input_violations + self.state_violations + self.space_violations
        return limits + self.speed_violations + self.passive_violations + self.false_arrivals

    @property
    def late(self) -> bool:
        return self.overdue > 0

    @property
    def ok(self) -> bool:
        """Whether it arrived, in time, and broke nothing."""
        return self.arrived and not self.violations and not self.late

    @property
    def verdict(self) -> str:
        """What happened, in a line."""
        counts = {
            "broke an input limit": self.input_violations,
            "broke a state limit": self.state_violations,
            "left free space": self.space_violations,
            "broke a speed limit": self.speed_violations,
            "was not passively safe": self.passive_violations,
            "claimed arrival outside the tolerance": self.false_arrivals,
        }
        faults = [f"{what} in {n} step{'s' * (n > 1)}" for what, n in counts.items() if n]
        if faults:
            faults[-1] += f" (first at {self.first_violation:g} s)"
        ending = _ENDINGS.get(self.ending, self.ending)
        if self.arrived and not faults:
            ending += " with no violation"
        return "; ".join([ending, *faults, *self._remarks()])

    def _remarks(self) -> Iterator[str]:
        if self.blockage and not self.arrived:
            yield self.blockage
        if self.link_error:
            yield self.link_error
        if self.late:
            by = f" by {self.overdue:g} s" if self.arrived else ""
            best = (
                ""
                if self.best_time is None
                else f" (the best plan found takes {self.best_time:g} s)"
            )
            yield f"missed the deadline of {self.deadline:g} s{by}{best}"
        if self.no_plan:
            yield f"had no plan in {self.unplanned_steps} of {self.steps} steps: {self.no_plan}"
        if n := self.steps_behind:
            yield (
                f"thought in the background, and fell behind in {n} step{'s' * (n > 1)} "
                f"(first at {self.first_behind:g} s)"
            )
        elif self.background:
            yield "thought in the background, and never fell behind"
        if n := self.contradictions:
            yield (
                f"{n} measurement{'s' * (n > 1)} contradicted the model and its error bounds, "
                "so the guarantee did not apply (see `safehop fit`)"
            )

    def as_dict(self) -> dict[str, Any]:
        """The fields and the properties, for JSON or a table."""
        derived = ("ok", "arrived", "verdict", "violations", "late")
        return {name: getattr(self, name) for name in derived} | asdict(self)


def summarise(flight: Record) -> Summary:
    bank, u = flight.bank, flight.inputs
    step, away, faults = bank.model.step, astray(flight), find_faults(flight)
    steps = min(int(np.flatnonzero(away)[-1]) + 1, len(u)) if away.any() else 0
    if flight.ending == "contact":
        steps = int(np.r_[-1, np.flatnonzero(flight.statuses != Status.CONTACT)][-1]) + 1
    inputs, states, spaces, claims, speeds, drifts = map(int, map(np.count_nonzero, faults))
    faulty = np.any(faults, axis=0)
    latencies = np.sort(flight.latencies[np.isfinite(flight.latencies)]).tolist() or [np.nan]
    reasons = Counter(reason for k, reason in flight.no_plan.items() if k < steps)
    return Summary(
        ending=flight.ending,
        input_violations=inputs,
        state_violations=states,
        space_violations=spaces,
        false_arrivals=claims,
        first_violation=step * int(faulty.argmax()) if faulty.any() else None,
        unsafe_steps=int(np.count_nonzero(flight.statuses == Status.UNSAFE)),
        cost=_cost(flight, steps),
        steps=steps,
        time=steps * step,
        delta_v=float(np.linalg.norm(flight.acting_inputs[:steps], axis=1).sum() * step),
        peak_thrust=float(np.abs(u).max()),
        least_clearance=float(flight.clearances.min()),
        median_latency=latencies[len(latencies) // 2],
        worst_latency=latencies[-1],
        certified_violations=int((faulty & (flight.statuses != Status.UNSAFE)).sum()),
        contradictions=flight.contradictions,
        blockage=_blockage(flight),
        deadline=bank.mission.deadline,
        overdue=_overdue(flight, steps * step),
        best_time=flight.best_time,
        speed_violations=speeds,
        passive_violations=drifts,
        least_miss=float(flight.miss_distances.min()) if bank.world.passive else None,
        last_abort=None if flight.last_abort is None else flight.last_abort * step,
        link_error=flight.link_error,
        unplanned_steps=reasons.total(),
        no_plan=reasons.most_common(1)[0][0] if 2 * reasons.total() > steps else "",
        background=flight.background,
        steps_behind=len(flight.behind),
        first_behind=flight.behind[0] * step if flight.behind else None,
    )


def _blockage(flight: Record) -> str:
    if flight.blockage is None:
        return ""
    names, where = (
        flight.blockage.names,
        np.array([float(f"{v:.4g}") for v in flight.blockage.where]),
    )
    by = f" by {' and '.join(map(repr, names))}" if names else ""
    return f"the way is closed{by} near {listed(where)}"


def _overdue(flight: Record, time: float) -> float:
    deadline = flight.bank.mission.deadline
    if deadline is None:
        return 0.0
    due = deadline + last_leg_began(flight)
    return time - due if time > due * (1 + ROUND_OFF) else 0.0


def _cost(flight: Record, steps: int) -> float:
    bank, total = flight.bank, 0.0
    moves = [event.step(bank) for event in flight.events if event.goal is not None]
    for first, end in zip([0, *moves], [*moves, steps], strict=True):
        leg = slice(first, min(end, steps))
        x_bar, u_bar = rest_at(bank, flight.goals[first])
        dx, du = flight.states[leg] - x_bar, flight.acting_inputs[leg] - u_bar
        total += float(np.sum(dx @ bank.cost.Q * dx) + np.sum(du @ bank.cost.R * du))
    return total
