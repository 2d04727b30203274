"""The verdict on a flight, and its figures."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ground._flight.places import rest_at
from ground._flight.record import Record
from ground._flight.slack import ROUND_OFF, beyond
from onboard import Status

_ENDINGS = {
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

    If it never is, they cover the whole flight. The other figures always do.
    """

    ending: str  # as in Flight
    input_violations: int  # steps whose input breaks a limit
    state_violations: int  # steps that end beyond a state limit
    space_violations: int  # steps during which the body leaves free space
    false_arrivals: int  # steps with the status ARRIVED and the output outside the tolerance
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

    @property
    def arrived(self) -> bool:
        return self.ending == "arrived"

    @property
    def violations(self) -> int:
        limits = self.input_violations + self.state_violations + self.space_violations
        return limits + self.false_arrivals

    @property
    def ok(self) -> bool:
        """Whether it arrived and broke nothing."""
        return self.arrived and not self.violations

    @property
    def verdict(self) -> str:
        """What happened, in a line."""
        if self.ok:
            return "arrived with no violation"
        counts = {
            "broke an input limit": self.input_violations,
            "broke a state limit": self.state_violations,
            "left free space": self.space_violations,
            "claimed arrival outside the tolerance": self.false_arrivals,
        }
        faults = [f"{what} in {n} step{'s' * (n > 1)}" for what, n in counts.items() if n]
        first = f" (first at {self.first_violation:g} s)" if faults else ""
        return "; ".join([_ENDINGS.get(self.ending, self.ending), *faults]) + first

    def as_dict(self) -> dict[str, Any]:
        """The fields and the properties, for JSON or a table."""
        derived = ("ok", "arrived", "verdict", "violations")
        return {name: getattr(self, name) for name in derived} | asdict(self)


def summarise(flight: Record) -> Summary:
    bank, u = flight.bank, flight.inputs
    limits, step, tolerance = bank.limits, bank.model.step, bank.mission.tolerance
    doubt = limits.navigation * (flight.truth == "log")  # a log's states are measurements
    grace = ROUND_OFF * tolerance + np.linalg.norm(np.abs(bank.model.C) @ doubt)
    away = ~(np.linalg.norm(flight.outputs - flight.goals, axis=1) <= tolerance + grace)
    steps = min(int(np.flatnonzero(away)[-1]) + 1, len(u)) if away.any() else 0
    faults = np.array(
        [
            beyond(limits.input_H, limits.input_K, u),
            beyond(
                limits.state_H, limits.state_K + np.abs(limits.state_H) @ doubt, flight.states[1:]
            ),
            ~(flight.step_clearances >= -grace),
            away[:-1] & (flight.statuses == Status.ARRIVED),
        ]
    )
    inputs, states, spaces, claims = faults.sum(axis=1).tolist()
    latencies = np.sort(flight.latencies[np.isfinite(flight.latencies)]).tolist() or [np.nan]
    return Summary(
        ending=flight.ending,
        input_violations=inputs,
        state_violations=states,
        space_violations=spaces,
        false_arrivals=claims,
        first_violation=step * int(faults.any(axis=0).argmax()) if faults.any() else None,
        unsafe_steps=int(np.count_nonzero(flight.statuses == Status.UNSAFE)),
        cost=_cost(flight, steps),
        steps=steps,
        time=steps * step,
        delta_v=float(np.linalg.norm(u[:steps], axis=1).sum() * step),
        peak_thrust=float(np.abs(u).max()),
        least_clearance=float(flight.clearances.min()),
        median_latency=latencies[len(latencies) // 2],
        worst_latency=latencies[-1],
    )


def _cost(flight: Record, steps: int) -> float:
    bank, total = flight.bank, 0.0
    moves = [event.step(bank) for event in flight.events if event.goal is not None]
    for first, end in zip([0, *moves], [*moves, steps], strict=True):
        leg = slice(first, min(end, steps))
        x_bar, u_bar = rest_at(bank, flight.goals[first])
        dx, du = flight.states[leg] - x_bar, flight.inputs[leg] - u_bar
        total += float(np.sum(dx @ bank.cost.Q * dx) + np.sum(du @ bank.cost.R * du))
    return total
