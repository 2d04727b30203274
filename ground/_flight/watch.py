"""What a supervisor is doing at each step, for drawing."""

import numpy as np

from ground._flight.record import Route
from onboard import Supervisor
from onboard._arrays import Array


class Watch:
    """Collects the active sets and the routes. With no supervisor, both stay unknown."""

    def __init__(self, supervisor: Supervisor | None) -> None:
        self.supervisor = supervisor
        self._sets: dict[int, tuple[Array, Array]] = {}
        self._route: list[int] | None = None
        self.routes: list[Route] = []

    def look(self, step: int, replanned: bool) -> None:
        """Call after each step. A change of the world or the goal can move a route's nodes."""
        supervisor = self.supervisor
        if supervisor is None:
            return
        if supervisor.active is not None and (active := supervisor.controller(supervisor.active)):
            self._sets[step] = active[0], active[3]
        route, before = supervisor.route(), self._route
        if replanned or before is None or route != before[-len(route) :]:
            C = supervisor.bank.model.C
            nodes = [node[0] for node in map(supervisor.controller, route) if node]
            self.routes.append(Route(step, np.reshape(nodes, (-1, C.shape[1])) @ C.T))
        self._route = route

    def sets(self, steps: int, nx: int) -> tuple[Array, Array]:
        centers, matrices = np.full((steps, nx), np.nan), np.full((steps, nx, nx), np.nan)
        for step, (center, P) in self._sets.items():
            centers[step], matrices[step] = center, P
        return centers, matrices
