"""From a bank to the kernels' memory. Everything that flight needs is reserved here."""

from typing import Any

import numpy as np

from onboard import _indexing, _tubes, _world
from onboard._arrays import Array
from onboard._bank import Bank
from onboard._kernels.memory import BLIND, PAPER, PATCH, ROOMY, Memory, dimensions
from onboard._tables import OBJECTIVES

_SPUR = 64  # nodes, at least
_SHORTLIST = 24  # sets that a recovery may aim for
_BUDGET = 6_500  # simulated steps in a search, for a short horizon
Values = dict[str, Any]


def load(bank: Bank, room: int = 0, blind_limit: int = 0, flying: bool = True) -> Memory:
    """Return memory with `room` for more obstacles. No set is sized yet.

    If not `flying`, leave out what only manoeuvres and replanning need.
    """
    (nx, nu), ny = bank.model.B.shape, len(bank.model.C)
    values = {**_plant(bank), **_shapes(bank), **_world.region_tables(bank.world), **_graph(bank)}
    values |= _settings(bank, blind_limit) | _indexing.patches(bank, values["berth"])
    if flying:
        values |= _manoeuvres(bank, blind_limit) | _indexing.onward_links(bank, values["berth"])
    sizes = {
        **_world.sizes(bank.world, room),
        **dimensions(nx, nu, ny),
        "input_faces": len(bank.limits.input_K),
        "state_faces": len(bank.limits.state_K),
        "s": len(bank.shapes.P),
        "varied": len(values["varied"]),
        "n": values["berth"] + 1,
        "options": int(values["open_at"][-1]) + len(bank.shapes.P),
        "links": len(values.get("onward_target", ())),
        "links+n": len(values["link_source"]),
        "patches": len(values["patch_center"]),
        "pilots": len(bank.manoeuvres.pilots),
        "tubes": 3,
        "steps": values["tube_pad"].shape[1] if flying else 0,
        "shortlist": _SHORTLIST,
    }
    return _world.with_obstacles(Memory(sizes, **values), bank.world)


def _plant(bank: Bank) -> Values:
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


def _shapes(bank: Bank) -> Values:
    shapes, limits, nodes = bank.shapes, bank.limits, bank.nodes
    L = np.linalg.cholesky(shapes.P)
    root = np.linalg.inv(L.swapaxes(1, 2))  # P^-1 = root root'
    wander, abs_P = shapes.settle + limits.navigation, np.abs(shapes.P)
    HF = limits.input_H @ shapes.F
    varied = np.flatnonzero(
        bank.manoeuvres.rest_x.any(axis=1) | np.ptp(nodes.x, axis=0).astype(bool)
    )
    effort = shapes.S
    if bank.cost.objective == "fuel":
        effort = shapes.F.swapaxes(1, 2) @ shapes.F / (1 - shapes.rate[:, None, None]) ** 2
    round_off = 1e-14 * np.abs(nodes.x).max(axis=0)  # pushes the state as an error would

    def box_norms(half_widths: Array) -> Array:
        return np.asarray(np.sqrt(np.einsum("...a,...ab,...b", half_widths, abs_P, half_widths)))

    return {
        **{
            name: getattr(shapes, name) for name in ("F", "rate", "push", "blur", "pad", "accuracy")
        },
        "L": L,
        "abs_P": abs_P,
        "width": _widths(bank),
        "wander": wander,
        "varied": varied,
        "rest_P": shapes.P[:, varied][:, :, varied],
        "effort": effort[:, varied][:, :, varied],
        "floor": (shapes.push + box_norms(round_off)) / (1 - shapes.rate),
        "doorstep": box_norms(wander) + shapes.blur,
        "size": np.exp(-np.log(np.diagonal(L, axis1=1, axis2=2)).mean(axis=1)),
        "span": np.sqrt(np.linalg.eigvalsh(shapes.sweep)[:, -1]),
        "sweep": shapes.sweep.transpose(1, 2, 0),
        "input_norm": np.linalg.norm(HF @ root, axis=2).T,
        "input_noise": (np.abs(HF) @ limits.navigation).T,
        "state_norm": np.linalg.norm(limits.state_H @ root, axis=2).T,
    }


def _graph(bank: Bank) -> Values:
    nodes = bank.nodes
    spare = _SPUR + 1 + -(len(bank) + _SPUR + 1) % PATCH  # so that the last patch is full
    berth = len(bank) + spare - 1
    options = np.r_[0, nodes.count, np.full(spare - 1, len(bank.shapes.P))]
    unset = np.full(len(bank) + spare, -1)
    return {
        "arrival": len(bank) - nodes.arrivals,
        "spur": len(bank),
        "berth": berth,
        "node_x": nodes.x,
        "node_u": nodes.u,
        "open_at": np.cumsum(options),
        "first": nodes.first,
        "count": nodes.count,
        **_indexing.links(bank, berth),
        "next": unset,
        "queue_at": unset,
        "cost": np.full(len(unset), np.inf),
    }


def _settings(bank: Bank, blind_limit: int) -> Values:
    objective = OBJECTIVES.index(bank.cost.objective)
    return {
        "objective": objective,
        "weights": PAPER if bank.cost.paper_weights else objective,
        "tolerance": bank.mission.tolerance,
        "blind_limit": blind_limit,
        "budget": max(_BUDGET, 12 * bank.manoeuvres.horizon),
    }


def _manoeuvres(bank: Bank, blind_limit: int) -> Values:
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
        "creep": 0.1 * _tubes.input_range(limits).min() / max(pull, 1e-300),
    }


def _sane_states(bank: Bank) -> tuple[Array, Array]:
    """A state is absurd if it alone would put the output ten maps away within nx steps."""
    model, nodes = bank.model, bank.nodes
    extent = (_widths(bank)[nodes.shape] * nodes.scale[:, None]).max(axis=0)
    low, high = nodes.x.min(axis=0) - extent, nodes.x.max(axis=0) + extent
    seen = [model.C @ np.linalg.matrix_power(model.A, k) for k in range(len(model.A) + 1)]
    effect = np.linalg.norm(seen, axis=1).max(axis=0)
    across = np.linalg.norm(np.abs(model.C) @ (high - low))
    allowed = np.clip(10 * across / effect, 10 * extent, 1e6 * extent)
    start = bank.mission.start
    return np.minimum(low, start) - allowed, np.maximum(high, start) + allowed


def _widths(bank: Bank) -> Array:
    return np.asarray(np.sqrt(np.diagonal(np.linalg.inv(bank.shapes.P), axis1=1, axis2=2)))
