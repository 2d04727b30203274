"""The supervisor: the public face of the kernels. It checks what callers pass, and keeps names."""

import copy
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onboard import _loading, _survey, _world
from onboard._arrays import Array, real_vector
from onboard._bank import Bank
from onboard._bank_checks import check_values
from onboard._kernels import entries, replanning
from onboard._kernels.memory import TARGET
from onboard._kernels.stepping import UNDECIDED
from onboard._kernels.support.arena import Bytes
from onboard._limits import MAX_BLIND_STEPS, MAX_FACES, MAX_KEEP_OUTS, MAX_NAME
from onboard._sets import Ball, Obstacle
from onboard._status import Status
from onboard._tables import POLICIES

_STATUSES = tuple(Status)
_FLOAT = np.dtype(np.float64)
_BOUND = ("_bytes", "_words", "_cruise", "_decide", "_guard", "_replan")  # a copy makes its own
_SAME_GOAL = np.empty(0)


class Supervisor:
    """Steers to the bank's goal by switching between its controllers.

    `policy` is "sequential" (the paper's Algorithm 1), "greedy" (jump as far along the route as
    the state allows) or "lookahead" (also fly checked manoeuvres that cost less). There is room
    for `extra_obstacles` beyond the bank's own. Without a usable measurement the supervisor flies
    on the model for `dead_reckoning_steps`.

    All compiling and reserving is done here. Use one supervisor from one thread at a time.
    """

    def __init__(
        self,
        bank: Bank,
        policy: str = "greedy",
        *,
        extra_obstacles: int = 64,
        dead_reckoning_steps: int = 10,
    ) -> None:
        if not isinstance(bank, Bank):
            raise TypeError("a Supervisor takes a Bank; read one with Bank.load(path)")
        check_values(bank)  # it may not have come from a file
        self._policy = str(policy).strip().lower()
        if self._policy not in POLICIES:
            raise ValueError(f"unknown policy {policy!r}; choose one of {', '.join(POLICIES)}")
        room = _count(extra_obstacles, "extra_obstacles", MAX_KEEP_OUTS)
        blind = _count(dead_reckoning_steps, "dead_reckoning_steps", MAX_BLIND_STEPS)
        self._bank, self._goal = bank, bank.mission.goal.copy()
        self._obstacles = dict(bank.world.keep_out)
        self._slots = list(self._obstacles)
        self._m = m = _loading.load(bank, room, blind)
        m.policy = POLICIES.index(self._policy)
        self._nx, self._nu = m.nx, m.nu
        self._bind()
        entries.size_all(m)(m.bytes)
        _survey.clearances(m, self._goal)
        self._warm_up()

    def _bind(self) -> None:
        m = self._m
        self._bytes, self._words = m.bytes, m.bytes.view(_FLOAT)
        self._cruise, self._decide = entries.cruise(m), entries.decide(m)
        self._guard, self._replan = entries.guard(m), entries.replan(m)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _BOUND}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def __copy__(self) -> "Supervisor":
        """Two supervisors on one memory would each vouch for a world that the other can change."""
        return copy.deepcopy(self)

    def _warm_up(self) -> None:
        """Call each kernel once, so that the first real call costs no more than a later one."""
        self.reset()
        self._replan(self._bytes, -1, -1, _SAME_GOAL)
        self.guard(self._bank.mission.start, self._bank.limits.input_center)
        self.reset()

    def reset(self) -> None:
        """Forget the flight so far, as before a new start. Obstacles and goal stay."""
        replanning.restart(self._m)
        self._intervened = False

    def step(self, x: ArrayLike | None, out: Array | None = None) -> Array:
        """Return the input to hold for one step, given the measured state (None if it is missing).

        `status` then says what the input guarantees. With `out`, fill and return that array.
        """
        if out is None:
            out = np.empty(self._nu)
        status = self._cruise(self._words, x, out)
        if status >= 0:
            return out
        if status == UNDECIDED:
            self._decide(self._bytes, x, out)
            return out
        return self._step_converted(x, out)

    def _step_converted(self, x: ArrayLike | None, out: Array) -> Array:
        state = self._state(x)
        fits = isinstance(out, np.ndarray) and out.dtype == np.float64 and out.flags.writeable
        if not fits or out.shape != (self._nu,):
            raise ValueError(f"out must be a writable float64 array of {self._nu} numbers")
        if isinstance(out, np.ma.MaskedArray) or (self._nu > 1 and abs(out.strides[0]) < 8):
            raise ValueError("out is masked or broadcast, so it cannot hold an input; use np.empty")
        out[:] = self.step(state.view(_FLOAT))
        return out

    def _state(self, x: ArrayLike | None) -> Array:
        return np.full(self._nx, np.nan) if x is None else real_vector(x, self._nx, "the state")

    def guard(self, x: ArrayLike | None, u_wanted: ArrayLike | None) -> Array:
        """Take the place of `step` when another controller is flying.

        Return `u_wanted` unchanged if the next state is then certain to be in a certified set.
        Otherwise return a safe input close to it, and set `intervened`.
        """
        wanted = np.full(self._nu, np.nan)
        if u_wanted is not None:
            wanted = real_vector(u_wanted, self._nu, "the wanted input")
        out = self.step(x)
        self._intervened = not self._guard(self._bytes, wanted, out)
        return out

    def compiled(self) -> tuple[Callable[[Bytes, Array, Array], int], Bytes]:
        """Return `step` and `memory`, to call `status = step(memory, x, out)` from Numba code.

        It is this supervisor's own step, so obstacles and goals set here apply to it. `x` and `out`
        are float64 vectors in the machine's byte order.
        """
        return entries.step(self._m), self._bytes

    def set_obstacle(self, name: str, shape: Obstacle) -> None:
        """Add an obstacle, or replace the one with this name, and replan.

        A bad request raises ValueError or TypeError, and changes nothing.
        """
        m, planes = self._m, self._check_obstacle(name, shape)
        if name in self._obstacles:
            slot = self._slots.index(name)
            gone = self._set_aside(slot)
        else:
            slot, gone = len(self._slots), -1
            self._slots.append(name)
            m.obstacles = slot + 1
        _world.write_obstacle(m, slot, planes)
        self._obstacles[name] = shape
        self._replan(self._bytes, gone, slot, _SAME_GOAL)

    def _check_obstacle(self, name: str, shape: Obstacle) -> _world.Planes:
        if not isinstance(name, str) or not isinstance(shape, Obstacle):
            raise TypeError("an obstacle needs a name in text, then a Box, a Ball or a Polytope")
        if not 0 < len(name) <= MAX_NAME:
            raise ValueError(f"an obstacle's name must have 1 to {MAX_NAME} characters")
        if shape.dimension != self._m.ny:
            raise ValueError(f"obstacle {name!r} has {shape.dimension} axes, not {self._m.ny}")
        planes = _world.planes_of(shape)
        if not isinstance(shape, Ball) and not 0 < planes.faces <= MAX_FACES:
            raise ValueError(f"obstacle {name!r} must have 1 to {MAX_FACES} finite faces")
        if name not in self._obstacles and len(self._slots) == len(self._m.obstacle_faces) - 1:
            raise ValueError(
                f"no room for obstacle {name!r}: all {len(self._slots)} places are taken; "
                "remove one, or start the supervisor with more extra_obstacles"
            )
        return planes

    def _set_aside(self, slot: int) -> int:
        """Copy an obstacle to the spare slot, where the kernels learn what it used to reach."""
        spare = len(self._m.obstacle_faces) - 1
        self._copy_slot(slot, spare)
        return spare

    def _copy_slot(self, source: int, target: int) -> None:
        for table in (self._m.obstacle_faces, self._m.obstacle_planes):
            table[target] = table[source]

    def remove_obstacle(self, name: str) -> None:
        """Remove an obstacle, the bank's own or a later one, and replan. Sets grow back."""
        if name not in self._obstacles:
            raise ValueError(f"there is no obstacle named {name!r}; `obstacles` lists them")
        slot, last = self._slots.index(name), len(self._slots) - 1
        gone = self._set_aside(slot)
        self._copy_slot(last, slot)
        self._slots[slot] = self._slots[last]
        del self._slots[last], self._obstacles[name]
        self._m.obstacles = last
        self._replan(self._bytes, gone, -1, _SAME_GOAL)

    def set_goal(self, y: ArrayLike) -> None:
        """Head for another output, and replan. If no route leads there, the status is HOLDING.

        A goal where the body does not fit raises ValueError, and changes nothing.
        """
        goal = real_vector(y, self._m.ny, "the goal")
        if not (np.isfinite(goal).all() and _survey.clearances(self._m, goal)[0] > 0):
            raise ValueError(f"the goal {goal.tolist()} is not in free space; choose one that is")
        self._goal = goal
        self._replan(self._bytes, -1, -1, goal)

    @property
    def status(self) -> Status:
        """What the last input guarantees. Before the first step it is UNSAFE: nothing is known."""
        return _STATUSES[self._m.status]

    @property
    def intervened(self) -> bool:
        """Whether the last `guard` returned something other than the wanted input."""
        return self._intervened

    @property
    def bank(self) -> Bank:
        return self._bank

    @property
    def policy(self) -> str:
        return self._policy

    @property
    def goal(self) -> Array:
        return self._goal.copy()

    @property
    def obstacles(self) -> dict[str, Obstacle]:
        """A copy of the obstacles in force, by name."""
        return dict(self._obstacles)

    @property
    def active(self) -> int | None:
        """The controller whose set holds the state after the last input; None in a manoeuvre."""
        return node if (node := self._m.node) >= 0 else None

    def controller(self, i: int) -> tuple[Array, Array, Array, Array] | None:
        """Like `Bank.controller`, in the present world. None if the node now has no set.

        Indices from `len(bank)` on are nodes placed in flight.
        """
        m = self._m
        if not 0 <= operator.index(i) <= m.berth:
            raise IndexError(f"no controller {i}: the supervisor has {m.berth + 1}")
        if m.scale[i] == 0:
            return None
        F, P = self._bank.shapes.F[m.shape[i]], self._bank.shapes.P[m.shape[i]]
        return m.node_x[i].copy(), m.node_u[i].copy(), F.copy(), P / m.scale[i] ** 2

    def route(self) -> list[int]:
        """The controllers from the active one, or the plan's end, to the goal. Empty if none."""
        m = self._m
        node = int(m.plan[TARGET]) if m.plan_steps else m.node
        route: list[int] = []
        while node >= 0 and m.next[node] >= 0 and node not in route[-1:]:
            route.append(node)
            node = int(m.next[node])
        return route

    def __repr__(self) -> str:
        return f"<Supervisor of {self._bank.name!r}: {self._policy}, {self.status.name}>"


def _count(value: Any, what: str, most: int) -> int:
    if not 0 <= operator.index(value) <= most:
        raise ValueError(f"{what} is {value}; it must be from 0 to {most}")
    return int(value)
