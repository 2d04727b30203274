"""Each bridge lies inside the union of its two parents.

A point outside both breaks a face of each. It cannot break one that the bridge has too. So for
each pair of the other faces, either no point breaks both, or the bridge has a face that is a
positive blend of the two, which such a point would break as well. Failing that, a blend of several
of its faces must be one (Farkas' lemma).
"""

import itertools

import numpy as np

from ground._verify.footprints import Footprints
from ground._verify.frames import ULPS
from ground._verify.result import Check, judge
from onboard import Box
from onboard._arrays import Array
from onboard._sets.shapes import Region

_TOUCHING = 1e-9  # of the map's extent for a gap, and in radians for a tilt
_MOST_CORNERS = 2_000  # tried for one polytope
Faces = tuple[Array, Array]


def check_bridges(feet: Footprints) -> Check:
    world = feet.bank.world
    points = np.vstack([feet.y, *map(_corners, world.keep_in.values())])
    low, high = points.min(axis=0), points.max(axis=0)
    middle = (low + high) / 2
    size = float(np.linalg.norm(high - low))
    allowed = min(_TOUCHING * size, 1e-6 * feet.bank.mission.tolerance)
    allowed += ULPS * (np.abs(low) + np.abs(high)).sum()
    faces = [(H, K - H @ middle) for H, K in (region.faces() for region in world.regions)]
    margins = [
        _margin(own, faces[bridge.parents[0]], faces[bridge.parents[1]], allowed, size)
        for own, bridge in zip(faces[len(world.keep_in) :], world.bridges, strict=True)
    ]
    names = [*map(repr, world.keep_in), *(f"bridge {k}" for k in range(len(margins)))]

    def fault(k: int) -> str:
        a, b = world.bridges[k].parents
        return f"is not inside the union of its parents, {names[a]} and {names[b]}"

    return judge("bridges", "output", margins, "bridge {}".format, fault, allowed)


def _corners(region: Region) -> Array:
    """Some points of a region. Missing one makes the map smaller, and the check stricter."""
    if isinstance(region, Box):
        corners = np.array([region.low, region.high])
        return corners[np.isfinite(corners).all(axis=1)]
    (H, K), ny = region.faces(), region.dimension
    choices = itertools.islice(itertools.combinations(range(len(K)), ny), _MOST_CORNERS)
    rows = np.array(list(choices), dtype=int).reshape(-1, ny)
    rows = rows[np.abs(np.linalg.det(H[rows])) > 1e-6]
    corners = np.linalg.solve(H[rows], K[rows][:, :, None])[:, :, 0]
    slack = K - corners @ H.T + 1e-9 * np.abs(corners).sum(axis=1, keepdims=True)
    return corners[(slack >= 0).all(axis=1)]


def _margin(bridge: Faces, a: Faces, b: Faces, allowed: float, size: float) -> float:
    spare_a, spare_b = _spare(bridge, a), _spare(bridge, b)
    inside_one = max(spare_a.min(), spare_b.min())
    if inside_one > -allowed:
        return float(inside_one)
    least = np.inf
    for f, g in itertools.product(*(np.flatnonzero(~(s > -allowed)) for s in (spare_a, spare_b))):
        pair = np.array([a[0][f], b[0][g]]), np.array([a[1][f], b[1][g]])
        margin = max(_excluded(bridge, pair), spare_a[f], spare_b[g])
        if not margin > -allowed:
            margin = np.fmax(margin, _excluded_together(bridge, pair, size))
        if not margin > -allowed:
            return float(margin)
        least = min(least, margin)
    return float(least)


def _spare(bridge: Faces, parent: Faces) -> Array:
    """How far inside each of the parent's faces the bridge's tightest parallel face is."""
    parallel = np.linalg.norm(parent[0][:, None] - bridge[0], axis=2) <= _TOUCHING
    return np.asarray(np.where(parallel, parent[1][:, None] - bridge[1], -np.inf).max(axis=1))


def _excluded(bridge: Faces, pair: Faces) -> float:
    """How far the bridge is from holding a point that breaks both faces."""
    (H, K), (h, k) = bridge, pair
    if np.linalg.norm(h.sum(axis=0)) <= _TOUCHING:
        return float(k.sum())
    weights = np.maximum(np.linalg.lstsq(h.T, H.T)[0].T, 0.0)
    total = weights.sum(axis=1)
    blend = np.linalg.norm(weights @ h - H, axis=1) <= _TOUCHING * total
    spare = (weights[blend] @ k - K[blend]) / total[blend]
    return float(spare.max(initial=-np.inf))


def _excluded_together(bridge: Faces, pair: Faces, size: float) -> float:
    """The same, by all of the bridge's faces at once.

    The solver only proposes weights. Any that are not negative give a bound if the two blends are
    parallel. What tilt round-off leaves between them is charged over the size of the map.
    """
    from scipy.optimize import nnls

    (H, K), (h, k) = bridge, pair
    planes = np.r_[np.c_[-h, -k / size], np.c_[H, K / size], np.eye(h.shape[1] + 1)[-1:]]
    rows = np.c_[planes, np.arange(len(planes)) < 2].T  # the last makes the pair's weights sum to 1
    try:
        weights = np.maximum(nnls(rows, np.eye(len(rows))[-1], maxiter=100 * len(planes))[0], 0.0)
    except (RuntimeError, ValueError):
        return -np.inf
    on_pair, on_bridge = weights[:2], weights[2:-1]
    tilt = np.linalg.norm(on_bridge @ H - on_pair @ h)
    if not (on_pair.sum() > 0.5 and tilt <= _TOUCHING):
        return -np.inf
    return float((on_pair @ k - on_bridge @ K - tilt * size) / on_pair.sum())
