"""Tubes and sets keep clear of each prediction, with all its doubt, and corrections cost nothing
only while they stay inside it."""

import functools
import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from core import rig
from core.rig import (
    INF,
    QUIET,
    RADIUS,
    STEP,
    memory,
    mover,
    near,
    node,
    passes_from,
    passes_up_to,
    vec,
)

from onboard._kernels.core.arcs import arc_is_clear
from onboard._kernels.core.estimate import catch_up
from onboard._kernels.core.model import EVERYTHING, EXACT
from onboard._kernels.core.moving import arc_margin, clear_scale, misses_movers
from onboard._kernels.core.predictions import drop_mover, set_coasting, set_straight, set_track
from onboard._kernels.core.staging import (
    BAD_FACES,
    BAD_MOTION,
    DONE,
    NO_SUCH_SLOT,
    NOT_FINITE,
    stage_ball,
    stage_box,
    stage_polytope,
)
from onboard._kernels.core.world import pass_time
from onboard._kernels.geometry import sweeps
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.motions import PARKED, chord_of_step, slot_of
from onboard._kernels.geometry.planes import SHARPEST
from onboard._kernels.geometry.sweeps import closest_pass, sweep_gap
from onboard._kernels.geometry.work import ENDLESS

pytestmark = QUIET
RESERVE = 3e-7  # round each prediction, on this map
TIMES, OFFSETS = vec(1.2, 3, 4), np.array([[2.0, 1], [3, -2], [0, -3]])


def tracked(m, center, times=TIMES, offsets=OFFSETS, margin=0.0, spread=0.0, until=INF, radius=0.5):
    stage_ball(m, vec(*center), radius)
    assert set_track(m, 0, vec(*times), np.array(offsets, float), margin, spread, until) == DONE


def on_track(t, times=TIMES, offsets=OFFSETS):
    return np.column_stack(
        [np.interp(t, [0, *times], [0, *axis]) for axis in np.transpose(offsets)]
    )


def coasting(m, x, margin=0.0, spread=0.0, until=INF, radius=0.5, shift=0.0):
    """A ball whose centre has this state."""
    x = vec(*x)
    stage_ball(m, x[:2] + shift, radius)
    velocity = rig.rate_of(m, x, vec(0, 0))[:2]
    assert set_coasting(m, 0, x[:2].copy(), velocity, margin, spread, until) == DONE


def orbit(x, t):
    """Where the Clohessy-Wiltshire equations take a state."""
    n, (a, b, u, v) = rig.TURN, x
    c, s = np.cos(n * t), np.sin(n * t)
    radial = (4 - 3 * c) * a + s / n * u + 2 * (1 - c) / n * v
    along = 6 * (s - n * t) * a + b - 2 * (1 - c) / n * u + (4 * s / n - 3 * t) * v
    return np.column_stack([radial, along])


def misses(m, x=rig.REST, margin=0.25, ahead=0, since=EVERYTHING):
    return misses_movers(m, rig.moved(m, x), margin, ahead, since)


@pytest.mark.parametrize("u", [(1, -1), (-1, 0.3), (0.2, 1)])
def test_the_body_keeps_within_a_margin_of_a_point_that_runs_along_the_chord(u):
    m, x, moves = memory("swirl"), vec(1, 2, -1.5, 1), rig.bank("swirl").manoeuvres
    v = rig.rate_of(m, x, vec(*u))
    first, second, last = moves.hull @ v
    inner = max(np.linalg.norm(first - last / 3), np.linalg.norm(second - 2 * last / 3))
    wanted = RADIUS + m.tube_pad[EXACT, 2] + np.linalg.norm(moves.bulge @ np.abs(v)) + 0.75 * inner
    assert near(arc_margin(m, rig.moved(m, x, u), EXACT, 2), wanted)


