"""The former name of `numbers`, until its importers have moved."""

from ground._scenario.numbers import *  # noqa: F403
