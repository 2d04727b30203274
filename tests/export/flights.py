"""Seeded flights in which the C library must do all that Python does, to the bit."""

import copy
import os
from unittest import mock

import numpy as np
from export.c_tools import need

from ground._export import CompiledSupervisor
from ground._export.bounds import kind_of
from ground._export.recording import Call
from ground._export.stress import fly_at_random
from onboard import Supervisor

SHOWN = ("status", "intervened", "active", "contradictions", "goal", "waiting", "searching", "late")
SHOWN += ("no_plan",)


class Pair:
    """A compiled supervisor beside the Python one that it names, and a log of the calls to C."""

    def __init__(self, bank, policy=None, **options):
        need("cc")
        with mock.patch.dict(os.environ, CFLAGS="-O0 -Wall -Wextra -Werror -pedantic"):
            self.compiled = CompiledSupervisor(bank, policy, **options)
        self.binding, self.calls, self.statuses = self.compiled._binding, [], set()
        self.work, self.kinds = [], []  # of each call
        self.library = self.binding._library
        self.python = Supervisor(bank, self.compiled.policy, **self.compiled._options.arguments())
        self._call = call = self.binding.call

        def logged(function, *arguments):
            result = call(function, *arguments)
            self.calls.append(Call(function, copy.deepcopy(arguments), result))
            self.work.append(call("work"))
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
        self.kinds += [kind_of(method, self.python)] * (len(self.calls) - len(self.kinds))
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

    def fly(self, seed, steps=150, slices=0):
        fly_at_random(self.python, self.do, seed, steps, slices)
