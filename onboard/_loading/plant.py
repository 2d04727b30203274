"""The model, its limits and its tubes."""

import numpy as np

from onboard import _tubes
from onboard._arrays import Array
from onboard._bank import Bank
from onboard._kernels.proof.model import BLIND, ROOMY
from onboard._loading.shapes import widths
from onboard._loading.values import Values


def tables(bank: Bank) -> Values:
    model, limits, moves, cost = bank.model, bank.limits, bank.manoeuvres, bank.cost
    (nx, nu), ny = model.B.shape, len(model.C)
    rate = np.hstack(_tubes.rates(model))
    output = np.hstack([model.C, np.zeros((ny, nu))])
    corners = [output, *(output + hull @ rate for hull in moves.hull)]
    room = _tubes.input_room(limits)
    return {
        "nx": nx,
        "nu": nu,
        "ny": ny,
        "C": model.C,
        **{name: getattr(moves, name) for name in ("bulge", "rest_x", "rest_u")},
        **{name: getattr(cost, name) for name in ("Q", "R", "riccati")},
        **{name: getattr(limits, name) for name in ("input_H", "input_K", "input_center")},
        **{name: getattr(limits, name) for name in ("state_H", "state_K", "radius")},
        "motion": np.vstack([np.hstack([model.A, model.B]), rate, *corners]).T,
        "input_room": room,
        "uncertain": limits.disturbance.any() or limits.navigation.any() or bank.shapes.blur.any(),
        "output_error": np.linalg.norm(np.abs(model.C) @ limits.navigation),
        "idle_fuel": 2e-3 * room.min(),
    }


def tubes(bank: Bank, blind_limit: int) -> Values:
    model, limits, moves = bank.model, bank.limits, bank.manoeuvres
    steps = max(moves.horizon, blind_limit, 1) + 1
    roomy, exact = (_tubes.disturbance(limits, roomy) for roomy in (True, False))
    kinds = ((moves.tracker, roomy), (moves.tracker, exact), (0 * moves.tracker, exact))
    with np.errstate(all="ignore"):  # an unstable model overflows, and NaN fails every check
        tubes = [_tubes.tube(model, limits, moves, K, D, steps) for K, D in kinds]
        low, high = _sane_states(bank)
        pull = np.linalg.norm(limits.input_H @ moves.pilots[-1] @ moves.rest_x, axis=1).max()
    box, inputs, states, pad = (np.array(part) for part in zip(*tubes, strict=True))
    pad[ROOMY] += pad[BLIND, 1]  # so that one lost measurement seldom costs a plan its check
    return {
        "horizon": moves.horizon,
        "pilots": moves.pilots,
        "tracker": moves.tracker,
        "tube_box": box,
        "tube_input": inputs,
        "tube_state": states,
        "tube_pad": pad,
        "sane_low": low,
        "sane_high": high,
        "tube_seen": box + limits.navigation,
        "brake_lead": 0.1 * _tubes.input_range(limits).min() / max(pull, 1e-300),
    }


def _sane_states(bank: Bank) -> tuple[Array, Array]:
    """A state is absurd if it alone would put the output ten maps away within nx steps."""
    model, nodes = bank.model, bank.nodes
    extent = (widths(bank)[nodes.shape] * nodes.scale[:, None]).max(axis=0)
    low, high = nodes.x.min(axis=0) - extent, nodes.x.max(axis=0) + extent
    seen = [model.C @ np.linalg.matrix_power(model.A, k) for k in range(len(model.A) + 1)]
    effect = np.linalg.norm(seen, axis=1).max(axis=0)
    across = np.linalg.norm(np.abs(model.C) @ (high - low))
    allowed = np.clip(10 * across / effect, 10 * extent, 1e6 * extent)
    start = bank.mission.start
    return np.minimum(low, start) - allowed, np.maximum(high, start) + allowed