@pytest.mark.parametrize("way, share", [((0, 1), 0.5), ((-1, 0), 0), ((1, 0), 1)])
def test_a_step_keeps_its_distance_from_where_a_mover_then_is(way, share):
    """Seen from the mover, the vehicle runs 1 m along x, and is nearest after a share of that."""
    m, spread = memory(), 0.0 if share == 0.5 else 0.1
    mover(m, (9, 9), 1)

    def passes(gap):
        center = vec(1 + share, 2) + (gap + 0.5) * vec(*way) + vec(1.5, 0)
        drop_mover(m, 1)
        mover(m, center, 0.5, (-1, 0), 0.2, spread, j=1)
        return misses(m, (1, 2, 1, 0), ahead=3)

    passes_from(
        0.25 + 0.2 + spread * (3 + share) * STEP + RESERVE, passes, 1e-4 if share == 0.5 else 1e-7
    )
    assert not passes(0) and misses(m, (1, 2, 1, 0), ahead=3, since=m.edition)


def test_a_tube_is_held_to_the_movers():
    m = memory()

    def passes(gap):
        mover(m, (gap + 1, 0), 1, (1, 0))
        return arc_is_clear(m, rig.moved(m, rig.REST), EXACT, 2, 0)

    passes_from(RADIUS + m.tube_pad[EXACT, 2], passes)


def test_a_mover_counts_only_until_it_is_gone():
    m = memory()
    mover(m, (9, 9), 1, j=1)

    def passes(until):
        mover(m, (2, 0), 0.5, (-1, 0), until=until)
        return misses(m, ahead=2)

    passes_up_to(1.25, passes, 1e-4)
    mover(m, (0, 0), 1, until=0.75)
    assert misses(m, ahead=2) and sweep_gap(m, 0, vec(0, 0), 2, INF) == INF
    pass_time(m, 1)
    assert not misses(m)
    pass_time(m, 1)
    assert misses(m) and m.motion_kind[0] == 0
    mover(m, (0, 0), 1)
    assert drop_mover(m, 0) == DONE and misses(m) and m.movers == 2
    assert clear_scale(m, node(m), 0, 1.0, EVERYTHING) >= 1
    assert drop_mover(m, 1) == DONE and m.movers == 0


def test_a_turn_within_a_step_counts():
    m = memory()

    def passes(gap):
        tracked(m, (gap + 0.5, 1), (0.1, 0.6, 0.7, 1)[1:], [(0, -1), (-1, -1), (0, -1)])
        return misses(m, ahead=1)

    assert not passes(1.24) and passes(1.27)


def test_the_chord_of_a_step_is_where_the_mover_is_and_bounds_its_bend():
    m, start, end, x = memory("orbit"), vec(0, 0), vec(0, 0), vec(2, 1, -0.4, -1)
    for kind in ("track", "coast", "coast again"):
        tracked(m, (0, 0), (1.1, 1.3, 4)) if kind == "track" else coasting(m, x := -x)
        for gone, ahead in [(0, 2), (0, 5), (0, 1), (1, 3), (0, 12), (0, 6)]:
            pass_time(m, gone) if gone else None
            t = (m.age[0] + ahead + np.linspace(0, 1, 11)) * STEP
            path = on_track(t, (1.1, 1.3, 4)) if kind == "track" else orbit(x, t) - x[:2]
            bend, _ = chord_of_step(m, 0, ahead, start, end)
            true = np.linalg.norm(path - np.linspace(start, end, 11), axis=1).max()
            assert near([start, end], path[[0, -1]]) and true - 1e-12 <= bend <= 3 * true + 0.02


@pytest.mark.parametrize(
    "start, rate, spread, duration",
    [
        ((-5, 2), (1, 0), 0.0, 9),
        ((-5, 2), (1, 0), 0.1, INF),
        ((-50, 3), (1, 0.02), 0.01, 90),
        ((-5, 2), (1, 0), 0.1, 3),
        ((2, 2), (1, 0), 0.1, 3),
        ((-5, 0.5), (1, 0), 0.0, 9),
        ((2, 2), (1, 0), 1.1, INF),
    ],
)
def test_the_closest_pass_is_never_overstated(start, rate, spread, duration):
    m, start, rate = memory(), vec(*start), vec(*rate)
    rig.ball(m, (0, 0), 1)
    t = np.linspace(0, min(duration, 100), 3001)
    true = (np.linalg.norm(start + t[:, None] * rate, axis=1) - 1 - spread * t).min()
    least = closest_pass(m, 0, start, rate, spread, duration, INF)
    assert true - 2e-3 < least <= true if true > 0 else least == -INF
    assert min(0.3, least) <= closest_pass(m, 0, start, rate, spread, duration, 0.3) <= true


