"""What a step claims, when measurements are missing, surprising or late."""

import numpy as np
import pytest
from core import rig
from core.rig import (
    BLIND_STEPS,
    LOST,
    NODE,
    QUIET,
    RADIUS,
    REST,
    TOLERANCE,
    act,
    coast_on,
    expected,
    in_set,
    memory,
    near,
    node,
    on_plan,
    passes_from,
    passes_up_to,
    snapshot,
    step,
    vec,
)

from onboard._kernels.core import states as s
from onboard._kernels.core.certificate import ENTERED, enter, settle
from onboard._kernels.core.command import (
    change_goal,
    choose,
    give,
    override,
    reallocate,
    skip_samples,
    start_afresh,
)
from onboard._kernels.core.delays import is_explained, state_waiting
from onboard._kernels.core.estimate import brake_towards, catch_up, sense, sense_routinely
from onboard._kernels.core.inputs import narrow_inputs
from onboard._kernels.core.model import BLIND, EXACT, WAITING, within_limits
from onboard._kernels.core.states import ARRIVED, CRUISING, DEAD_RECKONING, UNSAFE
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.memory import Memory, dimensions

pytestmark = QUIET


def cruising(*kind, x=REST, y=(0, 0), **changes):
    """One step into a set, with the goal far away."""
    m = memory(*kind, **changes)
    m.goal[:] = m.leg_goal[:] = 5
    assert act(in_set(m, x, y)) == CRUISING
    return m


def arrived(delay=0):
    m = in_set(memory(delay=delay))
    settle(m)
    assert act(coast_on(m, delay)) == ARRIVED
    return m


def test_the_status_follows_the_mode_whatever_a_searcher_says():
    m = on_plan(memory())
    planned = snapshot(m)
    wanted = {
        s.BRAKING: UNSAFE,
        s.ON_STATION: ARRIVED,
        s.CONTACT_WAITS: s.CONTACT,
        s.IN_CONTACT: s.CONTACT,
    }
    believed = [(s.IN_SET, s.HOLDING), (s.ON_PLAN, s.HOLDING), (s.ON_PLAN, s.RECOVERING)]
    for mode in set(s.TRANSITIONS) - {s.CONTACT_DUE}:
        for heading in (ARRIVED, s.HOLDING, s.RECOVERING):
            planned().mode = mode
            status = heading if (mode, heading) in believed else wanted.get(mode, CRUISING)
            assert act(m, heading) == status == m.claim


def test_an_input_beyond_its_limits_is_saturated_and_costs_the_certificate():
    m = in_set(memory())
    m.x[0] = 5
    assert act(m) == UNSAFE and m.mode == s.BRAKING and near(m.u, (-1, 0))


def test_with_no_certificate_it_brakes_within_the_limits():
    m, x = memory("swirl"), vec(3, 2, 0.3, -0.2)
    i = node(m, x[:2])
    assert step(m, x) == UNSAFE and near(m.u, m.node_u[i] + m.brake_gain @ (x - m.node_x[i]))
    sense(m, vec(3, 2, 1.9, -1.9))
    assert within_limits(m, m.brake_u)
    start_afresh(m)
    assert step(m, LOST) == UNSAFE and near(m.u, m.node_u[1])


def test_braking_may_creep_towards_any_true_node():
    m = memory()
    sense(m, vec(3, 4, 0, 0))
    for i in (-1, m.tail + 1):
        brake_towards(m, i, True)
        assert not m.brake_u.any()
    for y, lead in [((0, 0), m.brake_lead), ((2.994, 3.992), 0.01)]:
        brake_towards(m, node(m, y), True)
        assert near(m.brake_u, m.brake_gain @ vec(0.6, 0.8, 0, 0) * lead)


