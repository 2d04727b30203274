"""The client of a running loop, with the face of a Supervisor."""

import math
import operator
import os
import time
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from onboard._arrays import Array, real_vector
from onboard._bank.file import BankError
from onboard._link import batches, wire
from onboard._link.addresses import Address
from onboard._link.channel import Channel
from onboard._link.errors import LinkError
from onboard._link.restarts import Restarts
from onboard._link.wire import Message
from onboard._sets.checks import check_obstacle
from onboard._sets.shapes import Box, Moving, Obstacle, describe
from onboard._status import Status
from onboard._supervisor.blockage import Blockage

_STRICT = {"strict": True}


class Link:
    """Talks to `safehop-onboard` at "HOST:PORT". A simulator can take this or a Supervisor.

    `key` is the shared key's bytes. Lost packets are sent again, and a restart of the loop is
    ridden out, unless it lost commands or the time of moving obstacles: the next step then raises
    LinkError, as any call does after `timeout` seconds of silence. Use one link from one thread at
    a time.
    """

    def __init__(
        self, address: str | tuple[str, int], key: bytes | None = None, timeout: float = 5.0
    ) -> None:
        if not 0 < timeout < math.inf:
            raise ValueError(f"timeout is {timeout}; it must be a positive number of seconds")
        self._address = Address.parse(address)
        key = None if key is None else wire.checked_key(key)
        self._channel = Channel(self._address, key, timeout)
        self._control: Message = {"tick": -1, "status": Status.UNSAFE, "intervened": False}
        self._heard = -math.inf  # when that, the last control, came
        self._restarts = Restarts(self._channel.welcome)

    def step(self, x: ArrayLike | None, out: Array | None = None) -> Array:
        """Send the measured state, and return the input of the tick that takes it.

        Unless the loop is in lockstep, this waits for its next tick.
        """
        if out is None:
            return self._navigate(x, {})
        nu = self._channel.welcome["inputs"]
        fits = isinstance(out, np.ndarray) and out.dtype == np.float64 and out.flags.writeable
        if not fits or out.shape != (nu,):
            raise ValueError(f"out must be a writable float64 array of {nu} numbers")
        out[:] = self._navigate(x, {})
        return out

    def guard(self, x: ArrayLike | None, u_wanted: ArrayLike | None) -> Array:
        """Like `step`, but return `u_wanted` if it is safe; if not, set `intervened`."""
        return self._navigate(x, {"wanted": self._numbers(u_wanted, "inputs", "the wanted input")})

    def _navigate(self, x: ArrayLike | None, more: Message) -> Array:
        state = self._numbers(x, "states", "the state")

        def navigation(_: bool) -> list[Message]:
            self._restarts.check(self._channel.welcome)
            return [{"type": "navigation", "x": state, **more}]

        self._control = self._channel.ask_all(navigation)
        self._heard = time.monotonic()
        self._restarts.stepped(self._channel.welcome, self.tick)
        return np.array(self._control["u"], np.float64)

    def _numbers(self, value: ArrayLike | None, axis: str, what: str) -> list[float] | None:
        length = self._channel.welcome[axis]
        return None if value is None else real_vector(value, length, what).tolist()

    def set_obstacle(self, name: str, shape: Obstacle | Moving, *, tick: int | None = None) -> None:
        """Add an obstacle, or replace the one with this name. A refusal raises ValueError.

        A Moving's shape is where it is at the loop's `tick`, by default the next one.
        """
        request = {"type": "set_obstacle", "name": name, "shape": self._plain(name, shape)}
        self._change([request], {name: shape}, tick)

    def update_obstacles(
        self, changes: Mapping[str, Obstacle | Moving | None], *, tick: int | None = None
    ) -> None:
        """Set many obstacles by name, and remove those given as None, with one replanning.

        If any change is bad, it raises ValueError or TypeError, and none is made.
        """
        if not isinstance(changes, Mapping):
            raise TypeError("update_obstacles takes a dict of shapes by name; None removes one")
        plain = {name: None if s is None else self._plain(name, s) for name, s in changes.items()}
        self._change(batches.parts(plain), changes, tick)

    def _change(
        self, requests: list[Message], shapes: Mapping[str, object], tick: int | None
    ) -> None:
        began, period = time.monotonic(), self._channel.welcome["period"]
        timed = period is not None and any(isinstance(s, Moving) for s in shapes.values())
        stated = {} if tick is None else {"tick": operator.index(tick)}
        # Just after a step the next tick is known, so a packet that is held up does no harm.
        known = {"tick": self.tick + 1} if timed and began < self._heard + period else {}

        def labelled(again: bool) -> list[Message]:
            if again and timed and (stated or time.monotonic() > began + period):
                raise LinkError(
                    "the loop restarted, so the time of a moving obstacle is in doubt; "
                    "predict it afresh and set it again"
                )
            # After a restart, the first sending may be what removed an obstacle.
            return [request | ({} if again else _STRICT | known) | stated for request in requests]

        _done(self._channel.ask_all(labelled))
        things = {f"obstacle {name!r}": shape is not None for name, shape in shapes.items()}
        self._restarts.commanded(self._channel.welcome, things)

    def _plain(self, name: str, shape: Obstacle | Moving) -> dict[str, object]:
        """A set that is refused may be too large to send, so it is checked at this end too."""
        if not isinstance(name, str) or not isinstance(shape, Obstacle | Moving):
            raise TypeError("an obstacle needs a name in text, then a Box, a Ball or a Polytope")
        check_obstacle(shape, self._channel.welcome["outputs"], f"obstacle {name!r}")
        return describe(shape)

    def remove_obstacle(self, name: str) -> None:
        """Remove an obstacle. If there is none with this name, raise ValueError."""
        session = self._channel.welcome["session"]
        reply = self._command(
            {"type": "remove_obstacle", "name": name}, f"obstacle {name!r}", False
        )
        # If the loop restarted meanwhile, the first sending may be what removed it.
        if not reply["existed"] and reply["session"] == session:
            raise ValueError(f"there is no obstacle named {name!r}; `query()` lists them")

    def set_goal(self, y: ArrayLike) -> None:
        """Head for another output. One with no room within the tolerance raises ValueError."""
        goal = self._numbers(y, "outputs", "the goal")
        self._command({"type": "set_goal", "goal": goal}, "the goal")

    def limit_inputs(self, box: Box | None) -> None:
        """Hold inputs to this box as well as to the bank's limits. None lifts it."""
        if box is not None and not isinstance(box, Box):
            raise TypeError("limit_inputs takes a Box of inputs, or None for the bank's own limits")
        request = {"type": "limit_inputs", "box": None if box is None else describe(box)}
        self._command(request, "the input limits", box is not None)

    def load_bank(self, path: str | os.PathLike[str]) -> None:
        """Have the loop fly the bank at this path on its own computer.

        A refusal raises BankError, and the active bank flies on.
        """
        if self._address.is_loopback:  # the same files, but not the same working folder
            path = os.path.abspath(path)
        self._command({"type": "load_bank", "path": os.fsencode(path)}, "the new bank")

    def query(self) -> dict[str, Any]:
        """Return the loop's bank, goal, obstacles, status and counters, as plain values."""
        return dict(_done(self._channel.ask({"type": "query"}))["report"])

    def _command(self, request: Message, about: str, in_force: bool = True) -> Message:
        refusal = BankError if request["type"] == "load_bank" else ValueError
        reply = _done(self._channel.ask(request), refusal)
        self._restarts.commanded(self._channel.welcome, {about: in_force})
        return reply

    @property
    def status(self) -> Status:
        """What the last input guarantees. Before the first step it is UNSAFE."""
        return Status(self._control["status"])

    @property
    def tick(self) -> int:
        """The number of the tick that gave the last input; -1 before the first step."""
        return int(self._control["tick"])

    @property
    def intervened(self) -> bool:
        """Whether the last input came from `guard` and differs from the wanted one."""
        return bool(self._control["intervened"])

    @property
    def contradictions(self) -> int:
        """The ticks that the model cannot explain, from the loop's start to our last step."""
        return int(self._control.get("contradictions", 0))

    @property
    def searching(self) -> bool:
        """Whether, at our last step, there was no route yet and the search for a way went on."""
        return bool(self._control.get("searching", False))

    @property
    def background(self) -> bool:
        """Whether the loop thinks between its ticks."""
        return bool(self._channel.welcome.get("background", False))

    @property
    def behind(self) -> bool:
        """Whether the tick of our last step came with thought left, in the background."""
        return bool(self._control.get("behind", False))

    @property
    def committed(self) -> bool:
        """Whether our last step was past the last point of abort on the way to contact."""
        return bool(self._control.get("committed", False))

    @property
    def no_plan(self) -> str | None:
        """Why the planner had no plan at our last step, so that the slower sets flew, or None."""
        return self._control.get("no_plan")

    @property
    def blockage(self) -> Blockage | None:
        """What closes the way, once the loop has found that there is none."""
        if (found := self.query().get("blockage")) is None:
            return None
        return Blockage(tuple(found["names"]), np.array(found["where"]), found["clearance"])

    @property
    def arrival_time(self) -> float | None:
        """When `lookahead` plans to arrive, in seconds of the model; None with no plan."""
        return self.query().get("arrival_time")

    @property
    def late(self) -> bool:
        """Whether the mission's deadline has passed, or the vehicle's present course misses it."""
        return bool(self.query().get("late", False))

    @property
    def input_limits(self) -> Box | None:
        """The box last given to `limit_inputs`, by any client."""
        keys = self.query().get("input_limits")
        return None if keys is None else Box(keys["min"], keys["max"])

    def close(self) -> None:
        """Close the socket. The loop runs on."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Link to {self._address}: {self.status.name}>"


def _done(reply: Message, refusal: type[ValueError] = ValueError) -> Message:
    if reply["result"] != "done":
        raise (refusal if reply["result"] == "refused" else LinkError)(reply["error"])
    return reply
