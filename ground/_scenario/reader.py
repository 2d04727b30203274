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
from onboard._tables import KINDS, Model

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
    return found | _sets(file, folder, len(model.C)) | {"name": file.name, "model": model}


def _model(keys: ModelTable) -> Model:
    kind = choice(keys.kind, KINDS, "model.kind")
    make, needed = _MAKERS[kind]
    given = keys.model_fields_set - {"kind", "step"}
    if extra := ", ".join(sorted(given - needed)):
        raise ScenarioError(f"[model] of kind {kind} takes no {extra}; remove it or change kind")
    if missing := ", ".join(sorted(needed - given)):
        example = ' ("continuous" or "discrete")' if "time" not in given and make is linear else ""
        raise ScenarioError(f"[model] of kind {kind} lacks {missing}{example}; add it")
    return make(step=keys.step, **{key: getattr(keys, key) for key in needed})


def _sets(file: FileTable, folder: Path, dimension: int) -> dict[str, list[Any]]:
    """The file's own sets come first, so that their numbers do not depend on the zone files."""
    sets = {"keep_in": list(file.keep_in), "keep_out": list(file.keep_out)}
    if len(file.zones) > MAX_ZONE_FILES:
        raise ScenarioError(f"zones lists {len(file.zones)} files; the limit is {MAX_ZONE_FILES}")
    for name in file.zones:
        if not isinstance(name, str):
            raise ScenarioError(f"zones has {shown(name)} where a file's name in quotes belongs")
        key, boxes = read_zones(folder / name.replace("\\", "/"), dimension)
        sets[key] += boxes
        check_count(len(sets[key]), key)
    return sets