def test_after_contact_the_input_is_the_least_that_the_limits_allow():
    m = in_set(memory(), (0.5, 0.5, 0.2, 0.2))
    assert narrow_inputs(m, vec(0.2, -1), vec(1, 1), vec(0.5, 0))
    m.mode = s.IN_CONTACT
    assert act(m) == s.CONTACT and near(m.u, (0.2, 0))


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("gap", [0, 2])
def test_a_measurement_that_the_errors_cannot_explain_is_counted(gap, delay):
    m = memory("swirl", delay=delay)
    act(coast_on(in_set(m, m.node_x[1] + 0.1), 1))
    for _ in range(gap):
        step(m, LOST)
    x, chosen = expected(m), snapshot(m)
    for axis, off in [(0, vec(1, 0, 0, 0)), (3, vec(0, 0, 0, -1))]:

        def explained(size, off=off):
            sense(chosen(), x + size * off)
            return m.contradictions == 0

        strays = m.tube_box[WAITING if delay else BLIND, gap + 1] + m.bank.limits.navigation
        passes_up_to(strays[axis], explained, 1e-4)


def test_nothing_is_contradicted_where_nothing_was_predicted():
    m = cruising()
    step(m, (np.inf, 0, 0, 0))
    for _ in range(BLIND_STEPS):
        step(m, LOST)
    step(m, (3, 3, 0, 0))
    skip_samples(m, 1)
    step(m, (-3, 3, 0, 0))
    assert m.contradictions == 0
    step(m, REST)
    step(m, (3, 3, 0, 0))
    assert m.contradictions == 2
    start_afresh(m)
    assert step(m, REST) == UNSAFE and m.contradictions == 0


def test_a_fresh_start_has_no_certificate_and_brakes_even_inside_the_old_set():
    start_afresh(m := cruising())
    assert (m.status, m.claim, m.mode) == (UNSAFE, UNSAFE, s.BRAKING)
    assert step(m, (0, 0, 0.2, 0)) == UNSAFE and near(m.u, 0.2 * m.brake_gain[:, 2])


def test_no_counter_grows_without_end():
    m = arrived(delay=2)
    step(m, REST)
    assert m.claimed_for <= 3
    m.contradictions = ENDLESS
    step(m, (0.2, 0, 0, 0))
    m.blind = ENDLESS
    step(m, LOST)
    assert m.blind == m.contradictions == ENDLESS


@pytest.mark.parametrize("delay", [0, 2])
def test_dead_reckoning_lasts_only_so_long(delay):
    m = cruising(delay=delay, x=(0, 0, 0.3, 0))
    for lost in (LOST, (1e9, 0, 0, 0), LOST):
        x = rig.next_state(m, m.x, m.u)
        assert step(m, lost) == DEAD_RECKONING and near(m.x, x)
    assert {step(m, LOST) for _ in range(10)} == {UNSAFE} and m.mode == s.BRAKING
    sense(m, REST)
    assert enter(m, NODE) == ENTERED and act(m) == CRUISING


def test_a_prediction_that_is_absurd_is_no_fix():
    m = cruising(x=(0, 0, 0.3, 0))
    m.sane_high[0] = 0.01
    assert step(m, LOST) == UNSAFE
    m.sane_high[0] = 100
    sense(m, LOST)
    assert m.sight == s.NO_FIX


@pytest.mark.parametrize("delay", [0, 2])
def test_dead_reckoning_is_claimed_only_while_its_growing_tube_is_clear(delay):
    m = cruising(delay=delay)
    m.tube_pad[BLIND, 2] = 3
    chosen = snapshot(m)

    def claimed(change):
        chosen()
        change()
        return [step(m, LOST) for _ in range(3)]

    broken = [DEAD_RECKONING, UNSAFE, UNSAFE]
    assert claimed(lambda: rig.wall(m, 3 + RADIUS - 1e-6)) == broken
    assert claimed(lambda: rig.wall(m, 3 + RADIUS + 1e-6)) == [DEAD_RECKONING] * 3
    when = (delay + 1.5) * rig.STEP
    assert claimed(lambda: catch_up(m) or rig.mover(m, (3, -100 * when), 0.5, (0, 100))) == broken


def test_dead_reckoning_may_begin_with_a_set_that_was_found_between_steps():
    m = memory()
    assert step(m, REST) == UNSAFE
    sense(m, LOST)
    assert enter(m, node(m)) == ENTERED and act(m) == DEAD_RECKONING


