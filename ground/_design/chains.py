"""Nodes along lines of waypoints, as close together as their sets require."""

import numpy as np

from ground._design.draft import Drafter
from ground._design.links import both_ways
from onboard._arrays import Array, Indices

_HOP = 0.55  # of the longest possible, so that the vehicle need not stop at each node
_SLACK = 0.7  # the same, for a hop that came out longer than it was meant to
_HALVINGS = 60


def lay_chains(drafter: Drafter, lines: list[Array], budget: int, hop: float = _HOP) -> list[Array]:
    """Halve each leg until its ends have edges both ways. A line that fails comes back empty."""
    if not lines:
        return []
    outputs, line = _joined(lines)
    for halving in range(_HALVINGS + 1):
        if not len(outputs):
            break
        stretch, setless = _stretches(drafter, outputs, line)
        wide, failed = np.flatnonzero(stretch > hop), line[setless]
        if halving == _HALVINGS:
            failed = line[:-1][stretch >= 1]
        elif len(outputs) + len(wide) > budget:
            sizes = np.bincount(np.r_[line, line[wide]])
            order = np.argsort(sizes, kind="stable")
            failed = np.r_[failed, order[sizes[order].cumsum() > budget]]
        elif not len(wide) and not len(failed):
            break
        if halving < _HALVINGS:
            outputs = np.insert(outputs, wide + 1, (outputs[wide] + outputs[wide + 1]) / 2, axis=0)
            line = np.insert(line, wide + 1, line[wide])
        keep = ~np.isin(line, failed)
        outputs, line = outputs[keep], line[keep]
    return np.split(outputs, np.searchsorted(line, np.arange(1, len(lines))))


def lay_evenly(drafter: Drafter, lines: list[Array], budget: int) -> list[Array]:
    """Like `lay_chains`, with fewer nodes: only the ends of each line stay where they are."""
    chains = [chain for chain in lay_chains(drafter, lines, budget) if len(chain)]
    fewer = lay_chains(drafter, respaced(drafter, chains, _HOP), budget, _SLACK)
    return [new if 0 < len(new) < len(old) else old for old, new in zip(chains, fewer, strict=True)]


def respaced(drafter: Drafter, chains: list[Array], hop: float) -> list[Array]:
    """Points along each chain, an even share of a hop apart."""
    if not chains:
        return []
    outputs, line = _joined(chains)
    way = np.r_[0.0, np.cumsum(_stretches(drafter, outputs, line)[0].clip(1e-9, 1.0))]
    first = np.searchsorted(line, np.arange(len(chains)))
    marks = [
        np.linspace(a, b, int((b - a) / hop) + 2)[1:-1]
        for a, b in zip(way[first], way[np.r_[first[1:], 0] - 1], strict=True)
    ]
    points = np.column_stack([np.interp(np.concatenate(marks), way, axis) for axis in outputs.T])
    inner = np.split(points, np.cumsum(list(map(len, marks)))[:-1])
    return [np.vstack([old[:1], new, old[-1:]]) for old, new in zip(chains, inner, strict=True)]


def _joined(lines: list[Array]) -> tuple[Array, Indices]:
    return np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))


def _stretches(drafter: Drafter, outputs: Array, line: Indices) -> tuple[Array, Indices]:
    """The longer of the two hops between each point and the next; and the points with no set."""
    draft, at = drafter(outputs), np.arange(len(outputs) - 1)
    stretch = np.where(line[1:] == line[:-1], both_ways(draft, at, at + 1), 0.0)
    return stretch, np.flatnonzero(draft.scale[: len(line)] == 0)
