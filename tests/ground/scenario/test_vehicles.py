"""Offsets, delays, round and pinned inputs, edges, motion, and the rules of a rendezvous."""

import types

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, sparse

from ground import Scenario, ScenarioError, double_integrator, hcw, linear
from ground._scenario import from_state_space
from onboard._sets.shapes import Ball, Box, Moving, Polytope

FALL = [0, 0, 0, -9.81]
DRIFTER = Moving(Ball([5, 5], 1), [0, 1])


def hall(**changes):
    keys = {"model": double_integrator(2, 0.1), "input": Box([-12, -12], [12, 12])}
    keys |= {"keep_in": Box([0, 0], [10, 10]), "Q": [1] * 4, "R": [1] * 2}
    return Scenario(**keys | {"start": [1, 1], "goal": [9, 9], "tolerance": 0.1} | changes)


def test_an_offset_is_sampled_with_the_model_and_outlives_a_change_of_it():
    falling = hall(offset=FALL, delay=2)
    assert_allclose(falling.model.offset, [0, -9.81 * 0.1**2 / 2, 0, -0.981], atol=1e-15)
    slower = falling.replace(model=double_integrator(2, 1))
    assert (slower.offset.tolist(), slower.model.offset[3], slower.delay) == (FALL, -9.81, 2)
    assert falling.replace(offset=None).model.offset is None
    own = hall(model=double_integrator(2, 0.1, offset=FALL, delay=1))
    assert own.replace(delay=3).offset.tolist() == FALL
    assert own.replace(model=double_integrator(2, 1)).delay == 0


@pytest.mark.parametrize("limits", [lambda r: Ball([0, 0], r), lambda r: Box([-r, -r], [r, r])])
def test_hovering_must_leave_thrust_to_spare(limits):
    hall(offset=FALL, input=limits(9.82))
    with pytest.raises(ScenarioError, match=r"takes the input \[0, 9.81\]"):
        hall(offset=FALL, input=limits(9.81))


def test_a_ball_of_inputs_with_many_equilibria():
    model = linear([[-1]], [[1, 2]], [[1]], step=0.1, time="continuous")  # u1 + 2 u2 = y
    keys = {"model": model, "input": Ball([0, 0], 1), "keep_in": Box([0], [9]), "Q": [1]}
    hall(**keys, start=[1], goal=[0.999 * 5**0.5])
    with pytest.raises(ScenarioError, match=r"inside limits\.input"):
        hall(**keys, start=[1], goal=[1.001 * 5**0.5])


def test_a_pinned_input_counts_as_an_offset():
    plane = double_integrator(2, 0.1)
    model = linear(plane.Ac, plane.Bc[:, [0, 1, 1]], plane.C, step=0.1, time="continuous")
    base = hall(model=model, R=[1] * 3, input=Box([-1, -1, 0.9], [1, 1, 0.9]))
    with pytest.raises(ScenarioError, match=r"inside limits\.input"):
        base.replace(input=Box([-1, -1, 1], [1, 1, 1]))
    with pytest.raises(ScenarioError, match=r"input 1 pinned .* cannot steer states 1"):
        base.replace(input=Box([0, -1, -1], [0, 1, 1]))


@pytest.mark.parametrize("shape", [Box([2, 0], [3, 3]), Ball([3, 1], 1), Polytope([[0, 3]], [3])])
def test_a_start_may_touch_an_obstacle(shape):
    hall(keep_out=shape, start=[2, 1])
    with pytest.raises(ScenarioError, match=r"within limits\.radius"):
        hall(keep_out=shape, start=[2, 1], radius=1e-6)


def test_a_point_on_a_seam_is_refused_unless_free_space_is_beside_it():
    base = hall(keep_out=[Box([2, 0], [3, 3]), Box([3, 0], [4, 2]), Ball([5, 1], 1)])
    for goal in ([3, 2], [3, 2.5], [2, 0], [5, 2]):
        base.replace(goal=goal)
    for goal in ([3, 1], [2.5, 0]):
        with pytest.raises(ScenarioError, match="on a seam"):
            base.replace(goal=goal)
    with pytest.raises(ScenarioError, match="on a seam"):
        base.replace(start=[4, 1])


def test_a_continuous_model_marked_as_discrete_gives_a_warning(recwarn):
    plane = double_integrator(2, 0.1)
    hall(model=linear(plane.A, plane.B, plane.C, step=0.1, time="discrete"))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"model\.time") as caught:
        hall(model=linear(plane.Ac, plane.Bc, plane.C, step=0.1, time="discrete"))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_time_base_is_read_as_its_library_does_or_asked_for():
    assert from_state_space(signal.dlti(0.5, 1, 1, 0, dt=0), 0.1).A.tolist() == [[0.5]]
    bare = types.SimpleNamespace(A=[[0.5]], B=[[1]], C=[[1]], D=[[0]])
    for system in (control.ss(0.5, 1, 1, 0, None), bare):
        with pytest.raises(ScenarioError, match="continuous or discrete"):
            from_state_space(system, 0.1)


