"""A set's scale is the paper's formula, less every margin, and only a sized node is usable."""

import numpy as np
import pytest
from core import rig
from core.rig import INF, NODE, QUIET, RADIUS, memory, near, node, passes_up_to, sized, vec

from onboard._kernels.core import sets
from onboard._kernels.core.model import EXACT
from onboard._kernels.core.nodes import place_at, place_between, resize
from onboard._kernels.core.scales import extent_of, size_node
from onboard._kernels.core.speeds import speed_scale
from onboard._kernels.core.staging import DONE
from onboard._kernels.core.world import empty_slot
from onboard._kernels.geometry.index import index_all

pytestmark = QUIET


def reach(m, h, shape=0):
    """How far the unit set extends along h, over the states."""
    return np.sqrt(h @ np.linalg.solve(m.bank.shapes.P[shape], h))


def by_plane(m, h, gap, shape=0):
    shapes, h = m.bank.shapes, vec(*h)
    return (gap - RADIUS - shapes.pad[shape]) / np.sqrt(h @ shapes.sweep[shape] @ h)


def scale_at(m, y=(0, 0), shape=0):
    return m.scale[node(m, y, shape)]


def fits(scale, formula):
    """It is the formula, with a little given up for round-off."""
    return formula * (1 - 1e-7) < scale < formula * (1 - 1e-9)


@pytest.mark.parametrize("shape", [0, 1])
@pytest.mark.parametrize("inputs", ["box", "wedge", "ball"])
def test_the_inputs_bound_a_set(inputs, shape):
    m = memory("swirl", inputs=inputs, errors=0.2)
    m.state_K[:] = 100
    i, limits = node(m, (1, -0.5), shape), m.bank.limits
    F, u, E = m.bank.shapes.F[shape], m.node_u[i], limits.navigation
    faces = zip(limits.input_H, limits.input_K, strict=True)
    scales = [(k - h @ u - np.abs(h @ F) @ E) / reach(m, h @ F, shape) for h, k in faces]
    if inputs == "ball":
        gain = np.sqrt(np.linalg.eigvalsh(F @ np.linalg.solve(m.bank.shapes.P[shape], F.T))[-1])
        scales.append((0.9 - np.linalg.norm(u) - np.linalg.norm(np.abs(F) @ E)) / gain)
    assert fits(m.scale[i], min(scales))


def test_an_input_at_its_limit_leaves_no_set_unless_the_gain_leaves_it_alone():
    m = memory()
    before = scale_at(m)
    m.input_K[0] = 0.0
    assert scale_at(m) == 0
    m.input_norm[0] = m.input_noise[0] = 0.0
    assert scale_at(m) == before
    m.input_K[0] = -0.1
    assert scale_at(m) == 0


def test_a_state_limit_bounds_a_set():
    m = memory("swirl")
    m.state_K[3] = 0.5
    i, h = node(m), m.state_H[3]
    assert fits(m.scale[i], (0.5 - h @ m.node_x[i]) / reach(m, h))


@pytest.mark.parametrize(
    "y, h, gap",
    [
        ((0, 7), (0, 1), 1),
        ((-9.2, 0), (1, 0), 0.8),
        ((20, -1), (0, 1), 1),
        ((9.5, 1.1), (0, 1), 0.9),
        ((8.5, 1.1), (1, 0), 1.5),
    ],
)
def test_a_set_lies_in_the_region_that_suits_it_best(y, h, gap):
    m = memory()
    assert fits(scale_at(m, y), by_plane(m, h, gap))
    assert scale_at(m, (12, 5)) == 0 and scale_at(m, (0, 7.8)) == 0


@pytest.mark.parametrize("kind", ["ball", "face", "corner"])
@pytest.mark.parametrize("shape", [0, 1])
def test_a_set_keeps_behind_a_plane_of_each_obstacle(kind, shape):
    m, y, h = memory("swirl"), vec(0.5, -1), vec(0.6, 0.8)
    rig.ball(m, (-7, 5), 1, slot=1)
    if kind == "ball":
        rig.ball(m, y + 3 * h, 2)
    elif kind == "face":
        rig.polytope(m, [-h, [1, 0]], [-h @ y - 1, 9])
    else:
        rig.box(m, y + h, (5, 5))
    assert fits(scale_at(m, y, shape), by_plane(m, h, 1, shape))
    assert scale_at(m, y + 2 * h, shape) == 0 and scale_at(m, y + 0.8 * h, shape) == 0


def test_a_face_may_part_them_better_than_the_nearest_plane():
    m = memory()
    m.span[0], m.sweep[:, :, 0] = 5, np.diag([1, 25.0])
    rig.box(m, (1, 0.5), (3, 3))
    assert fits(scale_at(m), (1 - RADIUS - m.pad[0]))


