"""The navigation that has come since the last tick, and who is owed that tick's input."""

from onboard._arrays import Array
from onboard._link.requests import Navigation
from onboard._link.sessions import MAX_SESSIONS, Request, Session, Sessions
from onboard._link.wire import Message


class Inbox:
    """A tick takes the newest navigation, unless that came over `max_age` seconds before it."""

    def __init__(self, sessions: Sessions, max_age: float) -> None:
        self._sessions, self._max_age = sessions, max_age
        self._owed: dict[Session, Request] = {}
        self._newest: tuple[Request, Navigation, float] | None = None
        self._used: Request | None = None
        self._pilot: Session | None = None  # the last to navigate

    @property
    def has_navigation(self) -> bool:
        return self._newest is not None

    def offer(self, request: Request, navigation: Navigation, now: float) -> None:
        self._sessions.dropped["superseded"] += self.has_navigation
        self._newest, self._pilot = (request, navigation, now), request.session
        self._owed.pop(request.session, None)
        self._owed[request.session] = request
        if len(self._owed) > MAX_SESSIONS:
            del self._owed[next(iter(self._owed))]

    def take(self, tick: int, now: float) -> tuple[Array | None, Array | None]:
        """Return this tick's measurement and wanted input."""
        newest, self._newest, self._used = self._newest, None, None
        if newest is None:
            return None, None
        request, navigation, came = newest
        if now - came > self._max_age or (navigation.until is not None and navigation.until < tick):
            self._sessions.dropped["stale"] += 1
            return None, None
        self._used = request
        return navigation.x, navigation.wanted

    def answer(self, control: Message) -> None:
        """Send the input to all who navigated for this tick, or else to the last who ever did."""
        control = {"type": "control", **control}
        for request in reversed(self._owed.values()):
            self._sessions.answer(request, control | {"used": request is self._used})
        if self._pilot and not self._owed:
            self._sessions.tell(self._pilot, control | {"used": False, "seq": None})
        self._owed.clear()
