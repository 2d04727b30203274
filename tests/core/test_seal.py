"""Nothing outside the core writes its state. This is found from the source, whatever the gates."""

import ast
import functools
import inspect
import sys
from collections import defaultdict
from pathlib import Path

import pytest
from planting import planter

from ground._export import interface
from ground._export.reader.program import Program
from ground._export.reader.statement_reader import ends
from ground._export.reader.tree import Table, statements
from ground._export.translator.seal import (
    CORE,
    breaches,
    mark_of,
    own_writes,
    owned,
    owners,
    side_of,
)
from onboard._kernels import entries
from onboard._kernels.memory import Memory
from onboard._kernels.support.pieces import DOORS, QUERIES

ROOT = Path(__file__).parents[2]
KERNELS = ROOT / "onboard" / "_kernels"
FIELDS = Memory._fields
SEALED = {name for name in FIELDS if owners(Memory)[name] == CORE}

# All that a query may write. Scratch means nothing from one call of the core to the next.
WALK = {"walk_left", "walk_entry", "walk_square"}  # but a searcher's walk goes on in next_obstacle
SCRATCH = WALK | {
    *("multiplier", "active_face", "active_basis", "active_mix"),
    *("wall_normal", "flowed", "speed_y", "stepped"),
    *("chord", "chord_point", "chord_normal", "chord_sides", "chord_share"),
    *("leg_start", "leg_rate", "leg_state"),
    *("passing_y", "passing_normal", "passing_start", "passing_rate"),
    *("arc_middle", "arc_ends", "arc_normal"),
    *("drift_from", "drift_to", "drift_normal"),
    *("leaving", "leaving_y", "leaving_normal"),
}
COUNTER = {"work", "work_limit"}


def read(*sources):
    """With no constants, so that no code is ruled out. Callees come first."""
    program = Program(Memory, {}, {}, {})
    return list(dict.fromkeys(f for source in sources for f in program.entry(source).reach()))


@pytest.fixture(scope="module")
def functions():
    return read(*interface.FUNCTIONS, *(entry.function for entry in entries.ALL), *DOORS, *QUERIES)


@pytest.fixture
def plant(tmp_path, monkeypatch):
    return planter(tmp_path, monkeypatch)


def sealed(roots):
    return set(owned(roots, CORE, Memory))


def faults(functions):
    return [str(breach) for function in functions for breach in breaches(function, Memory)]


def writes_of_queries(functions):
    return {
        (name, field)
        for function in functions
        if mark_of(function) == "query" and (name := function.source.__name__)
        for field in sealed(function.changes) - SCRATCH - COUNTER
    }


def writers(functions):
    found = defaultdict(set)
    for function in functions:
        for statement in statements(function.body):
            for field in sealed(own_writes(function, statement)):
                found[field].add(function.source)
    return found


def shared_numbers(functions):
    found = writers(functions)
    numbers = [name for name in found.keys() - SCRATCH if not FIELDS[name].axes]
    files = {name: {source.__module__ for source in found[name]} for name in numbers}
    return {name: modules for name, modules in files.items() if len(modules) > 1}


@functools.cache
def read_first(function):
    """The roots that a call may read before it has written them.

    This is a simple check. A write to one item counts for its table, and one in a loop or a branch
    counts for all that follows, unless the branch leaves.
    """
    early = set()

    def evaluate(part, written):
        for arg in part.args:
            evaluate(arg, written)
        if part.callee:
            early.update(function.passed(part, read_first(part.callee)) - written)
        elif part.op in ("field", "item", "load") and not isinstance(part.type, Table):
            early.update(function.roots(part) - written)
        written |= function.effects(part)

    def follow(block, written):
        for statement in block:
            for part in (*statement.values, *(a for t in statement.targets for a in t.args)):
                evaluate(part, written)
            written |= own_writes(function, statement)
            sides = [statement.body, statement.otherwise]
            after = [(side, follow(side, set(written))) for side in sides]
            written.update(*(more for side, more in after if not ends(side)))
        return written

    follow(function.body, set())
    return early


def stale_reads(functions):
    """Of scratch, by the functions through which the core is entered."""
    called = {callee for f in functions if side_of(f) != CORE for callee in f.callees}
    ways_in = [f for f in functions if side_of(f) == CORE and (f in called or mark_of(f))]
    return {(f.source.__name__, name) for f in ways_in for name in sealed(read_first(f)) & SCRATCH}


