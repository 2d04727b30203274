"""CONTACT is claimed only within both tolerances, and only at its own sample."""

import numpy as np
import pytest
from core import rig
from core.rig import (
    LOST,
    QUIET,
    RADIUS,
    act,
    coast_on,
    expected,
    memory,
    passes_from,
    passes_up_to,
    snapshot,
    step,
    trial,
    vec,
)

from onboard._kernels.core import states as s
from onboard._kernels.core.command import change_goal, skip_samples
from onboard._kernels.core.contact import is_port, makes_contact, propose_contact
from onboard._kernels.core.estimate import catch_up, sense
from onboard._kernels.core.inputs import narrow_inputs
from onboard._kernels.core.model import EXACT, WAITING
from onboard._kernels.core.states import CONTACT, CRUISING, UNSAFE
from onboard._kernels.core.world import empty_slot

pytestmark = QUIET
STILL, AT_PORT = (0, 0), vec(0, 0, 1, 0)


def docking(delay=0):
    """The mission ends at the origin, at 1 m/s along x."""
    m = memory(delay=delay)
    m.contacts = m.docking = 1
    m.contact_velocity[:], m.velocity_tolerance, m.goal_tolerance = (1, 0), 0.2, 0.2
    return m


def tried(delay=0):
    sense(m := docking(delay), vec(-0.5 * (2 + delay), 0, 1, 0))
    assert trial(m, STILL, STILL)
    return m


def due(delay=0):
    """The plan's last input is given."""
    m = tried(delay)
    assert propose_contact(m)
    assert act(coast_on(m)) == CRUISING and m.mode == s.CONTACT_DUE
    return m


def waits():
    """Under a delay of three, the contact is two steps after the next sample."""
    m = due(3)
    assert step(m, expected(m)) == CRUISING and m.mode == s.CONTACT_WAITS
    return m


def test_the_whole_box_must_be_within_both_tolerances():
    m, box = docking(), vec(0.03, 0.04, 0.06, 0.08)
    m.goal[:], m.velocity_offset[0] = (1, 2), 0.25
    passes_up_to(0.15, lambda off: makes_contact(m, vec(1, 2 + off, 0.75, 0), box))
    passes_up_to(0.1, lambda off: makes_contact(m, vec(1, 2, 0.75 - off, 0), box))


@pytest.mark.parametrize("age", [0, 1])
def test_a_plan_to_contact_is_adopted_only_with_its_last_tube_in_the_tolerance(age):
    m = tried()
    m.trial_age = age
    ready = snapshot(m)

    def adopted(off):
        ready().goal[1] = off
        taken = propose_contact(m)
        assert m.mode == (s.COMMITTED if taken else s.BRAKING)
        return taken

    passes_up_to(0.2 - np.linalg.norm(m.tube_box[EXACT, 2 + age, :2]), adopted)
    for name, value in [
        ("docking", 0),
        ("contacts", 0),
        ("trial_is_open", 0),
        ("mode", s.ON_STATION),
    ]:
        setattr(ready(), name, value)
        assert not propose_contact(m)
    sense(m := docking(), AT_PORT)
    assert trial(m) and not propose_contact(m)


def test_a_plan_to_contact_is_held_to_new_obstacles_but_has_no_tail_to_lose():
    m = tried()
    assert propose_contact(m)
    rig.ball(m, (5, 5), 1)
    catch_up(m)
    assert m.mode == s.COMMITTED
    rig.ball(m, (-0.2, 0), 0.1)
    catch_up(m)
    assert m.mode == s.BRAKING


def test_contact_is_shown_by_the_tube_or_else_by_the_measurement():
    m = due()
    m.plan_age = 1
    flown, by_tube = snapshot(m), 0.2 - np.linalg.norm(m.tube_box[EXACT, 3, :2])
    by_sight = 0.2 - np.linalg.norm(m.tube_box[EXACT, 0, :2])

    def shown(x, goal=0.0):
        flown().goal[1] = goal
        status = step(m, x)
        assert (status, m.mode) in [(CONTACT, s.IN_CONTACT), (UNSAFE, s.BRAKING)]
        return status == CONTACT

    passes_up_to(by_sight, lambda off: shown(AT_PORT + vec(0, off, 0, 0)))
    passes_up_to(by_tube, lambda goal: shown(LOST, goal))
    passes_up_to(by_tube, lambda goal: shown(AT_PORT - vec(0, 0.03, 0, 0), goal))
    flown().x[1] = 1
    assert step(m, LOST) == CONTACT
    flown().sight = s.PREDICTED
    assert step(m, LOST) == UNSAFE


def test_contact_lasts_whatever_is_measured_and_whatever_corrects_the_goal():
    m = due()
    assert [step(m, x) for x in (AT_PORT, rig.REST, LOST, (0, 0, 5, 0))] == [CONTACT] * 4
    skip_samples(m, 1)
    assert not change_goal(m, vec(0.1, 0)) and not m.goal.any()
    assert step(m, rig.REST) == CONTACT and m.contradictions == 0
    assert change_goal(m, vec(-3, 0)) and not m.docking and m.goal[0] == -3
    assert step(m, rig.REST) == UNSAFE


