"""The guard round a Gymnasium environment."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from onboard import Ball, Status, Supervisor

gym = pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env  # noqa: E402

from safehop.gymnasium import GuardAction  # noqa: E402

THRUST = 0.01  # docking's limit


class Orbit(gym.Env):
    """The bank's model. It takes no action that is outside its space."""

    def __init__(self, bank, dtype=np.float64, low=-1):
        self.bank, self.low = bank, low
        self.action_space = gym.spaces.Box(low, 1, (2,), dtype)
        self.observation_space = gym.spaces.Box(-1e6, 1e6, (4,), dtype)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = self.bank.mission.start + np.r_[self.np_random.uniform(-5, 5, 2), 0, 0]
        return self.x.astype(self.action_space.dtype), {}

    def step(self, action):
        assert action in self.action_space
        u = THRUST * (2 * (action.astype(float) - self.low) / (1 - self.low) - 1)
        self.x = self.bank.model.A @ self.x + self.bank.model.B @ u
        return self.x.astype(self.action_space.dtype), 0.0, False, False, {"own": 1}


def episode(env, target, steps=150):
    """An agent that makes straight for a point. Return its outputs and the infos."""
    (x, _), path, infos, space = env.reset(seed=1), [], [], env.action_space
    for _ in range(steps):
        push = np.clip((1e-4 * (target - x[:2]) - 0.02 * x[2:]) / THRUST, -1, 1)
        action = space.low + (push + 1) / 2 * (space.high - space.low)
        x, *_, info = env.step(action.astype(space.dtype))
        path.append(x[:2])
        infos.append(info)
    return np.array(path), infos


@pytest.mark.parametrize(
    ("dtype", "low", "mapping"),
    [
        (np.float64, -1, {"scale": THRUST}),
        (np.float32, 0, {"scale": [2 * THRUST] * 2, "offset": -THRUST}),
    ],
)
def test_an_agent_that_would_crash_does_not(disturbed, dtype, low, mapping):
    def hits(path):
        return ((debris.low <= path) & (path <= debris.high)).all(axis=1).any()

    debris = disturbed.world.keep_out["debris"]
    middle, bare = (debris.low + debris.high) / 2, Orbit(disturbed, dtype, low)
    assert hits(episode(bare, middle)[0])
    path, infos = episode(GuardAction(bare, disturbed, **mapping), middle)
    assert not hits(path) and all(info["guard_status"] <= Status.HOLDING for info in infos)
    assert 0 < infos[-1]["interventions"] == sum(info["intervened"] for info in infos) < len(infos)
    assert infos[-1]["contradictions"] == 0 and infos[-1]["own"] == 1


def test_a_supervisor_in_the_background_gets_its_thought(docking):
    def observe(supervisor, *_):
        if "rock" not in supervisor.obstacles:
            supervisor.set_obstacle("rock", Ball([100, 200], 30))

    env = GuardAction(Orbit(docking), docking, scale=THRUST, observe=observe, background=True)
    _, infos = episode(env, docking.mission.goal, steps=5)
    assert env.supervisor.background and infos[-1]["guard_status"] is Status.CRUISING
    assert env.supervisor.route()


def test_the_applied_action_is_the_guards(docking):
    env, twin = GuardAction(Orbit(docking), docking, scale=THRUST), Supervisor(docking)
    x, verdicts = env.reset(seed=0)[0], []
    for action in np.array([[0.001, 0], [np.nan, 0], [7, -7], [0, 0.001]]):
        expected = twin.guard(x, THRUST * action) / THRUST
        x, *_, info = env.step(action)
        assert info["guarded_action"] == pytest.approx(expected, rel=1e-12)
        verdicts.append(info["intervened"])
    assert verdicts[:3] == [False, True, True]


def test_each_episode_has_its_own_obstacles(docking):
    def observe(supervisor, observation, info):
        if not info:
            assert "rock" not in supervisor.obstacles
            supervisor.set_obstacle("rock", Ball(target, 50))

    target = np.array([650.0, 800.0])
    env = GuardAction(Orbit(docking), docking, scale=THRUST, observe=observe)
    first, second = episode(env, target, 60)[0], episode(env, target, 60)[0]
    assert np.array_equal(first, second) and np.linalg.norm(first - target, axis=1).min() > 50


@pytest.mark.parametrize("mapping", [{}, {"scale": 3 * THRUST}])
def test_a_wrong_scale_is_contradicted_and_warned_of(docking, mapping):
    env = GuardAction(Orbit(docking), docking, **mapping)
    with pytest.warns(RuntimeWarning, match=r"guarantees nothing.* `scale` were 0\.01$") as said:
        infos = episode(env, np.zeros(2), 30)[1]
    assert infos[-1]["contradictions"] > 10 and len(said) == 2


@pytest.mark.filterwarnings("error")
def test_the_right_scale_is_not_warned_of(docking):
    infos = episode(GuardAction(Orbit(docking), docking, scale=THRUST), np.zeros(2), 30)[1]
    assert infos[-1]["contradictions"] == 0


def test_a_wrong_state_is_not_put_down_to_the_scale(docking):
    env = GuardAction(Orbit(docking), docking, scale=THRUST, state=lambda x: x[[1, 0, 2, 3]])
    with pytest.warns(RuntimeWarning, match=r"check `scale`, `offset` and `state`.*\]$"):
        episode(env, np.zeros(2), 5)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped version")
def test_gymnasiums_own_checker_and_vectors(docking, docking_path):
    spec = gym.envs.registration.EnvSpec("Orbit-v0", lambda: Orbit(docking, np.float32))
    check_env(GuardAction(gym.make(spec), docking_path, scale=THRUST, dead_reckoning_steps=3))
    many = gym.vector.SyncVectorEnv(
        [lambda: GuardAction(gym.make(spec), docking, scale=THRUST)] * 2
    )
    many.reset(seed=0)
    info = many.step(np.array([[0, 0], [9, 9]], np.float32))[-1]
    assert info["intervened"].tolist() == [False, True]


def test_what_cannot_be_guarded_is_refused(docking):
    def env(**spaces):
        vars(made := Orbit(docking)).update(spaces)
        return made

    for error, message, wrapped, keywords in [
        (TypeError, "a Box of floats", env(action_space=gym.spaces.Discrete(3)), {}),
        (ValueError, "has 3 numbers", env(action_space=gym.spaces.Box(-1, 1, (3,))), {}),
        (ValueError, "from -10 to 10, which Box", env(), {"scale": THRUST / 10}),
        (ValueError, "scale holds a 0", env(), {"scale": [1, 0]}),
        (ValueError, "offset must be one finite number", env(), {"offset": [0, 0, 0]}),
        (ValueError, "give `state`", env(observation_space=gym.spaces.Dict()), {}),
    ]:
        with pytest.raises(error, match=message):
            GuardAction(wrapped, docking, **keywords)
    with pytest.raises(gym.error.ResetNeeded):
        GuardAction(env(), docking).step(np.zeros(2))


def test_the_manuals_example(docking_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "gymnasium.md").read_text(encoding="utf-8")
    monkeypatch.chdir(docking_path.parent)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    status, interventions = capsys.readouterr().out.split()
    assert Status[status] <= Status.HOLDING and int(interventions) > 0


def test_without_gymnasium_only_its_module_is_missing():
    code = "import sys; sys.modules['gymnasium'] = None; from safehop import *; print('so far')"
    line = [sys.executable, "-c", f"{code}; import safehop.gymnasium"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.stdout == "so far\n" and "run `pip install gymnasium`" in done.stderr
