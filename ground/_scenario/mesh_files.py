"""The triangles of an STL or OBJ file. A line or a point is a triangle with repeated corners."""

import itertools
import re
import warnings
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.numbers import numbers
from ground._scenario.polygons import triangulate, turn
from ground._scenario.text import decoded, read_bytes
from ground._scenario.words import shown
from onboard._arrays import Array

MAX_MESH_BYTES = 32 * 2**20
MAX_TRIANGLES = 500_000
MAX_CONCAVE_CORNERS = 5_000  # of one face
_HEADER = 84  # bytes of a binary STL, which end with the number of records
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_UNREAD = {  # OBJ statements that hold geometry
    **dict.fromkeys(("curv", "cdc"), "a free-form curve"),
    **dict.fromkeys(("surf", "bsp", "bzp", "cdp"), "a free-form surface"),
    "call": "a call of another file",
}
_Faces = tuple[list[list[float]], list[list[int]]]  # the vertices, and each face's among them


def read_mesh(path: Path, where: str) -> Array:
    kind = path.suffix.lower()
    if kind not in (".stl", ".obj"):
        raise ScenarioError(f"{where} must end in .stl or .obj; export it as one of those")
    data = read_bytes(path, where, MAX_MESH_BYTES)
    if kind == ".obj":
        return _triangles(_obj(decoded(data, where), where), where)
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    spare = len(data) - _HEADER - count * _RECORD.itemsize
    if spare and (text := _stl_text(data)):
        return _triangles(_text_stl(text, where), where)
    if spare < 0:
        raise _damaged(where)
    if len(data[len(data) - spare :].strip(b"\0\x1a\xff \t\r\n")) > _RECORD.itemsize // 2:
        if not spare % _RECORD.itemsize:
            raise ScenarioError(
                f"{where} counts {count:,} triangles in its header, but holds "
                f"{count + spare // _RECORD.itemsize:,}; export it again"
            )
        warnings.warn(
            f"{where}: {spare:,} bytes after its {count:,} triangles are ignored; if they are "
            "another solid, give that a file of its own",
            stacklevel=2,
        )
    return np.frombuffer(data, _RECORD, count, _HEADER)["corners"].astype(float)


def check_count(triangles: int, where: str) -> None:
    if triangles > MAX_TRIANGLES:
        raise ScenarioError(
            f"{where} has more triangles than the limit of {MAX_TRIANGLES:,}; simplify it"
        )


def _damaged(where: str) -> ScenarioError:
    return ScenarioError(f"{where} is damaged or cut short; export it again")


def _stl_text(data: bytes) -> str | None:
    """The file as text, less any padding, unless it is binary."""
    for own in (data, data.rstrip(b"\0")):
        with suppress(ScenarioError):
            if "vertex" in (text := decoded(own, "").lower()):
                return text
    return None


def _lines(text: str) -> list[list[str]]:
    text = re.sub(r"#.*|[\u200b\ufeff]", "", text.lower()).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"\\[^\S\n]*\n(?=\s*[-+.\d])", " ", text)
    return [words for line in text.split("\n") if (words := line.split())]


def _text_stl(text: str, where: str) -> _Faces:
    vertices: list[list[float]] = []
    faces, ended = [], False
    for listed, group in itertools.groupby(_lines(text), lambda words: words[0] == "vertex"):
        lines = list(group)
        if listed:
            first = len(vertices)
            vertices += [_coordinates(words[1:], where) for words in lines]
            faces.append([*range(first, len(vertices))])
        marks = re.findall(r"(?m)^(end ?solid|solid|facet)", "\n".join(map(" ".join, lines)))
        ended = bool(marks) and marks[-1].startswith("end")
    if not ended or min(map(len, faces), default=0) < 3:
        raise _damaged(where)
    return vertices, faces


def _obj(text: str, where: str) -> _Faces:
    """A negative index counts back from the last vertex so far."""
    lines = _lines(text)
    total = sum(line[0] == "v" for line in lines)
    vertices: list[list[float]] = []
    faces: list[list[int]] = []

    def index(word: str) -> int:
        number = word.partition("/")[0]
        if number.removeprefix("-").isdecimal() and len(number) < 12:
            found = int(number) + (len(vertices) + 1) * number.startswith("-")
            if 0 < found <= total:
                return found - 1
        raise ScenarioError(f"{where} has {shown(word)} where a vertex's number belongs")

    for key, *words in lines:
        if key == "v":
            vertices.append(_coordinates(words[:3], where))
        elif key in ("f", "fo") and words[2:]:
            faces.append([*map(index, words)])
        elif key in ("f", "fo", "l") and words[1:]:
            faces += [[a, b, b] for a, b in itertools.pairwise(map(index, words))]
        elif key in ("f", "fo", "l", "p"):
            faces += [[index(word)] * 3 for word in words]
        elif key in _UNREAD:
            raise ScenarioError(
                f"{where} has {_UNREAD[key]} ({key}), which cannot be read; export it as polygons"
            )
        elif re.match(r"[vfl]?[-+.\d]|[vfl][,;]", key):
            raise ScenarioError(
                f"{where} has a line that starts with {shown(key)}; start it with v, f or l, and "
                "put spaces between its numbers"
            )
    return vertices, faces


def _coordinates(words: list[str], where: str) -> list[float]:
    with suppress(ValueError):
        x, y, z = map(float, words)
        return [x, y, z]
    raise ScenarioError(f"{where} has {shown(' '.join(words))} where three numbers belong")


def _triangles(mesh: _Faces, where: str) -> Array:
    check_count(sum(len(face) - 2 for face in mesh[1]), where)
    vertices, by_size = np.array(mesh[0]), defaultdict(list)
    for face in mesh[1]:
        by_size[len(face)].append(face)
    found = [np.zeros((0, 3, 3))]
    for size, faces in by_size.items():
        polygons = numbers(vertices[faces], where)
        fan = [[0, i, i + 1] for i in range(1, size - 1)]
        flat = _flattened(polygons)
        fits = (turn(flat[:, :1], flat[:, 1:-1], flat[:, 2:]) >= 0).all(axis=1) | (size == 3)
        found.append(polygons[fits][:, fan].reshape(-1, 3, 3))
        if size > MAX_CONCAVE_CORNERS and not fits.all():
            raise ScenarioError(
                f"{where} has a concave face of {size:,} corners, and the limit is "
                f"{MAX_CONCAVE_CORNERS:,}; export it as triangles"
            )
        for polygon, corners in zip(polygons[~fits], flat[~fits], strict=True):
            found.append(polygon[triangulate(corners) or fan])  # a fan covers any face, and more
    return np.concatenate(found)


def _flattened(polygons: Array) -> Array:
    """Each polygon as seen along the axis that it faces most, and so that it runs anticlockwise."""
    spokes = polygons - polygons[:, :1]
    normals = np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1)
    facing = np.abs(normals).argmax(axis=1)[:, None]
    axes = (facing + np.where(np.take_along_axis(normals, facing, 1) < 0, [2, 1], [1, 2])) % 3
    return np.take_along_axis(spokes, axes[:, None], axis=2)
