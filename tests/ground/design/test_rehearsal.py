"""A bank that is built flies its own mission."""

import dataclasses

import numpy as np
import pytest

from ground import NoRouteError, Scenario, build, double_integrator, fly, hcw, verify
from ground._design.rehearsal import checked_flight
from onboard import Ball, Box, Moving
from tests.ground.design.maps import room


def doorway(width, share=1.0):
    """A robot with rough errors, and a wall with a door in it."""
    return Scenario(
        model=double_integrator(2, 0.1),
        input=Box([-2, -2], [2, 2]),
        state=Box([-np.inf, -np.inf, -2, -2], [np.inf, np.inf, 2, 2]),
        radius=0.25,
        keep_in=Box([0, 0], [20, 10]),
        keep_out=[Box([9.9, 0], [10.1, 5 - width / 2]), Box([9.9, 5 + width / 2], [10.1, 10])],
        Q=[1] * 4,
        R=[0.1] * 2,
        objective="time",
        policy="lookahead",
        start=[2, 5],
        goal=[18, 5],
        tolerance=0.2,
        disturbance=share * np.full(2, 0.2),
        navigation=share * np.array([0.02, 0.02, 0.05, 0.05]),
    )


def test_a_door_that_the_errors_close_is_refused_and_the_advice_holds():
    with pytest.raises(NoRouteError, match=r"error bounds close the way near \[10, 5\]") as refusal:
        build(doorway(0.9))
    advised = float(str(refusal.value).partition("With disturbance = [")[2].partition(",")[0])
    assert fly(build(doorway(0.9, advised / 0.2)), errors="worst").summary.ok


def test_a_start_in_a_set_with_no_route_is_not_kept():
    """The first shapes set out from the start, and stop."""
    bank = build(
        Scenario(
            model=hcw(3, 0.0011313666536110223, 10),
            input=Box([-0.002] * 3, [0.002] * 3),
            keep_in=Box([-2200, -5600, -1100], [2200, 550, 1100]),
            keep_out=Ball([0, 0, 0], 200),
            speed_limit={"max": 0.1, "slope": 0.002},
            Q=[1] * 3 + [1e4] * 3,
            R=[1e8] * 3,
            objective="fuel",
            start=[0, -5000, 0],
            goal=[0, -1000, 0],
            tolerance=50,
            policy="lookahead",
            disturbance=[1.715e-4] * 3,
            navigation=[4] * 3 + [0.015] * 3,
        )
    )
    assert verify(bank).ok and fly(bank, "greedy").summary.ok


def test_a_finished_bank_that_stops_short_is_refused_without_blaming_a_wall():
    bank = build(room())
    world = dataclasses.replace(bank.world, keep_out={"wall": Box([-1, 4], [11, 5])})
    with pytest.raises(NoRouteError, match="under the policy greedy the vehicle comes to rest"):
        checked_flight(dataclasses.replace(bank, world=world))


@pytest.mark.parametrize("place", [Box([-1, 4], [11, 5]), Ball([9, 9], 0.5)])
def test_what_moves_is_no_reason_to_refuse(place):
    assert checked_flight(build(room(moving=Moving(place, [0, 0])))).ending == "no route"
