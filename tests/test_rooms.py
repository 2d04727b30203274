"""Which code may use which: the direction of imports. core/test_seal.py says who may write what."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

from onboard._kernels.core import states
from onboard._kernels.memory import Memory
from onboard._kernels.support.arena import gates
from onboard._kernels.support.pieces import DOORS

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PARTS = ["support", "geometry", "core", "search", "control"]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("onboard", "ground")
    for path in (ROOT / package).rglob("*.py")
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in SOURCES.items()}


def part_of(module):
    words = module.split(".")
    return words[2] if words[:2] == ["onboard", "_kernels"] and set(words[2:3]) & {*PARTS} else None


KERNELS = [name for name in SOURCES if part_of(name) in PARTS[1:]]


def imports(module):
    """Those inside functions and for the type checker count too."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in SOURCES else node.module for name in inner}
    return found & SOURCES.keys() - {module}


def test_no_imports_go_in_a_circle():
    graphlib.TopologicalSorter({name: imports(name) for name in SOURCES}).prepare()


def test_what_flies_needs_nothing_of_the_ground():
    used = {other for name in SOURCES if name.startswith("onboard") for other in imports(name)}
    assert not [name for name in used if name.startswith("ground")]


@pytest.mark.parametrize("part", PARTS)
def test_each_part_uses_only_those_before_it(part):
    used = {other for name in SOURCES if part_of(name) == part for other in imports(name)}
    allowed = PARTS[: PARTS.index(part) + 1]
    plain = {"onboard._arrays", "onboard._status", "onboard._limits", "onboard._files"}
    assert used and not [name for name in used - plain if part_of(name) not in allowed]


def test_no_gate_has_the_name_of_an_axis():
    """The compiler takes both as constants by name, so the gate would set the axis's length."""
    axes = {axis for field in Memory._fields.values() for axis in field.axes}
    assert not axes & gates(Memory({})).keys()


def test_no_file_of_a_private_package_starts_with_an_underscore():
    assert not [name for name in SOURCES if re.search(r"\._\w+\.(\w+\.)*_[a-z]", name)]


def lines_in(*folders):
    paths = (path for folder in folders for path in (ROOT / "onboard" / folder).rglob("*.py"))
    return sum(len(path.read_text(encoding="utf-8").splitlines()) for path in paths)


def test_the_architecture_lists_what_must_be_trusted_at_its_true_size():
    core = [SOURCES[name] for name in KERNELS if part_of(name) in ("geometry", "core")]
    assert not [p.name for p in core if p.name != "__init__.py" and f"`{p.name}`" not in PAGE]
    rows = re.findall(r"^\| (`_[^|]*) \| ([\d,]+) \|", PAGE, re.MULTILINE)
    stated = {tuple(re.findall(r"`(\S+)`", names)): int(n.replace(",", "")) for names, n in rows}
    assert len(stated) == 6
    assert stated == {folders: pytest.approx(lines_in(*folders), rel=0.1) for folders in stated}
    assert not [door.__name__ for door in DOORS if f"`{door.__name__}`" not in PAGE]


def test_the_architecture_draws_the_table_of_transitions():
    drawn = {}
    for mode, to, events in re.findall(r"^    (\w+) --> (\w+): (.*)", PAGE, re.MULTILINE):
        ways = drawn.setdefault(getattr(states, mode), {})
        ways |= {getattr(states, event): getattr(states, to) for event in events.split(", ")}
    for mode in states.TRANSITIONS.keys() - {states.BRAKING}:
        drawn.setdefault(mode, {})[states.LOSE] = states.BRAKING
    assert drawn == states.TRANSITIONS
