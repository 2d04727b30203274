"""The model, and what errors can do to it."""

import dataclasses

import numpy as np

from onboard._arrays import Array
from onboard._bank import tubes as _tubes
from onboard._bank.bank import Bank
from onboard._bank.tables import Model
from onboard._kernels.core.model import BLIND, ROOMY, WAITING
from onboard._kernels.support.lanes import LANES
from onboard._loading.rules import free_rate, growth
from onboard._loading.shapes import widths
from onboard._loading.values import Sizes, Values

_PRECISION = 2e-7  # of the states' range: a measurement in single precision contradicts nothing
_EDGE = 1e-3  # of the tolerance


def tables(bank: Bank) -> Values:
    model, limits, moves, cost = bank.model, bank.limits, bank.manoeuvres, bank.cost
    (nx, nu), ny = model.B.shape, len(model.C)
    offset = np.zeros(nx) if model.offset is None else model.offset
    rate = np.column_stack([*_tubes.rates(model), free_rate(model)[:, -1]])
    output = np.hstack([model.C, np.zeros((ny, nu + 1))])
    corners = [output, *(output + hull @ rate for hull in moves.hull)]
    motion = np.vstack([np.column_stack([model.A, model.B, offset]), rate, *corners]).T
    return {
        "nx": nx,
        "nu": nu,
        "C": model.C,
        **{name: getattr(moves, name) for name in ("bulge", "rest_x", "rest_u")},
        **{name: getattr(cost, name) for name in ("Q", "R", "riccati")},
        **{name: getattr(limits, name) for name in ("state_H", "state_K", "radius")},
        "motion": motion[:-1],
        "drift": motion[-1],
        "uncertain": limits.disturbance.any() or limits.navigation.any() or bank.shapes.blur.any(),
        "output_error": np.linalg.norm(np.abs(model.C) @ _tubes.navigation(model, limits)),
        "idle_fuel": 2e-3 * _tubes.input_room(limits).min(),
        "edge": _EDGE * bank.mission.tolerance,
    }


def tubes(bank: Bank, blind_limit: int, longest: int = 0) -> tuple[Sizes, Values]:
    """For plans of the bank's horizon, or of the `longest` steps."""
    model, limits, moves = bank.model, bank.limits, bank.manoeuvres
    steps = max(moves.horizon, longest, blind_limit + model.delay + 1) + 1
    roomy, exact = (_tubes.disturbance(limits, roomy) for roomy in (True, False))
    K, prompt = moves.tracker, dataclasses.replace(model, delay=0)
    kinds = [(model, K, roomy), (model, K, exact), (model, 0 * K, exact)]
    kinds += [(prompt, 0 * K, exact)] * bool(model.delay)
    with np.errstate(all="ignore"):  # an unstable model overflows, and NaN fails every check
        tubes = [_tubes.tube(plant, limits, moves, K, D, steps) for plant, K, D in kinds]
        low, high = _sane_states(bank)
        pull = np.linalg.norm(limits.input_H @ moves.pilots[-1] @ moves.rest_x, axis=1).max()
    box, inputs, states, pad = (np.array(part) for part in zip(*tubes, strict=True))
    pad[ROOMY] += pad[BLIND, 1]  # so that one lost measurement seldom costs a plan its check
    reach = _tubes.input_range(limits)
    sizes = {"tubes": len(kinds), "steps": steps, "gaps": blind_limit + 1}
    return sizes | {"delay+1": model.delay + 1, "gains": len(moves.pilots)}, {
        "horizon": moves.horizon,
        "gains": moves.pilots,
        "brake_gain": moves.pilots[-1],
        "tracker": moves.tracker,
        "tube_box": box,
        "tube_input": inputs,
        "tube_state": states,
        "tube_pad": pad,
        "sane_low": low,
        "sane_high": high,
        "tube_seen": box + _tubes.navigation(model, limits),
        "brake_lead": 0.1 * reach[reach > 0].min() / max(pull, 1e-300),
        "blind_limit": blind_limit,
        "explained_by": _explained(
            bank, box[WAITING if model.delay else BLIND, 1 : blind_limit + 2]
        ),
        "departure": _departure(model),
        "delayed": model.delay > 0,
        "delay": model.delay,
        "start_x": bank.mission.start,
        "start_u": _start_input(bank),
    }


def _explained(bank: Bank, strays: Array) -> Array:
    size = np.abs(bank.nodes.x).max(axis=0) + _extent(bank)
    slack = strays + bank.limits.navigation + _PRECISION * (size + np.abs(bank.model.A) @ size)
    return np.pad(np.clip(slack, 1e-150, 1e150) ** 2, ((0, 0), (0, -len(size) % LANES)))


def _start_input(bank: Bank) -> Array:
    """The input that holds the start's output, continued from the nearest node's."""
    offsets = (bank.mission.start - bank.nodes.x) @ bank.model.C.T
    near = np.linalg.norm(offsets, axis=1).argmin()
    return np.asarray(bank.nodes.u[near] + bank.manoeuvres.rest_u @ offsets[near])


def _departure(model: Model) -> Array:
    """The corners of an arc from the edge. G(t) is the series C (Ac / 2! + Ac^2 t / 3! + ...)."""
    C, h = model.C, model.step
    if model.Ac is None:
        return np.array([C / 2, C, 0 * C])
    doubt = np.abs(C @ model.Ac @ model.Ac) @ growth(model.Ac, h)
    return np.array([h / 2 * C, h * C + h * h / 2 * C @ model.Ac, h**3 / 6 * doubt])


def _extent(bank: Bank) -> Array:
    nodes = bank.nodes
    return np.asarray((widths(bank)[nodes.shape] * nodes.scale[:, None]).max(axis=0))


def _sane_states(bank: Bank) -> tuple[Array, Array]:
    """A state is absurd if it alone would put the output ten maps away within nx steps."""
    model, nodes, extent = bank.model, bank.nodes, _extent(bank)
    low, high = nodes.x.min(axis=0) - extent, nodes.x.max(axis=0) + extent
    seen = [model.C @ np.linalg.matrix_power(model.A, k) for k in range(len(model.A) + 1)]
    effect = np.linalg.norm(seen, axis=1).max(axis=0)
    across = np.linalg.norm(np.abs(model.C) @ (high - low))
    allowed = np.clip(10 * across / effect, 10 * extent, 1e6 * extent)
    start = bank.mission.start
    return np.minimum(low, start) - allowed, np.maximum(high, start) + allowed
