import numpy as np
import pytest

from ground._errors import ScenarioError
from ground._scenario import Scenario, double_integrator, hcw, linear
from onboard import Box, Polytope

pytestmark = pytest.mark.filterwarnings("ignore:model.time")
ORBIT = hcw(2, 0.0011, 30)


def cube(n, half=1.0):
    return Box(np.full(n, -half), np.full(n, half))


def around(model, **changes):
    (nx, nu), ny = model.B.shape, len(model.C)
    keys = {"input": cube(nu), "keep_in": cube(ny, 100), "Q": np.ones(nx), "R": np.ones(nu)}
    keys |= {"start": np.zeros(ny), "goal": np.zeros(ny), "tolerance": 1}
    return Scenario(model=model, **keys | changes)


def discrete(A, B, C):
    return linear(A, B, C, step=1, time="discrete")


def quadrotor():
    """Position, attitude and their rates near hover. Yaw is free."""
    A, B = np.eye(12, k=6), np.zeros((12, 4))
    A[6, 4], A[7, 3] = 9.81, -9.81
    B[8:] = [[4, 4, 4, 4], [-270, -270, 270, 270], [-270, 270, 270, -270], [20, -20, 20, -20]]
    model = linear(A, B, np.eye(3, 12), step=0.05, time="continuous")
    return model.A, model.B, model.C


def in_other_units(A, B, C, seed):
    rng = np.random.default_rng(seed)
    x, u, y = (10 ** rng.uniform(-5, 5, n) for n in (len(A), B.shape[1], len(C)))
    return discrete(A * x[:, None] / x, B * x[:, None] / u, C * y[:, None] / x)


def rotated(A, B, C):
    T = np.linalg.qr(np.random.default_rng(0).normal(size=A.shape))[0]
    return T @ A @ T.T, T @ B, C @ T.T


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "matrices",
    [
        (ORBIT.A, ORBIT.B, ORBIT.C),
        (ORBIT.A, ORBIT.B[:, 1:], ORBIT.C[1:]),
        quadrotor(),
        (np.eye(9, k=1), np.eye(9)[:, -1:], np.eye(1, 9)),
        (np.array([[1, 1], [0, 0.9]]), np.eye(2, 1), np.eye(1, 2)),
        rotated(np.array([[1, 1], [0, 0.9]]), np.eye(2, 1), np.eye(1, 2)),
    ],
    ids=["docking", "along-track thrust", "quadrotor", "singular A", "gust", "rotated gust"],
)
def test_sound_models_pass_in_any_units(matrices, seed):
    assert around(in_other_units(*matrices, seed)).model.B.shape == matrices[1].shape


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ((ORBIT.A, ORBIT.B[:, :1], ORBIT.C[:1]), "not controllable"),
        (rotated(ORBIT.A, ORBIT.B[:, :1], ORBIT.C[:1]), "not controllable"),
        ((np.diag([0.5, 1]), np.eye(2, 1), np.eye(1, 2)), "cannot steer state 2;"),
        (rotated(np.diag([0.5, 1.2]), np.eye(2, 1), np.eye(1, 2)), "not controllable"),
        ((*quadrotor()[:2], np.eye(6, 12)), "outputs 4, 5 can be held still at one .*limits.state"),
        ((ORBIT.A, ORBIT.B, np.array([[1, 2, 0, 0], [3, 6, 0, 0]])), "C has rank 1"),
        ((ORBIT.A, ORBIT.B, np.eye(4)[2:]), "not every output has an equilibrium"),
        ((ORBIT.A, ORBIT.B[:, 1:], ORBIT.C), "need at least 2 inputs"),
    ],
)
def test_each_broken_assumption_is_named_in_any_units(matrices, message, seed):
    with pytest.raises(ScenarioError, match=message):
        around(in_other_units(*matrices, seed))


def test_a_step_in_time_with_the_orbit_loses_control():
    around(hcw(3, 0.001, 1.1 * np.pi / 0.001))
    with pytest.raises(ScenarioError, match="not controllable when sampled"):
        around(hcw(3, 0.001, np.pi / 0.001))


@pytest.mark.parametrize("key", ["start", "goal"])
@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_holding_still_must_leave_thrust_to_spare(key, unit):
    edge = 1e-4 / (3 * 0.0011**2) * unit  # u = -3 n^2 x
    base = around(ORBIT, input=cube(2, 1e-4 * unit), keep_in=cube(2, 100 * unit))
    base.replace(**{key: [0.999 * edge, 0]})
    with pytest.raises(ScenarioError, match=f"{key} .* strictly inside limits.input"):
        base.replace(**{key: [edge, 0]})


def test_a_far_goal_and_a_short_step_do_not_hide_a_small_input():
    far = {"keep_in": cube(3, 1e8), "goal": [4e7, -1e7, 3e6]}
    base = around(double_integrator(3, 1e-4), input=cube(3, 1e-4), **far)
    with pytest.raises(ScenarioError, match=r"takes the input \[0, 0, 0\]"):
        base.replace(input=Box([0, -1, -1], [1, 1, 1]), start=np.zeros(6))


def test_the_input_set_need_not_hold_zero():
    lag = discrete([[0.5, 0], [1, 0]], [[1], [0]], [[0, 1]])  # u = y / 2
    base = around(lag, input=Box([1], [2]), start=[3], goal=[2.5])
    with pytest.raises(ScenarioError, match=r"takes the input \[0.5\]"):
        base.replace(goal=[1])


def test_rest_on_the_edge_of_the_state_limits_is_refused():
    forwards = Box([-np.inf, 0], [np.inf, 1])
    with pytest.raises(ScenarioError, match=r"start .* inside limits\.state"):
        around(double_integrator(1, 0.1), state=forwards, start=[7])


def test_any_one_of_many_equilibria_will_do():
    shared = discrete([[0.5, 0], [1, 0]], [[1, 1], [0, 0]], [[0, 1]])  # u1 + u2 = y / 2
    base = around(shared, input=Box([0, 5], [1, 6]), start=[12], goal=[13.9])
    with pytest.raises(ScenarioError, match=r"goal .* inside limits\.input;"):
        base.replace(goal=[14])
    yawed = Polytope([np.eye(12)[5], -np.eye(12)[5]], [2, -1])
    around(discrete(*quadrotor()), state=yawed, goal=[1, 2, 3])


def test_limits_that_fail_only_together():
    model = discrete(np.zeros((2, 2)), np.eye(2), [[1, 0]])  # x = u
    with pytest.raises(ScenarioError, match="together"):
        around(model, state=Box([-1, 2], [1, 3]))


@pytest.mark.parametrize(
    ("n", "advice"),
    [
        (15.5, "revolutions a day, write 0.00112719"),
        (1.0027, "revolutions a day, write 7.2918"),
        (0.0646, "degrees a second, write 0.00112748"),
        (92.9, "period in minutes, write 0.00112723"),
    ],
)
def test_a_mean_motion_in_other_units_is_warned_of(n, advice):
    with pytest.warns(UserWarning, match=f"mean_motion is in rad/s.*{advice}"):
        around(hcw(2, n, 0.01))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [0.00124, 7.29e-5, 0.00088])
def test_a_real_orbit_is_not(n):
    assert around(hcw(2, n, 10)).model.mean_motion == n
