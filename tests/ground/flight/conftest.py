"""Controllers that do as they are told, so that a check is tested apart from the supervisor."""

from dataclasses import replace

import numpy as np
import pytest

from ground import fly
from onboard import Status


class Scripted:
    def __init__(self, inputs, statuses):
        self._script = zip(inputs, statuses, strict=True)

    def step(self, x):
        u, self.status = next(self._script)
        return u


@pytest.fixture
def script():
    """Fly these inputs, with no errors and a certified status unless others are given."""

    def flown(bank, inputs, statuses=None, **options):
        statuses = [Status.CRUISING] * len(inputs) if statuses is None else statuses
        controller = Scripted(np.array(inputs, float), statuses)
        options = {"errors": "none", "max_steps": len(inputs)} | options
        return fly(bank, controller=controller, **options)

    return flown


@pytest.fixture
def restated(docking):
    """The docking bank, with fields of its sections replaced."""

    def made(**sections):
        changed = {name: replace(getattr(docking, name), **to) for name, to in sections.items()}
        return replace(docking, **changed)

    return made
