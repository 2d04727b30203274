"""The supervisor: the public face of the kernels. It checks what callers pass, and keeps names."""

import copy
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onboard._arrays import Array, real_array, real_vector
from onboard._bank.bank import Bank
from onboard._bank.checks import check_values
from onboard._bank.tables import POLICIES
from onboard._kernels import entries
from onboard._kernels.control import questions
from onboard._kernels.control.executive import UNDECIDED, UNFIT
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.exploring import BOTH_SIDES
from onboard._kernels.search.graph import terminal
from onboard._kernels.support.arena import Bytes
from onboard._limits import (
    MAX_BLIND_STEPS,
    MAX_KEEP_OUTS,
    MAX_NUMBER,
    MAX_SEARCH_CELLS,
    MAX_SPARE_NODES,
)
from onboard._loading import Room, load
from onboard._loading.scouting import Promise, promise
from onboard._sets.motion import prepare_checks
from onboard._sets.shapes import Box, Moving, Obstacle
from onboard._status import Status
from onboard._supervisor.blockage import Blockage
from onboard._supervisor.calls import calls_of
from onboard._supervisor.obstacles import Obstacles, check_named

_STATUSES = tuple(Status)
_FLOAT = np.dtype(np.float64)
_BOUND = ("_bytes", "_cruise", "_decide", "_calls")  # a copy makes its own


