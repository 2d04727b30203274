"""The keep-in and keep-out sets, each under a name of its own."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NoReturn

from ground._errors import ScenarioError
from ground._scenario.meshes import mesh_parts
from ground._scenario.sets import bounded_region, keep_out
from ground._scenario.words import checked_name, label, shown
from onboard._bank.tables import Model
from onboard._limits import MAX_KEEP_INS, MAX_KEEP_OUTS, MAX_NAME
from onboard._sets.shapes import Moving, Obstacle, Region

MOST = {"keep_in": MAX_KEEP_INS, "keep_out": MAX_KEEP_OUTS, "moving": MAX_KEEP_OUTS}


class ReadOnly(dict[str, Any]):
    """A dict that cannot change and, unlike a mapping proxy, can be sent to another process."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a scenario's sets cannot change; use Scenario.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def keep_ins(value: object, dimension: int) -> dict[str, Region]:
    named = _named(value, "keep_in")
    if not named:
        raise ScenarioError(
            "there is no keep_in set; add one that bounds where the vehicle may go, or a map"
        )
    return ReadOnly(
        {name: bounded_region(s, dimension, label("keep_in", name)) for name, s in named.items()}
    )


def keep_outs(
    value: object, model: Model, key: str = "keep_out"
) -> tuple[dict[str, Obstacle | Moving], dict[str, Any]]:
    """Return the sets, and the `passive` keys among them. A mesh becomes its convex parts."""
    names: list[str] = []
    entries: list[Any] = []
    for name, entry in _named(value, key).items():
        if isinstance(entry, Mapping) and "mesh" in entry:
            parts = mesh_parts(entry, len(model.C), label("keep_out", name))
            stem = name[: MAX_NAME - len(" part 999")]
            names += [f"{stem} part {i + 1}" for i in range(len(parts))] if parts[1:] else [name]
            entries += parts
        else:
            names.append(name)
            entries.append(entry)
        check_count(len(names), key)
    shapes, passive = {}, {}
    for name, entry in zip(_unique(names, key), entries, strict=True):
        if isinstance(entry, Mapping) and "passive" in entry:
            entry = dict(entry)
            passive[name] = entry.pop("passive")
        shapes[name] = keep_out(entry, model, label("keep_out", name))
    return shapes, passive


def parted(
    keep_out: Mapping[str, Obstacle | Moving], moving: Mapping[str, Obstacle | Moving]
) -> tuple[dict[str, Obstacle], dict[str, Moving]]:
    """Return the still obstacles and the moving ones."""
    for name, shape in moving.items():
        if name in keep_out:
            raise ScenarioError(f"keep_out and moving both have {name!r}; rename one")
        if not isinstance(shape, Moving):
            raise ScenarioError(f"{label('moving', name)} has no motion; put it in keep_out")
    every = {**moving, **keep_out}
    check_count(len(every), "keep_out")
    still = {name: shape for name, shape in every.items() if not isinstance(shape, Moving)}
    return ReadOnly(still), ReadOnly({n: s for n, s in every.items() if n not in still})


def check_count(count: int, key: str) -> None:
    if count > MOST[key]:
        raise ScenarioError(f"there are {count} {key} sets; the limit is {MOST[key]}")


def _named(value: object, key: str) -> dict[str, object]:
    """Take a dict by name, a list of sets or of (name, set) pairs, one set, or None."""
    if value is None or isinstance(value, Obstacle | Moving):
        value = [] if value is None else [value]
    if not isinstance(value, Mapping | list | tuple):
        raise ScenarioError(f"{key} is {shown(value)}, but must be a list or a dict of sets")
    check_count(len(value), key)
    pairs = [_pair(entry) for entry in (value.items() if isinstance(value, Mapping) else value)]
    given = [checked_name(name, f"{key} {i}: name") for i, (name, _) in enumerate(pairs, start=1)]
    return {name: shape for name, (_, shape) in zip(_unique(given, key), pairs, strict=True)}


def _pair(entry: object) -> tuple[object, object]:
    if isinstance(entry, tuple) and len(entry) == 2 and not isinstance(entry[0], list):
        return entry
    return entry.get("name", "") if isinstance(entry, Mapping) else "", entry


def _unique(given: list[str], key: str) -> list[str]:
    """The first set with a name keeps it; later ones become "rock (2)", "rock (3)" and so on."""
    unclaimed, taken, copies, names = set(given), set(given), Counter[str](), []
    for index, own in enumerate(given, start=1):
        name = stem = own or f"{key} {index}"
        if name != own or own not in unclaimed:
            while name in taken:
                copies[stem] += 1
                suffix = f" ({copies[stem] + 1})"
                name = stem[: MAX_NAME - len(suffix)] + suffix
        unclaimed.discard(name)
        taken.add(name)
        names.append(name)
    return names
