"""Whatever a caller passes is converted or refused, and a refusal changes nothing."""

import copy
import pickle
from dataclasses import replace

import joblib
import numpy as np
import pytest
from internals import graph_of
from plant import Flight

from onboard import Ball, BankError, Box, Polytope, Status, Supervisor

START = np.array([450.0, 650.0, 0.25, -0.5])  # exact in float32 too


def read_only(x):
    return np.frombuffer(x.tobytes())


def unaligned(x):
    return np.frombuffer(bytearray(b"\0" + x.tobytes()), offset=1)


FORMS = {
    "list": np.ndarray.tolist,
    "tuple": tuple,
    "float32": lambda x: x.astype(np.float32),
    "long double": lambda x: x.astype(np.longdouble),
    "big-endian": lambda x: x.astype(">f8"),
    "strided": lambda x: np.repeat(x, 3)[::3],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "unpickled": lambda x: pickle.loads(pickle.dumps(x)),
    "column": lambda x: x[:, None],
    "row": lambda x: x[None],
    "masked, but whole": np.ma.array,
    "memoryview": memoryview,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_a_state_gives_the_same_input(docking, form):
    plain, other = Supervisor(docking), Supervisor(docking)
    for x in (START, START - [0, 1, 0, 0], START - [0, 2, 0, 0]):  # the first step is not the usual
        u = other.step(FORMS[form](x.copy()))
        assert type(u) is np.ndarray and u.tolist() == plain.step(x).tolist()
        assert other.status == plain.status == Status.CRUISING


def test_integers_are_numbers_and_not_bits(docking):
    x = np.array([450, 650, 0, 0])
    assert Supervisor(docking).step(x).tolist() == Supervisor(docking).step(1.0 * x).tolist()


@pytest.mark.parametrize("form", [lambda x: x, lambda x: [x], lambda x: tuple(x[:, None])])
@pytest.mark.parametrize("steps", [1, 4])
def test_a_masked_number_is_a_missing_one(docking, steps, form):
    flight = Flight(Supervisor(docking))
    flight.run(steps)
    flight.step(lambda x: flight.supervisor.step(form(np.ma.array(x, mask=[0, 1, 0, 0]))))
    assert flight.statuses[-1] == Status.DEAD_RECKONING


def test_step_fills_out_or_returns_a_new_array(docking):
    supervisor, x = Supervisor(docking), START.copy()
    first, second = supervisor.step(x), supervisor.step(x)
    assert not np.shares_memory(first, second) and (x == START).all()
    for out in (np.zeros(2), np.zeros(4)[::2]):
        assert supervisor.step(x, out) is out and (out == second).all()
    assert not out.base[1::2].any()


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_out_may_overlap_the_state(disturbed, policy):
    plain, aliased = Flight(Supervisor(disturbed, policy)), Flight(Supervisor(disturbed, policy))
    assert plain.run(80) == aliased.run(80, lambda x: aliased.supervisor.step(x, x[1:3]))
    np.testing.assert_array_equal(aliased.inputs, plain.inputs)


FAR = Box([800, 800], [900, 900])
BAD = {
    "short state": lambda s: s.step(START[:3]),
    "long state": lambda s: s.step(np.zeros(5)),
    "empty state": lambda s: s.step(np.zeros(0)),
    "square state": lambda s: s.step(START.reshape(2, 2)),
    "one number": lambda s: s.step(1.0),
    "complex state": lambda s: s.step(START + 0j),
    "text state": lambda s: s.step(["1", "2", "3", "4"]),
    "bytes state": lambda s: s.step(START.tobytes()),
    "ragged state": lambda s: s.step([1, 2, [3, 4]]),
    "state with None": lambda s: s.step([1, 2, 3, None]),
    "short out": lambda s: s.step(START, np.zeros(1)),
    "long out": lambda s: s.step(START, np.zeros(3)),
    "float32 out": lambda s: s.step(START, np.zeros(2, np.float32)),
    "integer out": lambda s: s.step(START, np.zeros(2, int)),
    "big-endian out": lambda s: s.step(START, np.zeros(2, ">f8")),
    "read-only out": lambda s: s.step(START, read_only(np.zeros(2))),
    "masked out": lambda s: s.step(START, np.ma.array(np.zeros(2), mask=True, hard_mask=True)),
    "one number twice out": lambda s: s.step(START, np.ndarray(2, float, np.zeros(1), 0, (0,))),
    "list out": lambda s: s.step(START, [0.0, 0.0]),
    "long wanted input": lambda s: s.guard(START, [0, 0, 0]),
    "text wanted input": lambda s: s.guard(START, "ab"),
    "short guarded state": lambda s: s.guard(START[:2], [0, 0]),
    "no name": lambda s: s.set_obstacle("", FAR),
    "long name": lambda s: s.set_obstacle("x" * 201, FAR),
    "number for a name": lambda s: s.set_obstacle(7, FAR),
    "corners for a set": lambda s: s.set_obstacle("debris", ([0, 0], [1, 1])),
    "three axes": lambda s: s.set_obstacle("debris", Ball([0, 0, 0], 1)),
    "no faces": lambda s: s.set_obstacle("debris", Box([-np.inf] * 2, [np.inf] * 2)),
    "65 faces": lambda s: s.set_obstacle("debris", Polytope(np.ones((65, 2)), np.ones(65))),
    "no room": lambda s: s.set_obstacle("one too many", FAR),
    "unknown obstacle": lambda s: s.remove_obstacle("Debris"),
    "goal in the debris": lambda s: s.set_goal([300, 400]),
    "goal off the map": lambda s: s.set_goal([0, -401]),
    "goal of NaN": lambda s: s.set_goal([0, np.nan]),
    "infinite goal": lambda s: s.set_goal([np.inf, 0]),
    "state for a goal": lambda s: s.set_goal(np.zeros(4)),
}


@pytest.mark.parametrize("request_", BAD)
def test_a_bad_request_changes_nothing(docking, request_):
    plain, pestered = (Flight(Supervisor(docking, extra_obstacles=0)) for _ in range(2))
    for _ in range(3):
        with pytest.raises((ValueError, TypeError)):
            BAD[request_](pestered.supervisor)
        assert pestered.supervisor.status == plain.supervisor.status
        assert pestered.run(4) == plain.run(4)
    for flight in (plain, pestered):  # a replan would bring out any damage to the world
        flight.supervisor.set_goal(flight.supervisor.goal + 100)
    assert pestered.run(4) == plain.run(4) and pestered.worlds == plain.worlds
    np.testing.assert_array_equal(pestered.inputs, plain.inputs)
    np.testing.assert_equal(graph_of(pestered.supervisor), graph_of(plain.supervisor))


def test_a_full_supervisor_still_replaces_and_frees_places(docking):
    supervisor = Supervisor(docking, extra_obstacles=1)
    supervisor.set_obstacle("a", FAR)
    with pytest.raises(ValueError, match=r"no room.*extra_obstacles"):
        supervisor.set_obstacle("b", FAR)
    supervisor.set_obstacle("a", ball := Ball([0, 500], 20))
    supervisor.remove_obstacle("debris")
    supervisor.set_obstacle("b", FAR)
    assert supervisor.obstacles == {"a": ball, "b": FAR}
    assert list(docking.world.keep_out) == ["debris"]


@pytest.mark.parametrize(
    ("kind", "arguments", "cause"),
    [
        (Box, ([0, 1], [1, 0]), "empty"),
        (Box, ([0, 0], [1, 1, 1]), "2 and 3 numbers"),
        (Box, ([0, np.nan], [1, 1]), "NaN"),
        (Ball, ([0, 0], -1), "negative"),
        (Ball, ([0, np.inf], 1), "infinity"),
        (Ball, ([0, 1e200], 1), "beyond"),
        (Polytope, ([[1, 0], [0, 0]], [1, 1]), "row 2"),
        (Polytope, ([[1, 0]], [1, 1]), "1 rows in H but 2"),
    ],
)
def test_a_bad_set_is_refused_with_its_cause(kind, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        kind(*arguments)


def test_bad_settings_are_refused(docking, docking_path):
    with pytest.raises(TypeError, match=r"Bank\.load"):
        Supervisor(docking_path)
    with pytest.raises(ValueError, match="sequential, greedy, lookahead"):
        Supervisor(docking, "fastest")
    for setting in ("extra_obstacles", "dead_reckoning_steps"):
        for value in (-1, 10**9):
            with pytest.raises(ValueError, match=setting):
                Supervisor(docking, **{setting: value})
    for owner, index in ((docking, len(docking)), (Supervisor(docking), -1)):
        with pytest.raises(IndexError, match="no controller"):
            owner.controller(index)


def test_callers_keep_no_hold_on_the_supervisors_arrays(docking):
    plain, other = Flight(Supervisor(docking)), Flight(Supervisor(docking))
    for flight in (plain, other):
        flight.supervisor.set_goal(goal := np.array([50.0, 50.0]))
    for array in (goal, other.supervisor.goal, *other.supervisor.controller(len(docking) - 1)):
        array[:] = np.nan
    other.supervisor.obstacles.clear()
    assert other.arrives() and plain.arrives() and other.worlds == plain.worlds
    np.testing.assert_array_equal(other.inputs, plain.inputs)


def test_byte_order_counts_whatever_numba_has_seen(docking):
    """After one unaligned array, Numba takes big-endian ones for native."""
    supervisor, expected = Supervisor(docking), Supervisor(docking).step(START)
    supervisor.step(unaligned(START), unaligned(expected))
    supervisor.reset()
    np.testing.assert_array_equal(supervisor.step(START.astype(">f8")), expected)
    with pytest.raises(ValueError, match="out must be"):
        supervisor.step(START, expected.astype(">f8"))


@pytest.mark.parametrize("shape", [Ball([0, 0], 1), Box([0], [1]), Polytope([[1]], [1])])
def test_a_set_cannot_change_after_its_checks(shape):
    for name in vars(shape):
        with pytest.raises(AttributeError, match="make a new one"):
            setattr(shape, name, np.nan)


def test_a_bank_changed_in_memory_is_checked_too(docking):
    with pytest.raises(BankError, match="nodes"):
        Supervisor(
            replace(docking, nodes=replace(docking.nodes, first=docking.nodes.first + 10**6))
        )


def out_of_band(supervisor, _):
    buffers = []
    return pickle.loads(
        pickle.dumps(supervisor, 5, buffer_callback=buffers.append), buffers=buffers
    )


def mapped(supervisor, path):
    joblib.dump(supervisor, path)
    return joblib.load(path, mmap_mode="r")  # as joblib passes it to a worker


TWINS = {
    "copy": lambda s, _: copy.copy(s),
    "deep copy": lambda s, _: copy.deepcopy(s),
    "pickle": lambda s, _: pickle.loads(pickle.dumps(s)),
    "oldest pickle": lambda s, _: pickle.loads(pickle.dumps(s, 0)),
    "shared buffers": out_of_band,
    "read-only map": mapped,
}


@pytest.mark.parametrize("kind", TWINS)
def test_a_copy_flies_on_by_itself(docking, kind, tmp_path):
    flight = Flight(Supervisor(docking, "lookahead"))
    flight.run(5)
    twin = Flight(TWINS[kind](flight.supervisor, tmp_path / "twin"), flight.x)
    twin.run(20)
    twin.supervisor.set_goal([500, 0])
    twin.supervisor.remove_obstacle("debris")
    flight.run(20)
    assert list(flight.supervisor.obstacles) == ["debris"] and not flight.supervisor.goal.any()
    np.testing.assert_array_equal(twin.inputs, flight.inputs[5:])
