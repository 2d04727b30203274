"""In flight nothing is compiled and memory does not grow; and `onboard` needs little."""

import ast
import gc
import sys
from pathlib import Path

import numpy as np
import pytest
from plant import Flight

import onboard
from onboard import Ball, Box, Polytope, Status, Supervisor
from onboard._kernels.support import compiler

STATM = Path("/proc/self/statm")


def busy_flight(supervisor, states, steps):
    """Every call that a flight can make, then plain steps. Return the statuses seen."""
    out, seen = np.empty(2), set()
    supervisor.reset()
    for shape in (Box([0, 500], [50, 550]), Ball([0, 0], 9), Polytope([[1, 1]], [-500])):
        supervisor.set_obstacle("new", shape)
        for x in ([450, 650, 0, 0], None, states[0].astype("f4"), [700, 700, -1, -2.8], [0] * 4):
            supervisor.step(x)
            seen.add(supervisor.status)
    supervisor.remove_obstacle("new")
    supervisor.set_goal([249, 400]), supervisor.set_goal((0, 0))
    supervisor.guard(np.frombuffer(states[0].tobytes()), [1, 1])
    supervisor.controller(supervisor.route()[0])
    for _ in range(steps // len(states) // 2):
        for x in states:
            supervisor.step(x, out)
            supervisor.step(x)
    return seen | {supervisor.status}


@pytest.mark.skipif(not STATM.exists(), reason="reads the resident size from /proc")
@pytest.mark.parametrize(("policy", "steps"), [("greedy", 1_000_000), ("lookahead", 10_000)])
def test_a_million_steps_compile_nothing_and_keep_no_memory(docking, policy, steps):
    def footprint():
        gc.collect()
        return np.array([sys.getallocatedblocks(), int(STATM.read_text().split()[1])])

    flight = Flight(Supervisor(docking))
    flight.run(500)
    supervisor, states = Supervisor(docking, policy), flight.states
    compiled = len(compiler.LOADED)
    seen = set().union(*(busy_flight(supervisor, states, 0) for _ in range(200)))  # fill free lists
    before = footprint()
    for _ in range(steps // 5000):
        busy_flight(supervisor, states, 5000)
    blocks, pages = footprint() - before
    assert len(compiler.LOADED) == compiled
    assert seen == set(Status) - {Status.CONTACT}
    assert blocks < 100 and pages < 250  # a byte a step would be 244 pages


def test_onboard_imports_only_numpy_numba_and_msgpack():
    """Imports inside functions count too. llvmlite is Numba's own back end."""
    imported = set()
    for path in Path(onboard.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    packages = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names
    assert packages - {"llvmlite"} == {"onboard", "numpy", "numba", "msgpack"}
