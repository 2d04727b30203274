"""The former name of `polytopes`, until its importers have moved."""

from ground._scenario.polytopes import *  # noqa: F403
