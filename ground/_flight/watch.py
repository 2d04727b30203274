"""What a supervisor is doing at each step, for drawing."""

import numpy as np

from ground._flight.record import Route
from onboard import Supervisor
from onboard._arrays import Array

_CHECKED_HOPS = 2


class Watch:
    """Collects the active sets and the routes. With no supervisor, both stay unknown.

    A node laid in flight is used again elsewhere, so places are kept, and never indices.
    """

    def __init__(self, supervisor: Supervisor | None) -> None:
        self.supervisor = supervisor
        self._sets: dict[int, tuple[Array, Array]] = {}
        self._route: list[int] = []
        self._searching = False
        self.routes: list[Route] = []

    def look(self, step: int, replanned: bool, behind: bool = False) -> None:
        """Call after each step. A change of the world or the goal can move a route's nodes.

        If thought is `behind`, they may yet move at the next step.
        """
        supervisor = self.supervisor
        if supervisor is None:
            return
        if supervisor.active is not None and (active := supervisor.controller(supervisor.active)):
            self._sets[step] = active[0], active[3]
        route = supervisor.route()
        settled = not (replanned or self._searching) and route == self._route[-len(route) :]
        if not (settled and self._is_known(self._outputs(route[:_CHECKED_HOPS]), len(route))):
            outputs = self._outputs(route)
            if not self._is_known(outputs, len(outputs)):
                self.routes.append(Route(step, outputs))
        self._route, self._searching = route, supervisor.searching or behind

    def _outputs(self, route: list[int]) -> Array:
        assert self.supervisor is not None
        C = self.supervisor.bank.model.C
        nodes = [C @ node[0] for node in map(self.supervisor.controller, route) if node]
        return np.reshape(nodes, (-1, len(C)))

    def _is_known(self, first: Array, hops: int) -> bool:
        """Whether the last so many hops of the route before begin with these outputs."""
        if not self.routes:
            return False
        tail = self.routes[-1].outputs[-hops:]
        return len(tail) == hops and np.array_equal(tail[: len(first)], first)

    def sets(self, steps: int, nx: int) -> tuple[Array, Array]:
        centers, matrices = np.full((steps, nx), np.nan), np.full((steps, nx, nx), np.nan)
        for step, (center, P) in self._sets.items():
            centers[step], matrices[step] = center, P
        return centers, matrices
