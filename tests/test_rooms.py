"""Which code may use which: the direction of imports. core/test_seal.py says who may write what."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

from onboard._kernels.memory import Memory
from onboard._kernels.support.arena import gates

ROOT = Path(__file__).parents[1]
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


def test_the_architecture_names_every_file_of_the_proof_core():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    core = [SOURCES[name] for name in KERNELS if part_of(name) in ("geometry", "proof")]
    assert not [p.name for p in core if p.name != "__init__.py" and f"`{p.name}`" not in page]
    lines = sum(len(path.read_text(encoding="utf-8").splitlines()) for path in core)
    (stated,) = re.findall(r"core is ([\d,]+) lines", page)
    assert int(stated.replace(",", "")) == pytest.approx(lines, rel=0.1)
