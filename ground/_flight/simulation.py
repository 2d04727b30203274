"""The closed loop: measure, decide, move."""

import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._flight.actuators import Actuators
from ground._flight.clearance import clearances_in_flight
from ground._flight.controllers import (
    Controller,
    finding,
    give_thought,
    last_findings,
    note_commitment,
    note_no_plan,
    thinks,
)
from ground._flight.endings import Endings
from ground._flight.events import Event
from ground._flight.flight import Flight
from ground._flight.mission import Mission
from ground._flight.truth import Truth, draw_errors, named_truth
from ground._flight.watch import Watch
from onboard import Bank, LinkError, Status
from onboard._arrays import Array, real_vector

_Row = tuple[Array, Array, int, float, Array]  # measurement, input, status, latency, states


@dataclass(frozen=True)
class Simulation:
    """A flight's conditions, already checked."""

    bank: Bank
    mission: Mission
    truth: str | Truth
    errors: str
    seed: int
    max_slices: int | None = None  # of thought before a step, in the background

    def fly(self, controller: Controller, policy: str, watch: Watch) -> Flight:
        rows: list[_Row] = []
        findings: dict[str, Any] = {"background": bool(finding(controller, "background"))}
        earlier = finding(controller, "contradictions") or 0
        with np.errstate(all="ignore"):  # a flight that diverges has its own ending
            try:
                ending = self._loop(controller, watch, rows, findings)
                findings |= last_findings(controller, earlier)
            except LinkError as error:
                if not rows:
                    raise
                ending, findings["link_error"] = "link lost", str(error)
            return self._record(rows, ending, policy, watch, findings)

    def _loop(
        self, controller: Controller, watch: Watch, rows: list[_Row], findings: dict[str, Any]
    ) -> str:
        bank, x, nu = self.bank, self.mission.start, self.bank.model.B.shape[1]
        plant, actuators = named_truth(self.truth)[1](bank, x), Actuators(bank, x)
        endings, pending = Endings(bank, self.mission, controller), deque(self.mission.events)
        draws = draw_errors(bank.limits, self.errors, self.seed)
        thinking = thinks(controller)
        while True:
            step, waiting = len(rows), len(pending)
            while pending and pending[0].step(bank) <= step:
                tell(controller, event := pending.popleft())
                if event.changes_inputs:
                    actuators.limits = event.inputs
            behind = thinking and give_thought(controller, self.max_slices)
            disturbance, error = next(draws)
            measured = x + error
            began = time.perf_counter()
            answer = controller.step(measured)
            latency = time.perf_counter() - began
            u, status = real_vector(answer, nu, "the controller's input"), controller.status
            if behind := behind or bool(finding(controller, "behind")):
                findings.setdefault("behind", []).append(step)
            watch.look(step, replanned=len(pending) < waiting, behind=behind)
            note_no_plan(findings, step, controller)
            path = plant.advance(actuators.give(u) + disturbance)
            if bank.mission.velocity is not None:
                committed = status == Status.CONTACT or finding(controller, "committed")
                note_commitment(findings, step, bool(committed))
            if status == Status.CONTACT:  # free flight is over: the vehicle stays as it touched
                path = np.tile(x, (len(path), 1))
            rows.append((measured, u, status, latency, path))
            x = path[-1]
            if ending := endings.after(len(rows), x, status, bool(pending), behind):
                return ending

    def _record(
        self, rows: list[_Row], ending: str, policy: str, watch: Watch, findings: dict[str, Any]
    ) -> Flight:
        bank, mission, nx = self.bank, self.mission, len(self.mission.start)
        measurements, inputs, statuses, latencies, paths = map(np.array, zip(*rows, strict=True))
        arc = np.vstack([mission.start, paths.reshape(-1, nx)]) @ bank.model.C.T
        applied = tuple(event for event in mission.events if event.step(bank) < len(rows))
        centers, matrices = watch.sets(len(rows), nx)
        return Flight(
            bank=bank,
            policy=policy,
            truth=named_truth(self.truth)[0],
            ending=ending,
            goal=mission.goal,
            obstacles=dict(mission.space.obstacles),
            events=applied,
            states=np.vstack([mission.start, paths[:, -1]]),
            measurements=measurements,
            inputs=inputs,
            statuses=statuses.astype(np.int8),
            latencies=latencies,
            arc=arc,
            clearances=clearances_in_flight(bank, mission.space, applied, arc, paths.shape[1]),
            set_centers=centers,
            set_matrices=matrices,
            routes=tuple(watch.routes),
            **findings,
        )


def tell(controller: Controller, event: Event) -> None:
    try:
        event.apply_to(controller)
    except ValueError as error:
        raise ScenarioError(f"at {event.time:g} s the controller refused: {error}") from None
