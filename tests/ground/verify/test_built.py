"""What the builder makes passes with nothing to spare, and what is promised comes true."""

import numpy as np
import pytest

from ground._verify import verify
from onboard import Status, Supervisor

BUILT = ["docking", "disturbed", "fixed", "sdp", "drone", "station"]


@pytest.mark.parametrize("name", BUILT)
def test_a_built_bank_passes_and_larger_sets_do_not(request, plant, name):
    bank = request.getfixturevalue(name)
    assert verify(bank).failures == []
    larger = verify(plant(bank, "nodes", scale=bank.nodes.scale * (1 + 1e-6)))
    failed = {check.name for check in larger.checks if not check.passed}
    assert failed
    assert failed <= {"input limits", "state limits", "keep-in", "keep-out"}


@pytest.mark.parametrize("policy", ["sequential", "greedy"])
@pytest.mark.parametrize("name", ["docking", "disturbed", "drone"])
def test_flights_keep_to_the_promised_steps_and_accuracy(request, name, policy):
    bank = request.getfixturevalue(name)
    model, limits, promised = bank.model, bank.limits, verify(bank)
    supervisor, random = Supervisor(bank, policy), np.random.default_rng(2)
    for _ in range(3):
        d = limits.disturbance * random.choice([-1, 1], len(limits.disturbance))
        e = limits.navigation * random.choice([-1, 1], len(limits.navigation))
        x, statuses = bank.mission.start, []
        supervisor.reset()
        for _ in range(promised.steps + 2000):
            x = model.A @ x + model.B @ (supervisor.step(x + e) + d)
            statuses.append(supervisor.status)
        assert statuses.index(Status.ARRIVED) < promised.steps
        assert np.linalg.norm(model.C @ x - bank.mission.goal) <= promised.accuracy + 1e-9
