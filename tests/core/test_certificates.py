"""A set or a plan becomes the certificate only with a proof, and stays so only while it holds."""

import numpy as np
import pytest
from core import rig
from core.rig import (
    INF,
    NODE,
    QUIET,
    RADIUS,
    REST,
    TOLERANCE,
    act,
    at_distance,
    in_set,
    memory,
    near,
    node,
    on_plan,
    passes_from,
    passes_up_to,
    snapshot,
    trial,
    vec,
)

from onboard._kernels.core import states as s
from onboard._kernels.core.certificate import (
    ENTERED,
    OUTDATED,
    REFUSED,
    SWEPT,
    enter,
    has_arrived,
    holds,
    propose,
    settle,
)
from onboard._kernels.core.command import skip_samples
from onboard._kernels.core.estimate import catch_up, sense
from onboard._kernels.core.inputs import narrow_inputs
from onboard._kernels.core.model import BLIND, EXACT, ROOMY
from onboard._kernels.core.predictions import drop_mover
from onboard._kernels.core.trials import end_bound, extend_trial, shorten_trial

pytestmark = QUIET
STILL = (0, 0)


def box_bound(m, k, tube=EXACT):
    box = m.tube_box[tube, k]
    return np.sqrt(box @ np.abs(m.bank.shapes.P[0]) @ box)


def extent(m, scale):
    """Of a set of the first shape, along x."""
    return RADIUS + m.pad[0] + scale * np.sqrt(m.bank.shapes.sweep[0, 0, 0])


def test_each_event_is_taken_only_where_it_makes_sense():
    m = rig.loaded(rig.bank())
    free = {s.BRAKING, s.IN_SET, s.ON_PLAN}  # with neither an arrival nor a contact to keep
    takes = {
        s.ENTER: free,
        s.ADOPT: free,
        s.COMMIT: free | {s.COMMITTED},
        s.OVERRIDE: free | {s.ON_STATION, s.COMMITTED},
        s.SETTLE: {s.IN_SET},
        s.UNSETTLE: {s.ON_STATION},
        s.FINISH: {s.ON_PLAN, s.COMMITTED, s.CONTACT_WAITS},
        s.CONFIRM: {s.CONTACT_DUE},
        s.LOSE: set(s.TRANSITIONS) - {s.BRAKING},
    }
    for event, modes in takes.items():
        for mode in s.TRANSITIONS:
            m.mode = mode
            assert s.allows(m, event) == (mode in modes)
            s.fire(m, event)
            assert mode in modes or m.mode == mode


def test_a_set_is_entered_only_if_it_holds_the_measurement_and_its_error():
    m = memory()
    scale, blur = m.scale[node(m)], m.bank.shapes.blur[0]

    def enters(distance):
        sense(m := memory(), at_distance(m, distance))
        answer = enter(m, node(m))
        assert (answer, m.mode) in [(ENTERED, s.IN_SET), (REFUSED, s.BRAKING)]
        return answer == ENTERED

    passes_up_to(scale - blur, enters)
    assert enters(1) and near([m.bound, m.transient], 1 + blur) and m.clear == INF


def test_a_set_is_entered_only_at_a_fresh_sample_in_the_present_world():
    m = memory()
    assert enter(m, node(m)) == REFUSED
    sense(m, rig.LOST)
    m.x[:] = 0
    assert enter(m, NODE) == REFUSED
    sense(m, REST)
    sampled = snapshot(m)
    assert enter(m, NODE) == ENTERED
    act(m)
    assert enter(m, NODE) == REFUSED
    catch_up(m)
    assert enter(m, NODE) == REFUSED
    rig.ball(sampled(), (5, 5), 1)
    assert enter(m, NODE) == OUTDATED and m.mode == s.BRAKING
    sampled().mode = s.COMMITTED
    assert enter(m, NODE) == REFUSED


@pytest.mark.parametrize("delay", [0, 2])
def test_a_set_is_entered_only_where_no_mover_will_come(delay):
    m = memory(delay=delay)
    x = at_distance(m, 1, (1, 0, 0, 0))

    def answer(gap):
        rig.mover(m := memory(delay=delay), (gap + 1 - 0.05 * delay, 0), 1, (0.1, 0))
        sense(m, x)
        return enter(m, node(m))

    limit = extent(m, 1 + m.navigation_margin[0])
    assert (answer(limit - 1e-5), answer(limit + 1e-5)) == (SWEPT, ENTERED)
    assert near(m.clear, m.bound)


