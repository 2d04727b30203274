"""The former name of `sets`, until its importers have moved."""

from ground._scenario.sets import *  # noqa: F403