@pytest.mark.parametrize("y", [(4, 3), (6, -1), (0, -3), (-1, 1), (2, 1.5)])
@pytest.mark.parametrize("ahead, until", [(0, 9), (3, 9), (1, 3.5), (0, 1)])
def test_a_sweep_covers_all_that_is_left_of_a_track(y, ahead, until):
    m, t = memory(), np.linspace((1 + ahead) * STEP, until, 1001)
    tracked(m, (1, 1), margin=0.1, spread=0.02, until=until)
    pass_time(m, 1)
    true = (np.linalg.norm(1 + on_track(t) - y, axis=1) - 0.6 - 0.02 * t).min()
    gap = sweep_gap(m, 0, vec(*y), ahead, INF)
    assert true - 5e-3 < gap <= true if true > 0 else gap <= 0


@pytest.mark.parametrize(
    "x, y, ahead, spread, until",
    [
        ((2, 0, 0, -1.2), (-3.5, 0), 0, 0.0, 1e6),  # round and round
        ((2, 0, 0, -1.2), (1, -6), 3, 0.02, 9),
        ((2, 0, 0, -1.2), (3.5, 0), 6, 0.0, 8),
        ((2, 0, 0, -1.2), (-2, 0), 0, 0.0, 20),
        ((1, 0, 0, -0.55), (2.5, -30), 0, 0.0, INF),  # it creeps past, many orbits on
        ((1, 0, 0, -0.55), (0, -30), 0, 0.002, 110),
        ((1, 0, 0, -0.45), (2.5, -60), 0, 0.002, INF),
        ((1, 0, 0, -0.55), (0, -30), 0, 0.0, INF),
    ],
)
def test_a_sweep_covers_all_that_is_left_of_a_coast(x, y, ahead, spread, until):
    m, t = memory("orbit"), np.linspace(ahead * STEP, min(until, 300), 4001)
    coasting(m, x, 0.1, spread, until)
    true = (np.linalg.norm(orbit(x, t) - y, axis=1) - 0.6 - spread * t).min()
    gap = sweep_gap(m, 0, vec(*y), ahead, INF)
    assert (0.4 if until > 50 else 0.9) * true < gap <= true if true > 0 else gap <= 0


def scale_beside(m, i, gap):
    """With a mover that is leaving, so that its distance is found exactly."""
    mover(m, (gap + 1 + RESERVE, 0), 1, (1, 0))
    return clear_scale(m, i, 0, 1.0, EVERYTHING)


def test_a_set_rests_only_at_an_invariant_scale_that_no_mover_will_touch():
    m = memory()
    i, margin, span, floor = node(m), RADIUS + m.pad[0], m.span[0], m.least_level[0]
    mover(m, (9, 0), 1, (0, 1), j=1)

    def scale(gap, wanted=1.0, since=EVERYTHING):
        mover(m, (gap + 1 + RESERVE, -5), 1, (0, 1))
        return clear_scale(m, i, 0, wanted, since)

    assert (
        0.5 - 1e-3 < scale(margin + 0.5 * span) < 0.5 and near(scale(5), 1) and scale(5) > 1 + 5e-9
    )
    assert scale_beside(m, i, margin + 0.5 * span) < 0.5 * (1 - 5e-9)
    assert scale(0, since=INF) >= 1 and near(scale(5, 0.0), floor)
    passes_from(margin + floor * span, lambda gap: scale(gap, 0.0) != -1, 1e-3)


