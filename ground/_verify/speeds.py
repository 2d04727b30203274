"""Every state in a set keeps each speed limit, unless the whole set is outside its region."""

import numpy as np

from ground._verify.frames import ULPS, Frames, gains
from ground._verify.result import Check, controller, judge
from onboard import Bank


def check_speeds(bank: Bank, frames: Frames) -> Check:
    model, nodes = bank.model, bank.nodes
    assert model.Ac is not None
    y, outline = nodes.x @ model.C.T, model.C @ frames.out
    fastest = nodes.scale * gains(model.C @ model.Ac @ frames.out)[nodes.shape]
    span = nodes.scale * gains(outline)[nodes.shape]
    spares = []
    for rule in bank.limits.speed_limits:
        nearest = np.maximum(np.linalg.norm(y - rule.origin, axis=1) - span, 0.0)
        spare = (rule.max + rule.slope * nearest) / fastest - 1
        if rule.within is not None:
            H, K = rule.within.faces()
            extents = nodes.scale[:, None] * np.linalg.norm(H @ outline, axis=2)[nodes.shape]
            spare = np.fmax(spare, ((y @ H.T - K) / extents).max(axis=1, initial=-np.inf) - 1)
        spares.append(spare)
    worst = np.argmin(spares, axis=0)
    return judge(
        "speed limits",
        "relative",
        np.min(spares, axis=0),
        controller,
        lambda i: f"can break speed limit {worst[i] + 1}",
        ULPS,
    )
