"""Astrobee zone files: JSON with `safe`, and a `sequence` of boxes as two opposite corners.

A file for uplink holds several such lists, each with a name, under `zones`.
"""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.numbers import vector
from ground._scenario.text import read_text
from ground._scenario.words import checked_name, nearest, shown
from ground._scenario.world import MOST
from onboard._limits import MAX_NAME

MAX_ZONE_FILES = 32


Zone = tuple[str, dict[str, Any]]  # "keep_in" or "keep_out", and a box as a scenario would list it


def read_zones(path: Path, dimension: int) -> list[Zone]:
    where = f"zone file {str(path)!r}"
    document = _parse(read_text(path, "zone file"), where)
    lists, zones = document.get("zones"), []
    if lists is None or document.keys() & {"safe", "sequence"}:
        zones = _boxes(document, path.name, dimension, where)
        if not (isinstance(lists, list) and all(isinstance(one, dict) for one in lists)):
            return zones
    if not isinstance(lists, list):
        raise ScenarioError(f"{where}: zones is {shown(lists)}, but must be a list")
    for index, one in enumerate(lists, start=1):
        what = f"{where}: zone {index}"
        if not isinstance(one, dict):
            raise ScenarioError(f"{what} is {shown(one)}, but must have the keys safe and sequence")
        name = checked_name(one.get("name", ""), f"{what}: name") or path.name
        zones += _boxes(one, name, dimension, what)
        if len(zones) > sum(MOST.values()):  # the caller says which limit that is past
            break
    return zones


def _boxes(document: dict[str, Any], name: str, dimension: int, where: str) -> list[Zone]:
    safe, rows = (_field(document, key, where) for key in ("safe", "sequence"))
    if not isinstance(safe, bool):
        raise ScenarioError(
            f"{where}: safe is {shown(safe)}; write true for keep-in zones or false for keep-out "
            "zones, without quotes"
        )
    if not isinstance(rows, list):
        raise ScenarioError(f"{where}: sequence is {shown(rows)}, but must be a list of rows")
    key = "keep_in" if safe else "keep_out"
    if len(rows) > MOST[key]:
        raise ScenarioError(f"{where} has {len(rows)} {key} sets; the limit is {MOST[key]}")
    boxes = []
    for index, row in enumerate(rows, start=1):
        what = f"{where}: sequence row {index} (two corners)"
        low, high = np.sort(vector(row, 2 * dimension, what).reshape(2, -1), axis=0)
        boxes.append((key, {"name": f"{name[: MAX_NAME - 5]} {index}", "min": low, "max": high}))
    return boxes


def _parse(text: str, where: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key in ("safe", "sequence", "zones"):
            if sum(name == key for name, _ in pairs) > 1:
                raise ScenarioError(f"{where} has {key} twice; use one file for each list of zones")
        return dict(pairs)

    if not text.strip():
        raise ScenarioError(f"{where} is empty; it needs the keys safe and sequence")
    try:
        document = json.loads(text, parse_int=float, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        excerpt = text[max(0, error.pos - 30) : error.pos + 30]
        fault = f"{error.msg} at line {error.lineno}, near {shown(' '.join(excerpt.split()))}"
        if re.search(r"//|/\*|#|,\s*[\]}]", excerpt):
            fault += "; JSON allows no comments, and no comma after a last item"
        raise ScenarioError(f"{where} is not valid JSON: {fault}") from None
    except RecursionError:
        raise ScenarioError(f"{where} has lists or objects that are nested too deeply") from None
    if not isinstance(document, dict):
        raise ScenarioError(f"{where} must be a JSON object with the keys safe and sequence")
    return document


def _field(document: dict[str, Any], key: str, where: str) -> Any:
    if key not in document:
        guess = nearest(key, list(document)[:100])
        fix = f"rename {shown(guess)}" if guess else "add it"
        raise ScenarioError(f"{where} lacks the key {key!r}; {fix}")
    return document[key]
