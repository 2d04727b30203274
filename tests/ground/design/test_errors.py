"""What an LQR holds with room to spare builds, and a refusal says whose need it is."""

import json
import re

import numpy as np
import pytest
from certificates import check_certificates, farthest_step

from ground import DesignError, build
from onboard import Box
from tests.ground.design.maps import ERRORS, docking_with, flown, room, slit
from tests.ground.design.plants import KINDS, held_by_an_lqr


@pytest.mark.parametrize("kind", KINDS)
def test_what_an_lqr_holds_with_two_fifths_to_spare_builds(kind):
    bank = build(held_by_an_lqr(kind, seed=0))
    assert "against the errors" in bank.solver
    check_certificates(bank, {}, [bank.controller(i) for i in range(len(bank))])
    flown(bank)


def test_an_lqr_that_scipy_cannot_solve_in_the_first_units():
    assert len(build(held_by_an_lqr("flexible", seed=108)))


def test_the_floor_is_invariant_and_nearly_the_least_that_is(disturbed):
    shapes, model, limits = disturbed.shapes, disturbed.model, disturbed.limits
    L = np.linalg.cholesky(shapes.P).mT
    signs = 1 - 2 * (np.arange(64) >> np.arange(6)[:, None] & 1)
    d, e = np.vsplit(signs * np.r_[limits.disturbance, limits.navigation][:, None], [2])
    loop = L @ (model.A + model.B @ shapes.F) @ np.linalg.inv(L)
    kicks = L @ model.B @ (d + shapes.F @ e) / shapes.floor[:, None, None]
    assert farthest_step(loop, kicks).max() <= 1
    assert farthest_step(loop, kicks / 0.9).max(axis=1).min() > 1
    assert (shapes.floor < shapes.push / (1 - shapes.rate)).any()


def test_no_run_of_errors_drives_the_measurement_past_settle_norm(disturbed):
    """Each error takes the sign that pushes furthest along a direction, which then turns to it."""
    shapes, model, limits = disturbed.shapes, disturbed.model, disturbed.limits
    for i, F in enumerate(shapes.F):
        kicks = model.B @ np.hstack([np.diag(limits.disturbance), F * limits.navigation])
        later = [np.linalg.matrix_power(model.A + model.B @ F, k) @ kicks for k in range(300)]
        segments = np.linalg.cholesky(shapes.P).mT @ np.hstack([np.diag(limits.navigation), *later])
        reached = np.tile(np.eye(4), (len(segments), 1, 1))
        for _ in range(10):
            reached = segments @ np.sign(segments.mT @ reached)
        share = np.linalg.norm(reached, axis=1).max(axis=1) / shapes.settle_norm[i]
        assert 0.6 < share.min() <= share.max() <= 1


REFUSED = {
    "more push than thrust": (lambda: room(1, disturbance=[1.5], tolerance=3), "physical: no"),
    "a bias past the tolerance": (lambda: room(1, navigation=[0.1, 0]), "physical: a steady"),
    "a slit": (lambda: docking_with(keep_out=slit(2), **ERRORS), "the method's"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_says_whose_need_it_is_and_bounds_that_do_build(case):
    scenario, whose = REFUSED[case]
    with pytest.raises(DesignError, match=rf"\[uncertainty\].* The need is {whose}") as refusal:
        build(scenario())
    bounds = re.findall(r"(disturbance|navigation) = (\[.*?\])", str(refusal.value))
    flown(build(scenario().replace(**{key: json.loads(value) for key, value in bounds})), 8000)


def test_a_goal_too_near_a_wall_for_the_errors_rests_within_its_tolerance():
    errors = {"disturbance": [0.02], "navigation": [0.01, 0.01], "tolerance": 0.3}
    bank = build(room(1, keep_in=Box([0], [9.001]), **errors))
    assert 8.7 < bank.mission.rest[0] < 9
    flown(bank)
