"""The tables and keys of a scenario file.

Values are left as they are: they go through the same checks as those given from Python.
"""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from ground._errors import ScenarioError
from ground._scenario.words import nearest, shown

# A lone value or a [single] table stands for a list of one.
_Several = Annotated[list[Any], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class FileTable(_Table):
    name: Any = ""
    map: Any = None
    zones: _Several = []
    model: Any
    limits: Any
    keep_in: _Several = []
    keep_out: _Several = []
    speed_limit: _Several = []
    cost: Any
    mission: Any
    design: Any = {}
    uncertainty: Any = {}


class SetTable(_Table):
    name: Any = None
    min: Any = None
    max: Any = None
    center: Any = None
    size: Any = None
    radius: Any = None
    H: Any = None
    K: Any = None


class KeepOutTable(SetTable):
    velocity: Any = None
    coasting: Any = None
    track: Any = None
    spread: Any = None
    margin: Any = None
    until: Any = None
    passive: Any = None
    mesh: Any = None
    scale: Any = None
    position: Any = None
    parts: Any = None


class TrackTable(_Table):
    times: Any
    offsets: Any


class SpeedLimitTable(_Table):
    max: Any = 0.0
    slope: Any = 0.0
    origin: Any = None
    within: Any = None


class ModelTable(_Table):
    kind: Any
    step: Any
    axes: Any = None
    mean_motion: Any = None
    time: Any = None
    A: Any = None
    B: Any = None
    C: Any = None
    offset: Any = None
    delay: Any = None


class LimitsTable(_Table):
    input: Any
    state: Any = None
    radius: Any = None


class CostTable(_Table):
    Q: Any
    R: Any
    objective: Any = None


class MissionTable(_Table):
    start: Any
    goal: Any
    tolerance: Any
    deadline: Any = None
    policy: Any = None
    clearance: Any = None
    velocity: Any = None
    velocity_tolerance: Any = None


class DesignTable(_Table):
    method: Any = None
    grid: Any = None
    contraction: Any = None
    max_nodes: Any = None


class UncertaintyTable(_Table):
    disturbance: Any = None
    navigation: Any = None


# The keys of these tables are the keywords of `Scenario`, which has the defaults.
SECTIONS: dict[str, type[_Table]] = {
    "limits": LimitsTable,
    "cost": CostTable,
    "mission": MissionTable,
    "design": DesignTable,
    "uncertainty": UncertaintyTable,
}
_HOMES: dict[str, type[_Table]] = {
    "at the top of the file, above the first [table]": FileTable,
    "under [model]": ModelTable,
    **{f"under [{name}]": schema for name, schema in SECTIONS.items()},
    "under [[keep_in]] or [[keep_out]]": SetTable,
    "under [[keep_out]]": KeepOutTable,
    "under [[speed_limit]]": SpeedLimitTable,
}
_SYNONYMS = {
    "obstacle": "keep_out",
    "obstacles": "keep_out",
    "target": "goal",
    "dt": "step",
    "type": "kind",
    "low": "min",
    "high": "max",
}

T = TypeVar("T", bound=_Table)


def table(schema: type[T], value: object, where: str) -> T:
    """Return a table that has every key that it needs, and no other."""
    if not isinstance(value, Mapping):
        keys = ", ".join(schema.model_fields)
        raise ScenarioError(f"{where} is {shown(value)}, but must be a table; its keys are {keys}")
    given = {str(key).encode(errors="replace").decode(): item for key, item in value.items()}
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)
    for fault in faults:  # a misspelt key explains a missing one
        if fault["type"] == "extra_forbidden":
            key = str(fault["loc"][0])
            raise ScenarioError(f"unknown key {shown(key)} in {where}; {_advice(key, schema)}")
    missing = [str(fault["loc"][0]) for fault in faults]
    names = ", ".join(f"[{key}]" if schema is FileTable else key for key in missing)
    raise ScenarioError(f"{where} lacks {names}; add {'it' if len(missing) == 1 else 'them'}")


def _advice(key: str, schema: type[_Table]) -> str:
    homes = {k: home for home, other in reversed(_HOMES.items()) for k in other.model_fields}
    if key in homes:
        return f"it belongs {homes[key]}"
    word = _SYNONYMS.get(key.lower(), key)
    if guess := nearest(word, schema.model_fields):
        return f"did you mean {guess!r}?"
    if guess := nearest(word, homes):
        return f"did you mean {guess!r}, which belongs {homes[guess]}?"
    return f"the keys there are {', '.join(schema.model_fields)}"