def test_a_contact_that_no_step_has_proved_is_held_to_the_state_limits():
    m = due()
    m.state_K[0] = 1.002
    flown = snapshot(m)
    assert step(m, AT_PORT) == CONTACT
    assert step(flown(), AT_PORT + vec(0.1, 0, 0, 0)) == UNSAFE
    assert step(flown(), AT_PORT + vec(0.1, 0, -0.05, 0)) == CONTACT
    flown().claim = UNSAFE
    assert step(m, AT_PORT) == UNSAFE
    flown().claim, m.state_K[0] = UNSAFE, 2
    assert step(m, LOST) == UNSAFE


@pytest.mark.parametrize("state", [due, waits])
def test_a_sample_that_went_by_unseen_is_not_contact(state):
    skip_samples(m := state(), 1)
    assert m.mode == s.BRAKING


def test_under_a_delay_contact_waits_for_its_own_sample():
    m = waits()
    assert [step(m, expected(m)) for _ in range(2)] == [CRUISING] * 2 and m.mode == s.CONTACT_WAITS
    assert step(m, expected(m)) == CONTACT and m.mode == s.IN_CONTACT
    skip_samples(m, 1)
    assert step(m, rig.REST) == CONTACT


def test_under_a_delay_the_steps_up_to_the_contact_must_be_proved():
    m = due(3)
    rig.ball(m, (-1, 0), 0.1)
    assert step(m, expected(m)) == UNSAFE and m.mode == s.BRAKING and not m.waiting_is_safe
    m = tried(3)
    assert propose_contact(m)
    act(m)
    rig.ball(m, (-1.7, 0), 0.1)
    assert step(m, expected(m)) == UNSAFE


def test_a_kick_off_the_tube_ends_a_plan_to_contact():
    m = tried()
    assert propose_contact(m)
    act(m)
    assert step(m, expected(m) + vec(0, 0.1, 0, 0)) == UNSAFE


def test_a_wall_beyond_the_contact_does_not_matter():
    m = due(3)
    rig.wall(m, RADIUS + 0.15)
    assert [step(m, expected(m)) for _ in range(4)] == [CRUISING] * 3 + [CONTACT]


@pytest.mark.parametrize("gap", [0, 1])
def test_any_surprise_while_the_last_inputs_wait_has_their_steps_proved_afresh(gap):
    m = waits()
    x, waiting = expected(m), snapshot(m)

    def kept(change, seen=x):
        waiting()
        change()
        sense(m, LOST if gap else seen)
        return m.mode == s.CONTACT_WAITS

    def beside(offset):
        return kept(lambda: rig.ball(m, (-0.25, offset + 0.01), 0.01))

    passes_from(RADIUS + m.tube_pad[WAITING, gap + 1], beside, 1e-5)
    limit = 0.2 - np.linalg.norm(m.tube_box[WAITING, gap + 2, :2])
    passes_up_to(limit, lambda off: kept(lambda: m.goal.put(1, off)))
    assert not kept(lambda: rig.ball(m, (-0.9, 0), 0.01))
    assert not kept(lambda: narrow_inputs(m, vec(0.1, -1), vec(1, 1), vec(0.5, 0)))
    assert not kept(lambda: m.sent.put(4, 1.01))
    if not gap:
        passes_up_to(limit, lambda off: kept(lambda: None, x + vec(0, off, 0, 0)))


def test_a_proof_of_the_last_steps_stands_until_the_next_surprise():
    m = waits()
    m.tube_pad[WAITING] = 50  # so no new proof can pass
    sense(m, expected(m))
    assert m.mode == s.CONTACT_WAITS
    m = waits()
    step(m, expected(m) + vec(0, 0.1, 0, 0))
    m.goal[1] = -0.1  # which the plan would have met, and the vehicle will not
    assert step(m, expected(m)) == UNSAFE


def test_a_gap_longer_than_the_tubes_ends_the_wait():
    m = waits()
    m.blind = len(m.plan_x) - 3
    rig.ball(m, (5, 5), 1)
    assert step(m, LOST) == UNSAFE


def test_a_port_is_the_missions_own_or_has_a_wall_ahead():
    m = docking()
    passes_up_to(0.2, lambda off: is_port(m, vec(0, off)))
    rig.wall(m, 5 + RADIUS)
    passes_up_to(0.2, lambda gap: is_port(m, vec(5 - gap, 3)))
    for y in (8 - RADIUS - 0.1, 8 - RADIUS, 8 - RADIUS + 0.1):  # it would slide along this one
        assert not is_port(m, vec(0, y))
    m.contact_velocity[:] = 1, 1e-4
    assert not is_port(m, vec(0, 8 - RADIUS))
    m.contact_velocity[:] = 1, 0.1
    assert not is_port(m, vec(0, 8 - RADIUS - 0.1))
    m.contact_velocity[:] = 0
    passes_up_to(0.2, lambda gap: is_port(m, vec(0, 8 - RADIUS - gap)))
    assert not is_port(memory(), vec(0, 0))


def test_a_goal_whose_wall_has_gone_is_a_place_of_rest():
    m = docking()
    rig.wall(m, 5 + RADIUS)
    assert change_goal(m, vec(5, 0)) and m.docking
    catch_up(m)
    at_wall = snapshot(m)
    assert m.docking
    m.leg_goal[0] = 4.81
    assert change_goal(m, vec(4.79, 0)) and not m.docking
    for mode, docks in [(s.BRAKING, 0), (s.COMMITTED, 1)]:
        at_wall().mode = mode
        empty_slot(m, 0)
        catch_up(m)
        assert m.docking == docks
