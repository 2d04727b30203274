"""Convex bodies in two or three dimensions, as the corners and faces that draw them."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from onboard._arrays import Array


class Hull(NamedTuple):
    corners: Array  # in a plane, anticlockwise
    triangles: NDArray[np.intp]  # n x 3 corners; none in a plane
    creases: NDArray[np.intp]  # n x 2 corners: where two faces meet; none on a round body


_NO_TRIANGLES, _NO_CREASES = np.zeros((0, 3), np.intp), np.zeros((0, 2), np.intp)


def around(points: Array) -> Hull:
    """The hull of points that do not all lie in one plane or, in a plane, on one line."""
    offsets = points - points.mean(axis=0)
    hull = ConvexHull(np.linalg.svd(offsets, full_matrices=False)[0], qhull_options="Qt Q12")
    if points.shape[1] == 2:
        corners = points[hull.vertices]
        clockwise = np.linalg.det(corners[1:3] - corners[0]) < 0
        return Hull(corners[::-1] if clockwise else corners, _NO_TRIANGLES, _NO_CREASES)
    normals = hull.equations[:, :3]
    bent = np.einsum("ta,tka->tk", normals, normals[hull.neighbors]) < 1 - 1e-6
    face, opposite = np.nonzero(bent & (hull.neighbors > np.arange(len(normals))[:, None]))
    creases = hull.simplices[face[:, None], (opposite[:, None] + [1, 2]) % 3]
    return Hull(points, hull.simplices, creases)


def ellipsoids(centers: Array, spreads: Array, corners: int) -> list[Hull]:
    """The bodies (y - center)' spread^-1 (y - center) <= 1."""
    ball = _ball(centers.shape[1], corners)
    squares, axes = np.linalg.eigh(spreads)
    axes[:, :, 0] *= np.sign(np.linalg.det(axes))[:, None]  # a rotation keeps the order of corners
    stretched = ball.corners * np.sqrt(np.maximum(squares, 0.0))[:, None]
    return [ball._replace(corners=c) for c in centers[:, None] + stretched @ axes.swapaxes(1, 2)]


@functools.cache
def _ball(dimension: int, corners: int) -> Hull:
    k = np.arange(corners)
    if dimension == 2:
        angle = 2 * np.pi * k / corners
        return Hull(np.c_[np.cos(angle), np.sin(angle)], _NO_TRIANGLES, _NO_CREASES)
    height, angle = 1 - (2 * k + 1) / corners, np.pi * (3 - np.sqrt(5)) * k  # a Fibonacci spiral
    ring = np.sqrt(1 - height**2)
    points = np.c_[ring * np.cos(angle), ring * np.sin(angle), height]
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0  # smooth shading needs them all to face out
    triangles[inward] = triangles[inward, ::-1]
    return Hull(points, triangles, _NO_CREASES)