@pytest.mark.parametrize("tube", [ROOMY, EXACT, BLIND, -1])
@pytest.mark.parametrize("age", [0, 1])
def test_a_trial_ends_in_a_set_with_its_whole_tube(tube, age):
    m = in_set(memory())
    if age:
        act(m)
        catch_up(m)
    assert trial(m, STILL, STILL, tube=tube)
    tube = ROOMY if tube == ROOMY else EXACT
    margin, tried = box_bound(m, 2 + age, tube), snapshot(m)

    def adopted(distance):
        i = node(tried(), at_distance(m, distance, (1, 0, 0, 0))[:2])
        assert near(end_bound(m, i), distance + margin)
        taken = propose(m, i)
        assert m.mode == (s.ON_PLAN if taken else s.IN_SET)
        return taken

    passes_up_to(m.scale[NODE] - margin, adopted)
    assert adopted(1) and near(m.bound, 1 + margin) and (m.node_x[m.tail] == m.node_x[NODE]).all()
    assert (m.plan_tube, m.plan_age, m.plan_steps) == (tube, age, 2)


def test_a_trial_is_simulated_from_the_state_with_saturated_inputs():
    m, x = memory(), vec(1, 2, 0.3, -0.2)
    sense(m, x)
    assert trial(m, (-0.5, 0.2), (0.1, 0.3), (5, 0))
    assert near(m.trial_u[2], (1 - m.tube_input[EXACT, 2, 0], 0))
    for steps, left in [(9, 3), (2, 2)]:
        shorten_trial(m, steps)
        assert m.trial_steps == left
    assert propose(m, node(m, (1, 2)))
    for u in [(-0.5, 0.2), (0.1, 0.3)]:
        assert m.mode == s.ON_PLAN and act(m) == s.CRUISING and near(m.u, u)
        sense(m, x := rig.next_state(m, x, vec(*u)))
    assert m.mode == s.IN_SET
    assert trial(m, STILL, STILL) and propose(m, NODE) and m.plan_at == 0
    shorten_trial(m, -3)
    assert m.trial_steps == 0 and propose(m, NODE) and m.mode == s.IN_SET


def test_a_step_that_fails_any_check_is_not_added():
    m = memory()
    sense(m, REST)
    sampled = snapshot(m)
    assert trial(m, *[STILL] * 8) and not extend_trial(m, vec(0, 0))
    m.tube_input[EXACT, 1, 0] = 1.1
    assert not trial(m, STILL, STILL) and m.trial_steps == 1
    sampled().sane_high[2] = 0.2
    assert not trial(m, (0.5, 0))
    for phase, k in [(s.SAMPLED, 2), (s.BETWEEN_STEPS, 3)]:

        def passes(x, phase=phase):
            rig.wall(sampled(), x)
            m.phase = phase
            return trial(m, STILL, STILL, STILL)

        passes_from(RADIUS + m.tube_pad[EXACT, k], passes)
    assert not trial(sampled(), *[STILL] * 9)
    m.phase = s.BETWEEN_STEPS
    assert not trial(m, *[STILL] * 8) and m.trial_steps == 7


@pytest.mark.parametrize("delay", [0, 2])
def test_a_trial_meets_a_mover_at_the_right_step(delay):
    def passes(until):
        rig.mover(
            m := memory(delay=delay), (0, -100 * (delay + 1.5) * rig.STEP), 1, (0, 100), until=until
        )
        sense(m, REST)
        return trial(m, STILL, STILL)

    passes_up_to((delay + 1.5) * rig.STEP - 0.013, passes, 0.002)


def test_a_trial_ends_only_where_no_mover_will_come():
    m = memory()

    def adopted(gap):
        rig.mover(m := memory(), (gap + 1 - 0.1, 0), 1, (0.1, 0))
        sense(m, REST)
        assert trial(m, STILL, STILL)
        return propose(m, node(m, (0.5, 0)))

    bound = rig.norm(m, vec(0.5, 0, 0, 0)) + box_bound(m, 2)
    passes_from(0.5 + extent(m, bound), adopted, 1e-5)
    assert adopted(0.5 + extent(m, bound) + 1e-5) and near(m.clear, bound)


