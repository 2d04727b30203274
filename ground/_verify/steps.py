"""A bound on the steps to arrive, for a bank whose checks have passed.

Controller i takes over anywhere in its set. After k steps the state is (A + B F)^k times that
offset, plus what errors add, from its point of rest. The edge leaves room for the errors, so the
next set's entry test passes once the first part fits into what is left. The greedy policy only
skips ahead on the same route, so the sum over the route bounds both policies.
"""

import math

import numpy as np

from ground._verify.frames import Frames, Index, batches, lengths
from ground._verify.routes import entry_levels, final_errors, follow_routes, start_levels
from onboard import Bank
from onboard._arrays import Array

_MOST_DOUBLINGS = 64


def steps_to_arrive(bank: Bank, frames: Frames, offsets: Array) -> int | None:
    """The step that reports ARRIVED, counted from 1. None unless a set is sure to be entered."""
    nodes, routed = bank.nodes, bank.nodes.next >= 0
    if not (routed & (start_levels(bank, frames, 2) < 1)).any():
        return None
    firsts = np.flatnonzero(routed & (start_levels(bank, frames, 0) <= 1))  # any may be chosen
    i = _on_routes(nodes.next, firsts)
    j, s = nodes.next[i], nodes.shape[i]
    last = i == j
    # ARRIVED needs span * level + accuracy <= tolerance. The supervisor's level is the lesser of
    # the entry test's reading and the scale shrunk by `rate` each step.
    span = np.sqrt(np.linalg.eigvalsh(bank.shapes.sweep[s[last]])[:, -1])
    wanted = nodes.scale[j].copy()
    held = final_errors(bank, offsets)[i[last] - len(bank)]
    wanted[last] = (bank.mission.tolerance - held) / span
    radius = nodes.scale[i] + lengths(frames, s, offsets[i])
    share = (wanted - entry_levels(bank, frames, offsets, i)) / radius
    waits = np.empty(len(i))
    for run in batches(len(i), 4 * frames.loop[0].size):
        seen = frames.into[nodes.shape[j[run]]] @ frames.out[s[run]]
        waits[run] = _waits(seen, frames.loop[s[run]], share[run])
    shrunk = np.log(wanted[last] / radius[last]) / np.log(bank.shapes.rate[s[last]])
    waits[last] = np.minimum(waits[last], np.maximum(np.floor(shrunk) + 1, 1))

    on_the_way, at_the_end = np.zeros(len(bank)), np.zeros(len(bank))
    on_the_way[i[~last]], at_the_end[i[last]] = waits[~last], waits[last]
    end, total = follow_routes(nodes.next, on_the_way)
    most = (total + at_the_end[end])[firsts].max() + 1
    return int(most) if math.isfinite(most) else None


def _on_routes(following: Index, firsts: Index) -> Index:
    """The nodes on the routes from `firsts`. Each round doubles the hops taken."""
    reached = np.zeros(len(following), bool)
    reached[firsts] = True
    for _ in range(len(following).bit_length()):
        reached[following[reached]] = True
        following = following[following]
    return np.flatnonzero(reached)


def _waits(seen: Array, T: Array, share: Array) -> Array:
    """A small k >= 1 with |seen T^k| < share: double until it holds, then halve the interval."""

    def fits(M: Array) -> Array:
        """The root of the Frobenius norm of M M' bounds |M|."""
        return np.asarray(np.sqrt(np.linalg.norm(M @ M.mT, axis=(1, 2))) < share)

    powers = [T]
    while len(powers) < _MOST_DOUBLINGS and not fits(seen @ powers[-1])[share > 0].all():
        powers.append(powers[-1] @ powers[-1])
    too_few, enough = np.zeros(len(T)), np.full(len(T), np.inf)
    for doublings, power in reversed(list(enumerate(powers))):
        later, k = seen @ power, too_few + 2.0**doublings
        done = fits(later)
        enough, too_few = np.where(done, np.minimum(k, enough), enough), np.where(done, too_few, k)
        seen = np.where(done[:, None, None], seen, later)
    return enough
