"""One step of a tube passes just inside each wall and limit, and fails just beyond it."""

import numpy as np
import pytest
from core import rig
from core.rig import INF, QUIET, RADIUS, memory, moved, near, passes_from, passes_up_to, vec

from onboard._kernels.core.arcs import arc_is_clear, keeps_rules, misses_obstacles
from onboard._kernels.core.departure import _stays_behind, departs
from onboard._kernels.core.model import BLIND, EVERYTHING, EXACT, WAITING
from onboard._kernels.core.speeds import box_image, keeps_speed

pytestmark = QUIET
X, U = vec(0.5, -0.3, 1.2, 0.4), vec(-0.3, -0.9)
CRUISE = vec(0, 0, 1.8, 0)


def hull_and_margin(m, x, u, k=3):
    moves, v = m.bank.manoeuvres, rig.rate_of(m, x, u)
    margin = RADIUS + m.tube_pad[EXACT, k] + np.linalg.norm(moves.bulge @ np.abs(v))
    return np.vstack([x[:2], x[:2] + moves.hull @ v]), margin


def clear(m, x=X, u=U, tube=EXACT, k=3):
    return arc_is_clear(m, moved(m, x, u), tube, k, 0)


@pytest.mark.parametrize("face", range(4))
def test_the_hull_and_its_margins_stay_in_a_region(face):
    m = memory("swirl")
    hull, margin = hull_and_margin(m, X, U)

    def passes(offset):
        m.region_planes[face, 2] = offset
        return clear(m)

    passes_from((hull @ m.region_planes[face, :2]).max() + margin, passes)


def test_any_one_region_will_do():
    m = memory()
    for y, inside in [
        ((20, 0), True),
        ((0, 5), True),
        ((20, 1.7), True),
        ((20, 1.8), False),
        ((0, 7.7), True),
    ]:
        assert clear(m, (*y, 0, 0), (0, 0), k=0) == inside


@pytest.mark.parametrize("angle", [0.3, 1.7, 3.5, 5])
def test_the_hull_and_its_margins_stay_behind_a_face(angle):
    m, h = memory("swirl"), vec(np.cos(angle), np.sin(angle))
    hull, margin = hull_and_margin(m, X, U)

    def passes(offset):
        rig.polytope(m, [-h], [-offset])
        return clear(m)

    passes_from((hull @ h).max() + margin, passes)
    assert not passes(-3)


@pytest.mark.parametrize(
    "x, h", [(0.45, (0, 1)), (0.8, (0, -1)), (0.9, (0.6, 0.8)), (0, (-0.8, 0.6))]
)
@pytest.mark.parametrize("kind", ["ball", "tip"])
def test_a_straight_arc_passes_an_obstacle_by_its_true_distance(kind, x, h):
    """The obstacle's nearest point lies along h from the point of the arc at x."""
    m, h = memory(), vec(*h)
    rig.ball(m, (-5, 5), 1, slot=1)
    side = vec(-h[1], h[0])

    def passes(gap):
        tip = vec(x, 0) + gap * h
        if kind == "ball":
            rig.ball(m, tip + 0.1 * h, 0.1)
        else:
            H = np.array([side - 0.2 * h, -side - 0.2 * h])
            rig.polytope(m, H, H @ tip)
        return clear(m, CRUISE, (0, 0))

    passes_from(RADIUS + m.tube_pad[EXACT, 3], passes, 1e-4)
    assert not passes(-0.1)


def test_a_bent_arc_is_not_taken_for_its_chord():
    m, x, u = memory(), vec(0, 0, 1.8, 0.25), vec(0, -1)
    hull, margin = hull_and_margin(m, x, u)

    def passes(gap):
        rig.ball(m, (0.6, gap + 0.05), 0.05)
        return clear(m, x, u)

    passes_from(hull[:, 1].max() + margin, passes, 1e-4)


