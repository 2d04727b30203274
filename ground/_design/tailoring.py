"""Shapes made to fit the long, narrow legs of lines, so that those need few hops."""

import itertools
from collections.abc import Iterator

import numpy as np

from ground._design.draft import Drafter
from ground._space.free_space import FreeSpace
from onboard._arrays import Array

_SLENDER = 24  # a leg's length over its clearance, past which it gets a shape of its own
_MOST_LINES = 64
_MOST_SHAPES = 8  # at one time
_SHARE = 0.25  # of the leg, for the shape's longest radius


def tailor_shapes(drafter: Drafter, lines: list[Array]) -> bool:
    """Tell whether there is a new shape. Nodes may take it, so earlier chains may have broken."""
    space = drafter.problem.space
    rooms = [space.clearance(line) for line in lines]
    slender = [
        round(np.sum(np.linalg.norm(np.diff(line, axis=0), axis=1) / room[1:]), 6)
        for line, room in zip(lines, rooms, strict=True)
    ]
    chosen = np.argsort(np.negative(slender), kind="stable")[:_MOST_LINES]
    legs = np.array([leg for k in chosen for leg in _straight_legs(lines[k], rooms[k])])
    if not len(legs):
        return False
    walls = space.walls(legs.mean(axis=1))
    fits = [_fit(space, b - a, *near) for (a, b), near in zip(legs, walls, strict=True)]
    fits.sort(key=lambda fit: round(fit[1].min() / fit[1][0], 12))
    made = 0
    for axes, radii in fits:
        if radii[0] > _SHARE * _SLENDER * radii.min() and made < _MOST_SHAPES:
            made += drafter.shaper.tailor(axes, radii)
    return made > 0


def _straight_legs(line: Array, room: Array) -> Iterator[tuple[Array, Array]]:
    """Split the line until each part is straight, and about as tight throughout."""
    parts = [(0, len(line) - 1)]
    while parts:
        a, b = parts.pop()
        chord, offsets, own = line[b] - line[a], line[a : b + 1] - line[a], room[a : b + 1]
        if not chord.any():
            continue
        aside = offsets - np.outer(offsets @ chord / (chord @ chord), chord)
        astray, tight = np.linalg.norm(aside, axis=1), np.flatnonzero(own < 2.1 * own.min())
        inner = [astray.argmax()] if (astray > 0.51 * own).any() else [tight[0], tight[-1]]
        cuts = sorted({a, b, *(a + int(k) for k in inner)})
        if len(cuts) == 2:
            yield line[a], line[b]
        else:
            parts += itertools.pairwise(cuts)


def _fit(space: FreeSpace, leg: Array, normals: Array, gaps: Array) -> tuple[Array, Array]:
    """Axes along the leg, then towards its nearest walls, and the room along each."""
    length = np.linalg.norm(leg)
    gaps = np.maximum(gaps - space.radius, space.tolerance)
    axes, radii, pull = [leg / length], [_SHARE * length], normals / gaps[:, None]
    for _ in leg[1:]:
        pull = pull - np.outer(pull @ axes[-1], axes[-1])
        sizes = np.linalg.norm(pull, axis=1)
        nearest = int(np.argmax((sizes / sizes.max()).round(9)))
        axes.append(pull[nearest] / sizes[nearest])
        radii.append(min(1 / sizes[nearest], radii[0]))
    return np.array(axes), np.array(radii)
