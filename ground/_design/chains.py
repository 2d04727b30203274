"""Nodes along a line of waypoints, as close together as their sets require."""

import numpy as np

from ground._design.draft import Drafter
from onboard._arrays import Array

_HOP = 0.55  # of the longest possible, so that the vehicle need not stop at each node
_HALVINGS = 60


def lay_chains(drafter: Drafter, lines: list[Array], budget: int) -> list[Array]:
    """Halve each leg until its ends have edges both ways. A line that fails comes back empty."""
    outputs = np.vstack(lines)
    line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    for halving in range(_HALVINGS + 1):
        if not len(outputs):
            break
        draft, at = drafter(outputs), np.arange(len(outputs) - 1)
        stretch = np.maximum(draft.stretch(at, at + 1), draft.stretch(at + 1, at))
        stretch[line[1:] != line[:-1]] = 0.0
        wide = np.flatnonzero(stretch > _HOP)
        failed = line[draft.scale[: len(line)] == 0]
        if halving == _HALVINGS:
            failed = line[:-1][stretch >= 1]
        elif len(outputs) + len(wide) > budget:
            failed = np.r_[failed, np.bincount(np.r_[line, line[wide]]).argmax()]
        elif not len(wide) and not len(failed):
            break
        if halving < _HALVINGS:
            outputs = np.insert(outputs, wide + 1, (outputs[wide] + outputs[wide + 1]) / 2, axis=0)
            line = np.insert(line, wide + 1, line[wide])
        keep = ~np.isin(line, failed)
        outputs, line = outputs[keep], line[keep]
    return np.split(outputs, np.searchsorted(line, np.arange(1, len(lines))))
