import pickle
import subprocess
import sys

import control
import numpy as np
import pytest

from ground._errors import ScenarioError
from ground._scenario import Scenario, double_integrator, hcw
from onboard import Ball, Box, Polytope

ROCK = Ball([800, 800], 1)


def test_arrays_and_toml_give_the_same_bytes(docking, contents):
    built = Scenario(
        name="docking",
        model=hcw(2, 0.0011, 30),
        input=Box([-0.01, -0.01], [0.01, 0.01]),
        state=Box([-np.inf] * 4, [np.inf] * 4),
        keep_in=[Box([-400, -400], [1000, 1100])],
        keep_out={"debris": Box([250, 350], [350, 450])},
        Q=np.diag([100, 100, 10**7, 10**7]),
        R=np.float32([2e7, 2e7]),
        start=np.array([[450], [650]]),
        goal=(-0.0, 0),
        tolerance=np.int8(1),
    )
    assert contents(built) == contents(docking.replace(policy=None))


def test_a_state_space_object_is_a_model(docking):
    model = docking.model
    other = docking.replace(model=control.ss(model.Ac, model.Bc, model.C, 0), step=30)
    assert other.model.kind == "linear"
    assert other.model.B.tobytes() == model.B.tobytes()


def test_nothing_can_change(docking):
    with pytest.raises(AttributeError):
        docking.grid = 5
    with pytest.raises(TypeError):
        docking.keep_out["rock"] = ROCK
    arrays = [*vars(docking).values(), *vars(docking.model).values(), docking.input.low]
    assert not any(a.flags.writeable for a in arrays if isinstance(a, np.ndarray))
    goal = np.ones(2)
    moved = docking.replace(goal=goal)
    goal[0] = 9
    assert (moved.goal.tolist(), docking.goal.tolist()) == ([1, 1], [0, 0])


def test_a_scenario_can_be_sent_to_another_process(docking, contents):
    assert contents(pickle.loads(pickle.dumps(docking))) == contents(docking)


def test_replace_does_not_read_the_map_again(docking):
    other = docking.replace(method="SDP fixed_gain", grid=25, contraction=1, start=[5, 5, 0.1, 0])
    assert (other.method, other.grid, other.contraction) == ("sdp-fixed-gain", 25, 1)
    assert other.keep_out is docking.keep_out


def test_no_name_is_lost(docking):
    names = ["", "rock", "rock", "rock (2)", "keep_out 1", "", "x" * 200, "x" * 200]
    kept = docking.replace(keep_out=[(name, ROCK) for name in names]).keep_out
    assert list(kept) == [
        *("keep_out 1 (2)", "rock", "rock (3)", "rock (2)", "keep_out 1", "keep_out 6"),
        *("x" * 200, "x" * 196 + " (2)"),
    ]


def test_round_off_asymmetry_is_averaged_away(docking):
    R = docking.replace(R=[[2, 0.1 + 0.2], [0.3, 1]]).R
    assert R[0, 1] == R[1, 0] == pytest.approx(0.3)


def test_weights_may_be_singular_or_widely_spread(docking):
    v = np.array([0.1, 0.3, 0.7, 0])
    other = docking.replace(Q=np.outer(v, v), R=[1e-12, 1e12])
    assert (other.Q[3, 3], other.R[0, 0]) == (0, 1e-12)


@pytest.mark.parametrize(
    "corner",
    [
        Box([3, 4], [9, 9]),
        Ball([6, 8], 5),
        Polytope([[-1, 0], [0, -1], [1, 1]], [-3, -4, 50]),
        Polytope([[-3, -4]], [-25]),
    ],
)
def test_the_body_radius_is_a_true_distance(docking, corner):
    base = docking.replace(keep_out={"post": corner}, start=[0, 0], goal=[-50, -50], radius=4.999)
    with pytest.raises(ScenarioError, match=r"start .* within limits\.radius .* keep_out 'post'"):
        base.replace(radius=5.001)


def test_a_start_on_a_shared_face_is_in_the_map(docking):
    halves = [Polytope([[-1, 0], [0, -1], [0.1, 0.1]], [9, 9, 0.3]), Box([5, 5], [9, 9])]
    assert len(docking.replace(keep_in=halves, start=[1, 2], radius=1).keep_in) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"metod": "sdp"}, "did you mean 'method'"),
        ({"method": "libary"}, "did you mean 'library'"),
        ({"objective": 3}, "cost.objective"),
        ({"grid": 0}, "design.grid"),
        ({"grid": np.inf}, "design.grid"),
        ({"grid": [1, 2]}, "one number"),
        ({"contraction": 1.01}, "design.contraction"),
        ({"contraction": 0}, "design.contraction"),
        ({"radius": -1}, "limits.radius"),
        ({"tolerance": 0}, "mission.tolerance"),
        ({"name": "x" * 201}, "200 characters"),
        ({"name": "\ud800"}, "cannot be shown"),
        ({"step": 5}, "sampled at 30"),
        ({"model": double_integrator(3, 1)}, "limits.input: min has length 2"),
        ({"Q": [1, 1]}, "cost.Q is of length 2"),
        ({"Q": [1e7, 1, 1, -1e-6]}, "cost.Q is not positive semidefinite"),
        ({"R": [1, 0]}, "cost.R is not positive definite"),
        ({"R": [[1, 2], [2, 1]]}, "cost.R is not positive definite"),
        ({"R": [[1, 0.5], [0, 1]]}, "cost.R is not symmetric"),
        ({"R": [1, 1j]}, "cost.R must be real"),
        ({"goal": [0, np.nan]}, "mission.goal holds NaN"),
        ({"goal": [0, True]}, "mission.goal has true"),
        ({"goal": [300, 400]}, "goal .* inside keep_out 'debris'"),
        ({"start": [251, 400, 0, 0]}, "start .* inside keep_out 'debris'"),
        ({"start": [1001, 0]}, "start .* outside every keep_in"),
        ({"start": [1, 2, 3]}, "2 numbers for an output at rest or 4"),
        ({"start": [0, 0, 2e3, 0], "state": Box([-1e3] * 4, [1e3] * 4)}, "outside limits.state"),
        ({"input": Box([-1, -1], [1, np.inf])}, "limits.input is unbounded"),
        ({"keep_in": Ball([0, 0], 1)}, "only a keep-out"),
        ({"keep_in": []}, "no keep_in"),
        ({"keep_in": [Polytope([[1, 1], [-1, -1], [1, 0]], [1, 1, 1])]}, "keep_in 1 is unbounded"),
        ({"keep_out": [Box([-np.inf] * 2, [np.inf] * 2)]}, "covers all of space"),
        ({"keep_out": [ROCK] * 2001}, "the limit is 2000"),
        ({"disturbance": [1, -1]}, "uncertainty.disturbance"),
        ({"navigation": [1, 1]}, "uncertainty.navigation has length 2"),
    ],
)
def test_refusals(docking, changes, message):
    with pytest.raises(ScenarioError, match=message):
        docking.replace(**changes)


def test_a_full_map_of_boxes_needs_no_solver():
    program = """
import sys
from ground._scenario import Scenario, example_text
box = "[[keep_out]]\\nmin = [800, 800]\\nmax = [801, 801]\\n"
assert len(Scenario.from_toml(example_text("docking") + 1999 * box).keep_out) == 2000
print(sorted({"numba", "cvxpy", "control", "scipy.optimize"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
