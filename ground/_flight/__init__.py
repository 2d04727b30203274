"""Simulated flights: a plant, its errors and timed events, with every limit checked."""

from ground._flight.events import Event
from ground._flight.events_file import read_events
from ground._flight.flight import Flight
from ground._flight.flying import fly
from ground._flight.summary import Summary

__all__ = ["Event", "Flight", "Summary", "fly", "read_events"]
