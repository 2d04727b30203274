"""A keep-out given as a mesh: its keys, and its STL or OBJ file."""

import io
import itertools
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.decomposition import convex_parts
from ground._scenario.numbers import numbers, positive, vector, whole
from ground._scenario.schema import KeepOutTable, SetTable, table
from ground._scenario.text import decoded, read_bytes
from ground._scenario.words import shown
from onboard._arrays import Array
from onboard._sets import describe

MAX_MESH_BYTES = 32 * 2**20
MAX_TRIANGLES = 500_000
_USUAL_PARTS, _MOST_PARTS = 32, 256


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
    return [describe(part) | given for part in convex_parts(triangles, most)]


def _triangles(mesh: Any, owner: str) -> Array:
    """Take a file's path, or anything with `triangles`, such as a trimesh.Trimesh."""
    where = f"{owner}: mesh"
    if isinstance(mesh, str | os.PathLike):
        where += f" {os.fspath(mesh)!r}"
        found = _read(Path(mesh), where)
    elif (found := getattr(mesh, "triangles", None)) is None:
        raise ScenarioError(f"{where} is {shown(mesh)}, but must be a file's name or a Trimesh")
    triangles = numbers(np.asarray(found), where)
    if triangles.shape[1:] != (3, 3) or not len(triangles):
        raise ScenarioError(f"{where} has no triangles, or is cut short; export it again")
    _check_count(len(triangles), where)
    return triangles


def _read(path: Path, where: str) -> Any:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("stl", "obj"):
        raise ScenarioError(f"{where} must end in .stl or .obj; export it as one of those")
    data = read_bytes(path, where, MAX_MESH_BYTES)
    count = int.from_bytes(data[80:84], "little")
    if kind == "obj" or len(data) != 84 + 50 * count:  # the length of a binary STL
        data, count = _plain_text(data, kind, where)
    _check_count(count, where)
    if not count:
        return []
    import trimesh

    try:
        mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
        triangles = mesh.triangles
    except Exception as error:  # its readers raise many kinds
        raise ScenarioError(f"{where} is damaged ({str(error)[:200]}); export it again") from None
    if len(triangles) < count:
        raise ScenarioError(
            f"{where} has {count} faces, and only {len(triangles)} could be read; export it again"
        )
    return triangles


def _plain_text(data: bytes, kind: str, where: str) -> tuple[bytes, int]:
    """Return the lines that hold geometry, evenly spaced, and the number of faces in them.

    trimesh passes over a line that is spaced in another way, and so would lose a face.
    """
    try:
        text = decoded(data, where).replace("\\\n", " ").lower()
    except ScenarioError:
        raise ScenarioError(f"{where} is damaged or cut short; export it again") from None
    lines = [" ".join(line.partition("#")[0].split()) for line in text.split("\n")]
    if kind == "stl":
        corners = [
            f"vertex {_coordinates(line.split()[1:], where)}"
            for line in lines
            if line.startswith("vertex")
        ]
        if not next(filter(None, reversed(lines)), "").startswith("endsolid") or len(corners) % 3:
            raise ScenarioError(f"{where} is damaged or cut short; export it again")
        return "\n".join(["solid", *corners, "endsolid"]).encode(), len(corners) // 3
    return _plain_obj([line.split(" ") for line in lines], where)


def _plain_obj(lines: list[list[str]], where: str) -> tuple[bytes, int]:
    """Polygons become triangles. A negative index counts back from the last vertex so far."""
    total = sum(line[0] == "v" for line in lines)
    vertices: list[str] = []
    faces: list[str] = []

    def index(word: str) -> int:
        number = word.partition("/")[0]
        if number.removeprefix("-").isdecimal() and len(number) < 12:
            found = int(number) + (len(vertices) + 1) * number.startswith("-")
            if 0 < found <= total:
                return found
        raise ScenarioError(f"{where} has {shown(word)} where a vertex's number belongs")

    for key, *words in lines:
        if key == "v":
            vertices.append(f"v {_coordinates(words[:3], where)}")
        elif key == "f":
            corners = list(map(index, words))
            faces += [f"f {corners[0]} {a} {b}" for a, b in itertools.pairwise(corners[1:])]
            _check_count(len(faces), where)
    return "\n".join([*vertices, *faces, ""]).encode(), len(faces)


def _coordinates(words: list[str], where: str) -> str:
    with suppress(ValueError):
        x, y, z = map(float, words)
        return f"{x} {y} {z}"
    raise ScenarioError(f"{where} has {shown(' '.join(words))} where three numbers belong")


def _check_count(triangles: int, where: str) -> None:
    if triangles > MAX_TRIANGLES:
        raise ScenarioError(
            f"{where} has more triangles than the limit of {MAX_TRIANGLES:,}; simplify it"
        )
