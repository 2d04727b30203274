"""From every state of a set or a tube, a drift with no input misses the passive obstacles."""

import numpy as np
import pytest
from core import rig
from core.rig import QUIET, RADIUS, memory, near, node, passes_from, vec

from onboard._kernels.core.arcs import arc_is_clear, keeps_rules
from onboard._kernels.core.drifts import drifts_clear, limit_by_drifts
from onboard._kernels.core.model import EVERYTHING, EXACT
from onboard._kernels.core.world import empty_slot

pytestmark = QUIET
X, BOX = vec(0.5, -0.3, 0.6, -0.4), vec(0.02, 0.03, 0.05, 0.04)


def bent():
    """A curved drift of three chords for each rule, with a bend that is large enough to see."""
    m = memory("swirl", passive=True)
    points = [0, 20, 40, 64]
    for table in (m.drift_map, m.drift_offset, m.drift_sweep):
        table[:8] = table[points * 2]
    m.drift_start[:] = 0, 4, 8
    for table in (m.drift_bend, m.drift_bend_norm, m.drift_bend_box):
        table *= 200
    return m


def drift(m, x):
    """The ends of the chords, and the margin for the body and the bend."""
    bend = np.linalg.norm(m.drift_bend[0] @ np.abs(rig.rate_of(m, x, vec(0, 0))))
    return m.drift_map[:4] @ x + m.drift_offset[:4], RADIUS + bend


def limited(m, x, first, scales):
    m.by_all[: len(scales)] = scales  # a table of the memory, which has room for the last lanes
    limit_by_drifts(m, x, first, len(scales), m.by_all)
    return m.by_all[: len(scales)]


def by_chords(at_points, join):
    return join(at_points[:-1], at_points[1:])


@pytest.mark.parametrize("slot", [0, 1])
@pytest.mark.parametrize("h", [(0.8, -0.6), (-0.6, 0.8), (-0.6, -0.8)])
def test_a_box_of_states_drifts_clear(h, slot):
    m, h = bent(), vec(*h)
    empty_slot(m, 1 - slot)
    points, margin = drift(m, X)
    margin += np.linalg.norm(m.drift_bend_box[0] @ BOX)
    spread = by_chords(np.abs(h @ m.drift_map[:4]) @ BOX, np.maximum)

    def passes(offset):
        rig.polytope(m, [-h], [-offset], slot)
        return drifts_clear(m, X, BOX, EVERYTHING)

    passes_from((by_chords(points @ h, np.maximum) + spread).max() + margin, passes)
    assert drifts_clear(m, X, BOX, m.edition) and not drifts_clear(m, X, BOX, m.edition - 2)
    assert not keeps_rules(m, X, BOX, m.edition - 2)
    empty_slot(m, slot)
    assert keeps_rules(m, X, BOX, EVERYTHING)


def test_the_larger_spread_of_a_chords_two_ends_counts():
    m = memory(passive=True)
    m.drift_map[1:9] *= 0.1
    m.drift_sweep[1:9] *= 0.01
    rig.wall(m, 1)
    rig.passes_up_to(1 - RADIUS, lambda size: drifts_clear(m, rig.REST, vec(size, 0, 0, 0), -1.0))
    scales = limited(m, rig.REST, 0, [9])
    assert near(scales, (1 - RADIUS) / np.sqrt(m.drift_sweep[0, 0, 0, 0]))


def test_an_obstacle_between_two_points_of_a_drift_is_seen():
    m = memory(passive=True)

    def passes(gap):
        rig.ball(m, (1.25, gap + 0.01), 0.01)
        return drifts_clear(m, vec(0, 0, 2, 0), np.zeros(4), EVERYTHING)

    passes_from(RADIUS, passes)