@pytest.mark.parametrize("gap", ["lost", "skipped"])
def test_after_a_gap_only_the_measurement_counts(gap):
    def resume(m):
        m.bound = 0.06  # which the measurement does not contradict
        step(m, LOST) if gap == "lost" else skip_samples(m, 1)
        sense(m, m.plan_x[m.plan_at] if s.has_plan(m) else rig.at_distance(m, 0.07))
        return m

    m = arrived()
    m.transient = 0
    assert near([resume(m).bound, m.transient], 0.07 + m.navigation_margin[0])
    act(m := on_plan(memory(), 4))
    assert resume(m).mode == s.BRAKING


def test_a_gap_ends_a_plan_or_an_arrival_at_once():
    skip_samples(m := arrived(), 1)
    assert m.mode == s.IN_SET and step(m, LOST) == UNSAFE
    skip_samples(m := on_plan(memory()), 1)
    assert m.mode == s.BRAKING


def test_a_kick_costs_the_certificate_and_tells_which_plan_it_cost():
    act(m := on_plan(memory()))
    assert step(m, (0.2, 0.3, 0.4, 0)) == UNSAFE and m.strayed_from == s.ON_PLAN
    step(m, expected(m))
    assert m.strayed_from == s.BRAKING
    m = arrived()
    assert step(m, (0.6, 0, 0, 0)) == CRUISING
    assert step(m, (4, 0, 0, 0)) == UNSAFE and m.strayed_from == s.BRAKING


def test_movers_move_on_with_each_step_and_each_gap():
    m = cruising()
    catch_up(m)
    rig.mover(m, (5, 5), 1, (0.1, 0))
    step(m, REST)
    skip_samples(m, 3)
    assert m.age[0] == 4
    step(m, REST)
    start_afresh(m)
    assert m.age[0] == 5


def breaches(m, x):
    """Tell whether a step is UNSAFE for its sample alone, with a certificate in hand."""
    sense(m, vec(*x))
    m.mode, m.x[:] = s.IN_SET, 0
    return act(m) == UNSAFE


def test_a_sample_that_no_step_has_proved_is_held_to_the_state_limits():
    m = cruising()
    chosen = snapshot(m)
    passes_from(2 - m.tube_box[EXACT, 0, 2], lambda v: breaches(chosen(), (0, 0, v, 0)))
    chosen().state_K[0] = 0.001
    tight = snapshot(m)
    assert not breaches(m, REST)
    tight().claim = UNSAFE
    assert breaches(m, REST)
    tight().claim = s.CONTACT
    assert breaches(m, REST)
    skip_samples(tight(), 1)
    assert breaches(m, REST)
    start_afresh(tight())
    assert breaches(m, REST)


@pytest.mark.parametrize("delay", [0, 2])
def test_an_unproved_sample_with_no_measurement_has_the_box_of_its_gap(delay):
    m = cruising(delay=delay)
    step(m, LOST)
    m.claim, m.waiting_is_safe = UNSAFE, 0
    m.sent[-1, 0] = -0.3  # the sample is the plant's state, and not the predicted one
    chosen = snapshot(m)

    def kept(limit):
        chosen().state_K[0] = limit
        sense(m, LOST)
        return not m.breached

    passes_from(m.tube_box[WAITING if delay else BLIND, 2, 2], kept)


def test_a_proved_sample_is_held_to_a_passive_obstacle_that_has_come_since():
    m = cruising(passive=True)
    rig.wall(m, RADIUS + 0.015)
    sense(m, REST)
    assert m.breached


def test_the_routine_step_is_the_full_one():
    for begin in (in_set, on_plan):
        act(m := begin(memory()))
        x, chosen = expected(m) + 0.001, snapshot(m)
        full = step(m, x), m.u.tolist(), m.state.tolist(), m.bound, m.mode
        assert sense_routinely(chosen(), x) and m.phase == s.SAMPLED
        assert (act(m), m.u.tolist(), m.state.tolist(), m.bound, m.mode) == full


