"""Seeded Monte Carlo over starts, errors and surprise obstacles."""

from ground._campaign._campaign import campaign
from ground._campaign._record import Campaign
from ground._campaign._runs import Run, repeat
from ground._campaign._settings import Settings

__all__ = ["Campaign", "Run", "Settings", "campaign", "repeat"]