def test_only_what_came_since_an_edition_is_checked_again():
    m = memory()
    rig.ball(m, (0, 0), 1)
    since, step = m.edition, moved(m, rig.REST)
    rig.ball(m, (5, 5), 1, slot=1)
    assert misses_obstacles(m, step, EXACT, 3, 0, since)
    assert not misses_obstacles(m, step, EXACT, 3, 0, since - 2)
    rig.ball(m, (0.3, 0), 0.1, slot=1)
    assert not misses_obstacles(m, step, EXACT, 3, 0, since)


def test_the_end_of_a_step_keeps_the_state_limits():
    m = memory("swirl")

    def passes(limit):
        m.state_K[3] = limit
        return clear(m)

    passes_from(-rig.next_state(m, X, U)[3] + m.tube_state[EXACT, 3, 3], passes)


def test_a_sample_keeps_the_state_limits_over_its_whole_box():
    m, box = memory(), vec(0, 0, 0.1, 0.2)
    passes_up_to(1.9, lambda v: keeps_rules(m, vec(0, 0, v, 0), box, EVERYTHING))
    passes_up_to(1.8, lambda v: keeps_rules(m, vec(0, 0, 0, -v), box, EVERYTHING))
    assert keeps_rules(m, vec(0, 0, 3, 0), box, m.edition)


def test_a_box_is_bounded_whatever_the_signs():
    assert near(box_image(np.array([[1.0, -2], [0, -4]]), vec(1, 1)), 5)


def test_the_speed_is_kept_at_the_least_range_in_the_box():
    m, box = memory(speed="range"), vec(0.3, 0.4, 0.03, 0.04)
    m.velocity_offset[0] = 0.02
    for y, most in [((4, 5), 0.2 + 0.1 * 4.5), ((1, 1), 0.2)]:
        passes_up_to(most - 0.07, lambda v, y=y: keeps_speed(m, vec(*y, v, 0), box))
    passes_up_to(0.13, lambda v: keeps_rules(m, vec(1, 1, v, 0), box, EVERYTHING))
    assert keeps_rules(m, vec(1, 1, 1, 0), box, m.edition)


def test_a_fast_box_stays_out_of_a_slow_zone():
    m, box = memory(speed="zone"), vec(0.3, 0.4, 0, 0)
    passes_up_to(1.5, lambda x: keeps_speed(m, vec(x, 0, 1, 0), box))
    passes_from(4.5, lambda x: keeps_speed(m, vec(x, 0, 1, 0), box))
    passes_up_to(0.1, lambda v: keeps_speed(m, vec(3, 0, v, 0), box))
    spread = np.linalg.norm(m.tube_box[EXACT, 4, 2:])
    passes_up_to(1.5 - spread, lambda v: clear(m, (-5, 0, v, 0), (0, 0)))


def test_only_an_exact_first_step_may_start_against_a_wall():
    m, leaving = memory(errors=0, delay=1), (0, 8 - RADIUS, 0.5, -0.1)
    assert clear(m, leaving, (0, 0), EXACT, 0) and clear(m, leaving, (0, 0), WAITING, 1)
    assert not clear(m, leaving, (0, 0), EXACT, 1) and not clear(m, leaving, (0, 0), BLIND, 0)
    assert not clear(m, (0, 8 - RADIUS, 0.5, 0.01), (0, -1), EXACT, 0)
    assert not clear(memory(), leaving, (0, 0), EXACT, 0)
    m.tube_pad[EXACT, 0] = 0.1
    passes_up_to(m.edge, lambda gap: clear(m, (0, 8 - RADIUS - gap, 0, -0.1), (0, 0), EXACT, 0))