@pytest.mark.parametrize(
    "surprise",
    [
        "wall",
        "blind",
        "unsafe",
        "mover",
        "absurd",
        "kick",
        "outside",
        "braking",
        "contact",
        "delay",
    ],
)
def test_the_routine_step_leaves_every_surprise_to_the_full_one(surprise):
    m, x = cruising(delay=2 * (surprise == "delay")), REST.copy()
    if surprise == "wall":
        rig.wall(m, 5)
    elif surprise == "blind":
        step(m, LOST)
    elif surprise == "unsafe":
        m.status = UNSAFE
    elif surprise == "mover":
        rig.mover(m, (5, 5), 1)
        step(m, REST)
    elif surprise == "absurd":
        x[3] = np.nan
    elif surprise == "kick":
        x[0] = 0.2
    elif surprise == "outside":
        m.scale[m.tail] = 0.001
    elif surprise != "delay":
        m.mode = s.BRAKING if surprise == "braking" else s.COMMITTED
    assert not sense_routinely(m, x)


def test_a_reallocated_input_is_given_only_within_the_limits():
    m, out = in_set(memory(inputs="spare"), (0.5, 0.2, 0, 0)), np.zeros(3)
    choose(m, CRUISING)
    for shift, change in [(5.0, 0), (0.3, 0.3)]:
        reallocate(m, vec(shift))
        give(m, out)
        assert near(out, m.u + change * m.null_space[:, 0])
    assert override(m, vec(0.1, 0.2, 0.3), NODE, CRUISING)
    give(m, out)
    assert out.tolist() == [0.1, 0.2, 0.3]


def test_the_guards_input_must_end_in_a_set():
    m = cruising(x=(0.5, 0, 0.2, 0))
    chosen, box = snapshot(m), m.tube_box[EXACT, 1]
    u = vec(0.3, 0.1)
    bound = rig.norm(m, rig.next_state(m, m.x, u)) + np.sqrt(box @ m.abs_P[0] @ box)

    def passes(scale):
        chosen().scale[NODE] = scale
        return override(m, u, NODE, CRUISING)

    passes_from(bound, passes)
    assert passes(9) and near(m.bound, bound) and (m.u == u).all()


@pytest.mark.parametrize("delay", [0, 2])
def test_the_guards_input_must_pass_as_a_step_and_end_clear_of_movers(delay):
    m, u = cruising(delay=delay), vec(0, 0)
    chosen, box = snapshot(m), m.tube_box[EXACT, 1]
    rim = RADIUS + m.pad[0] + m.span[0] * max(np.sqrt(box @ m.abs_P[0] @ box), m.least_level[0])

    def passes(*mover):
        rig.mover(chosen(), *mover)
        return override(m, u, NODE, CRUISING)

    passes_from(rim, lambda gap: passes((gap + 1 - 0.0005 * (delay + 1), 0), 1, (0.001, 0)), 1e-5)
    assert not passes((0, -100 * (delay + 0.5) * rig.STEP), 1, (0, 100))
    chosen().scale[NODE] = 99
    passes_up_to(1, lambda size: override(m, vec(size, 0), NODE, CRUISING))


def test_the_guard_acts_only_on_a_measured_step_whose_input_is_chosen():
    u = vec(0, 0)
    assert not override(in_set(memory()), u, NODE, CRUISING)
    step(m := cruising(), LOST)
    assert not override(m, u, NODE, CRUISING)
    rig.ball(m := cruising(), (5, 5), 1)
    assert not override(m, u, NODE, CRUISING)
    (m := cruising()).mode = s.CONTACT_DUE
    assert not override(m, u, NODE, CRUISING)


def test_the_guard_ends_an_arrival_and_may_end_an_unsafe_step():
    m = arrived(delay=2)
    assert override(m, vec(0, 0), NODE, CRUISING) and m.status == CRUISING
    assert [step(m, REST) for _ in range(3)] == [CRUISING, CRUISING, ARRIVED]
    m = memory()
    assert step(m, REST) == UNSAFE
    assert override(m, vec(0, 0), node(m), CRUISING) and (m.status, m.mode) == (CRUISING, s.IN_SET)