def test_a_bad_prediction_is_refused():
    m, v, good = memory("orbit"), vec(1, 0), {"margin": 0.0, "spread": 0.0, "until": 5.0}
    stage_ball(m, v, 1.0)
    setters = [
        lambda j=0, **doubt: set_straight(m, j, v, **good | doubt),
        lambda j=0, **doubt: set_coasting(m, j, v, v, **good | doubt),
        lambda j=0, **doubt: set_track(m, j, TIMES, OFFSETS, **good | doubt),
    ]
    for setter in setters:
        assert setter(-1) == setter(3) == NO_SUCH_SLOT
        for name in good:
            assert setter(**{name: np.nan}) == NOT_FINITE and setter(**{name: -1.0}) == BAD_MOTION
        assert setter(margin=-INF) == setter(spread=-INF) == NOT_FINITE
    assert drop_mover(m, -1) == drop_mover(m, 3) == NO_SUCH_SLOT
    assert set_straight(m, 0, np.nan * v, **good) == NOT_FINITE
    assert (
        set_coasting(m, 0, np.nan * v, v, **good)
        == set_coasting(m, 0, v, np.nan * v, **good)
        == NOT_FINITE
    )
    for times in [(), (1, 2, 3, 4, 5), (-1, 2), (1, 1), (0, 2, 1)]:
        assert set_track(m, 0, vec(*times), np.zeros((len(times), 2)), **good) == BAD_MOTION
    assert (
        set_track(m, 0, vec(-INF), OFFSETS, **good)
        == set_track(m, 0, TIMES, np.nan * OFFSETS, **good)
        == NOT_FINITE
    )
    m.may_move = 0
    assert setters[0]() == drop_mover(m, 0) == NO_SUCH_SLOT
    m.may_move, m.coast_period = 1, 0.0
    assert setters[1](until=INF) == BAD_MOTION and setters[1](-1, until=INF) == NO_SUCH_SLOT
    stage_polytope(m, np.ones((6, 2)), np.ones(6))
    assert setters[0](1) == BAD_FACES and m.movers == 0 and m.edition == 0
    stage_ball(m, v, 1.0)
    assert setters[1]() == DONE


def test_a_mass_coasts_straight_and_a_track_may_start_off_its_place():
    coasting(m := memory(), (3, 0, -1, 0))
    assert near(sweep_gap(m, 0, vec(0, 2), 0, INF), 1.5, 1e-3)
    tracked(m, (0, 0), (0, 1), [(3, 0), (4, 0)])
    assert near(sweep_gap(m, 0, vec(0, 0), 0, INF), 2.5, 1e-3)


def is_free(m, correct):
    """Tell whether a correction leaves every proof standing."""
    before = m.edition
    correct()
    return m.edition == before


def corrected(old, new, gone=2, plant="mass"):
    old(m := memory(plant))
    pass_time(m, gone)
    m.old_offset[:], m.new_offset[:], m.leg_state[:] = 7, -7, 7  # scratch may hold anything
    return is_free(m, lambda: new(m))


def test_a_corrected_ball_must_stay_inside_the_last_prediction():
    def free(off=0.0, radius=1.0, faster=0.0, margin=0.1, spread=0.05, until=7.0, ends=8.0):
        return corrected(
            lambda m: mover(m, (0, 5), 1, (1, 0), 0.3, 0.1, ends),
            lambda m: mover(m, (1, 5 + off), radius, (1, faster), margin, spread, until),
        )

    passes_up_to(0.3 + RESERVE, lambda off: free(off), 1e-7)
    passes_up_to(1.3, lambda radius: free(radius=radius))
    passes_up_to(0.5, lambda off: free(off, 0.8))
    passes_up_to(0.4, lambda margin: free(margin=margin))
    passes_up_to(0.1 + 0.3 / 7, lambda spread: free(spread=spread))
    passes_up_to(0.05 + 0.3 / 7, lambda faster: free(faster=faster))
    passes_up_to(0.05, lambda faster: free(faster=faster, until=INF, ends=INF))
    passes_up_to(7, lambda until: free(until=until))
    assert free(until=7 + 1e-12) and not free(radius=1.4, faster=0.0, spread=0.0)


