"""Numba's code computes what the kernels' Python does."""

import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from export import samples
from export.samples import Sample, sample
from plant import Flight, corner_errors
from zoo import HALL_ERRORS, hall

from ground import build
from onboard import Ball, Box, Moving, Polytope, Supervisor
from onboard._kernels import entries
from onboard._kernels.memory import Memory
from onboard._kernels.support import compiler, plain
from onboard._kernels.support.units import Unit, kernels_reached


def compiled(function):
    unit = Unit(function, Sample, entry=True)
    called = [Unit(each, Sample) for each in kernels_reached([function]) if each is not function]
    compiler.load([unit, *called])
    return compiler.LOADED[unit]


@pytest.mark.parametrize("function", samples.SAMPLES)
def test_machine_code_gives_the_bits_of_python(function):
    for seed in range(20):
        m, twin = sample(seed), sample(seed)
        compiled(function)(m.bytes)
        function(twin)
        assert m.at and m.bytes.tobytes() == twin.bytes.tobytes()


def test_conversion_to_an_integer_saturates():
    m = sample(0)
    for convert in compiled(samples.saturated), plain.bound(samples.saturated, m):
        given = [-2.7, 1e12, -np.inf, np.nan]
        assert [convert(m.bytes, value) for value in given] == [-2, 2**30, -(2**30), 0]


def test_wrong_arguments_raise():
    element, m = compiled(samples.element), sample(0)
    assert element(m.bytes, 1, np.int32(2)) == m.given[1, 2]
    for wrong in (m.bytes, 1), (m.bytes, 1, None), (None, 1, 2), (m.bytes[::2], 1, 2):
        with pytest.raises(TypeError):
            element(*wrong)


def test_a_kernel_that_is_not_loaded_raises_and_does_not_crash():
    unit, m = Unit(samples.gated, samples.Other, entry=True), sample(0)
    compiler.load([unit])
    gated = compiler.LOADED[unit]
    gated(m.bytes)
    m.mode = 1
    with pytest.raises(RuntimeError, match="draw has not been loaded"):
        gated(m.bytes)


def test_only_a_policy_that_plans_needs_the_planner():
    def solves(planning):
        units = entries.units(Memory({}, planning=planning), entries.ALL)
        return any(".planning.solver." in unit.name for unit in units)

    assert solves(True) and not solves(False)


def test_indices_are_checked_on_request():
    script = """if True:
        import pytest
        from export.samples import Sample, element, sample
        from onboard._kernels.support import compiler, units
        unit, m = units.Unit(element, Sample, entry=True), sample(0)
        compiler.load([unit])
        read = compiler.LOADED[unit]
        for index in (2, 0), (0, 8), (-1, 0):
            pytest.raises(IndexError, read, m.bytes, *index).match("samples.element")
        assert read(m.bytes, 1, 7) == m.given[1, 7]
    """
    settings = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], env=settings, check=True)


def eventful(bank, policy):
    """Every kind of request, the guard and a lost measurement. Each step's bits, and the memory."""
    supervisor = Supervisor(bank, policy, spare_nodes=32, search_cells=2000)
    flight, goal = (
        Flight(supervisor, errors=corner_errors(np.random.default_rng(0))),
        supervisor.goal,
    )
    middle, size = (flight.y + goal) / 2, 0.03 * np.linalg.norm(goal - flight.y)
    faces, speed = np.array([[1, 0], [0, 1], [-1, -1]]), size / bank.model.step / 20
    flight.run(4)
    supervisor.set_obstacle("rock", Polytope(faces, faces @ middle + size))
    flight.run(3, lambda x: supervisor.guard(x, [1e3, 0]))
    supervisor.set_obstacle(
        "cart", Moving(Ball(middle + 4 * size, size), [speed, 0], coasting=True)
    )
    flight.step(lambda x: supervisor.step(None))
    supervisor.set_obstacle("cart", Moving(Box(middle, middle + size), track=([9], [[size, 0]])))
    supervisor.remove_obstacle("rock")
    supervisor.limit_inputs(Box(*np.outer([-0.9, 0.9], bank.limits.input_K[:2])))
    supervisor.set_goal(middle - 3 * size)
    flight.run(4)
    numbers = np.frombuffer(supervisor._bytes[: len(supervisor._bytes) // 8 * 8], float)
    memory = hashlib.sha256(np.where(np.isnan(numbers), 0, numbers)).hexdigest()
    return np.array(flight.inputs).tolist(), flight.statuses, memory


SHORT = {"keep_in": Box([0, 2], [4, 6]), "goal": [3, 4]}
RULES = {"keep_out": {"post": Ball([2, 5.5], 0.2)}, "passive": {"post": 0.3}}
RULES |= {"speed_limit": {"max": 0.8}, "velocity": [0.3, 0], "velocity_tolerance": 0.1}


@pytest.mark.parametrize(
    ("policy", "keys"),
    [
        ("greedy", {"delay": 2, "deadline": 9, **HALL_ERRORS}),
        ("lookahead", {**SHORT, **HALL_ERRORS}),
        ("lookahead", {**SHORT, **RULES, "objective": "quadratic"}),
    ],
)
def test_the_kernels_fly_the_same_bits_as_plain_python(policy, keys, monkeypatch):
    bank = build(hall(**keys))
    expected = eventful(bank, policy)
    monkeypatch.setattr(plain, "WANTED", True)
    monkeypatch.setattr(compiler, "LOADED", {})
    assert eventful(bank, policy) == expected and not compiler.LOADED


def test_a_pickle_with_another_layout_is_refused():
    state = sample(0).__getstate__()
    with pytest.raises(ValueError, match="another release"):
        Memory.__new__(Memory).__setstate__(state)
