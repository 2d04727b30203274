"""The former name of `equilibria`, until its importers have moved."""

from ground._scenario.equilibria import *  # noqa: F403
