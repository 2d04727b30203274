"""Simulated flights: a plant, its errors and timed events, with every limit checked."""

from ground._flight._events import Event, read_events
from ground._flight._fly import fly
from ground._flight._record import Flight
from ground._flight._summary import Summary

__all__ = ["Event", "Flight", "Summary", "fly", "read_events"]
