"""`Supervisor.compiled()` is `step`, for a caller's own Numba code."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from internals import memory_of
from plant import Flight
from zoo import bank_named

from onboard import Ball, Status, Supervisor


def users_loop(step):
    @numba.njit
    def fly(memory, measurements, inputs, statuses):
        for k in range(len(measurements)):
            statuses[k] = step(memory, measurements[k], inputs[k])

    return fly


@pytest.fixture(scope="module")
def fly(disturbed):
    return users_loop(Supervisor(disturbed).compiled()[0])


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
def test_it_gives_the_same_bits_in_every_status(disturbed, fly, policy):
    flight = Flight(Supervisor(disturbed, policy), [700, 700, -1.0, -2.8])
    twin = Supervisor(disturbed, policy)
    memory = twin.compiled()[1]
    for change, steps, lost in [
        (lambda s: None, 60, range(40, 53)),
        (lambda s: s.set_obstacle("visitor", Ball([0, 0], 10)), 20, ()),
        (lambda s: s.set_goal([-200, 100]), 300, ()),
    ]:
        change(flight.supervisor), change(twin)
        seen = []

        def control(x, seen=seen, lost=lost):
            seen.append(x * np.nan if len(seen) in lost else x)
            return flight.supervisor.step(seen[-1])

        expected = flight.run(steps, control)
        inputs, statuses = np.empty((steps, 2)), np.empty(steps, int)
        fly(memory, np.array(seen), inputs, statuses)
        assert statuses.tolist() == expected and twin.status == expected[-1]
        np.testing.assert_array_equal(inputs, flight.inputs[-steps:])
    assert set(flight.statuses) == set(Status) - {Status.CONTACT}


@pytest.mark.parametrize(("nx", "nu"), [(3, 2), (5, 2), (4, 1), (4, 3)])
def test_a_wrong_length_raises_and_writes_nothing(disturbed, fly, nx, nu):
    supervisor, inputs = Supervisor(disturbed), np.full((2, nu), 7.0)
    with pytest.raises(ValueError, match="one number a state"):
        fly(supervisor.compiled()[1], np.zeros((2, nx)), inputs, np.empty(2, int))
    assert (inputs == 7).all() and supervisor.status == Status.UNSAFE


def test_the_memory_of_other_dimensions_is_refused(fly, request):
    memory = memory_of(Supervisor(bank_named("rooms", request)))
    with pytest.raises(ValueError):
        fly(memory, np.zeros((1, 4)), np.empty((1, 2)), np.empty(1, int))


def test_strided_and_read_only_rows_work(disturbed, fly):
    flight = Flight(Supervisor(disturbed))
    flight.run(20)
    states, inputs = np.asfortranarray(flight.states), np.empty((20, 2), order="F")
    states.flags.writeable = False
    fly(Supervisor(disturbed).compiled()[1], states, inputs, np.empty(20, int))
    np.testing.assert_array_equal(inputs, flight.inputs)


CACHED = """
import sys, numba, numpy
from onboard import Bank, Supervisor
bank = Bank.load(sys.argv[1])
step, memory = Supervisor(bank).compiled()

@numba.njit(cache=True)
def once(memory, x, u):
    return step(memory, x, u)

try:
    once(memory, bank.mission.start.copy(), numpy.empty(bank.model.B.shape[1]))
    print("hits", len(once.stats.cache_hits))
except ValueError:
    print("refused")
"""


def test_a_cached_function_flies_again_and_refuses_another_size_of_model(docking_path, tmp_path):
    (tmp_path / "user.py").write_text(CACHED)
    bank_named("rail").save(tmp_path / "rail.bank")
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    said = [
        subprocess.check_output([sys.executable, tmp_path / "user.py", path], env=settings).split()
        for path in (docking_path, docking_path, tmp_path / "rail.bank")
    ]
    assert said == [[b"hits", b"0"], [b"hits", b"1"], [b"refused"]]