@pytest.mark.parametrize("change", ["mover", "choice", "sample", "gap", "station", "old set"])
def test_a_trial_does_not_outlive_what_it_was_proved_for(change):
    m = in_set(memory())
    if change == "old set":
        rig.ball(m, (5, 5), 1)
    assert trial(m, STILL)
    {
        "mover": lambda: rig.mover(m, (5, 5), 1),
        "choice": lambda: act(m),
        "sample": lambda: sense(m, REST),
        "gap": lambda: skip_samples(m, 1),
        "station": lambda: settle(m),
        "old set": lambda: None,
    }[change]()
    assert not propose(m, NODE)
    if change in ("choice", "gap"):
        assert trial(m, STILL) and not propose(m, NODE)


def test_a_plan_holds_while_the_measurement_is_in_its_tube_and_the_law_in_its_limits():
    m = on_plan(memory())
    rig.coast_on(m, 2)
    m.plan_age = 1
    for axis, way in [(0, 1), (3, -1)]:
        off = way * np.eye(4)[axis]
        passes_up_to(
            m.tube_seen[EXACT, 3, axis], lambda size, off=off: holds(m, m.plan_x[2] + size * off)
        )
    m.plan_u[2, 0] = 1.0
    passes_from(0, lambda off: holds(m, m.plan_x[2] + vec(off, 0, 0, 0)))
    m.x[:] = m.plan_x[2] + 0.01
    act(m)
    assert near(m.u, m.plan_u[2] + m.tracker @ np.full(4, 0.01))


def test_a_measurement_tightens_the_bound_or_else_replaces_it():
    m = in_set(memory())
    blur, scale = m.navigation_margin[0], m.scale[m.tail]
    for seen, bound, transient in [
        (0.5, 0.5 + blur, 0.5 + blur),
        (0.9, 0.9 + blur, 0.7),
        (1 + blur - 1e-6, 1, 0.7),
        (1 + blur + 1e-6, 1 + 2 * blur + 1e-6, 1 + 2 * blur + 1e-6),
    ]:
        m.bound, m.transient = 1, 0.7
        assert holds(m, at_distance(m, seen)) and near([m.bound, m.transient], [bound, transient])

    def held(distance):
        m.bound = 0
        return holds(m, at_distance(m, distance))

    passes_up_to(scale - blur, held)
    m.scale[m.tail] = m.bound = 0
    assert not holds(m, REST)


def test_a_kick_within_the_set_must_still_be_clear_of_the_movers():
    m = memory()
    rig.mover(m, (extent(m, 0.8) + 1, 0), 1, (0.1, 0))
    entered = snapshot(in_set(m))
    passes_up_to(0.8 - m.navigation_margin[0], lambda d: holds(entered(), at_distance(m, d)), 1e-5)


@pytest.mark.parametrize("level", [0.01, 0.3, 9])
@pytest.mark.parametrize("errors", [0, 1])
def test_the_bound_is_carried_over_a_step(level, errors):
    m = memory("swirl", errors=errors)
    shapes, z = m.bank.shapes, vec(0.1, 0.05, 0, -0.05)
    in_set(m, m.node_x[node(m, (1, 1))] + z, (1, 1))
    m.least_level[0], m.bound, m.transient = level, 0.35 if level < 1 else 0.1, 0.05
    rate, before = shapes.rate[0], m.bound
    act(m)
    by_floor = level + rate * max(before - level, 0) if errors else INF
    assert near(m.bound, min(rate * before + shapes.push[0], by_floor))
    assert near(m.transient, 0.05 * rate) and near(m.u, m.node_u[NODE] + shapes.F[0] @ z)


def test_the_floor_is_never_undercut():
    m = in_set(memory())
    m.least_level[0], m.disturbance_step[0], m.bound = 0.3, 0.5, 0.1
    act(m)
    assert near(m.bound, 0.3)


def test_arrival_needs_room_for_the_transient_and_the_errors():
    m = in_set(memory(), (1, 1, 0, 0), (1, 1))
    m.goal[:] = 1.06, 1.08
    room, entered = TOLERANCE - 0.1, snapshot(m)

    def settles(transient):
        m.transient = transient
        settle(m)
        return m.mode == s.ON_STATION

    passes_up_to((room - m.accuracy[0]) / m.span[0], settles)
    assert not settles(np.nan)

    def believed(off):
        entered().x[1] += off
        return has_arrived(m)

    passes_up_to(room + m.output_error, believed)
    for name, value in [
        ("docking", 1),
        ("mode", s.ON_PLAN),
        ("mode", s.BRAKING),
        ("goal_tolerance", 0.05),
    ]:
        setattr(entered(), name, value)
        assert not has_arrived(m)
    act(entered())
    settle(m)
    assert m.mode == s.IN_SET