def test_corrections_cannot_add_up_their_round_off():
    mover(m := memory(), (0, 5), 1)
    free = [is_free(m, lambda k=k: mover(m, (0.4 * RESERVE * k, 5), 1)) for k in (1, 2, 3, 4)]
    assert free == [True, True, False, True]
    mover(m, (0, 5), 1, margin=1.0, until=7.0)
    mover(m, (0, 5), 1, until=7 + 1e-12)
    assert m.until[0] == 7 and near(m.reserve[0] / RESERVE, 1)
    m.edge = 1e-9
    mover(m, (3, 5), 1, until=5.0)
    assert m.reserve[0] == 1e-9 and m.until[0] == 5


def test_a_prediction_of_another_kind_or_shape_is_new():
    def boxed(m, low=(0, 0), high=(1, 1)):
        stage_box(m, vec(*low), vec(*high))
        set_straight(m, 0, vec(0, 0), 0.5, 0.0, 9.0)

    def turned(m):
        stage_polytope(m, np.array([[1, 0], [0, 1], [-1, 0], [0.01, -1]]), vec(0.9, 0.9, 0, 0))
        set_straight(m, 0, vec(0, 0), 0.0, 0.0, 5.0)

    def small(m):
        mover(m, (0, 0), 0.1, until=5.0)

    assert corrected(boxed, boxed, 0) and not corrected(boxed, turned, 0)
    assert not corrected(boxed, lambda m: boxed(m, (0, 0), (1, INF)), 0)
    assert not corrected(
        lambda m: boxed(m, (0, 0), (1, 1)), lambda m: boxed(m, (0, -INF), (1, 1)), 0
    )
    assert not corrected(lambda m: mover(m, (0, 0), 1) or drop_mover(m, 0), small)
    assert not corrected(lambda m: coasting(m, rig.REST), small, 0, "orbit")
    assert not corrected(lambda m: mover(m, (0, 0), 1), lambda m: coasting(m, rig.REST), 0, "orbit")


def test_a_corrected_polytope_may_only_move_or_shrink():
    H = np.array([[-1, 0], [0, -1], [0.6, 0.8]])

    def place(m, at, margin, grown=0.0):
        stage_polytope(m, H, H @ at + 1 + grown)
        set_straight(m, 0, vec(1, 0), margin, 0.0, INF)

    def free(off=0.0, grown=0.0):
        return corrected(
            lambda m: place(m, (0, 5), 0.3), lambda m: place(m, (1, 5 + off), 0.1, grown)
        )

    passes_up_to(0.2, free)
    overhang = 1.2  # of the last face, under the best shift, if each moves out by 1
    passes_up_to(0.2 / (SHARPEST * overhang), lambda grown: free(grown=grown), 1e-7)
    assert free(grown=-0.05)


@pytest.mark.parametrize("own_knot", [False, True])
def test_a_corrected_track_is_compared_at_the_knots_of_both(own_knot):
    def free(off, until=INF):
        straight = (4,), [(4, 0)]
        bent = lambda t: ((t, t + 2), [(t, off), (t + 2, 0)])  # noqa: E731
        old, new = (straight, bent(1)) if own_knot else (bent(2), ((3,), [(3, 0)]))
        start = (1, 0) if own_knot else (1, off / 2)
        new = new[0], np.array(new[1]) - (0, start[1])
        return corrected(
            lambda m: tracked(m, (0, 0), *old, margin=0.3, spread=0.01),
            lambda m: tracked(m, start, *new, until=until),
        )

    passes_up_to(0.32 if own_knot else 0.32 / (1 - 1 / 3), free)
    assert free(0.6, until=0.5)


