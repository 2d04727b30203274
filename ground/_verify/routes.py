"""Every hop completes whatever the errors do, and every route ends within the tolerance."""

from collections.abc import Iterator

import numpy as np

from ground._verify.frames import Frames, Index, box_lengths, lengths
from ground._verify.result import Check, controller, judge
from onboard import Bank
from onboard._arrays import Array


def check_routes(bank: Bank, frames: Frames, offsets: Array) -> Iterator[Check]:
    nodes = bank.nodes
    hops = np.flatnonzero((nodes.next >= 0) & (nodes.next != np.arange(len(bank))))
    if len(hops):
        scale = nodes.scale[nodes.next[hops]]
        yield judge(
            "edges",
            "relative",
            1 - entry_levels(bank, frames, offsets, hops) / scale,
            lambda k: controller(hops[k]),
            lambda k: f"may never reach the set of its next hop, {controller(nodes.next[hops[k]])}",
        )
        yield _linked(bank, hops)
    yield _ends(bank, offsets)
    levels = start_levels(bank, frames, 1)
    held = np.flatnonzero(levels < 1)
    if len(held) and not bank.world.passive:  # which a plan may keep where no point of rest does
        margins = np.where(nodes.next[held] >= 0, 1 - levels[held], -np.inf)
        best = int(held[margins.argmax()])
        fault = "holds the start, but no set that holds it has a route to the goal"
        yield judge("start", "relative", margins.max(), lambda _: controller(best), fault)


def entry_levels(bank: Bank, frames: Frames, offsets: Array, i: Index) -> Array:
    """The most that the next hop's entry test can read, once controller i has settled."""
    nodes, j = bank.nodes, bank.nodes.next[i]
    apart = lengths(frames, nodes.shape[j], nodes.x[i] - nodes.x[j] + offsets[i])
    return apart + entry_margins(bank, frames, i, j)


def entry_margins(bank: Bank, frames: Frames, i: Index, j: Index) -> Array:
    """What errors add to the entry test of controller j, under controller i."""
    shapes, own, s = bank.shapes, bank.nodes.shape[i], bank.nodes.shape[j]
    if shapes.settle_norm is not None:
        return np.asarray(shapes.settle_norm[own, s] + shapes.blur[s])
    if not shapes.settle.any() and not frames.E.any():
        return shapes.blur[s]
    return np.asarray(box_lengths(shapes.P, s, shapes.settle[own] + frames.E) + shapes.blur[s])


def links(bank: Bank) -> tuple[Index, Index]:
    """The sources and targets of the links that the supervisor reads: none into the goal."""
    nodes = bank.nodes
    starts = nodes.link_start[: len(bank) - nodes.arrivals + 1]
    return nodes.link_source[: starts[-1]], np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _linked(bank: Bank, hops: Index) -> Check:
    """The supervisor finds its routes anew, so it must be able to find each stored hop."""
    following, first = bank.nodes.next, len(bank) - bank.nodes.arrivals
    sources, targets = links(bank)
    found = following >= np.maximum(first, np.arange(len(bank)))
    found[sources[following[sources] == targets]] = True
    return judge(
        "links",
        "relative",
        np.where(found[hops], 1.0, -np.inf),
        lambda k: controller(hops[k]),
        lambda k: f"has no link to its next hop, {controller(following[hops[k]])}",
    )


def start_levels(bank: Bank, frames: Frames, blurs: int) -> Array:
    """The start's distance from each node plus some navigation errors, as a share of its scale."""
    nodes = bank.nodes
    distance = lengths(frames, nodes.shape, bank.mission.start - nodes.x)
    return (distance + blurs * bank.shapes.blur[nodes.shape]) / nodes.scale


def final_errors(bank: Bank, offsets: Array) -> Array:
    """For each arrival controller, the distance from the goal that it holds in the end.

    If the mission ends in contact, it is the distance from the hold point.
    """
    last, C, mission = slice(-bank.nodes.arrivals, None), bank.model.C, bank.mission
    aim = mission.goal if mission.velocity is None or mission.rest is None else mission.rest
    misses = bank.nodes.x[last] @ C.T - aim + offsets[last] @ C.T
    return np.asarray(bank.shapes.accuracy[bank.nodes.shape[last]] + np.linalg.norm(misses, axis=1))


def follow_routes(following: Index, costs: Array) -> tuple[Index, Array]:
    """Return where each route stops, and the sum of `costs` on the way there.

    Each round doubles the hops taken. A node that stops a route must cost nothing.
    """
    end = np.where(following < 0, np.arange(len(following)), following)
    for _ in range(len(end).bit_length()):
        end, costs = end[end], costs + costs[end]
    return end, costs


def _ends(bank: Bank, offsets: Array) -> Check:
    following, first = bank.nodes.next, len(bank) - bank.nodes.arrivals
    routed = np.flatnonzero(following >= 0)
    if not len(routed):
        return judge("routes", "output", -np.inf, lambda _: "the bank", "has no route to the goal")
    end = follow_routes(following, np.zeros(len(bank)))[0][routed]
    spare = np.r_[np.full(first, -np.inf), bank.mission.tolerance - final_errors(bank, offsets)]
    margins = np.where(following[end] == end, spare[end], -np.inf)
    ends, leaders = np.unique(end, return_index=True)

    def fault(k: int) -> str:
        if following[ends[k]] < 0:
            return f"has no next hop, but the route of {controller(routed[leaders[k]])} leads to it"
        if following[ends[k]] != ends[k]:
            return "is on a route that runs in a circle"
        if ends[k] < first:
            return "ends a route, but is not an arrival controller"
        return "ends a route, but errors can keep it outside the tolerance"

    return judge("routes", "output", margins[leaders], lambda k: controller(ends[k]), fault)