def python_writes(text):
    """The lines that store into the core, or into a view of one of its tables, or its bytes."""
    nodes, memories, views = list(ast.walk(ast.parse(text))), {"m"}, set()

    def is_memory(node):
        return ast.unparse(node) in memories or getattr(node, "attr", "") in ("_m", "memory")

    def is_sealed(node):
        match node:
            case ast.Attribute(_, "bytes" | "_bytes" | "_words"):
                return True
            case ast.Attribute(owner, name) if is_memory(owner):
                return name in SEALED
            case ast.Subscript(table) | ast.Attribute(table, "T" | "flat"):
                return is_sealed(table)
            case ast.Call(ast.Attribute(table, "view" | "reshape" | "ravel")):
                return is_sealed(table)
        return ast.unparse(node) in views

    def name(target, value):
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            for pair in zip(target.elts, value.elts, strict=False):
                name(*pair)
        elif is_memory(value):
            memories.add(ast.unparse(target))
        elif is_sealed(value) and (getattr(value, "attr", "") not in FIELDS or is_table(value)):
            views.add(ast.unparse(target))

    def is_table(node):
        return bool(FIELDS[node.attr].axes)

    for node in nodes * 2:  # a name may be given to another name
        match node:
            case ast.arg(argument, ast.Name("Memory")):
                memories.add(argument)
            case ast.Assign(targets, value):
                for target in targets:
                    name(target, value)
            case ast.For(target, value) | ast.NamedExpr(target, value):
                name(target, value)

    def stores(node):
        match node:
            case ast.Attribute(owner, field, ast.Store()):
                return is_memory(owner) and field in SEALED
            case ast.Call(ast.Name("setattr"), [owner, *_]):
                return is_memory(owner)
            case (
                ast.Subscript(table, _, ast.Store())
                | ast.AugAssign(table)
                | ast.keyword("out", table)
                | ast.Call(ast.Attribute(_, "copyto" | "putmask" | "fill_diagonal"), [table, *_])
                | ast.Call(ast.Attribute(table, "fill" | "sort" | "put"))
            ):
                return is_sealed(table)
        return False

    return sorted({node.lineno for node in nodes if stores(node)})


@pytest.fixture(scope="module")
def python():
    """The text of each file outside the kernels."""
    folders = ("onboard", "ground", "safehop", "tools")
    paths = (p for f in folders for p in (ROOT / f).rglob("*.py") if KERNELS not in p.parents)
    return {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def test_every_function_of_the_kernels_is_read(functions):
    found = {(Path(inspect.getfile(f.source)), f.source.__name__) for f in functions}
    defined = {
        (path, node.name)
        for part in ("geometry", "core", "search", "control")
        for path in (KERNELS / part).rglob("*.py")
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.FunctionDef)
    }
    assert len(defined) > 300 and not defined - found


def test_no_kernel_breaks_the_seal(functions):
    assert not faults(functions)


def test_only_the_core_has_doors_and_queries(functions):
    assert {side_of(function) for function in functions if mark_of(function)} == {CORE}
    assert not DOORS & QUERIES


def test_queries_write_only_scratch(functions):
    assert not writes_of_queries(functions)
    assert SCRATCH.union(COUNTER) <= SEALED


def test_the_core_writes_scratch_before_it_reads_it(functions):
    assert stale_reads(functions) == {("next_obstacle", name) for name in WALK}


def test_each_number_of_the_core_is_written_from_one_file(functions):
    assert not shared_numbers(functions)


def test_only_fire_writes_the_mode(functions):
    assert [source.__name__ for source in writers(functions)["mode"]] == ["fire"]


def test_no_field_is_declared_twice():
    names = [name for each in Memory.__mro__ for name in inspect.get_annotations(each)]
    assert set(names) >= FIELDS.keys() and not [name for name in FIELDS if names.count(name) > 1]


def test_python_writes_nothing_of_the_core(python):
    """Loading gives its values to the constructor. A campaign puts a whole earlier memory back."""
    found = [(name, line) for name, text in python.items() for line in python_writes(text)]
    assert [name for name, _ in found] == ["ground/_campaign/rewinding.py"], found


