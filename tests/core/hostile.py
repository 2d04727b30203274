"""Faulty stand-ins for the searchers. They keep one rule: they write only the searchers' fields."""

import functools
import inspect
import math
from collections import Counter

import numpy as np

from onboard._kernels.control import executive, requests
from onboard._kernels.core.states import BRAKING
from onboard._kernels.memory import Memory
from onboard._kernels.support.pieces import DOORS

_INTEGERS = [-(2**40), -1000, -2, -1, 0, 1, 2, 3, 1000, 2**30, 2**40]
_FLOATS = [math.nan, math.inf, -math.inf, 1e300, -1e18, 1e-300, 0.0, -1.0, 0.5, 1.0, 7.0]


def _in_search(thing):
    return getattr(thing, "__module__", "").startswith("onboard._kernels.search")


SEARCHERS = {  # that the executive or a request calls, each with the module that calls it
    name: (module, function)
    for module in (executive, requests)
    for name, function in vars(module).items()
    if inspect.isfunction(function) and _in_search(function)
}
WORKSPACE = [
    name for part in Memory.__mro__ if _in_search(part) for name in inspect.get_annotations(part)
]
_DOORS = {door.__name__: door for door in sorted(DOORS, key=lambda door: door.__name__)}
_parameters = functools.cache(lambda door: list(inspect.signature(door).parameters.values())[1:])


class Hostile:
    """`outcomes` counts the calls of each door, by its name and by what it answered."""

    def __init__(self, seed, push):
        self.rng, self.outcomes = np.random.default_rng(seed), Counter()
        self._thrust = push.T  # of an opposed pair, saturation leaves one
        self._saved = None

    def replace(self, monkeypatch, names):
        """Any other searcher gets its workspace back, since it may rely on that."""
        alone = set(names) != set(SEARCHERS)
        for name, (_, function) in SEARCHERS.items():
            stand_in = self._stand_in(function, alone) if name in names else self._mended(function)
            for module in (executive, requests):
                if hasattr(module, name):
                    monkeypatch.setattr(module, name, stand_in)

    def _mended(self, function):
        def searcher(m, *arguments):
            self.mend(m)
            return function(m, *arguments)

        return searcher

    def mend(self, m):
        for name, value in (self._saved or {}).items():
            _write(m, name, value)
        self._saved = None

    def _stand_in(self, function, alone):
        result = inspect.signature(function).return_annotation

        def searcher(m, *arguments):
            self.outcomes[function.__name__] += 1
            if alone and self._saved is None:
                self._saved = {name: np.copy(getattr(m, name)) for name in WORKSPACE}
            self._call_wildly(m)
            if self.rng.random() < (0.7 if m.mode == BRAKING else 0.3):
                self._propose(m)
            self._scribble(m)
            if function.__name__ in _NEARLY_RIGHT and self.rng.random() < 0.7:
                return _NEARLY_RIGHT[function.__name__](self, m, *arguments)
            return None if result is None else self._wild(m, result)

        return searcher

    def _pick(self, values):
        return values[int(self.rng.random() * len(values))]

    def _wild(self, m, kind, name=None):
        if kind is bool:
            return self.rng.random() < 0.5
        if kind is int:
            nodes = [m.arrival - 1, m.arrival, m.tail - 1, m.tail, m.tail + 1, len(m.rate)]
            return self._pick([*_INTEGERS, *nodes, int(self.rng.integers(m.tail))])
        if kind is float:
            return np.float64(self._pick(_FLOATS))
        length = {"u": m.nu, "shift": len(m.trim)}.get(name, m.ny)
        vector = self.rng.normal(size=length) * self._pick([0.1, 3, 1e9])
        vector[: self._pick([0, 1, length])] *= self._pick(_FLOATS)
        return vector

    def call(self, m, name, *arguments):
        answer = _DOORS[name](m, *arguments)
        self.outcomes[name] += 1
        if isinstance(answer, bool | int | np.bool_):
            self.outcomes[name, int(answer)] += 1
        return answer

    def _call_wildly(self, m, doors=3):
        for _ in range(doors):
            name = self._pick(list(_DOORS))
            asked = _parameters(_DOORS[name])
            self.call(m, name, *[self._wild(m, each.annotation, each.name) for each in asked])

    def _scribble(self, m):
        for name in [self._pick(WORKSPACE) for _ in range(20)] + ["clock", "node"]:
            _write(m, name, self._pick(_INTEGERS if Memory._fields[name].integer else _FLOATS))

    def _lay(self, m, y):
        i, shapes = m.tail - 1, len(m.rate)
        first, count = self._pick([(0, shapes), (int(self.rng.integers(shapes)), 1)])
        self.call(m, "place_at", i, y, 0, first, count)
        return i

    def _propose(self, m):
        """Fly at the goal, or at any place with no regard for walls, and stop or do not."""
        rng, n = self.rng, m.ny
        if rng.random() < 0.2:
            self.call(m, "enter", self._lay(m, m.x[:n] + 0.1 * rng.normal(size=n)))
            return
        if rng.random() < 0.9:  # or else go on with a trial that may be stale
            self.call(m, "begin_trial", int(rng.integers(2)))
        to_goal = rng.random() < 0.6
        velocity = m.docking * m.contact_velocity
        target = m.goal - velocity if to_goal else m.x[:n] + 3 * rng.normal(size=n)
        for _ in range(self._pick([0, 1, 2, 4, 10])):
            y, v = np.split(m.trial_x[m.trial_steps], 2)
            wanted = np.clip(1.2 * (target - y), -1.5, 1.5) + velocity
            if not self.call(m, "extend_trial", self._thrust @ (3 * (wanted - v))):
                break
            if to_goal and self.call(m, "propose_contact"):
                return
        if rng.random() < 0.1:
            self._call_wildly(m)
        y, v = np.split(m.trial_x[m.trial_steps], 2)
        near = to_goal and np.linalg.norm(y - target) < 0.5
        self.call(m, "propose", self._lay(m, target if near else y + 0.3 * v))

    def _let_anything_through(self, m, wanted):
        m.safe_u[:] = np.clip(wanted, m.input_low, m.input_high)
        return self._pick([m.tail, self._lay(m, m.x[: m.ny] + 0.4 * m.x[m.ny :])])

    def _any_center(self, m, low, high):
        share = self._pick([0.5, 0.5, 0.3, 0.0])
        low, high = np.maximum(low, m.input_low), np.minimum(high, m.input_high)
        m.new_center[:] = low + share * (high - low)

    def _any_shift(self, m):
        m.optimum[:] = 0.1 * self.rng.normal(size=len(m.optimum))
        self.call(m, "reallocate", m.optimum)


_NEARLY_RIGHT = {
    "nearest_safe": Hostile._let_anything_through,
    "find_center": Hostile._any_center,
    "find_trim": Hostile._any_shift,
    "allocate": Hostile._any_shift,
    "next_due": lambda hostile, m: 2**40,
}


def _write(m, name, value):
    if Memory._fields[name].axes:
        getattr(m, name)[...] = value
    else:
        setattr(m, name, value)
