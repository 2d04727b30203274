"""Improving the mission's own route: offer nodes around it, and keep those that it takes."""

import numpy as np

from ground._design import lattice, links
from ground._design.chains import lay_chains, respaced
from ground._design.draft import Drafter
from ground._design.layout import Layout
from ground._design.shapers import Shared
from ground._design.shortening import shorten
from onboard._arrays import Array

_SHIFTS = (0.5, 0.35, 0.25, 0.15, 0.1)  # of the clearance, round by round
_HOP = 0.25  # of the longest possible: at this the greedy rule flies as if along a rail
_MOST_NODES = 1500


def polish(drafter: Drafter, layout: Layout, line: Array, hop: float) -> None:
    layout.add_chains([line])  # new nodes may displace the neighbours that the route was linked by
    taut = shorten(drafter.problem, line, hop)
    if taut is not line and len(laid := lay_chains(drafter, [taut], drafter.shaper.node_budget)[0]):
        line = laid
    short = len(_respaced(drafter, line, 1.5 * _HOP)) <= _MOST_NODES
    for shift in _SHIFTS if short and isinstance(drafter.shaper, Shared) else ():
        line = _best_through(drafter, _respaced(drafter, line, 1.5 * _HOP), shift)
    layout.add_chains([_respaced(drafter, line, _HOP) if short else line])
    layout.drop_setless()


def _respaced(drafter: Drafter, line: Array, hop: float) -> Array:
    inner = respaced(drafter, [line], hop)[0][1:-1]
    return np.vstack([line[:1], lattice.holdable(drafter.problem, inner), line[-1:]])


def _best_through(drafter: Drafter, line: Array, shift: float) -> Array:
    """The cheapest route through the line's nodes and copies of them, moved a little."""
    problem, ny = drafter.problem, line.shape[1]
    room = problem.space.clearance(line)[:, None]
    moves = np.vstack([np.eye(ny), -np.eye(ny)])
    around = [(line[:-2] + line[2:]) / 2, *(line + shift * room * move for move in moves)]
    outputs = np.vstack([line, lattice.holdable(problem, np.vstack(around))])
    along = np.column_stack([np.arange(len(line) - 1), np.arange(1, len(line))])
    route = drafter(outputs, np.vstack([along, links.nearby(outputs, 3)])).route(0)
    if not route:
        return line
    return np.vstack([outputs[[node for node in route if node != len(line) - 1] or [0]], line[-1]])
