"""Seeded Monte Carlo over starts, errors and surprise obstacles."""

from ground._campaign.record import Campaign
from ground._campaign.runs import Run, repeat
from ground._campaign.settings import Settings
from ground._campaign.sharing import campaign

__all__ = ["Campaign", "Run", "Settings", "campaign", "repeat"]