def test_sparse_and_single_precision_matrices_are_read():
    plane, C = double_integrator(2, 0.1), np.random.default_rng(1).random((1, 4), np.float32)
    assert np.linalg.eigvalsh((C.T @ C).astype(float))[0] < -1e-9
    parts = sparse.csr_matrix(plane.A), sparse.coo_array(plane.B), sparse.eye(2, 4)
    read = hall(model=linear(*parts, step=0.1, time="discrete"), Q=C.T @ C, R=sparse.eye(2))
    assert_allclose(read.model.A, plane.A)
    assert_allclose(read.Q, C.T @ C, atol=1e-6)
    assert np.linalg.eigvalsh(read.Q)[0] > -1e-15


def test_only_a_near_key_is_suggested(edited):
    with pytest.raises(ScenarioError, match=r"'constant' in \[model\]; the keys there .*offset"):
        Scenario.from_toml(edited("[model]", "[model]\nconstant = 1"))


def test_moving_obstacles_and_passive_rules_outlive_a_new_keep_out():
    rock = {"min": [3, 3], "max": [4, 4], "passive": 60}
    base = hall(keep_out={"rock": rock, "ball": DRIFTER})
    assert (list(base.keep_out), list(base.moving), base.passive) == (
        ["rock"],
        ["ball"],
        {"rock": 60},
    )
    more = base.replace(keep_out={**base.keep_out, "tree": Ball([7, 2], 1)}, offset=np.zeros(4))
    assert (repr(more.moving), more.passive) == (repr({"ball": DRIFTER}), {"rock": 60})
    bare = base.replace(keep_out=None, moving=None)
    assert not (bare.keep_out or bare.moving or bare.passive)


def test_a_drift_that_hits_is_refused_with_its_time():
    wall = {"wall": Box([5, 0], [6, 3])}
    hall(keep_out=wall, passive={"wall": 7.4}, start=[1, 1, 0.5, 0], radius=0.25)
    with pytest.raises(ScenarioError, match=r"start .* hits keep_out 'wall' after 7\.5"):
        hall(keep_out=wall, passive={"wall": 8}, start=[1, 1, 0.5, 0], radius=0.25)
    with pytest.raises(ScenarioError, match=r"goal .* after 1\.2\d s"):  # it falls 8
        hall(keep_out=Box([8, 0], [10, 1]), passive={"keep_out 1": 2}, offset=FALL)


@pytest.mark.parametrize("axes", [2, 3])
def test_a_speed_limit_within_a_ball_covers_the_ball(axes):
    rule = {"max": 1, "within": Ball(np.ones(axes), 2)}
    cube = Box(-np.ones(axes), np.ones(axes))
    keys = {"input": cube, "keep_in": cube, "Q": [1] * 2 * axes, "R": [1] * axes}
    ends = {"start": np.zeros(axes), "goal": np.zeros(axes)}
    H, K = (
        hall(model=hcw(axes, 1e-3, 1), speed_limit=rule, **keys, **ends)
        .speed_limit[0]
        .within.faces()
    )
    assert_allclose(K - H.sum(axis=1), 2, rtol=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"delay": 1.5}, "model.delay is 1.5; give a whole number"),
        ({"offset": [1]}, "model.offset has length 1"),
        ({"input": Box([1, 1], [1, 1])}, "one input free"),
        ({"deadline": 0}, "mission.deadline"),
        ({"policy": "lookahed"}, "did you mean 'lookahead'"),
        ({"clearance": -1}, "mission.clearance"),
        ({"max_nodes": 1}, "design.max_nodes"),
        ({"goal": np.array(["1", "2"])}, "not text$"),
        ({"goal": np.array([None, 1])}, "not other kinds of value$"),
        ({"moving": DRIFTER, "policy": "sequential"}, "sequential cannot avoid"),
        ({"moving": DRIFTER, "start": [5, 5]}, "overlaps"),
        ({"moving": Ball([5, 5], 1)}, "has no motion"),
        ({"keep_out": [{"center": [5, 5], "radius": 1, "track": {"times": [1]}}]}, "lacks offsets"),
        ({"keep_out": [{"center": [5, 5], "radius": 1, "scale": 2}]}, "only a mesh"),
        ({"keep_out": {"a": DRIFTER}, "passive": {"a": 5}}, "'a': passive cannot go with motion"),
        ({"keep_out": {"rock": Ball([5, 5], 1)}, "passive": {"rocks": 5}}, "did you mean 'rock'"),
        ({"keep_out": {"a": Ball([5, 5], 1)}, "passive": {"a": 1e9}}, "20,000 steps"),
        ({"speed_limit": [{"max": 0}]}, "speed_limit 1 allows no motion"),
        ({"speed_limit": {"max": 1}, "start": [1, 1, 1, 1]}, "start has a speed of 1.414"),
        ({"speed_limit": {"max": 1}, "velocity": [2, 0], "velocity_tolerance": 0.5}, "allows 1 at"),
        ({"velocity": [1, 0]}, "go together"),
        ({"velocity": [0, 0], "velocity_tolerance": 1}, "end at rest"),
        (
            {"speed_limit": {"max": 1}, "Q": [1, 1], "step": 1}
            | {"model": control.ss(np.zeros((2, 2)), np.eye(2), np.eye(2), 0)},
            "speed_limit needs the output's velocity",
        ),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ScenarioError, match=message):
        hall(**changes)