def test_the_end_of_a_step_drifts_clear_with_its_tube():
    m = memory(passive=True)
    box = m.tube_box[EXACT, 4]

    def passes(x):
        rig.wall(m, x)
        return arc_is_clear(m, rig.moved(m, (0, 0, 1, 0)), EXACT, 3, 0)

    passes_from(2.5 + RADIUS + box[0] + 2 * box[2], passes)


@pytest.mark.parametrize("slot", [0, 1])
@pytest.mark.parametrize("gap", [-0.1, 0.3, 9])
def test_a_set_drifts_clear(gap, slot):
    m, h = bent(), vec(0.8, -0.6)
    points, margin = drift(m, X)
    offset = (points @ h).max() + margin + gap
    rig.polytope(m, [-h], [-offset], slot)
    room = offset - by_chords(points @ h, np.maximum) - margin
    wanted = []
    for shape in (0, 1):
        root = np.linalg.cholesky(np.linalg.inv(m.bank.shapes.P[shape]))
        along = by_chords(np.linalg.norm(h @ m.drift_map[:4] @ root, axis=1), np.maximum)
        wanted.append(max((room / (along + m.drift_bend_norm[0, shape])).min(), 0))
    empty_slot(m, 1 - slot)
    for first, given in [
        (0, vec(1, 1)),
        (1, vec(1)),
        (0, vec(1.001 * wanted[0], 0)),
        (1, vec(1.001 * wanted[1])),
    ]:
        assert near(limited(m, X, first, given), np.minimum(given, wanted[first:]))


@pytest.mark.parametrize("slot", [0, 1])
def test_a_passive_obstacle_that_changes_is_felt_by_a_sized_node(slot):
    m = memory(passive=True)
    free = m.scale[i := node(m)]
    rig.wall(m, 2, slot)
    far = vec(1, 0, 2, 0)  # where a state is after the two seconds
    along = np.sqrt(far @ np.linalg.solve(m.bank.shapes.P[0], far))
    assert near(rig.sized(m, i), (2 - RADIUS) / along) and m.scale[i] < free
    empty_slot(m, slot)
    assert rig.sized(m, i) == free


@pytest.mark.parametrize("bend, given", [(0, 0.02), (50, 0.002)])
def test_a_small_set_is_held_to_a_wall_that_only_its_margins_reach(bend, given):
    m = memory(passive=True)
    m.drift_bend_norm[:], m.drift_to[:] = bend, 5  # scratch may hold anything
    rig.wall(m, RADIUS + 0.03)
    scales = limited(m, rig.REST, 0, [given])
    assert near(scales, 0.03 / (np.sqrt(m.drift_sweep[:, 0, 0, 0].max()) + bend))


def test_a_range_of_shapes_drifts_clear_as_each_does_alone():
    rig.wall(m := memory(passive=True, shapes=6), 2)
    alone = [limited(m, X, shape, [9])[0] for shape in range(6)]
    assert near(limited(m, X, 0, [9] * 6), alone)


def test_a_drift_that_has_overflowed_is_never_clear():
    m = memory(passive=True)
    m.drift_bend[:] = np.nan
    assert not drifts_clear(m, X, BOX, EVERYTHING) and limited(m, X, 0, [1]) == 0


@pytest.mark.parametrize("by", ["sweep", "bend"])
def test_one_wide_shape_among_narrow_ones_is_limited_wherever_it_lies(by):
    m = memory(passive=True)
    rig.wall(m, 1)
    for wide in range(4, 12):
        size = np.where(np.arange(16) == wide, 1.0, 1e-3)
        span, bend = (size, 0 * size) if by == "sweep" else (0 * size, size)
        m.drift_sweep = np.ones((len(m.drift_map), 1, 1, 1)) * np.eye(2)[:, :, None] * span**2
        m.drift_span, m.drift_bend_norm = np.tile(span, (2, 1)), np.tile(bend, (2, 1))
        scales = np.full(8, 9.0)
        limit_by_drifts(m, rig.REST, 4, 8, scales)
        assert near(scales, np.where(size[4:12] == 1, 1 - RADIUS, 9))