@pytest.mark.parametrize(
    "change, spread, until",
    [
        ((0, 0, 0.03, 0), 1e-6, INF),
        ((0, 0, 0, 0.01), 0.0, 30),
        ((0, 0, 0, 0.01), 0.031, INF),
        ((0.01, 0, 0, 0), 0.005, 4),
    ],
)
def test_a_corrected_coast_is_followed_to_its_end(change, spread, until):
    x, t = vec(2, 0, 0, -1.2), np.linspace(0, min(until, 200), 2001)
    now = rig.flow(rig.bank("orbit").model, 2 * STEP)[:, :4] @ x
    needed = (np.linalg.norm(orbit(change, t) + 0.01, axis=1) - spread * (t + 1)).max()

    def free(margin):
        old = lambda m: coasting(m, x, margin, spread)  # noqa: E731
        return corrected(
            old, lambda m: coasting(m, now + change, until=until, shift=0.01), 2, "orbit"
        )

    assert free(1.1 * needed + 0.005) and not free(needed - 1e-5)


def test_a_coast_that_drifts_away_for_good_is_new_and_one_restated_is_not():
    x = vec(2, 0.5, 0.1, -1.2)
    old = lambda m: coasting(m, x, 5.0)  # noqa: E731
    assert not corrected(old, lambda m: coasting(m, x + vec(0, 0, 0, 1e-3)), 0, "orbit")
    assert not corrected(old, lambda m: coasting(m, x - vec(0, 0, 0, 1e-3)), 0, "orbit")
    assert corrected(old, lambda m: coasting(m, x * (1 + 1e-13), 5.0), 0, "orbit")


def stops(m, **doubt):
    tracked(m, (5, 0), (1,), [(-2, 1)], **doubt)


def test_a_mover_that_has_stopped_for_good_becomes_a_wall():
    m = memory()
    stops(m, margin=0.2)
    pass_time(m, 7)
    assert m.movers == 1
    pass_time(m, 1)
    assert m.movers == 0 and near(clearance(m, vec(0, 1)), 3 - 0.7 - RESERVE - RADIUS, 1e-9)
    assert drop_mover(m, 0) == DONE and clearance(m, vec(0, 1)) > 5
    stage_box(m, vec(4, -1), vec(6, 1))
    set_track(m, 0, vec(1), np.array([[-2.0, 1]]), 0.0, 0.0, INF)
    pass_time(m, 8)
    assert near([clearance(m, vec(0, 1)), clearance(m, vec(3, -1))], vec(2, 1) - RADIUS)


@pytest.mark.parametrize("kind", ["leaves", "spreads", "moves", "late", "doubtful box", "coasts"])
def test_any_other_mover_stays_one(kind):
    m = memory("orbit")
    {
        "leaves": lambda: stops(m, until=100.0),
        "spreads": lambda: stops(m, spread=0.01),
        "moves": lambda: mover(m, (5, 0), 1, (0.01, 0)),
        "late": lambda: tracked(m, (5, 0), (1, 9), [(0, 0), (1, 0)]),
        "doubtful box": lambda: (
            stage_box(m, vec(4, 4), vec(5, 5)) or set_straight(m, 0, vec(0, 0), 0.1, 0.0, INF)
        ),
        "coasts": lambda: coasting(m, (2, 0, 0, -1.2)),
    }[kind]()
    pass_time(m, 9)
    assert m.movers == 1


def test_a_parked_mover_that_is_restated_cannot_be_grown_into():
    m = memory()
    stops(m)
    pass_time(m, 8)
    rig.in_set(m, (1.5, 1, 0, 0), (1.5, 1))
    scale = m.scale[m.tail]
    assert m.motion_kind[0] == PARKED
    assert m.obstacle_edition[slot_of(m, 0)] == 1
    mover(m, (3, 1), 0.5)
    assert m.obstacle_edition[slot_of(m, 0)] == 1
    catch_up(m)
    assert m.scale[m.tail] > scale >= m.clear and clearance(m, vec(3, 1)) > 5


def test_restating_a_parked_mover_gives_back_nothing_that_another_took():
    stops(m := memory())
    pass_time(m, 8)
    mover(m, (-2, 0), 1, (-1, 0), j=1)
    rig.in_set(m)
    clear = m.clear
    mover(m, (3, 1), 0.5)
    assert m.clear == clear < m.scale[m.tail]


