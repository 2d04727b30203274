"""Each footprint lies inside one keep-in set or bridge."""

import numpy as np

from ground._verify.footprints import Footprints
from ground._verify.frames import Index, batches
from ground._verify.result import Check, controller, judge
from onboard._arrays import Array


def check_regions(feet: Footprints) -> Check:
    regions = [region.faces() for region in feet.bank.world.regions]
    margins = _best_margins(feet, regions, np.arange(len(feet.y)), 0.0)
    outside = np.flatnonzero(np.isneginf(margins))
    if len(outside):
        margins[outside] = _best_margins(feet, regions, outside, -np.inf)
    fault = "can take the body outside the keep-in sets"
    return judge("keep-in", "output", margins, controller, fault, feet.round_off)


def _best_margins(
    feet: Footprints, regions: list[tuple[Array, Array]], nodes: Index, depth: float
) -> Array:
    """The best region's worst face, among the regions that hold the centre to that depth."""
    best, y = np.full(len(nodes), -np.inf), feet.y[nodes]
    columns = np.ascontiguousarray(y.T)
    for H, K in regions:
        for run in batches(len(nodes), H.size):
            gaps = K[:, None] - H @ columns[:, run]
            held = np.flatnonzero(gaps.min(axis=0) > np.maximum(best[run], depth))
            margins = (gaps[:, held].T - feet.extents(nodes[run][held], H)).min(axis=1)
            best[run][held] = np.fmax(best[run][held], margins)
    return best
