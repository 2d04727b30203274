"""A Gymnasium wrapper that passes an agent's actions through the supervisor's guard."""

import copy
import os
import warnings
from collections.abc import Callable
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from onboard import Bank, Supervisor
from onboard._arrays import Array, real_array, real_vector
from onboard._sets.polytopes import bounds

try:
    import gymnasium
except ImportError:
    raise ImportError("safehop.gymnasium needs Gymnasium; run `pip install gymnasium`") from None

__all__ = ["GuardAction"]

_Info = dict[str, Any]
_ROUNDING = 1e-6  # of an action's range, since spaces are often float32
_EXPLAINED = 0.1  # the most of a step's surprise that a wrong `scale` may leave over, as a share


class GuardAction(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Let an action through if it is safe, and else apply a safe one close to it.

    One step of `env` must be one step of the bank's model, under the input `scale * action +
    offset`. `state` turns an observation into the model's state, or None if it has none; by
    default the observation is the state. `observe(supervisor, observation, info)` is called with
    each observation, to set obstacles and goals. `options` go to the Supervisor, and each episode
    gets a fresh one, `supervisor`. With `background`, it finishes its thought before each step.

    A step's `info` gains `intervened`, `guarded_action` (what was applied), `guard_status`, and the
    episode's counts of `interventions` and `contradictions`. A contradiction voids the guarantee,
    so there is a RuntimeWarning at the first, the tenth, the hundredth and so on.
    """

    def __init__(
        self,
        env: gymnasium.Env,
        bank: Bank | str | os.PathLike[str],
        *,
        state: Callable[[Any], ArrayLike | None] | None = None,
        scale: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
        observe: Callable[[Supervisor, Any, _Info], None] | None = None,
        **options: Any,
    ) -> None:
        keywords = {"state": state, "scale": scale, "offset": offset, "observe": observe, **options}
        gymnasium.utils.RecordConstructorArgs.__init__(
            self, bank=bank, _disable_deepcopy=True, **keywords
        )
        gymnasium.Wrapper.__init__(self, env)
        bank = Bank.load(bank) if isinstance(bank, str | os.PathLike) else bank
        self._fresh = Supervisor(bank, **options)
        nx, nu = bank.model.B.shape
        self._space = _actions(env.action_space, nu)
        self._scale, self._offset = _each(scale, nu, "scale"), _each(offset, nu, "offset")
        if not self._scale.all():
            raise ValueError("scale holds a 0; give the input that an action of 1 stands for")
        self._check_reach(bank)
        if state is None and np.prod(env.observation_space.shape or 0) != nx:
            raise ValueError(
                f"an observation is not the model's {nx} states; give `state`, a function that "
                "takes them from it"
            )
        self._state, self._observe = state, observe
        self.supervisor = self._new_supervisor()
        self._x: Array | None = None
        self._interventions = -1  # until the first reset
        self._last: tuple[Array, Array] | None = None  # the step before: state and input
        self._contradictions, self._warn_at = 0, 1  # over all episodes

    def _new_supervisor(self) -> Supervisor:
        bank = self._fresh.bank
        return copy.deepcopy(self._fresh, {id(bank): bank})

    def _check_reach(self, bank: Bank) -> None:
        """An environment clips what is outside its space, and a clipped input is not proved."""
        limits, space = bank.limits, self._space
        ends = np.array(bounds(limits.input_H, limits.input_K))
        ends[:, list(limits.pinned)] = limits.input_center[list(limits.pinned)]
        low, high = np.sort((ends - self._offset) / self._scale, axis=0)
        slack = _ROUNDING * np.maximum(np.abs(low), np.abs(high))
        beyond = (low < space.low.ravel() - slack) | (high > space.high.ravel() + slack)
        if beyond.any():
            k = int(np.argmax(beyond))
            raise ValueError(
                f"the bank may need action {k + 1} anywhere from {low[k]:g} to {high[k]:g}, which "
                f"{space} does not allow; check `scale`, or narrow the scenario's limits.input"
            )

    def reset(self, *, seed: int | None = None, options: _Info | None = None) -> tuple[Any, _Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self.supervisor, self._interventions = self._new_supervisor(), 0
        self._last = None
        self._see(observation, info)
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, _Info]:
        if self._interventions < 0:
            raise gymnasium.error.ResetNeeded("call reset() before the first step()")
        supervisor, space = self.supervisor, self._space
        asked = real_vector(np.ravel(action), len(self._scale), "the action")
        while supervisor.think():
            pass
        before = supervisor.contradictions
        u = supervisor.guard(self._x, self._scale * asked + self._offset)
        if supervisor.contradictions > before:
            self._note_contradiction()
        self._last = None if self._x is None else (self._x.copy(), u)
        if supervisor.intervened:
            safe = ((u - self._offset) / self._scale).reshape(space.shape)
            action = np.clip(safe, space.low, space.high).astype(space.dtype)
            self._interventions += 1
        verdict = {
            "intervened": supervisor.intervened,
            "interventions": self._interventions,
            "guarded_action": np.array(action, space.dtype).reshape(space.shape),
            "guard_status": supervisor.status,
            "contradictions": supervisor.contradictions,
        }
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._see(observation, info)
        return observation, reward, terminated, truncated, info | verdict

    def _note_contradiction(self) -> None:
        self._contradictions += 1
        if (count := self._contradictions) < self._warn_at:
            return
        self._warn_at *= 10
        hint = ""
        if (gain := self._apparent_gain()) is not None:
            scales = ", ".join(dict.fromkeys(f"{gain * scale:.3g}" for scale in self._scale))
            hint = f". The last action acted as if `scale` were {scales}"
        warnings.warn(
            f"the environment does not follow the bank's model ({count} step{'s' * (count > 1)} "
            "so far), so the guard guarantees nothing; check `scale`, `offset` and `state`, that "
            f"a step lasts {self._fresh.bank.model.step:g} s, and the scenario's "
            f"[uncertainty]{hint}",
            RuntimeWarning,
            stacklevel=3,
        )

    def _apparent_gain(self) -> float | None:
        """The factor on `scale` that would explain the last step, if one does."""
        model = self._fresh.bank.model
        if self._last is None or self._x is None or model.delay:
            return None
        x, u = self._last
        expected = model.A @ x + model.B @ u + (0.0 if model.offset is None else model.offset)
        surprise, effect = self._x - expected, model.B @ (u - self._offset)
        with np.errstate(all="ignore"):
            more = surprise @ effect / (effect @ effect)
            left = np.linalg.norm(surprise - more * effect) / np.linalg.norm(surprise)
        return float(1 + more) if left < _EXPLAINED and abs(more) > _ROUNDING**0.5 else None

    def _see(self, observation: Any, info: _Info) -> None:
        x = np.ravel(observation) if self._state is None else self._state(observation)
        self._x = None if x is None else real_vector(x, len(self._fresh.bank.model.A), "the state")
        if self._observe is not None:
            self._observe(self.supervisor, observation, info)


def _actions(space: gymnasium.Space, nu: int) -> gymnasium.spaces.Box:
    if not isinstance(space, gymnasium.spaces.Box) or np.dtype(space.dtype).kind != "f":
        raise TypeError(
            f"the actions are {space}, but a safe input may be any real numbers; put the guard "
            "round an environment with a Box of floats, and discretise outside it"
        )
    if space.low.size != nu:
        raise ValueError(f"an action has {space.low.size} numbers, but the bank has {nu} inputs")
    return space


def _each(value: ArrayLike, nu: int, what: str) -> Array:
    numbers = real_array(value, what).ravel()
    if numbers.size not in (1, nu) or not np.isfinite(numbers).all():
        raise ValueError(f"{what} must be one finite number, or one for each of {nu} inputs")
    return numbers * np.ones(nu)
