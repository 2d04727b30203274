"""Each controller is an equilibrium with an invariant set that keeps the input and state limits."""

from collections.abc import Iterator

import numpy as np

from ground._verify.frames import ULPS, Frames, apply, batches, box_lengths, gains, lengths
from ground._verify.model import changes
from ground._verify.result import Check, controller, judge
from onboard import Bank
from onboard._arrays import Array


def check_nodes(bank: Bank, frames: Frames) -> Iterator[Check]:
    limits, shapes, nodes = bank.limits, bank.shapes, bank.nodes
    yield _equilibria(bank, frames)
    yield _goal(bank)
    # |z+|_P <= rate |z|_P + push + |residual|_P
    push = shapes.push
    if shapes.floor is not None:  # or, above the floor, floor + rate (|z|_P - floor) + the same
        push = np.minimum(push, (1 - shapes.rate) * shapes.floor)
    growth = push[nodes.shape] + lengths(frames, nodes.shape, _residuals(bank))
    spare = 1 - shapes.rate[nodes.shape] - growth / nodes.scale
    fault = "has a set so small that errors can push the state out of it"
    yield judge("invariance", "relative", spare, controller, fault, ULPS)
    yield _limit(bank, frames, "input", limits.input_H, limits.input_K)
    if limits.input_radius:
        yield _ball(bank, frames)
    if len(limits.state_K):
        yield _limit(bank, frames, "state", limits.state_H, limits.state_K)


def resting_offsets(bank: Bank, frames: Frames) -> Array:
    """Where each closed loop truly comes to rest, less x_bar: (I - A - B F)^-1 residual."""
    gap = np.eye(len(frames.widths)) - frames.loop
    inverse = np.linalg.pinv(np.where(np.isfinite(gap), gap, 0.0))
    return apply(frames.out @ inverse @ frames.into, bank.nodes.shape, _residuals(bank))


def _residuals(bank: Bank) -> Array:
    M, N, c = changes(bank.model)[0]
    return bank.nodes.x @ M.T + bank.nodes.u @ N.T + c


def is_at_rest(bank: Bank, frames: Frames, x: Array) -> bool:
    """Tell whether a state is the point of rest that continues its nearest node."""
    moves = (x - bank.nodes.x) @ bank.model.C.T
    i = np.linalg.norm(moves, axis=1).argmin()
    apart = x - bank.nodes.x[i] - bank.manoeuvres.rest_x @ moves[i]
    return bool((np.abs(apart) <= 1e-9 * frames.widths + ULPS * np.abs(x)).all())


def _equilibria(bank: Bank, frames: Frames) -> Check:
    """The motion from x_bar in a step, as a share of the node's own set."""
    nodes = bank.nodes
    drift, noise = np.zeros(len(bank)), np.zeros(len(bank))
    for M, N, c in changes(bank.model):
        terms = np.abs(nodes.x) @ (np.abs(M).T + np.eye(len(M))) + np.abs(nodes.u) @ np.abs(N).T
        motion = nodes.x @ M.T + nodes.u @ N.T + c
        drift = np.maximum(drift, lengths(frames, nodes.shape, motion))
        noise = np.maximum(noise, ULPS * box_lengths(bank.shapes.P, nodes.shape, terms))
    allowed = np.minimum(1e-9 + noise / nodes.scale, 1e-6)
    margins = 0.0 - drift / nodes.scale
    return judge("equilibria", "relative", margins, controller, "is no equilibrium", allowed)


def _goal(bank: Bank) -> Check:
    first, C = len(bank) - bank.nodes.arrivals, bank.model.C
    x, rest = bank.nodes.x[first:], bank.mission.rest
    return judge(
        "goal",
        "output",
        0.0 - np.linalg.norm(x @ C.T - (bank.mission.goal if rest is None else rest), axis=1),
        lambda i: controller(first + i),
        f"is an arrival controller, but is not at {'the goal' if rest is None else 'mission.rest'}",
        1e-9 * bank.mission.tolerance + ULPS * (np.abs(x) @ np.abs(C).T).sum(axis=1),
    )


def _ball(bank: Bank, frames: Frames) -> Check:
    """|u_bar - center| + scale |F out| + | |F| E | <= radius."""
    nodes, limits, F = bank.nodes, bank.limits, bank.shapes.F
    blur = np.linalg.norm(np.abs(F) @ frames.E, axis=1)[nodes.shape]
    used = nodes.scale * gains(F @ frames.out)[nodes.shape] + blur
    margins = limits.input_radius - np.linalg.norm(nodes.u - limits.input_center, axis=1) - used
    round_off = ULPS * (limits.input_radius + np.abs(limits.input_center).sum())
    fault = "can break the limit on the input's norm"
    return judge("input norm", "input", margins, controller, fault, round_off)


def _limit(bank: Bank, frames: Frames, what: str, H: Array, K: Array) -> Check:
    """h u_bar + scale |h F out| + |h F| E <= k for an input, and h x_bar + scale |h out| <= k."""
    nodes, F = bank.nodes, bank.shapes.F
    reach, blur = np.empty((len(F), len(K))), np.zeros((len(F), len(K)))
    for run in batches(len(F), len(K) * len(frames.widths)):
        rows = H @ F[run] if what == "input" else H
        reach[run] = np.linalg.norm(rows @ frames.out[run], axis=2)
        if what == "input":
            blur[run] = np.abs(rows) @ frames.E
    centres = nodes.u if what == "input" else nodes.x
    margins, noise = np.empty(len(bank)), np.empty(len(bank))
    for run in batches(len(bank), len(K)):
        s = nodes.shape[run]
        slack = K - centres[run] @ H.T - nodes.scale[run, None] * reach[s] - blur[s]
        round_off = ULPS * (np.abs(K) + np.abs(centres[run]) @ np.abs(H).T)
        worst = np.arange(len(s)), (slack + round_off).argmin(axis=1)
        margins[run], noise[run] = slack[worst], round_off[worst]
    return judge(f"{what} limits", what, margins, controller, f"can break the {what} limits", noise)