def test_a_parked_mover_has_its_own_shape_and_its_doubt_counts_once():
    def parked(m):
        stops(m, margin=0.2)
        pass_time(m, 8)

    def free(radius):
        parked(m := memory())
        before = m.obstacle_edition[slot_of(m, 0)]
        mover(m, (3, 1), radius)
        return m.obstacle_edition[slot_of(m, 0)] == before

    passes_up_to(0.7 + RESERVE, free, 1e-7)
    stage_box(m := memory(), vec(4, -1), vec(6, 1))
    set_track(m, 0, vec(1), np.array([[-2.0, 1]]), 0.0, 0.0, 1e9)
    mover(m, (-5, -5), 1, (1e-12, 0), j=1)
    pass_time(m, 8)
    assert near(clearance(m, vec(5, 1)), 1 - RADIUS)
    pass_time(m, 2**31)
    assert m.motion_kind[0] == PARKED


def test_a_new_coast_does_not_go_on_from_the_old_ones_last_step():
    m, start, end, x = memory("orbit"), vec(0, 0), vec(0, 0), vec(1, 0, 0.2, -0.5)
    assert drop_mover(m, 0) == DONE and m.movers == 0
    coasting(m, -x)
    chord_of_step(m, 0, 1, start, end)
    coasting(m, x)
    for ahead, steps in [(4, 4), (-3, 0)]:
        chord_of_step(m, 0, ahead, start, end)
        assert near(start, orbit(x, vec(steps * STEP))[0] - x[:2])
    for j in (-1, len(m.motion_kind)):
        assert chord_of_step(m, j, 0, start, end) == (INF, INF)
    coasting(m, x)
    chord_of_step(m, 0, 2**40, start, end)
    assert m.cursor[0] < 2**31 and near(start[1], orbit(x, vec(ENDLESS * STEP))[0, 1], 1e-3)


def test_a_model_with_no_velocity_has_no_coasts():
    of = rig.bank("orbit")
    m = rig.loaded(replace(of, model=replace(of.model, Ac=None, Bc=None)))
    stage_ball(m, vec(0, 0), 1.0)
    assert set_coasting(m, 0, vec(0, 0), vec(0, 0), 0.0, 0.0, 5.0) == BAD_MOTION


def test_huge_numbers_are_kept_off_by_more_than_their_round_off():
    m, huge = memory("orbit"), 2.0**50  # its round-off is an eighth
    coasting(m, (0, huge, 0, 0), until=5.0)
    assert m.margin[0] > 0.125 and m.spread[0] * STEP > 0.125
    tracked(m, (huge, 0), (0,), [(1.5 - huge, 0)])
    assert not misses(m)
    mover(m, (0, 0), 1)
    assert closest_pass(m, slot_of(m, 0), vec(-huge, 1.5), vec(huge, 0), 0.0, 2.0, INF) < 0.4


def test_what_overflows_is_never_taken_for_clear():
    def jumps(m):
        tracked(m, (0, 0), (1e-300, 2e-300), [(1e30, 0), (0, 0)])

    assert not corrected(lambda m: mover(m, (0, 0), 1), jumps)
    mover(m := memory(), (5, 5), 1)
    m.margin[0] = np.nan
    assert sweep_gap(m, 0, vec(0, 0), 0, INF) <= 0 and not misses(m)
    assert closest_pass(m, slot_of(m, 0), vec(0, 0), vec(1, 0), INF, 0.0, INF) == -INF
    assert not is_free(m, lambda: mover(m, (0, 0), 1))


@pytest.mark.parametrize("high", [(9.001, 1), (9, 1.001)])
def test_a_box_that_grows_on_any_side_is_new(high):
    def boxed(m, high, margin):
        stage_box(m, vec(-1, -1), vec(*high))
        set_straight(m, 0, vec(0, 0), margin, 0.0, INF)

    assert not corrected(lambda m: boxed(m, (9, 1), 0.1), lambda m: boxed(m, high, 0.0))


