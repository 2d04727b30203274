"""A plane lies between each footprint and each keep-out set.

For a polytope H y <= K and any weights w >= 0, the half-space w'H y <= w'K holds the polytope.
So the search for weights need not be trusted: only the plane that comes of it is measured.
"""

from collections import defaultdict

import numpy as np

from ground._verify.footprints import Footprints
from ground._verify.frames import Index, batches
from ground._verify.result import Check, controller, judge
from onboard import Ball
from onboard._arrays import Array

_SWEEPS = 200


def check_obstacles(feet: Footprints) -> Check:
    keep_out = feet.bank.world.keep_out
    least, nearest = np.full(len(feet.y), np.inf), np.zeros(len(feet.y), int)

    def record(o: int, nodes: Index, margins: Array) -> None:
        closer = ~(margins >= least[nodes])
        least[nodes[closer]] = np.nan_to_num(margins[closer], nan=-np.inf, neginf=-np.inf)
        nearest[nodes[closer]] = o

    everyone, columns = np.arange(len(feet.y)), np.ascontiguousarray(feet.y.T)
    cornered = defaultdict(list)  # by the number of faces: what no face alone separates
    for o, shape in enumerate(keep_out.values()):
        if isinstance(shape, Ball):
            record(o, everyone, _from_ball(feet, shape))
            continue
        H, K = shape.faces()
        margins = _by_faces(feet, columns, H, K)
        close = ~(margins + feet.round_off > 0)
        record(o, everyone, np.where(close, np.inf, margins))
        cornered[len(K)].append((o, H, K, everyone[close], margins[close]))
    for group in cornered.values():
        numbers, Hs, Ks, nodes, found = zip(*group, strict=True)
        owner = np.repeat(np.arange(len(group)), [len(part) for part in nodes])
        H, K, i, margins = np.array(Hs), np.array(Ks), np.concatenate(nodes), np.concatenate(found)
        for run in batches(len(i), H[0].size):
            margins[run] = _by_blends(feet, i[run], H[owner[run]], K[owner[run]], margins[run])
        for k, o in enumerate(numbers):
            record(o, nodes[k], margins[owner == k])
    names = list(keep_out)
    return judge(
        "keep-out",
        "output",
        least,
        controller,
        lambda i: f"is not clear of the keep-out set {names[nearest[i]]!r}",
        feet.round_off,
    )


def _from_ball(feet: Footprints, ball: Ball) -> Array:
    """By the plane that faces the centre."""
    away = feet.y - ball.center
    distance = np.sqrt(np.einsum("na,na->n", away, away))
    margins = distance - ball.radius - feet.reach
    near = np.flatnonzero((margins <= 0) & (distance > 0))
    normals = away[near, None] / distance[near, None, None]
    margins[near] = distance[near] - ball.radius - feet.extents(near, normals)[:, 0]
    return np.asarray(margins)


def _by_faces(feet: Footprints, columns: Array, H: Array, K: Array) -> Array:
    """By the best face. A far footprint counts as the ball around it."""
    margins = np.empty(len(feet.y))
    for run in batches(len(margins), H.size):
        gaps = H @ columns[:, run] - K[:, None]
        margins[run] = gaps.max(axis=0) - feet.reach[run]
        near = np.flatnonzero(margins[run] <= 0)
        margins[run][near] = (gaps[:, near].T - feet.extents(near + run.start, H)).max(axis=1)
    return margins


def _by_blends(feet: Footprints, i: Index, H: Array, K: Array, known: Array) -> Array:
    """Improve on `known` for pairs of a footprint and a polytope, until a plane separates them.

    The weights climb the dual of the projection of the centre onto the polytope, a face at a
    time (Hildreth), and the plane is tried after every sweep.
    """
    best, live = known.copy(), np.arange(len(i))
    gaps = np.einsum("nfa,na->nf", H, feet.y[i]) - K
    w, normal = np.zeros_like(gaps), np.zeros((len(i), H.shape[2]))
    for _ in range(_SWEEPS):
        before = w.copy()
        for f in range(H.shape[1]):
            wanted = w[:, f] + gaps[:, f] - np.einsum("na,na->n", H[:, f], normal)
            weight = np.maximum(wanted, 0.0)
            normal += (weight - w[:, f])[:, None] * H[:, f]
            w[:, f] = weight
        normal = np.einsum("nf,nfa->na", w, H)
        length = np.linalg.norm(normal, axis=1)
        extent = feet.extents(i[live], (normal / length[:, None])[:, None])[:, 0]
        margins = (w * gaps).sum(axis=1) / length - extent
        sound = length > 1e-5 * w.sum(axis=1)  # or else the normal is mostly round-off
        best[live] = np.fmax(best[live], np.where(sound, margins, -np.inf))
        going = (best[live] <= 0) & (w != before).any(axis=1)
        if not going.any():
            break
        live, H, gaps, w, normal = (part[going] for part in (live, H, gaps, w, normal))
    return best
