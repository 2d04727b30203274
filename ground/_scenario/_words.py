"""The former name of `words`, until its importers have moved."""

from ground._scenario.words import *  # noqa: F403
