"""A keep-out given as a mesh: its keys, and whether it is closed."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.decomposition import convex_parts
from ground._scenario.mesh_files import check_count, read_mesh
from ground._scenario.numbers import listed, numbers, positive, vector, whole
from ground._scenario.schema import KeepOutTable, SetTable, table
from ground._scenario.words import shown
from onboard._arrays import Array
from onboard._sets.shapes import describe

_USUAL_PARTS, _MOST_PARTS = 32, 256
_WELD = 1e-6  # of the longest side: corners this near are one


def mesh_parts(entry: Mapping[str, Any], dimension: int, where: str) -> list[dict[str, Any]]:
    """Return the keys of a keep-out for each convex part, with the mesh's other keys."""
    keys = table(KeepOutTable, entry, where)
    given = {key: getattr(keys, key) for key in keys.model_fields_set - {"name", "mesh"}}
    if extra := sorted(given.keys() & SetTable.model_fields.keys()):
        raise ScenarioError(
            f"{where} has a mesh and {extra[0]}; place a mesh by scale and position"
        )
    if given.get("coasting") is True:
        raise ScenarioError(
            f"{where} is a mesh, whose parts would drift apart if coasting; give it a velocity or "
            "a track, or enclose it in one convex set"
        )
    if dimension != 3:
        raise ScenarioError(f"{where} is a mesh, which needs 3 outputs; the model has {dimension}")
    scale = positive(given.pop("scale", 1.0), f"{where}: scale")
    position = vector(given.pop("position", np.zeros(3)), 3, f"{where}: position")
    most = whole(given.pop("parts", _USUAL_PARTS), 1, _MOST_PARTS, f"{where}: parts")
    triangles = scale * _triangles(keys.mesh, where) + position
    if not np.ptp(triangles, axis=(0, 1)).max() > 1e-6 * np.abs(triangles).max():
        raise ScenarioError(f"{where}: the mesh has no size beside its position; raise its scale")
    if most > 1 and len(rim := _open_edges(triangles)):
        warnings.warn(
            f"{where}: the mesh is not closed: {len(rim):,} edges have no face beyond them, as at "
            f"{listed(rim[0].mean(axis=0))}. Its surface is kept out, but its inside may be free; "
            "close the holes, or set parts = 1 to keep out all of its hull",
            stacklevel=2,
        )
    return [describe(part) | given for part in convex_parts(triangles, most)]


def _triangles(mesh: Any, owner: str) -> Array:
    """Take a file's path, or anything with `triangles`, such as a trimesh.Trimesh."""
    where = f"{owner}: mesh"
    found: Array | None
    if isinstance(mesh, str | os.PathLike):
        where += f" {os.fspath(mesh)!r}"
        found = read_mesh(Path(mesh), where)
    elif (found := getattr(mesh, "triangles", None)) is None:
        raise ScenarioError(f"{where} is {shown(mesh)}, but must be a file's name or a Trimesh")
    triangles = numbers(np.asarray(found), where)
    if triangles.shape[1:] != (3, 3) or not len(triangles):
        raise ScenarioError(f"{where} has no triangles, or is cut short; export it again")
    check_count(len(triangles), where)
    return triangles


def _open_edges(triangles: Array) -> Array:
    """Those that all their faces leave the same way, as at the rim of a sheet with one side or two.

    A mesh that is flat has no inside to lose, and counts as having none.
    """
    points = triangles.reshape(-1, 3)
    unit = _WELD * np.ptp(points, axis=0).max()
    cells = np.floor((points - points.min(axis=0)) / unit + 1 / np.pi).astype(np.int64)
    _, first, faces = np.unique(cells @ [2**42, 2**21, 1], return_index=True, return_inverse=True)
    points, faces = points[first], faces.reshape(-1, 3)
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    spread = (spread := points[np.unique(faces)]) - spread[:1]
    if not len(faces) or np.abs(spread @ np.linalg.eigh(spread.T @ spread)[1][:, 0]).max() < unit:
        return np.zeros((0, 2, 3))
    a, b, c = (np.roll(faces, -k, axis=1).ravel() for k in range(3))
    along = points[b] - points[a]
    inward = np.cross(np.cross(along, points[c] - points[a]), along)
    inward /= np.maximum(np.linalg.norm(inward, axis=1, keepdims=True), 1e-300)
    keys = np.minimum(a, b) * len(points) + np.maximum(a, b)
    _, first, edges, counts = np.unique(keys, True, True, True)
    sums = np.array([np.bincount(edges, weights) for weights in inward.T])
    rim = first[np.linalg.norm(sums, axis=0) > (1 - 1e-8) * counts]
    return np.asarray(points[np.c_[a[rim], b[rim]]])
