"""Each controller is an equilibrium with an invariant set that keeps the input and state limits."""

from collections.abc import Iterator

import numpy as np

from ground._verify.frames import ULPS, Frames, apply, batches, box_lengths, lengths
from ground._verify.model import changes
from ground._verify.result import Check, controller, judge
from onboard import Bank
from onboard._arrays import Array


def check_nodes(bank: Bank, frames: Frames) -> Iterator[Check]:
    limits, shapes, nodes = bank.limits, bank.shapes, bank.nodes
    yield _equilibria(bank, frames)
    yield _goal(bank)
    # |z+|_P <= rate |z|_P + push + |residual|_P
    growth = shapes.push[nodes.shape] + lengths(frames, nodes.shape, _residuals(bank))
    spare = 1 - shapes.rate[nodes.shape] - growth / nodes.scale
    fault = "has a set so small that errors can push the state out of it"
    yield judge("invariance", "relative", spare, controller, fault, ULPS)
    yield _limit(bank, frames, "input", limits.input_H, limits.input_K)
    if len(limits.state_K):
        yield _limit(bank, frames, "state", limits.state_H, limits.state_K)


def resting_offsets(bank: Bank, frames: Frames) -> Array:
    """Where each closed loop truly comes to rest, less x_bar: (I - A - B F)^-1 residual."""
    gap = np.eye(len(frames.widths)) - frames.loop
    inverse = np.linalg.pinv(np.where(np.isfinite(gap), gap, 0.0))
    return apply(frames.out @ inverse @ frames.into, bank.nodes.shape, _residuals(bank))


def _residuals(bank: Bank) -> Array:
    M, N = changes(bank.model)[0]
    return bank.nodes.x @ M.T + bank.nodes.u @ N.T


def _equilibria(bank: Bank, frames: Frames) -> Check:
    """The motion from x_bar in a step, as a share of the node's own set."""
    nodes = bank.nodes
    drift, noise = np.zeros(len(bank)), np.zeros(len(bank))
    for M, N in changes(bank.model):
        terms = np.abs(nodes.x) @ (np.abs(M).T + np.eye(len(M))) + np.abs(nodes.u) @ np.abs(N).T
        drift = np.maximum(drift, lengths(frames, nodes.shape, nodes.x @ M.T + nodes.u @ N.T))
        noise = np.maximum(noise, ULPS * box_lengths(bank.shapes.P, nodes.shape, terms))
    allowed = np.minimum(1e-9 + noise / nodes.scale, 1e-6)
    margins = 0.0 - drift / nodes.scale
    return judge("equilibria", "relative", margins, controller, "is no equilibrium", allowed)


def _goal(bank: Bank) -> Check:
    first, C = len(bank) - bank.nodes.arrivals, bank.model.C
    x = bank.nodes.x[first:]
    return judge(
        "goal",
        "output",
        0.0 - np.linalg.norm(x @ C.T - bank.mission.goal, axis=1),
        lambda i: controller(first + i),
        "is an arrival controller, but is not at the goal",
        1e-9 * bank.mission.tolerance + ULPS * (np.abs(x) @ np.abs(C).T).sum(axis=1),
    )


def _limit(bank: Bank, frames: Frames, what: str, H: Array, K: Array) -> Check:
    """h u_bar + scale |h F out| + |h F| E <= k for an input, and h x_bar + scale |h out| <= k."""
    nodes, F = bank.nodes, bank.shapes.F
    reach, blur = np.empty((len(F), len(K))), np.zeros((len(F), len(K)))
    for run in batches(len(F), len(K) * len(frames.widths)):
        rows = H @ F[run] if what == "input" else H
        reach[run] = np.linalg.norm(rows @ frames.out[run], axis=2)
        if what == "input":
            blur[run] = np.abs(rows) @ bank.limits.navigation
    centres = nodes.u if what == "input" else nodes.x
    margins, noise = np.empty(len(bank)), np.empty(len(bank))
    for run in batches(len(bank), len(K)):
        s = nodes.shape[run]
        slack = K - centres[run] @ H.T - nodes.scale[run, None] * reach[s] - blur[s]
        round_off = ULPS * (np.abs(K) + np.abs(centres[run]) @ np.abs(H).T)
        worst = np.arange(len(s)), (slack + round_off).argmin(axis=1)
        margins[run], noise[run] = slack[worst], round_off[worst]
    return judge(f"{what} limits", what, margins, controller, f"can break the {what} limits", noise)
