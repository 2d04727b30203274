"""The outputs that the body can cover under each controller: an ellipsoid grown by a ball."""

from dataclasses import dataclass

import numpy as np

from ground._verify.frames import ULPS, Index
from onboard import Bank
from onboard._arrays import Array


@dataclass(frozen=True)
class Footprints:
    bank: Bank
    y: Array  # n y: the centres
    ball: Array  # n: the body's radius plus the pad
    reach: Array  # n: the farthest that it extends from its centre
    round_off: Array  # n: of a distance measured from there

    @classmethod
    def of(cls, bank: Bank) -> "Footprints":
        nodes, shapes, C = bank.nodes, bank.shapes, bank.model.C
        ball = bank.limits.radius + shapes.pad[nodes.shape]
        reach = ball + nodes.scale * np.sqrt(np.linalg.eigvalsh(shapes.sweep)[nodes.shape, -1])
        round_off = ULPS * (np.abs(nodes.x) @ np.abs(C).sum(axis=0) + reach)
        return cls(bank, nodes.x @ C.T, ball, reach, round_off)

    def extents(self, i: Index, normals: Array) -> Array:
        """How far the footprints i extend along unit normals: faces x y, or a set of them each."""
        nodes = self.bank.nodes
        squares = (normals @ self.bank.shapes.sweep[nodes.shape[i]] * normals).sum(axis=2)
        return np.asarray(self.ball[i, None] + nodes.scale[i, None] * np.sqrt(squares))
