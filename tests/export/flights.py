"""Seeded flights in which the C library must do all that Python does, to the bit."""

import copy
import os
from unittest import mock

import numpy as np
from export.c_tools import need

from ground._export import CompiledSupervisor
from ground._export.recording import Call
from onboard import Ball, Box, Moving, Polytope, Supervisor

SHOWN = ("status", "intervened", "active", "contradictions", "goal", "waiting", "searching", "late")


class Pair:
    """A compiled supervisor beside the Python one that it names, and a log of the calls to C."""

    def __init__(self, bank, policy=None, **options):
        need("cc")
        with mock.patch.dict(os.environ, CFLAGS="-O0 -Wall -Wextra -Werror -pedantic"):
            self.compiled = CompiledSupervisor(bank, policy, **options)
        self.binding, self.calls, self.statuses = self.compiled._binding, [], set()
        self.library = self.binding._library
        self.python = Supervisor(bank, self.compiled.policy, **self.compiled._options.arguments())
        self._call = call = self.binding.call

        def logged(function, *arguments):
            result = call(function, *arguments)
            self.calls.append(Call(function, copy.deepcopy(arguments), result))
            return result

        self.binding.call = logged

    def do(self, method, *arguments):
        """Both must give the same, or refuse alike."""
        outcomes = []
        for supervisor in (self.python, self.compiled):
            try:
                result = getattr(supervisor, method)(*arguments)
            except ValueError as refusal:
                result = str(refusal)
            shown = [result, supervisor.route(), *(getattr(supervisor, name) for name in SHOWN)]
            shown += supervisor.blockage or ()
            outcomes.append([v.tobytes() if isinstance(v, np.ndarray) else v for v in shown])
        assert outcomes[0] == outcomes[1], (len(self.calls), method, arguments)
        self._ask()
        self.statuses.add(self.python.status.name)
        return result

    def _ask(self):
        """The library's own answers, which the compiled supervisor does not use."""
        python, ask, ny = self.python, self._call, len(self.python.goal)
        where, clearance, blockage = np.empty(ny), np.empty(1), python.blockage
        for name in ("status", "searching", "late", "committed", "contradictions"):
            assert ask(name) == getattr(python, name), name
        assert ask("route", np.empty((0, ny)), 0) == len(python.route())
        seconds = ask("arrival_steps") * python.bank.model.step
        assert python.arrival_time == (seconds if seconds >= 0 else None)
        assert ask("blockage", where, clearance) == (blockage is not None)
        if blockage:
            assert (where == blockage.where).all() and clearance == blockage.clearance
            for name, slot in python._obstacles.still.of.items():
                assert ask("blocks", slot) == (name in blockage.names)

    def fly(self, seed, steps=150):
        rng, bank = np.random.default_rng(seed), self.python.bank
        model, limits, x = bank.model, bank.limits, bank.mission.start
        self.do("reset")
        sent, lost = [self.python._m.start_u] * model.delay, 0
        for _ in range(steps):
            if rng.random() < 0.1:
                self.do(*self._event(rng, model.C @ x))
            lost = max(lost - 1, 0) or (rng.random() < 0.03) * rng.integers(1, 14)
            seen = None if lost else x + limits.navigation * rng.uniform(-1, 1, len(x))
            if rng.random() < 0.1:
                wanted = sent[-1] if sent else limits.input_center
                wanted = wanted + rng.normal(size=len(wanted)) * np.abs(limits.input_K).min()
                sent.append(self.do("guard", seen, wanted))
            else:
                sent.append(self.do("step", seen))
            u = sent.pop(0) + limits.disturbance * rng.uniform(-1, 1, len(limits.disturbance))
            x = model.A @ x + model.B @ u + (0 if model.offset is None else model.offset)
            if rng.random() < 0.01:  # a knock that no bound allows
                x = x + 0.1 * (bank.nodes.x[rng.integers(len(bank))] - x)

    def _event(self, rng, here):
        bank, names = self.python.bank, list(self.python.obstacles)
        somewhere = bank.model.C @ bank.nodes.x[rng.integers(len(bank))]
        kind, size = rng.random(), np.abs(bank.limits.input_K).max()
        if kind < 0.15:
            return "set_goal", somewhere
        if kind < 0.35 and names:
            return "remove_obstacle", names[rng.integers(len(names))]
        if kind < 0.4:
            return "skip", int(rng.integers(3))
        if kind < 0.5:
            center = bank.limits.input_center
            box = Box(center - size * rng.random(), center + size * rng.random())
            return "limit_inputs", box if rng.random() < 0.5 else None
        ends = [somewhere, self.python.goal]
        chosen = rng.choice(10, rng.integers(1, 3), replace=False)
        return "update_obstacles", {f"o{k}": self._shape(rng, here, ends[k % 2]) for k in chosen}

    def _shape(self, rng, here, there):
        center = here + rng.uniform(0.3, 1) * (there - here)
        size = rng.uniform(0.03, 0.25) * np.linalg.norm(there - here) + 1e-3
        H = np.vstack([np.eye(len(here)), -np.ones(len(here)), rng.normal(size=(3, len(here)))])
        shapes = (
            Ball(center, size),
            Box(center - size, center + size),
            Polytope(H, H @ center + size),
        )
        shape, step = shapes[rng.integers(3)], self.python.bank.model.step
        velocity = rng.normal(size=len(here)) * size / (10 * step)
        doubt = {"spread": rng.integers(2) * size / (300 * step), "until": 60 * step}
        track = step * np.array([5, 20]), [3 * step * velocity, -9 * step * velocity]
        return [
            Moving(shape, velocity, **doubt),
            Moving(shapes[0], velocity, coasting=True, **doubt),
            Moving(shape, track=track),
            *[shape] * 4,
        ][rng.integers(7)]
