"""A scenario's map: an array, a Moving AI grid, or a ROS map."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.ros import read_ros
from ground._scenario.text import read_text
from ground._scenario.words import refusing, shown
from onboard._limits import MAX_MAP_CELLS
from onboard._sets.occupancy import Occupancy, check_shape

MAX_MAP_BYTES = 2 * MAX_MAP_CELLS
_FREE, _BLOCKED = ".GSE", "@OTW"  # ground, swamp and emitters; out of bounds, trees and water
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")


def occupancy(value: Any, dimension: int) -> Occupancy:
    if isinstance(value, str | os.PathLike):
        value = _read(Path(value))
    if not isinstance(value, Occupancy):
        with refusing("map: "):
            value = Occupancy(value)
    if value.dimension != dimension:
        raise ScenarioError(
            f"map has {value.dimension} axes, but the model has {dimension} outputs"
        )
    return value


def _read(path: Path) -> Occupancy:
    where, suffix = f"map {str(path)!r}", path.suffix.lower()
    if suffix in _IMAGES:
        raise ScenarioError(f"{where} is an image, which has no scale; name its YAML file instead")
    if suffix in (".yaml", ".yml"):
        return read_ros(read_text(path, "map"), path.parent, where)
    text = read_text(path, "map", MAX_MAP_BYTES)
    if suffix != ".map" and re.search(r"^image *:", text[:4096], re.MULTILINE):
        return read_ros(read_text(path, "map"), path.parent, where)
    return _read_moving_ai(text, where)


def _read_moving_ai(text: str, where: str) -> Occupancy:
    end = re.search(r"^[ \t]*map[ \t]*$", text[:4096], re.MULTILINE | re.IGNORECASE)
    if not end:
        raise ScenarioError(
            f"{where} is neither a ROS map's YAML nor a Moving AI map, whose header ends in a "
            "line that says map"
        )
    height, width = (_side(text[: end.start()], key, where) for key in ("height", "width"))
    with refusing(f"{where}: "):
        check_shape((height, width))
    rows = text[end.end() :].split(maxsplit=height)
    if len(rows) != height:
        found = len(rows) if len(rows) < height else f"more than {height}"
        raise ScenarioError(f"{where} has {found} rows, but its height is {height}")
    for index, row in enumerate(rows, start=1):
        if len(row) != width:
            raise ScenarioError(
                f"{where}: row {index} has {len(row)} cells, but its width is {width}"
            )
        if stray := re.search(f"[^{_FREE}{_BLOCKED}]", row, re.IGNORECASE | re.ASCII):
            raise ScenarioError(
                f"{where}: row {index} has {shown(stray[0])}; write one of {_FREE} for a free "
                f"cell, or one of {_BLOCKED} for a blocked one"
            )
    marks = np.frombuffer("".join(rows).upper().encode(), np.uint8).reshape(height, width)
    with refusing(f"{where}: "):
        return Occupancy(np.isin(np.arange(256), list(_BLOCKED.encode()))[marks])


def _side(header: str, key: str, where: str) -> int:
    found = re.findall(rf"^\s*{key}\s+(\d{{1,18}})\s*$", header, re.MULTILINE | re.IGNORECASE)
    if len(found) != 1:
        raise ScenarioError(f"{where} needs one line in its header with {key} and a whole number")
    return int(found[0])
