"""Where runs start."""

import numpy as np

from ground._errors import ScenarioError
from ground._flight.clearance import Space, clear_of
from ground._flight.places import rest_at
from ground._flight.rules import miss_distances
from ground._flight.slack import beyond
from ground._flight.stays import stays
from ground._graph import node_outputs, output_spreads
from onboard import Bank
from onboard._arrays import Array

_TRIES, _BATCH = 200, 64  # of points drawn in search of a free one


def map_bounds(bank: Bank) -> tuple[Array, Array]:
    """The corners of the box that holds the outputs of every set."""
    nodes = bank.nodes
    widths = np.sqrt(np.diagonal(output_spreads(bank, bank.shapes.P), axis1=1, axis2=2))
    centers, reach = node_outputs(bank), widths[nodes.shape] * nodes.scale[:, None]
    return (centers - reach).min(axis=0), (centers + reach).max(axis=0)


class Starts:
    def __init__(self, bank: Bank, space: Space, kind: str) -> None:
        self._bank, self._space, self._kind = bank, space, kind
        self._low, self._high = map_bounds(bank)
        # A navigation error must leave the measurement deep enough to prove the state inside.
        self._room = bank.nodes.scale - 2 * bank.shapes.blur[bank.nodes.shape]
        self._routed = np.flatnonzero((bank.nodes.next >= 0) & (self._room > 0))
        if kind == "certified" and not len(self._routed):
            raise ScenarioError("no set in this bank has a route; choose other starts")

    def draw(self, rng: np.random.Generator) -> Array:
        if self._kind == "mission":
            return self._bank.mission.start
        for _ in range(_TRIES):
            x = self._in_a_set(rng) if self._kind == "certified" else self._at_rest(rng)
            if self._is_allowed(x):
                return x
        raise ScenarioError("too few starts keep this bank's rules; start from the mission's own")

    def _is_allowed(self, x: Array) -> bool:
        """Sets ignore what moves, and a free place need not be passively safe."""
        bank, y = self._bank, self._bank.model.C @ x
        gaps = [
            clear_of(bank, m, y[None], bank.model.step, 1)[0] for m in bank.world.moving.values()
        ]
        if bank.world.passive:
            gaps.append(miss_distances(bank, stays(bank.world.keep_out, (), bank), x[None])[0])
        return min(gaps, default=1.0) > 0

    def _in_a_set(self, rng: np.random.Generator) -> Array:
        """A state, moving or not, drawn evenly from a set that has a route."""
        nodes, i = self._bank.nodes, self._routed[rng.integers(len(self._routed))]
        ball: Array = rng.standard_normal(nodes.x[i].shape)
        ball *= self._room[i] * rng.random() ** (1 / len(ball)) / np.linalg.norm(ball)
        root = np.linalg.cholesky(self._bank.shapes.P[nodes.shape[i]])
        z, model = np.linalg.solve(root.T, ball), self._bank.model
        # Until the first command acts, the input that holds the start does: stay in the set.
        held = model.B @ self._bank.manoeuvres.rest_u @ model.C @ z
        coasted, farthest = z, self._room[i]
        for _ in range(model.delay):
            coasted = model.A @ coasted + held
            farthest = max(farthest, np.linalg.norm(root.T @ coasted))
        return np.asarray(nodes.x[i] + z * (self._room[i] / farthest))

    def _at_rest(self, rng: np.random.Generator) -> Array:
        """A state at rest, drawn evenly from free space, whether or not it has a route."""
        limits = self._bank.limits
        for _ in range(_TRIES):
            points = rng.uniform(self._low, self._high, (_BATCH, len(self._low)))
            for y in points[self._space.clearances(points) > 0]:
                x = rest_at(self._bank, y)[0]
                if not beyond(limits.state_H, limits.state_K, x):
                    return x
        raise ScenarioError("too little of the map is free to start anywhere; use certified starts")
