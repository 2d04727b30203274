"""The former name of `models`, until its importers have moved."""

from ground._scenario.models import *  # noqa: F403
