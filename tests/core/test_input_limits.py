"""No input passes a limit, or takes the room that tracking needs."""

import numpy as np
import pytest
from core.rig import INF, QUIET, memory, near, node, passes_up_to, sized, vec

from onboard._kernels.core.inputs import narrow_inputs, retrim, shift_input
from onboard._kernels.core.model import EXACT, _draw_in, leaves_room, saturate, within_limits
from onboard._kernels.core.sets import is_usable

pytestmark = QUIET
EDGES = [("box", (1, 0), 1), ("box", (0, -1), 1), ("ball", (0.6, 0.8), 0.9)]
EDGES += [("wedge", (0.28, 0.96), 0.2), ("wedge", (0.28, -0.96), 0.2)]


def narrow(m, low, high, center):
    return narrow_inputs(m, vec(*low), vec(*high), vec(*center))


def slack(m, u, k):
    """The least room that u leaves at step k."""
    room = list(m.input_K - m.input_H @ u)
    room += [m.input_radius - np.linalg.norm(u - m.ball_center)] * bool(m.input_radius)
    return (room - m.tube_input[EXACT, k]).min()


def saturated(m, u, k=3):
    u = vec(*u)
    assert saturate(m, u, EXACT, k)
    return u


@pytest.mark.parametrize("inputs, way, limit", EDGES)
def test_each_limit_binds_with_and_without_tracking(inputs, way, limit):
    m, way = memory(inputs=inputs), vec(*way)
    passes_up_to(limit, lambda size: within_limits(m, size * way))
    assert not within_limits(m, np.nan * way)
    limit = slack(m, limit * way, 3) + limit
    assert limit < 0.99 * (1 if inputs == "box" else 0.9)
    passes_up_to(limit, lambda size: leaves_room(m, size * way, EXACT, 3))
    assert near(saturated(m, (limit + 0.05) * way), limit * way)
    assert (saturated(m, 0.999 * limit * way) == 0.999 * limit * way).all()


def test_a_pinned_input_stays_where_it_is():
    m = memory(inputs="pinned")
    assert leaves_room(m, vec(0, 0, 0), EXACT, 1) and not leaves_room(m, vec(0, 0, 1e-9), EXACT, 1)
    assert saturated(m, (0.5, 0.2, 0.3)).tolist() == [0.5, 0.2, 0]


def test_a_box_is_clipped_an_axis_at_a_time():
    assert near(saturated(memory(), (3, 0.4), 0), (1, 0.4))


@pytest.mark.parametrize("inputs", ["box", "wedge", "ball", "lens"])
def test_any_input_is_brought_just_inside(inputs):
    m = memory(inputs=inputs.replace("lens", "ball"))
    if inputs != "box":
        m.ball_center[:] = 0.05, -0.03
        assert narrow(
            m,
            (0.6 if inputs == "lens" else -0.9, -1),
            (1, 1),
            (0.7 if inputs == "lens" else -0.2, 0.05),
        )
    for angle in np.linspace(0, 6, 13):
        u = saturated(m, 4 * vec(np.cos(angle), np.sin(angle)))
        assert 0 < slack(m, u, 3) < (0.3 if inputs == "wedge" else 0.04)
    for wild in [(np.nan, 0), (INF, -INF), (1e308, 1e308), (0, -INF)]:
        assert slack(m, saturated(m, wild), 3) > 0


def test_a_ball_is_clipped_towards_its_own_centre():
    m = memory(inputs="ball")
    m.ball_center[:] = 0.05, -0.03
    assert near(saturated(m, m.ball_center + vec(3, 4), 0), m.ball_center + vec(0.54, 0.72))


@pytest.mark.parametrize("inputs, limit, room", [("box", 2, 1.0), ("ball", -1, 0.7)])
def test_tracking_may_leave_no_room_at_all(inputs, limit, room):
    m = memory(inputs=inputs)
    m.ball_center[0] = 0.2

    def has_room(needed):
        m.tube_input[EXACT, 2, limit] = needed
        return saturate(m, vec(0, 0), EXACT, 2)

    passes_up_to(room, has_room)
    assert not has_room(np.nan)


def test_narrowed_limits_bind_and_outdate_every_set():
    m = memory()
    before = m.scale[i := node(m)]
    assert narrow(m, (-0.5, -INF), (0.7, 5), (0.1, 0)) and not is_usable(m, i)
    assert sized(m, i) < 0.6 * before and m.pins == 0
    for way, limit in [((1, 0), 0.7), ((-1, 0), 0.5), ((0, 1), 1), ((0, -1), 1)]:
        passes_up_to(limit, lambda size, way=way: within_limits(m, size * vec(*way)))
        assert near(saturated(m, 2 * vec(*way), 0), limit * vec(*way))
    assert near(saturated(m, (np.nan, np.nan)), (0.1, 0))