def test_an_obstacle_at_the_very_rim_still_counts():
    m = memory()
    free = scale_at(m)
    gap = RADIUS + m.pad[0] + (1 - 1e-4) * free * np.sqrt(m.bank.shapes.sweep[0, 0, 0])
    rig.ball(m, (-9, 0), 0.1, slot=1)
    rig.ball(m, (gap + 1, 0), 1)
    assert extent_of(m, 0, 1.0) > (RADIUS + m.pad[0] + m.span[0]) * (1 + 1e-8)
    assert fits(scale_at(m), by_plane(m, (1, 0), gap))


def test_the_nearest_of_several_obstacles_binds():
    m = memory()
    rig.ball(m, (0.9, 0.9), 0.2)  # its box is the nearer
    rig.ball(m, (-1.9, 0), 1, slot=1)
    rig.box(m, (-0.2, -3), (0.2, -1), slot=2)
    assert fits(scale_at(m), by_plane(m, (1, 0), 0.9))


@pytest.mark.parametrize("margin", ["least_level", "entry_margin"])
def test_a_set_too_small_for_its_errors_is_no_set(margin):
    m = memory()
    free = scale_at(m)

    def has_set(level):
        getattr(m, margin)[0] = level
        return sets.is_usable(m, node(m))

    passes_up_to(free, has_set)


@pytest.mark.parametrize("caches", [0, 1])
def test_each_shape_keeps_its_own_scale_and_the_largest_is_taken(caches):
    m = memory()
    m.caches = caches
    rig.wall(m, 1.5)
    scales = [scale_at(m, shape=shape) for shape in (0, 1)]
    for best in (0, 1):
        m.size[:] = 1
        m.size[best] = 10
        place_at(m, NODE, vec(0, 0), 1, 0, 2)
        assert (m.shape[NODE], m.scale[NODE]) == (best, scales[best])
        node(m, (-9, 0), i=NODE + 1)
        assert sized(m, NODE) == scales[best]


def test_a_change_of_the_walls_makes_a_set_unusable_until_it_is_sized():
    m = memory()
    free = m.scale[i := node(m)]
    assert sets.is_usable(m, i)
    rig.wall(m, 1)
    assert not sets.is_usable(m, i)
    assert fits(sized(m, i), by_plane(m, (1, 0), 1)) and sets.is_usable(m, i)
    assert empty_slot(m, 0) == DONE and sized(m, i) == free
    sets.copy_set(m, i, m.tail)
    assert sets.is_usable(m, m.tail)
    assert not sets.is_usable(m, -1) and not sets.is_usable(m, m.tail + 1)


def test_a_copy_of_a_set_is_the_same_set():
    m = memory("swirl")
    i = node(m, (1, 2), shape=1)
    sets.copy_set(m, i, m.tail)
    for table in (m.node_x, m.node_u, m.node_y, m.shape, m.scale):
        assert np.array_equal(table[i], table[m.tail])


def test_a_laid_node_is_an_equilibrium_where_it_was_asked_for():
    m = memory("swirl")
    size_node(m, 0)
    assert place_at(m, NODE, vec(2, 1), 0, 0, 1) > 0
    assert place_between(m, NODE + 1, 0, NODE, 0.75, 1, 1) > 0
    x, u = np.zeros(4), np.zeros(2)
    sets.rest_at(m, vec(3, -1), NODE, x, u)
    laid = [(m.node_x[i], m.node_u[i], m.node_y[i]) for i in (NODE, NODE + 1)]
    for (state, held, y), wanted in zip(
        [*laid, (x, u, x[:2])], [(2, 1), (0.25, -0.5), (3, -1)], strict=True
    ):
        assert near(rig.next_state(m, state, held), state) and near([y, state[:2]], wanted)
    assert m.shape[NODE + 1] == 1


def test_a_door_refuses_any_node_or_shape_that_it_may_not_lay():
    m, y = memory(), vec(1, 1)
    node(m)
    m.count[m.tail] = 1
    before, last = m.bytes.copy(), m.tail
    good = {"i": NODE, "a": 1, "b": 1, "share": 0.5, "first": 0, "count": 1}
    bad = {"i": [0, -2, last], "a": [-1, last + 1], "b": [-1, last + 1], "first": [-1, 2]}
    bad |= {"count": [-1, 3], "share": [-0.1, 1.1, np.nan]}
    for name, values in bad.items():
        for value in values:
            assert place_between(m, **good | {name: value}) == -INF
    assert place_at(m, 0, y, 1, 0, 1) == place_at(m, NODE, y, -1, 0, 1) == -INF
    assert resize(m, -1) == resize(m, last) == resize(m, NODE + 1) == -INF
    assert np.array_equal(m.bytes, before)
    m.open_at[NODE + 1] = m.open_at[NODE] + 1
    assert place_at(m, NODE, y, 1, 0, 2) == -INF


