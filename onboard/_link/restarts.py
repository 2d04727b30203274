"""What a restart of the loop has lost, as far as a client can tell from the new welcome."""

from collections.abc import Mapping

from onboard._link.errors import LinkError
from onboard._link.wire import Message

_NAMED = 5  # of the things that were forgotten


class Restarts:
    """Each method takes the welcome of the session in which the loop last answered."""

    def __init__(self, welcome: Message) -> None:
        self._run = self._stepped_in = welcome.get("run")
        self._next_tick: int | None = None
        self._given: set[str] = set()
        self._forgotten: set[str] = set()

    def stepped(self, welcome: Message, tick: int) -> None:
        self._stepped_in, self._next_tick = welcome.get("run"), tick + 1

    def commanded(self, welcome: Message, things: Mapping[str, bool]) -> None:
        """`things` says in words what a command was about, and whether each is now in force."""
        self._follow(welcome)
        self._forgotten.difference_update(things)
        self._given.difference_update(things)
        self._given.update(thing for thing, in_force in things.items() if in_force)

    def check(self, welcome: Message) -> None:
        """Call before navigating. Raise LinkError, once, for whatever a restart has lost."""
        self._follow(welcome)
        losses = []
        if lost := sorted(self._forgotten):
            more = f" and {len(lost) - _NAMED} more" * (len(lost) > _NAMED)
            losses.append(
                f"with no log to resume, so it has forgotten {', '.join(lost[:_NAMED])}{more}; "
                "send that again, and give the loop --log"
            )
        if self._stepped_in != self._run and self._is_mistimed(welcome):
            losses.append(
                f"at tick {welcome['tick']}, but the vehicle is at tick {self._next_tick}, so its "
                "moving obstacles are in the wrong places; predict them afresh and set them again"
            )
        if losses:
            self._forgotten, self._next_tick = set(), None
            raise LinkError("the loop restarted " + ". It restarted ".join(losses))

    def _follow(self, welcome: Message) -> None:
        if welcome.get("run") != self._run and not welcome.get("resumed", True):
            self._forgotten, self._given = self._forgotten | self._given, set()
        self._run = welcome.get("run")

    def _is_mistimed(self, welcome: Message) -> bool:
        """A loop that resumes on the clock counts the ticks that it missed."""
        if not welcome.get("moving") or (welcome["period"] is not None and welcome["resumed"]):
            return False
        return self._next_tick not in (None, welcome["tick"])