@pytest.mark.parametrize(
    "inputs, low, high, center, limit",
    [
        ("box", (-1, -1), (0.5, 1), lambda s: (s, 0), 0.5),
        ("box", (-2, -2), (2, 2), lambda s: (0, -s), 1),
        ("ball", (-1, -1), (1, 1), lambda s: (0.6 * s, 0.8 * s), 0.9 - 9e-7),
        ("pinned", (-1, -1, -1), (1, 1, 1), lambda s: (0, 0, max(s, 0)), 0),
    ],
)
def test_a_centre_outside_any_limit_is_refused(inputs, low, high, center, limit):
    passes_up_to(limit, lambda s: narrow(memory(inputs=inputs), low, high, center(s)), 1e-7)


def test_a_box_must_hold_a_pin_and_may_make_one():
    m = memory(inputs="pinned")
    assert not narrow(m, (-1, -1, 0.1), (1, 1, 1), (0, 0, 0))
    assert not narrow(m, (-1, -1, -1), (1, 1, -0.1), (0, 0, 0))
    assert narrow(m, (-1, 0.2, -1), (1, 0.2, 1), (0, 0.2, 0))
    assert m.pins == 2 and m.pinned.tolist() == [0, 1, 1]
    assert m.input_low.tolist() == [-1, 0.2, 0] and m.input_high.tolist() == [1, 0.2, 0]


def shift_for(m, change):
    return vec(change / m.null_space[0, 0])


def test_a_shift_keeps_the_force_and_the_limits():
    m, u = memory(inputs="spare"), vec(0.5, 0.2, 0.1)
    assert shift_input(m, shift_for(m, -0.8), u) and near(m.shifted_u, (-0.3, 0.2, 0.9), 1e-12)
    passes_up_to(0.5, lambda change: shift_input(m, shift_for(m, change), u), 1e-9)
    passes_up_to(0.5, lambda change: shift_input(m, shift_for(m, -change), -u), 1e-9)
    for edge, start in [(1, u), (-1, -u), (0, u)]:  # round-off alone is forgiven
        assert shift_input(m, shift_for(m, edge * (1 + 1e-14) - start[0] + 1e-15), start)
        assert m.shifted_u[0] == edge


def test_a_shift_cannot_move_a_dead_thruster():
    m, u = memory(inputs="spare"), vec(0.5, 0, 0.25)
    assert narrow(m, (-1, -1, 0.25), (1, 1, 0.25), (0, 0, 0.25))
    assert shift_input(m, shift_for(m, 1e-14), u) and not shift_input(m, shift_for(m, 1e-9), u)
    assert not shift_input(m, shift_for(m, -1e-9), u)


def test_a_trim_moves_no_equilibrium_and_outdates_every_set():
    m = memory(inputs="spare")
    before = m.scale[i := node(m)]
    null = m.null_space.copy()
    m.null_space[:] = np.abs(null)  # as for opposed thrusters
    for absurd in (1e9, -1e9, np.nan):
        retrim(m, vec(absurd))
        assert is_usable(m, i) and near(m.node_u, 0)
    m.null_space[:] = null
    retrim(m, shift_for(m, 0.8))
    assert near(m.node_u, (0.8, 0, -0.8)) and near(m.null_space @ m.trim, m.node_u[i])
    assert not is_usable(m, i) and sized(m, i) < 0.5 * before


@pytest.mark.parametrize("inputs", ["ball", "wedge"])
def test_clipping_leaves_a_dead_thruster_alone(inputs):
    m = memory(inputs=inputs)
    m.tube_input[:] = 0
    assert narrow(m, (-1, -0.1), (1, -0.1), (0, -0.1))
    for x in (0.95, 3):
        u = saturated(m, (x, 0.5))
        assert u[1] == -0.1 and u[0] > 0.3 and within_limits(m, u)


def test_an_input_outside_a_face_and_the_ball_is_drawn_inside_both():
    m, u = memory(inputs="ball"), vec(3, 0)
    assert narrow(m, (-1, -1), (0.5, 1), (0, 0))
    _draw_in(m, u, EXACT, 0, 0.9)
    assert near(u, (0.5, 0))