@pytest.mark.parametrize("shift, new", [(TOLERANCE - 1e-6, False), (TOLERANCE + 1e-6, True)])
def test_any_change_of_the_goal_ends_an_arrival(shift, new):
    m = arrived()
    assert change_goal(m, vec(shift, 0)) == new and m.mode == s.IN_SET
    assert m.goal[0] == shift and m.leg_goal[0] == shift * new and step(m, REST) == CRUISING


def test_under_a_delay_arrival_waits_for_its_own_sample():
    settle(m := in_set(memory(delay=2)))
    assert [act(m), step(m, REST), step(m, REST), step(m, REST)] == [CRUISING] * 2 + [ARRIVED] * 2
    skip_samples(m, 0)
    assert m.claimed_for == 0


def test_under_a_delay_a_corrected_goal_is_held_to_the_steps_that_wait():
    m = arrived(delay=2)
    chosen, spread = snapshot(m), np.linalg.norm(m.tube_box[WAITING, 1:3, :2], axis=1)

    def counted(shift, x=0.0, v=0.0):
        chosen().now[[0, 2]] = x, v
        change_goal(m, vec(shift, 0))
        return m.claimed_for

    passes_up_to(TOLERANCE - spread[1], lambda shift: counted(shift) == 2)
    assert counted(TOLERANCE - spread[1] + 1e-6) == 0 and counted(0.1, -1, 1) == 1
    chosen().claimed_for = 1
    change_goal(m, vec(0.01, 0))
    assert m.claimed_for == 1
    chosen().leg_goal[0] = 3
    change_goal(m, vec(0.01, 0))
    assert m.claimed_for == 0


def test_under_a_delay_inputs_are_chosen_for_the_state_after_those_that_wait():
    m, x = memory(delay=2), vec(0.1, 0.2, 0.1, 0)
    waiting = [vec(0.3, -0.1), vec(-0.2, 0.1)]
    for k, u in enumerate(waiting):
        state_waiting(m, k, u)
    for _ in range(3):
        step(m, x)
        assert near(m.x, rig.next_state(m, rig.next_state(m, x, waiting[0]), waiting[1]))
        x, waiting = rig.next_state(m, x, waiting[0]), [waiting[1], m.u.copy()]
    skip_samples(m, 1)
    assert near(m.sent[1:], [waiting[1]] * 2)


def test_until_the_first_input_acts_the_one_that_holds_the_start_does():
    m = memory("swirl", delay=2)
    rig.sized(m, 0)
    away, fresh = node(m, (3, 1)), snapshot(m)
    for x, u in [(m.start_x + 0.01, 0.3), (LOST, 0.2)]:
        m.start_u[:] = u
        sense(m, x)
        assert near(m.sent[:2], u)
        start_afresh(m)
        skip_samples(m, 1)
    for y in [(3, 1), (-3, -1)]:
        sense(fresh(), m.node_x[node(m, y)].copy())
        assert near(m.sent[:2], m.node_u[away])


def test_the_steps_that_wait_are_held_to_each_obstacle_that_comes():
    m = memory(delay=2)
    act(coast_on(on_plan(m, 6, (-2, 0, 1.5, 0), (-0.4, 0)), 0))
    chosen, x = snapshot(m), expected(m)
    for gap, k in [(0, 0), (0, 1), (1, 1)]:

        def passes(offset, gap=gap, k=k):
            rig.ball(chosen(), (x[0] + 0.2 + 0.75 * k, offset + 0.01), 0.01)
            return step(m, LOST if gap else x) != UNSAFE

        passes_from(RADIUS + m.tube_pad[WAITING, gap + k], passes, 1e-5)


@pytest.mark.parametrize("doubt", ["stated", "kick", "unsafe", "none"])
def test_the_steps_that_wait_are_proved_afresh_after_any_doubt(doubt):
    m, x = cruising(delay=2), REST.copy()
    m.tube_state[WAITING, 1] = 3  # so no new proof can pass
    if doubt == "stated":
        state_waiting(m, 0, vec(0, 0))
    elif doubt == "kick":
        x[0] = 0.2
    elif doubt == "unsafe":
        m.claim = UNSAFE
        give(m, np.zeros(2))
    assert [step(m, x), step(m, x)] == [CRUISING if doubt == "none" else UNSAFE] * 2