def test_a_node_that_is_absurdly_far_or_has_no_shapes_has_no_set():
    m = memory()
    for y, count in [((-241, 0), 1), ((0, 241), 1), ((np.nan, 0), 1), ((0, 0), 0)]:
        assert place_at(m, node(m), vec(*y), 1, 0, count) == -INF
        assert m.scale[NODE] == 0 and not m.node_x[NODE].any()


def test_the_states_of_every_set_are_believed_and_absurd_ones_are_not():
    m = memory()
    m.sane_low[:], m.sane_high[:] = -0.1, 0.1
    assert scale_at(m, (50, 0)) == 0
    for way in (1, -1):
        passes_up_to(0.1, lambda size, way=way: sets.is_sane(m, vec(way * size, 0, 0, 0)))
    for x in (5, -5):
        rim = scale_at(m, (x, 0)) * reach(m, vec(1, 0, 0, 0))
        assert all(sets.is_sane(m, vec(x + way * rim, 0, 0, 0)) for way in (1, -1))
    scale_at(m)
    assert sets.is_sane(m, vec(8, 0, 0, 0)) and sets.is_sane(m, vec(-8, 0, 0, 0))
    assert not sets.is_sane(m, rig.LOST)


def test_bounds_on_the_true_state_cover_its_errors():
    m = memory("swirl")
    i, z = node(m, (1, 2), shape=1), vec(0.2, -0.1, 0.1, 0.15)
    x, plain = m.node_x[i] + z, rig.norm(m, z, 1)
    assert near(sets.distance(m, i, x), plain)
    assert near(sets.measured_bound(m, i, x), plain + m.bank.shapes.blur[1])
    box = m.tube_box[EXACT, 3]
    worst = max(rig.norm(m, corner, 1) for corner in rig.vertices(box))
    assert worst - 1e-12 <= sets.tube_bound(m, i, x, EXACT, 3) - plain <= 1.5 * worst
    assert (
        sets.measured_bound(m, i, x + 9) == INF
        and sets.tube_bound(m, i, x + 9, EXACT, 3) > m.scale[i]
    )


def test_a_set_keeps_a_speed_limit_that_grows_with_range():
    m = memory(speed="range", errors=0.1)
    fastest, span = reach(m, vec(0, 0, 1, 0)), np.sqrt(m.bank.shapes.sweep[0, 0, 0])
    assert fits(scale_at(m, (4, 5)), (0.2 + 0.1 * 5) / (fastest + 0.1 * span))
    assert fits(scale_at(m, (1, 1)), 0.2 / fastest)


def test_a_set_is_slow_or_else_stays_out_of_a_slow_zone():
    m = memory(speed="zone", errors=0.1)
    fastest, span = reach(m, vec(0, 0, 1, 0)), np.sqrt(m.bank.shapes.sweep[0, 0, 0])
    assert fits(scale_at(m, (3, 0)), 0.1 / fastest)
    assert fits(scale_at(m, (1.4, 0)), 0.6 / span) and fits(scale_at(m, (4.5, 0)), 0.5 / span)
    m.speed_max[0] = 0.05
    assert fits(scale_at(m, (1.4, 0)), 0.05 / fastest)


@pytest.mark.parametrize(
    "speed, gap", [(None, 9), (None, 2.4), (None, 1), ("range", 9), ("zone", 9)]
)
def test_a_range_of_shapes_is_scaled_as_each_is_alone(speed, gap):
    m, y = memory(shapes=6, speed=speed), vec(-3, 0)
    free = [scale_at(memory(shapes=6), y, shape) for shape in range(6)]
    by_speed = [speed_scale(m, y, shape) for shape in range(6)]
    wanted = np.min(
        [free, by_speed, [by_plane(m, (1, 0), gap, shape) for shape in range(6)]], axis=0
    )
    rig.ball(m, (-9, -7), 0.1, slot=1)
    rig.ball(m, y + vec(0, gap + 1), 1)
    for first, count in [(0, 6), (1, 2), (4, 1)]:
        place_at(m, NODE, y, 1, first, count)
        assert near(m.by_all[:count], wanted[first : first + count])


def test_an_obstacle_never_enlarges_a_set():
    m = memory()
    free = scale_at(m)
    rig.box(m, (2.2, 2.2), (3, 3))  # its faces are within reach, and its corner is not
    assert scale_at(m) == free


def test_a_memory_with_no_caches_has_the_same_scales():
    m = rig.loaded(rig.bank(), caches=False)
    index_all(m)
    assert scale_at(m) == sized(m, NODE) == scale_at(memory())