def test_python_calls_no_kernel_that_writes_but_through_an_entry(python, functions):
    writing, used = {f.source for f in functions if f.changes - f.parameters.keys()}, set()
    for name, text in python.items():
        nodes = [] if name == "ground/_export/interface.py" else list(ast.walk(ast.parse(text)))
        names = {
            alias.asname or alias.name: getattr(sys.modules.get(node.module), alias.name, None)
            for node in nodes
            if isinstance(node, ast.ImportFrom) and "._kernels" in node.module
            for alias in node.names
        }
        dotted = (n for n in nodes if isinstance(n, ast.Attribute) and type(n.value) is ast.Name)
        inner = [getattr(names.get(n.value.id), n.attr, None) for n in dotted]
        used.update(filter(inspect.isfunction, [*names.values(), *inner]))
    assert used & {f.source for f in functions} and not used & writing


WRITES = {
    "direct": "m.bound = 0.0",
    "update": "m.scale[0] *= 2.0",
    "alias": "table = m.scale; table[0] = 1.0",
    "alias of the memory": "other = m; other.bound = 0.0",
    "row": "row = m.node_x[1]; row[0] = 1.0",
    "either table": "row = m.safe_u if m.nx else m.goal; row[0] = 1.0",
    "returned row": "row = lent(m); row[0] = 1.0",
    "unpacked": "m.bound, _ = chord_of_step(m, 0, 0, m.safe_u, m.safe_u)",
    "output argument": "copy(m.goal, m.node_y[0])",
    "output of a query": "move(m, m.x, m.u, m.predicted)",
    "lanes": "store(m.x, 0, splat(0.0))",
    "behind a gate": "if m.may_move and m.delayed: m.clear = 1.0",
}


@pytest.mark.parametrize("part", ["search", "control"])
@pytest.mark.parametrize("line", WRITES.values(), ids=WRITES)
def test_a_planted_write_is_found(part, line, plant):
    culprit, place = plant(part, line)
    (fault,) = faults(read(culprit))
    assert fault.startswith(place) and fault.endswith("is written from outside the core")


@pytest.mark.parametrize(
    ("part", "line", "words"),
    [
        ("search", "fire(m, 0)", "fire is no door or query, but writes mode"),
        ("search", "cap_clear(m)", "cap_clear is no door or query, but writes clear"),
        ("search", "m.due = 0", "due belongs to a later part"),
        ("search", "replan_fully(m)", "replan_fully belongs to a later part"),
        ("core", "m.bound = m.safe_u[0]", "safe_u belongs to a later part"),
    ],
)
def test_a_planted_use_is_found(part, line, words, plant):
    culprit, place = plant(part, line)
    assert faults(read(culprit)) == [f"{place}: in culprit, {words}"]


@pytest.mark.parametrize(
    ("part", "line"),
    [
        ("search", "copy(lent(m), m.safe_u); enter(m, has_plan(m)); spend(m, 1)"),
        ("control", "fire(m, 0); m.due = m.mode"),
    ],
)
def test_what_is_allowed_is_no_fault(part, line, plant):
    assert not faults(read(plant(part, line)[0]))


def test_planted_faults_of_the_core_are_found(functions, plant):
    culprit, _ = plant("core", "m.mode = m.chord[0] > 0.0; m.chord[0] = 1.0")
    QUERIES.add(culprit)
    try:
        own = read(culprit)
        assert writes_of_queries(own) == {("culprit", "mode")}
        assert stale_reads(own) == {("culprit", "chord")}
        assert "mode" in shared_numbers(functions + own)
    finally:
        QUERIES.remove(culprit)


@pytest.mark.parametrize(
    "line",
    [
        "m.mode = 1",
        "supervisor._m.scale[3] *= 2",
        "other = self._m; other.bound += 1",
        "self.rows, n = m.node_x[:3], 3; row = self.rows[0]; row[1] = 0",
        "for row in m.node_x: row += 1",
        "m.scale.fill(0)",
        "np.add(a, b, out=m.goal)",
        "np.copyto(m.node_x.ravel(), a)",
    ],
)
def test_a_write_planted_in_python_is_found(line):
    assert python_writes(f"n = m.nx; n += 1; a = m.goal.copy(); a[0] = 1\n{line}") == [2]