@pytest.mark.parametrize("wall", ["region", "face", "ball"])
@pytest.mark.parametrize("v, u", [(0.2, -1.0), (-0.1, 1.0), (0.3, 0.5), (-0.5, -0.5)])
def test_a_departure_keeps_all_of_its_hull_off_the_wall(wall, v, u):
    """The vehicle is south of the wall. Its hull is given by three tables."""
    m, x, u = memory("swirl", errors=0), vec(1, -2, -0.3, v), vec(-0.2, u)
    m.departure[2] *= 3
    rate, way = rig.rate_of(m, x, u), vec(0, 1)
    first, last, doubt = m.departure[0] @ rate, m.departure[1] @ rate, m.departure[2] @ np.abs(rate)
    rig.ball(m, (-5, 5), 1, slot=1)

    def passes(gap):
        if wall == "region":
            m.region_planes[1, 2] = x[1] + gap
        elif wall == "face":
            rig.box(m, (-5, x[1] + gap), (5, 5))
        else:
            rig.ball(m, x[:2] + (gap + 1) * way, 1)
        return departs(m, moved(m, x, u))

    passes_from(RADIUS + max(0, first[1], last[1] + doubt[1]), passes)
    assert not departs(m, moved(m, x, (np.nan, 0)))


def test_a_departure_may_keep_behind_a_face_that_is_not_the_nearest_plane():
    m = memory(errors=0)
    rig.box(m, (0.2, 0.26), (3, 3))
    rig.ball(m, (-0.4, 0), 0.1, slot=1)
    assert departs(m, moved(m, (0, 0, 1, 0))) and not departs(m, moved(m, (0, 0, 1, 0.1)))
    assert not departs(m, moved(m, (0, 0, -0.2, 0)))
    assert departs(m, moved(m, (20, 0, 1, 0))) and not departs(m, moved(m, (20, 5, 1, 0)))


def test_a_point_cannot_slide_between_obstacles_that_abut():
    m = memory(errors=0, radius=0.0)
    rig.box(m, (-5, 0), (5, INF))
    assert departs(m, moved(m, (0, 0, 0, 0))) and departs(m, moved(m, (0, 0, 1, -0.01)))
    assert departs(m, moved(m, (0, -0.1, 1, 0.1))) and not departs(m, moved(m, (0, 0, 1, 0)))
    assert departs(m, moved(m, (0, -8, 1, 0)))
    m = memory(errors=0)
    rig.box(m, (-5, RADIUS), (5, INF))
    assert departs(m, moved(m, (0, 0, 1, 0)))


@pytest.mark.parametrize("way", [1, -1])
def test_an_arc_that_turns_back_is_checked_at_its_far_point(way):
    m, x, u = memory(), vec(-0.02 * way, 0, 0.25 * way, 0), vec(-way, 0)
    hull, margin = hull_and_margin(m, x, u)

    def passes(offset):
        rig.polytope(m, [[-way, 0]], [-offset])
        return clear(m, x, u)

    def stays(offset):
        memory().region_planes[1 - way, 2] = offset
        return clear(m, x, u)

    passes_from((way * hull[:, 0]).max() + margin, passes)
    passes_from((way * hull[:, 0]).max() + margin, stays)


def test_a_departure_may_round_a_corner_but_not_in_doubt_or_at_an_infinite_speed():
    m = memory(errors=0)
    rig.box(m, (0.2, 0.2), (3, 3))
    assert departs(m, moved(m, (0, 0, 1, -1)))
    m.leaving[:] = [[INF], [INF], [0]]
    assert not _stays_behind(m, vec(0.6, 0.8), 1.0, 1.0)
    m = memory(errors=0, radius=0.0)
    rig.box(m, (-5, 0), (5, INF))
    m.departure[2, 1, 1] = 0.5  # so it may not get off at all
    assert not departs(m, moved(m, (0, 0, 1, -0.25)))


@pytest.mark.parametrize("table", ["tube_pad", "tube_state"])
def test_a_tube_that_has_overflowed_is_never_clear(table):
    m = memory()
    getattr(m, table)[EXACT, 3] = np.nan
    assert not clear(m)


def test_a_departure_keeps_to_every_face_of_its_region_and_doubt_alone_is_motion():
    m = memory(errors=0, radius=0.0)
    assert not departs(m, moved(m, (0, -7.9, 0, -1)))
    m.leaving[:] = [[0, 0], [0, 0], [0, 0.125]]
    assert not _stays_behind(m, vec(0, 1), 1.0, 0.125)
