"""A flight as a page knows it."""

from typing import NamedTuple

from ground._flight import Flight


class Track(NamedTuple):
    name: str
    flight: Flight
    colour: str