def test_a_track_that_ends_inside_must_have_stayed_inside():
    def free(off):
        return corrected(
            lambda m: mover(m, (0, 0), 0.5, (1, 0), 0.3),
            lambda m: tracked(m, (1, 0), (1, 2), [(1, off), (2, 0)], until=2.0),
        )

    def ends_inside(off):
        old = functools.partial(mover, center=(0, 0), radius=0.5, margin=0.3)
        return corrected(old, lambda m: tracked(m, (0, 0), (1,), [(0, off)]))

    passes_up_to(0.3, free)
    passes_up_to(0.3, ends_inside)


def test_a_corrected_coast_pays_for_its_tightest_moment():
    m, x = memory("orbit"), (2, 0, 0, -1.2)
    coasting(m, x, spread=0.1)
    assert is_free(m, lambda: coasting(m, x, 0.4 * RESERVE, 0.05))
    assert near(m.reserve[0] / RESERVE, 0.6, 1e-3)


def test_a_coast_that_never_repeats_is_followed_all_the_way():
    x, t = vec(2, 0, 0.5, -1), np.linspace(0, 9, 46)
    one, path = rig.flow(rig.bank("swirl").model, t[1]), [x]
    for _ in t[1:]:
        path.append(one @ np.r_[path[-1], 0, 0, 1])
    coasting(m := memory("swirl"), x, until=9.0)
    assert sweep_gap(m, 0, path[-1][:2], 0, INF) <= 0 < sweep_gap(m, 0, vec(-9, -9), 0, INF)

    def free(margin):
        old = functools.partial(coasting, x=x, margin=margin, until=9.0)
        return corrected(old, lambda m: coasting(m, x + vec(0, 0, 0.1, 0), until=9.0), 0, "swirl")

    assert free(1.0) and not free(0.1)


def test_each_leg_of_a_coast_holds_its_part_of_the_path_and_all_its_repeats():
    m, x, y, legs = memory("orbit"), vec(1, 0, 0, -0.58), vec(30, -20), []
    spread, period, leg_gap = 0.05, 2 * np.pi / rig.TURN, sweeps._leg_gap

    def noted(m, j, t, duration, bend, enough):
        legs.append((t, duration, bend, m.leg_start.copy(), m.leg_rate.copy()))
        return leg_gap(m, j, t, duration, bend, enough)

    coasting(m, x, spread=spread, until=200.0)
    with mock.patch.object(sweeps, "_leg_gap", noted):
        assert sweep_gap(m, 0, y, 0, INF) > 0
    for (t, duration, bend, start, rate), (end, *_) in itertools.pairwise(legs):
        since = np.linspace(0, end - t, 5)
        repeats = t + duration == 200
        along = np.full(5, period) if repeats else since
        path = orbit(x, t + since + period * repeats) - x[:2]
        off = np.linalg.norm(y - path - start - along[:, None] * rate, axis=1)
        assert (off + spread * since * repeats <= bend + 1e-9).all()
    assert legs[-1][0] > 2.8 * period


def test_no_leg_of_a_coast_is_longer_than_the_tables():
    m = memory("orbit")
    m.coast_period = 0.0
    coasting(m, (0, 5, 0, 0), until=1e10)
    assert near(sweep_gap(m, 0, vec(0, 0), 0, INF), 4.5, 1e-3)
    assert is_free(m, lambda: coasting(m, (0, 5, 0, 0), until=1e10))


def test_no_prediction_keeps_the_first_offset_of_an_earlier_one():
    m = memory()
    for place in (lambda: mover(m, (3, 0), 0.5), lambda: tracked(m, (3, 0), (1,), [(2, 0)])):
        tracked(m, (0, 0), (0,), [(5, 5)])
        place()
        assert near(sweep_gap(m, 0, vec(0, 0), 0, INF), 2.5, 1e-3)
    tracked(m, (0, 0), (0,), [(2, 0)])
    pass_time(m, 8)
    assert m.motion_kind[0] == PARKED
    mover(m, (4, 0), 0.5)
    assert m.obstacle_edition[slot_of(m, 0)] > m.walls_edition