def test_a_new_wall_shrinks_the_tail_of_a_set_or_a_plan():
    m = in_set(memory(), at_distance(memory(), 1, (-1, 0, 0, 0)))
    act(m)
    x, chosen = rig.expected(m), snapshot(m)

    def kept(gap):
        rig.wall(chosen(), gap)
        return rig.step(m, x) != s.UNSAFE

    passes_from(extent(m, min(m.bound, rig.norm(m, x) + m.navigation_margin[0])), kept)
    planned = snapshot(on_plan(m := memory()))

    def plan_kept(gap):
        rig.wall(planned(), 0.6 + gap)
        catch_up(m)
        return m.mode == s.ON_PLAN

    passes_from(extent(m, m.bound), plan_kept)


def test_the_tail_keeps_its_own_shape_and_place_when_it_is_sized_again():
    m = memory()
    sense(m, REST)
    for y, shape in [((0, 0), 1), ((0.5, 0), 0)]:
        assert enter(m, node(m, y, shape)) == ENTERED
        rig.wall(m, 2)
        catch_up(m)
        assert m.shape[m.tail] == shape and m.scale[m.tail] == rig.sized(m, NODE) > 0


@pytest.mark.parametrize("age", [0, 1])
def test_the_steps_in_hand_are_held_to_a_new_obstacle(age):
    m = rig.coast_on(on_plan(memory(), 4, (0, 0, 1.5, 0), (-0.7, 0)))
    m.plan_age = age
    planned = snapshot(m)

    def kept(gap, k=2):
        rig.ball(planned(), (m.plan_x[k : k + 2, 0].mean(), gap + 0.01), 0.01)
        catch_up(m)
        return m.mode == s.ON_PLAN

    passes_from(RADIUS + m.tube_pad[EXACT, 1 + age], lambda gap: kept(gap, 1), 1e-5)
    assert kept(0, 0)  # that step has been flown


def test_the_steps_in_hand_are_held_to_narrowed_inputs():
    m = on_plan(memory(), 3, (0, 0, 1, 0), (-0.6, 0))
    planned = snapshot(m)

    def kept(limit):
        assert narrow_inputs(planned(), vec(-limit, -1), vec(1, 1), vec(0, 0))
        catch_up(m)
        return m.mode == s.ON_PLAN

    passes_from(0.6 + m.tube_input[EXACT, :3, 2].max(), kept)


@pytest.mark.parametrize("delay", [0, 2])
def test_a_plan_and_its_tail_are_held_to_a_new_mover(delay):
    m = rig.coast_on(on_plan(memory(delay=delay), 3, REST))
    bound = m.bound = 0.5
    planned = snapshot(m)

    def kept(center, velocity, until=INF):
        rig.mover(planned(), center, 1, velocity, until=until)
        catch_up(m)
        return m.mode == s.ON_PLAN

    when = (delay + 1.5) * rig.STEP
    passes_up_to(when - 0.013, lambda until: kept((0, -100 * when), (0, 100), until), 0.002)
    lead = 0.001 * (delay + 2) * rig.STEP
    passes_from(extent(m, bound), lambda gap: kept((gap + 1 - lead, 0), (0.001, 0)), 1e-5)


def test_a_second_mover_does_not_undo_what_the_first_took():
    m = in_set(memory())
    rig.mover(m, (extent(m, 0.8) + 1, 0), 1, (0.1, 0))
    catch_up(m)
    assert near(m.clear, 0.8, 1e-5)
    first = m.clear
    rig.mover(m, (9, 0), 1, (0.1, 0), j=1)
    catch_up(m)
    assert m.clear == first
    drop_mover(m, 0)
    assert holds(m, at_distance(m, 1))


def test_a_plan_that_was_left_for_a_set_covers_no_steps():
    m = on_plan(memory(), 4, REST)
    assert enter(m, NODE) == ENTERED
    rig.mover(m, (0.5, 0), 0.1, (2, 0))  # clear of the old plan's tube, but not of the set
    m.bound = 0.5
    catch_up(m)
    assert not holds(m, at_distance(m, 0.5))


def test_only_a_true_node_is_entered():
    m = in_set(memory())
    assert enter(m, -(10**6)) == enter(m, m.tail + 1) == REFUSED and enter(m, m.tail) == ENTERED


def test_a_tail_that_could_not_be_entered_may_still_be_kept():
    m = in_set(memory())
    m.entry_margin[0] = 9
    rig.wall(m, 5)
    catch_up(m)
    assert holds(m, REST) and rig.sized(m, NODE) == 0
