"""The former name of `mission`, until its importers have moved."""

from ground._scenario.mission import *  # noqa: F403
