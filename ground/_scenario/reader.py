"""A scenario file's tables as the keywords of `Scenario`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ground._errors import ScenarioError
from ground._scenario.models import double_integrator, hcw, linear
from ground._scenario.schema import SECTIONS, FileTable, ModelTable, table
from ground._scenario.words import choice, shown
from ground._scenario.world import check_count
from ground._scenario.zones import MAX_ZONE_FILES, read_zones
from onboard._bank.tables import KINDS, Model

_COMMON = {"step", "offset", "delay"}
_MAKERS: dict[str, tuple[Callable[..., Model], set[str]]] = {
    "hcw": (hcw, {"axes", "mean_motion"}),
    "double-integrator": (double_integrator, {"axes"}),
    "linear": (linear, {"A", "B", "C", "time"}),
}


def keywords(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    file = table(FileTable, document, "the scenario")
    model_keys = table(ModelTable, file.model, "[model]")
    found: dict[str, Any] = {}
    for name, schema in SECTIONS.items():
        keys = table(schema, getattr(file, name), f"[{name}]")
        found |= {key: getattr(keys, key) for key in keys.model_fields_set}
    model = _model(model_keys)
    found["speed_limit"] = file.speed_limit
    if file.map is not None:
        found["map"] = _path(file.map, folder, "map")
    return found | _sets(file, folder, len(model.C)) | {"name": file.name, "model": model}


def _model(keys: ModelTable) -> Model:
    kind = choice(keys.kind, KINDS, "model.kind")
    make, needed = _MAKERS[kind]
    given = keys.model_fields_set - {"kind", *_COMMON}
    if extra := ", ".join(sorted(given - needed)):
        raise ScenarioError(f"[model] of kind {kind} takes no {extra}; remove it or change kind")
    if missing := ", ".join(sorted(needed - given)):
        example = ' ("continuous" or "discrete")' if "time" not in given and make is linear else ""
        raise ScenarioError(f"[model] of kind {kind} lacks {missing}{example}; add it")
    return make(**{key: getattr(keys, key) for key in needed | _COMMON})


def _sets(file: FileTable, folder: Path, dimension: int) -> dict[str, list[Any]]:
    """The file's own sets come first, so that their numbers do not depend on the zone files."""
    sets = {"keep_in": list(file.keep_in), "keep_out": list(file.keep_out)}
    for index, keys in enumerate(file.keep_out):
        if isinstance(keys, dict) and "mesh" in keys:
            mesh = _path(keys["mesh"], folder, f"keep_out {index + 1}: mesh")
            sets["keep_out"][index] = keys | {"mesh": mesh}
    if len(file.zones) > MAX_ZONE_FILES:
        raise ScenarioError(f"zones lists {len(file.zones)} files; the limit is {MAX_ZONE_FILES}")
    for name in file.zones:
        for key, box in read_zones(_path(name, folder, "zones"), dimension):
            sets[key].append(box)
        for key in sets:
            check_count(len(sets[key]), key)
    return sets


def _path(name: object, folder: Path, where: str) -> Path:
    if not isinstance(name, str):
        raise ScenarioError(f"{where} has {shown(name)} where a file's name in quotes belongs")
    return folder / name.replace("\\", "/")