def test_a_waiting_input_must_keep_the_limits_as_they_now_are():
    m = cruising(delay=2, x=(0.5, 0, 0, 0))
    needed, chosen = -m.u[0], snapshot(m)

    def proved(limit):
        assert narrow_inputs(chosen(), vec(-limit, -1), vec(1, 1), vec(0, 0))
        sense(m, expected(m))
        return m.waiting_is_safe

    passes_from(needed, proved)


def test_after_a_gap_the_steps_that_wait_are_a_guess_until_they_have_acted():
    skip_samples(m := cruising(delay=2), 1)
    skipped = snapshot(m)
    assert [step(m, REST) for _ in range(4)] == [UNSAFE, UNSAFE, CRUISING, CRUISING]
    skipped()
    for x in (0.3, 0.3, 0.3):
        m.transient = 0
        step(m, (x, 0, 0, 0))
        assert near(m.transient / m.rate[0], rig.norm(m, m.x) + m.navigation_margin[0])
    skipped()
    for x in (0.3, -0.3, 0.3):
        step(m, (x, 0, 0, 0))
    assert m.contradictions == 0
    start_afresh(skipped())
    assert act(in_set(m)) == CRUISING


@pytest.mark.parametrize("k, seen", [(0, REST), (2, LOST)])
def test_each_step_that_waits_is_proved_in_its_own_tube(k, seen):
    m = cruising(delay=2)
    m.tube_state[WAITING, k] = 3
    state_waiting(m, 0, vec(0, 0))
    assert step(m, seen) == UNSAFE


def test_a_proof_made_for_guessed_inputs_is_made_again_once_they_are_known():
    skip_samples(m := cruising(delay=2), 1)
    step(m, REST)
    step(m, REST)
    m.tube_state[WAITING, 1] = 3
    assert step(m, REST) == UNSAFE


def test_arrival_waits_again_after_steps_that_were_not_proved():
    m = arrived(delay=2)
    state_waiting(m, 0, vec(1.1, 0))
    m.motion[4] = 0  # the excess moves nothing
    assert [step(m, REST) for _ in range(4)] == [UNSAFE, CRUISING, CRUISING, ARRIVED]


@pytest.mark.parametrize("waiting_is_safe", [0, 1])
def test_under_a_delay_a_sample_is_proved_only_if_the_step_to_it_was(waiting_is_safe):
    m = cruising(delay=2)
    m.state_K[0], m.waiting_is_safe = 0.001, waiting_is_safe
    sense(m, REST)
    assert m.breached != waiting_is_safe


def test_the_input_that_waits_is_the_one_that_was_given():
    m, out = in_set(memory(inputs="spare", delay=2)), np.zeros(3)
    choose(m, CRUISING)
    reallocate(m, vec(0.3))
    give(m, out)
    assert out.any() and (m.sent[2] == out).all()


def test_steps_are_routine_again_once_a_change_has_been_sensed():
    rig.wall(m := cruising(), 5)
    step(m, REST)
    assert sense_routinely(m, REST.copy())


def test_only_a_measurement_rids_the_state_of_a_guess():
    skip_samples(m := cruising(delay=2), 1)
    assert [step(m, x) for x in (REST, LOST, LOST, LOST)] == [UNSAFE] * 4
    assert step(m, (0.3, 0, 0, 0)) == CRUISING and m.contradictions == 0
    step(m, (-0.3, 0, 0, 0))
    assert m.contradictions == 1


def test_every_state_of_a_larger_model_must_be_explained():
    m = Memory({"gaps": 1, **dimensions(6, 1, 1)}, nx=6, nu=1, explained_by=np.ones((1, 6)))
    assert is_explained(m, m.x, m.u, m.seen, 0)
    for off in (*(1.1 * np.eye(6)), np.full(6, np.nan)):
        m.seen[:] = off
        assert not is_explained(m, m.x, m.u, m.seen, 0)
