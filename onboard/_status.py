"""What the supervisor claims about the input that it returned."""

from enum import IntEnum


class Status(IntEnum):
    """In every status the input is finite and inside its limits."""

    CRUISING = 0
    """Certified, on the way."""
    ARRIVED = 1
    """Certified, within tolerance of the goal and staying there, at every sample."""
    HOLDING = 2
    """Certified, parking, because no route is left."""
    RECOVERING = 3
    """Part of a checked manoeuvre back into a set."""
    DEAD_RECKONING = 4
    """From the model's prediction, because the measurement was unusable. This step is checked."""
    UNSAFE = 5
    """The best effort, with no guarantee."""
    CONTACT = 6
    """Certified, at the goal with the mission's velocity. The mission is over."""
