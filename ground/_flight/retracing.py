"""A log's events, and the sets and routes that it does not hold, found by playing it again."""

from typing import Any

import numpy as np

from ground._flight.controllers import last_findings, note_commitment, note_no_plan
from ground._flight.events import Event
from ground._flight.watch import Watch
from onboard import Box, Moving, Status
from onboard._log import BankRecord, CommandRecord, TickRecord
from onboard._log.orders import Orders, same_shape
from onboard._log.playback import Moment
from onboard._log.records import Changes
from onboard._log.replay import why_it_differs


class Retracing:
    """Steps count the ticks that are shown. Across any that are not, moving obstacles jump."""

    def __init__(self, first: BankRecord) -> None:
        self._orders, self._period = Orders(first), first.bank.model.step
        self._leg, self._step, self._next_tick = first, 0, first.tick
        self._inputs: Box | None = None
        self._replanned, self._agrees = False, False
        self._found: dict[str, Any] = {"contradictions": 0, "background": False, "behind": []}
        self._moving = {name: None for name, s in first.obstacles.items() if isinstance(s, Moving)}
        self._breaks: set[int] = set()
        self.events: list[Event] = []
        self.watch = Watch(None)

    def follow(self, moment: Moment, shown: bool) -> None:
        record, self.watch.supervisor = moment.record, moment.supervisor
        if isinstance(record, TickRecord):
            if shown:
                self._tick(record, moment)
            return
        if isinstance(record, CommandRecord):
            self._orders.apply(record)
        else:
            self._leg, self._orders = record, Orders(record)
            self._breaks |= set() if record.cause == "load_bank" else {self._step}
        self._update(moment.changes)
        if moment.goal is not None:
            self.events.append(Event(self._now, goal=moment.goal))
        box, before = moment.input_limits, self._inputs
        if before is not None if box is None else not same_shape(box, before):
            self.events.append(Event.limit_inputs(self._now, box))
        self._inputs, self._replanned = box, True

    @property
    def findings(self) -> dict[str, Any]:
        """What the log does not record counts only if the last input came out the same."""
        found = last_findings(self.watch.supervisor if self._agrees else None)
        return found | self._found | {"breaks": tuple(sorted(self._breaks - {0}))}

    def _tick(self, record: TickRecord, moment: Moment) -> None:
        if record.tick != self._next_tick:
            self._breaks.add(self._step)
            now = self._orders.obstacles(record.tick)
            self._update({name: now.get(name) for name in self._moving})
        assert moment.outcome is not None
        self._agrees = np.allclose(moment.outcome.u, record.u, rtol=1e-9, atol=0.0)
        if self._agrees:
            self.watch.look(self._step, self._replanned, record.behind)
            if record.status != Status.CONTACT:
                note_no_plan(self._found, self._step, moment.supervisor)
        elif self._leg.cause != "gap":
            self._found.setdefault("replay_error", why_it_differs(self._leg))
        self._found["contradictions"] += record.contradicted
        self._found["background"] |= self._leg.settings.background
        if record.behind:
            self._found["behind"].append(self._step)
        note_commitment(
            self._found, self._step, record.committed or record.status == Status.CONTACT
        )
        self._step, self._next_tick, self._replanned = self._step + 1, record.tick + 1, False

    def _update(self, changes: Changes) -> None:
        for name, shape in changes.items():
            self._moving.pop(name, None)
            if isinstance(shape, Moving):
                self._moving[name] = None
        if len(changes) == 1:
            self.events.append(Event(self._now, *next(iter(changes.items()))))
        elif changes:
            self.events.append(Event.update_obstacles(self._now, changes))

    @property
    def _now(self) -> float:
        return self._step * self._period