class Supervisor:
    """Steers to the bank's goal by switching between its controllers.

    `policy` is "sequential" (the paper's Algorithm 1), "greedy" (jump as far along the route as
    the state allows) or "lookahead" (also fly checked manoeuvres that cost less). There is room
    for `extra_obstacles` beyond the bank's own. Without a usable measurement the supervisor flies
    on the model for `dead_reckoning_steps`. With `background`, a step or a request does only what
    safety needs, and all other work waits for `think`.

    All compiling and reserving is done here. Use one supervisor from one thread at a time.
    """

    def __init__(
        self,
        bank: Bank,
        policy: str | None = None,
        *,
        extra_obstacles: int = 64,
        dead_reckoning_steps: int = 10,
        moving_obstacles: int = 32,
        spare_nodes: int | None = None,
        search_cells: int | None = None,
        background: bool = False,
    ) -> None:
        if not isinstance(bank, Bank):
            raise TypeError("a Supervisor takes a Bank; read one with Bank.load(path)")
        check_values(bank)  # it may not have come from a file
        chosen = (bank.mission.policy or "greedy") if policy is None else policy
        self._policy = str(chosen).strip().lower()
        if self._policy not in POLICIES:
            raise ValueError(f"unknown policy {policy!r}; choose one of {', '.join(POLICIES)}")
        room = _count(extra_obstacles, "extra_obstacles", MAX_KEEP_OUTS)
        blind = _count(dead_reckoning_steps, "dead_reckoning_steps", MAX_BLIND_STEPS)
        movers = _count(moving_obstacles, "moving_obstacles", MAX_KEEP_OUTS)
        nodes = None if spare_nodes is None else _count(spare_nodes, "spare_nodes", MAX_SPARE_NODES)
        cells = (
            None if search_cells is None else _count(search_cells, "search_cells", MAX_SEARCH_CELLS)
        )
        if not isinstance(background, bool | np.bool_):
            raise TypeError(f"background is {background!r}; it must be True or False")
        self._reserve(
            bank,
            Room(
                self._policy,
                room,
                blind_steps=blind,
                movers=movers,
                spare_nodes=nodes,
                search_cells=cells,
                background=bool(background),
            ),
        )

    def _reserve(self, bank: Bank, room: Room) -> None:
        self._bank, self._policy = bank, room.policy
        self._m = m = load(bank, room)
        self._obstacles = Obstacles(bank, m, room.obstacles)
        self._input_limits: Box | None = None
        self._nx, self._nu = m.nx, m.nu
        self._no_limits = Box([-np.inf] * m.nu, [np.inf] * m.nu)
        self._bind()
        entries.size_all(m)(m.bytes)
        self._warm_up()
        self.update_obstacles(bank.world.moving)

    def _bind(self) -> None:
        m = self._m
        self._bytes, self._calls = m.bytes, calls_of(m)
        self._cruise, self._decide = entries.cruise(m), entries.decide(m)
        prepare_checks(self._bank.model)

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
        self.guard(self._bank.mission.start, self._bank.limits.input_center)
        self.reset()

    def reset(self, waiting: ArrayLike | None = None) -> None:
        """Forget the flight so far, as before a new start. Obstacles, goal and limits stay.

        Under a delay, `waiting` states the inputs that have yet to act, a row each, the oldest
        first. Without it they are taken to be the input that holds the start.
        """
        inputs = None if waiting is None else self._checked_waiting(waiting)
        self._calls["reset"]()
        if inputs is not None:
            self._calls["set_waiting"](inputs, len(inputs))

    def _checked_waiting(self, waiting: ArrayLike) -> Array:
        inputs, delay = real_array(waiting, "waiting"), self._bank.model.delay
        if inputs.size != delay * self._nu or not (np.abs(inputs) <= MAX_NUMBER).all():
            raise ValueError(f"waiting must be {delay} finite inputs of {self._nu} numbers each")
        return inputs.reshape(delay, self._nu)

    def skip(self, steps: int) -> None:
        """Say that so many samples went by with no `step`, as in an overrun.

        Moving obstacles move on, and the next step trusts its measurement alone. Under a delay the
        inputs that wait are then a guess, so the status is UNSAFE until they have acted.
        """
        if operator.index(steps) < 0:
            raise ValueError(f"steps is {steps}; it must not be negative")
        self._calls["skip"](min(int(steps), ENDLESS))

    def step(self, x: ArrayLike | None, out: Array | None = None) -> Array:
        """Return the input to hold for one step, given the measured state (None if it is missing).

        `status` then says what the input guarantees. With `out`, fill and return that array.
        """
        if out is None:
            out = np.empty(self._nu)
        cruise = self._cruise  # Python 3.11 takes longer to look it up as a method
        try:
            status = cruise(self._bytes, x, out)
        except TypeError:
            status = UNFIT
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
        if u_wanted is None:
            u_wanted = [np.nan] * self._nu
        wanted = real_vector(u_wanted, self._nu, "the wanted input")
        out = np.empty(self._nu)
        self._calls["guard"](self._state(x).view(_FLOAT), wanted.view(_FLOAT), out)
        return out

    def think(self) -> bool:
        """With `background`, do one bounded slice of the searches, and tell whether more is left.

        Call it between steps, for as long as there is time. Otherwise it does nothing.
        """
        return self._calls["think"]() == 1

    def compiled(self) -> tuple[Callable[[Bytes, Array, Array], int], Bytes]:
        """Return `step` and `memory`, to call `status = step(memory, x, out)` from Numba code.

        It is this supervisor's own step, so obstacles and goals set here apply to it. `x` and `out`
        are float64 vectors in the machine's byte order.
        """
        return entries.step(self._m), self._bytes

    def set_obstacle(self, name: str, shape: Obstacle | Moving) -> None:
        """Add an obstacle, or replace the one with this name, and replan.

        A bad request raises ValueError or TypeError, and changes nothing.
        """
        check_named(name, shape)
        self.update_obstacles({name: shape})

    def remove_obstacle(self, name: str) -> None:
        """Remove an obstacle, the bank's own or a later one, and replan. Sets grow back."""
        self.update_obstacles({name: None})

    def update_obstacles(self, changes: Mapping[str, Obstacle | Moving | None]) -> None:
        """Set many obstacles by name, and remove those given as None, with one replanning.

        If any change is bad, it raises ValueError or TypeError, and none is made.
        """
        if not isinstance(changes, Mapping):
            raise TypeError("update_obstacles takes a dict of shapes by name; None removes one")
        self._obstacles.change(changes, self._m, self._calls)

    def set_goal(self, y: ArrayLike) -> None:
        """Head for another output, and replan. If no route leads there, the status is HOLDING.

        The goal in force changes nothing, and one within the tolerance of it keeps the deadline. A
        goal with no room for the body within the tolerance raises ValueError, and changes nothing.
        """
        goal = real_vector(y, self._m.ny, "the goal")
        if self._calls["set_goal"](goal):
            raise ValueError(f"the goal {goal.tolist()} is not in free space; choose one that is")

    def limit_inputs(self, box: Box | None) -> None:
        """Hold inputs to this box as well as to the bank's limits, and replan. None lifts it.

        Every set is rescaled. If none then holds the vehicle, the next status is UNSAFE.
        """
        if box is not None and not isinstance(box, Box):
            raise TypeError("limit_inputs takes a Box of inputs, or None for the bank's own limits")
        wanted = box or self._no_limits
        if wanted.dimension != self._nu:
            raise ValueError(
                f"the box has {wanted.dimension} axes, not one for each of {self._nu} inputs"
            )
        if self._calls["limit_inputs"](wanted.low, wanted.high):
            raise ValueError(f"{box} leaves no input within the bank's limits; widen it")
        self._input_limits = box

    @property
    def input_limits(self) -> Box | None:
        """The box last given to `limit_inputs`."""
        return self._input_limits

    @property
    def contradictions(self) -> int:
        """The steps since `reset` whose measurement the model and its error bounds cannot explain.

        Unless it is 0, an assumption has failed, and no status can be relied on.
        """
        return self._m.contradictions

    @property
    def searching(self) -> bool:
        """Whether the vehicle has no route yet, and a search for a way goes on."""
        return bool(questions.searching(self._m))

    @property
    def background(self) -> bool:
        return bool(self._m.background)

    @property
    def work(self) -> int:
        """What the last step, request or `think` did, in units of about a desktop's nanosecond.

        It is counted, not timed, so it is the same on every machine.
        """
        return self._m.work

    @property
    def blockage(self) -> Blockage | None:
        """What closes the way, once the search has found that there is none."""
        m = self._m
        if not questions.is_blocked(m):
            return None
        names = self._obstacles.names_in(np.flatnonzero(m.met_from == BOTH_SIDES).tolist(), m)
        return Blockage(tuple(names or ["keep_in"]), m.closed_at.copy(), m.ruled_out)

    @property
    def search_promise(self) -> Promise | None:
        """A way with this `clearance` to spare is found within so many `steps`, on any map."""
        m = self._m
        return promise(m.ny, len(m.cell_room), m.cell_half) if m.scouts else None

    @property
    def waiting(self) -> Array | None:
        """Under a delay, the inputs that have yet to act, the oldest first. None if unknown."""
        m = self._m
        return m.sent[1:].copy() if m.primed and m.delay and m.unknown_for <= 1 else None

    @property
    def status(self) -> Status:
        """What the last input guarantees. Before the first step it is UNSAFE: nothing is known."""
        return _STATUSES[self._m.status]

    @property
    def arrival_time(self) -> float | None:
        """When `lookahead` plans to arrive, in seconds from the first step towards this goal.

        It is an estimate while the plan ends short of the goal, and None while there is no plan.
        """
        steps = questions.arrival_steps(self._m)
        return None if steps < 0 else steps * self._bank.model.step

    @property
    def no_plan(self) -> str | None:
        """Why the planner has no plan, so that the slower sets fly. Otherwise None."""
        return questions.REASONS.get(questions.no_plan(self._m))

    @property
    def late(self) -> bool:
        """Whether the mission's deadline has passed, or the vehicle's present course misses it."""
        return bool(questions.late(self._m))

    @property
    def committed(self) -> bool:
        """Whether the flight to contact is past its last point of abort."""
        return bool(questions.committed(self._m))

    @property
    def intervened(self) -> bool:
        """Whether the last `guard` returned something other than the wanted input."""
        return bool(self._m.intervened)

    @property
    def bank(self) -> Bank:
        return self._bank

    @property
    def policy(self) -> str:
        return self._policy

    @property
    def goal(self) -> Array:
        return self._m.goal.copy()

    @property
    def obstacles(self) -> dict[str, Obstacle | Moving]:
        """The obstacles in force, by name. One that moves is stated as of the next step."""
        return self._obstacles.now(self._m)

    @property
    def active(self) -> int | None:
        """The controller whose set holds the state after the last input; None in a manoeuvre."""
        return node if (node := questions.active(self._m)) >= 0 else None

    def controller(self, i: int) -> tuple[Array, Array, Array, Array] | None:
        """Like `Bank.controller`, in the present world. None if the node now has no set.

        Indices from `len(bank)` on are nodes placed in flight.
        """
        m = self._m
        if not 0 <= operator.index(i) <= m.tail:
            raise IndexError(f"no controller {i}: the supervisor has {m.tail + 1}")
        if m.scale[i] == 0 or (i == m.tail and terminal(m) != i):
            return None
        F, P = self._bank.shapes.F[m.shape[i]], self._bank.shapes.P[m.shape[i]]
        return m.node_x[i].copy(), m.node_u[i].copy(), F.copy(), P / m.scale[i] ** 2

    def route(self) -> list[int]:
        """The controllers from the active one, or the plan's end, to the goal. Empty if none."""
        m = self._m
        node = terminal(m)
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
