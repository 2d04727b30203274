"""Tiny banks, and short ways to put the core in a given state. Nothing here is compiled.

The banks are written out directly: the core takes a bank's numbers as given, and no test then
depends on what the builder happens to choose.
"""

import copy
import functools
import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are, solve_discrete_lyapunov

from onboard import Ball, Bank, Box
from onboard._bank import tables
from onboard._kernels.core.certificate import ENTERED, enter, propose
from onboard._kernels.core.command import choose, give, start_afresh
from onboard._kernels.core.estimate import sense
from onboard._kernels.core.model import EXACT, move
from onboard._kernels.core.nodes import place_at, resize
from onboard._kernels.core.predictions import set_straight
from onboard._kernels.core.staging import DONE, stage_ball, stage_box, stage_polytope
from onboard._kernels.core.states import CRUISING
from onboard._kernels.core.trials import begin_trial, extend_trial
from onboard._kernels.core.world import place_staged
from onboard._kernels.geometry.index import index_all
from onboard._kernels.support import plain
from onboard._loading import Room, load

QUIET = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # kernels divide by zero on purpose
STEP, RADIUS, TOLERANCE, BLIND_STEPS, TURN = 0.5, 0.25, 0.5, 3, 0.3
NODE = 2  # the first that may be laid. Node 1 is at the goal, which is the origin.
REST, LOST = np.zeros(4), np.full(4, np.nan)
INF = math.inf

_MASS = np.eye(4, k=2)
_PLANTS = {  # Ac, offset_c
    "mass": (_MASS, None),
    "drag": (_MASS - np.diag([0, 0, 1, 1]), None),
    "orbit": (
        _MASS + TURN * np.array([[0] * 4, [0] * 4, [3 * TURN, 0, 0, 2], [0, 0, -2, 0]]),
        None,
    ),
    "swirl": (
        np.array(
            [[0, 0, 1, -0.2], [0, 0, 0.3, 1], [-0.05, 0.02, -0.2, -0.7], [0, -0.04, 0.6, 0.1]]
        ),
        np.array([0.02, -0.03, 0.05, -0.04]),
    ),
}
_SPEED_LIMITS = {
    "range": [tables.SpeedLimit(0.2, 0.1, np.array([1.0, 1.0]))],
    "zone": [
        tables.SpeedLimit(1.5, 0.0, np.zeros(2)),
        tables.SpeedLimit(0.1, 0.0, np.zeros(2), Box([2, -8], [4, 8])),
    ],
}


def vec(*numbers):
    return np.array(numbers, float)


def vertices(half_widths):
    return np.array(list(itertools.product(*((-w, w) for w in half_widths))))


def flow(model, t):
    """[x, u, 1] to the state after so many seconds."""
    offset = np.zeros(4) if model.offset_c is None else model.offset_c
    top = np.column_stack([model.Ac, model.Bc, offset])
    return expm(np.vstack([top, np.zeros((top.shape[1] - 4, top.shape[1]))]) * t)[:4]


@functools.cache
def bank(
    plant="mass",
    *,
    errors=1.0,
    delay=0,
    inputs="box",
    speed=None,
    passive=False,
    radius=RADIUS,
    shapes=2,
):
    """A hall of 20 m by 16 m, with a corridor to the east, and a vehicle with two axes.

    `inputs` is a "box", a "ball", a "wedge" with two sloping faces, a box with a "spare" thruster
    along x, or one whose spare is "pinned".
    """
    (Ac, offset), C, h = _PLANTS[plant], np.eye(2, 4), STEP
    Bc = np.eye(4, 2, k=-2)[:, [0, 1, 0] if inputs in ("spare", "pinned") else [0, 1]]
    nu, kind = Bc.shape[1], "hcw" if plant == "orbit" else "linear"
    free = np.eye(nu)[: 2 if inputs == "pinned" else nu]
    whole = flow(tables.Model(kind, h, TURN, Ac, Bc, C, Ac, Bc, offset, offset), h)
    A, B, pushed = whole[:, :4], whole[:, 4:-1], None if offset is None else whole[:, -1]
    model = tables.Model(kind, h, TURN, A, B, C, Ac, Bc, pushed, offset, delay)
    H, K = np.vstack([free, 0.0 - free]), np.ones(2 * len(free))
    if inputs == "wedge":
        H, K = np.vstack([H, [0.28, 0.96], [0.28, -0.96]]), np.r_[K, 0.2, 0.2]
    D, E = errors * np.full(nu, 0.01), errors * vec(0.01, 0.012, 0.005, 0.004)
    speeds = np.vstack([np.eye(4)[2:], -np.eye(4)[2:]])
    limits = tables.Limits(
        *(H, K, np.zeros(nu), speeds, np.full(4, 2.0), radius, D, E),
        input_radius=0.9 if inputs == "ball" else 0.0,
        pinned=(2,) if inputs == "pinned" else (),
        speed_limits=_SPEED_LIMITS.get(speed, []),
    )
    gains = np.array([free.T @ _lqr(A, B @ free.T, effort) for effort in (8.0, 4.0, 1.0)])
    rest = np.linalg.pinv(np.block([[Ac, Bc @ free.T @ free], [C, np.zeros((2, nu))]]))
    held = np.zeros(4) if offset is None else -offset
    nodes = np.array([rest @ np.r_[held, y] for y in ([-5, -5], [0, 0])])
    CA = C @ Ac
    hull = [h / 3 * C, 2 * h / 3 * C + h**2 / 6 * CA, h * C + h**2 / 2 * CA + h**3 / 6 * CA @ Ac]
    bulge = h**4 / 24 * np.abs(CA @ Ac @ Ac) @ expm(np.abs(Ac) * h)
    rooms = {"hall": Box([-10, -8], [10, 8]), "corridor": Box([8, -2], [30, 2])}
    far = {"first": Ball([-9, 7], 0.1), "second": Ball([-9, -7], 0.1)} if passive else {}
    two = np.zeros(2, int)
    sets = [_shape(model, gains[s % 2], D, E, 0.1 / (1 + s // 2) ** 2) for s in range(shapes)]
    return Bank(
        "rig",
        "library",
        model,
        limits,
        tables.World(rooms, [], far, passive=dict.fromkeys(far, 2.0)),
        tables.Cost("quadratic", False, np.eye(4), np.eye(nu), np.eye(4)),
        tables.Mission(nodes[1, :4], np.zeros(2), TOLERANCE),
        tables.Shapes(*map(np.array, zip(*sets, strict=True))),
        tables.Nodes(
            nodes[:, :4],
            nodes[:, 4:],
            two,
            two + 2,
            two,
            two + 1.0,
            two + 1,
            1,
            np.zeros(3, int),
            two[:0],
        ),
        tables.Manoeuvres(rest[:4, 4:], rest[4:, 4:], np.array(hull), bulge, gains, gains[2], 8),
    )


def _lqr(A, B, effort):
    R = effort * np.eye(B.shape[1])
    S = solve_discrete_are(A, B, np.eye(4), R)
    return -np.linalg.solve(R + B.T @ S @ B, B.T @ S @ A)


def _shape(model, F, D, E, weight):
    closed, B, C = model.A + model.B @ F, model.B, model.C
    rate = (1 + np.abs(np.linalg.eigvals(closed)).max()) / 2
    P = solve_discrete_lyapunov(closed.T / rate, weight * np.eye(4))
    mix = np.hstack([B, B @ F])
    push = np.linalg.norm(vertices(np.r_[D, E]) @ mix.T @ np.linalg.cholesky(P), axis=1).max()
    blur = np.linalg.norm(vertices(E) @ np.linalg.cholesky(P), axis=1).max()
    settle = sum(np.abs(np.linalg.matrix_power(closed, k) @ mix) for k in range(80)) @ np.r_[D, E]
    pad = np.linalg.norm(np.abs(C @ mix) @ np.r_[D, E])
    sweep = 1.2 * C @ np.linalg.inv(P) @ C.T
    return F, P, P, rate, push, blur, sweep, pad, settle, np.linalg.norm(C @ settle)


def loaded(of, **room):
    """A memory straight from the loader, whose numbers give infinity where Python's would raise."""
    keys = {"obstacles": 6, "faces": 5, "movers": 3, "track_points": 4, "approach_nodes": 2}
    m = load(of, Room(blind_steps=BLIND_STEPS, spare_nodes=0, **keys | room))
    m._words[False] = m._words[False].view(plain._Floats)
    m.bank = of
    return m


@functools.cache
def _pristine(*kind, **changes):
    m = loaded(bank(*kind, **changes))
    return m, copy.copy(m.bytes)


def memory(*kind, **changes):
    """The core before its first step. Asking again for the same kind resets the same object."""
    m, saved = _pristine(*kind, **changes)
    m.bytes[:] = saved
    index_all(m)
    start_afresh(m)
    return m


def snapshot(m):
    """Return a function that puts the memory back as it is now, and returns it."""
    saved = m.bytes.copy()

    def restored():
        m.bytes[:] = saved
        return m

    return restored


def passes_up_to(limit, passes, within=1e-6):
    """Assert that `passes` holds just below the limit, and not just above it."""
    assert passes(limit - within), "refused inside the limit"
    assert not passes(limit + within), "passed beyond the limit"


def passes_from(limit, passes, within=1e-6):
    passes_up_to(limit, passes, -within)


def near(value, expected, within=1e-7):
    return np.allclose(value, expected, rtol=within, atol=within)


def next_state(m, x, u):
    model = m.bank.model
    return model.A @ x + model.B @ u + (0 if model.offset is None else model.offset)


def rate_of(m, x, u):
    model = m.bank.model
    return model.Ac @ x + model.Bc @ u + (0 if model.offset_c is None else model.offset_c)


def moved(m, x, u=(0, 0)):
    out = np.zeros(len(m.predicted))
    move(m, vec(*x), vec(*u), out)
    return out


def norm(m, z, shape=0):
    return math.sqrt(z @ m.bank.shapes.P[shape] @ z)


def at_distance(m, distance, along=(1, 0.5, -0.3, 0.2)):
    """A state so far from the origin, under the first shape."""
    return vec(*along) * distance / norm(m, vec(*along))


def ball(m, center, radius, slot=0):
    assert stage_ball(m, vec(*center), radius) == DONE and place_staged(m, slot) == DONE


def box(m, low, high, slot=0):
    assert stage_box(m, vec(*low), vec(*high)) == DONE and place_staged(m, slot) == DONE


def polytope(m, H, K, slot=0):
    assert stage_polytope(m, np.array(H, float), vec(*K)) == DONE and place_staged(m, slot) == DONE


def wall(m, x, slot=0):
    """All that lies east of x."""
    box(m, [x, -INF], [INF, INF], slot)


def mover(m, center, radius, velocity=(0, 0), margin=0.0, spread=0.0, until=INF, j=0):
    assert stage_ball(m, vec(*center), radius) == DONE
    assert set_straight(m, j, vec(*velocity), margin, spread, until) == DONE


def node(m, y=(0, 0), shape=0, i=NODE):
    place_at(m, i, vec(*y), 1, shape, 1)
    return i


def act(m, heading=CRUISING):
    """The second half of a step. Return the status."""
    choose(m, heading)
    status = give(m, out := np.zeros(m.nu))
    assert (out == m.u).all()
    return status


def step(m, x, heading=CRUISING):
    sense(m, vec(*x))
    return act(m, heading)


def in_set(m, x=REST, y=(0, 0)):
    """Sense x, and enter a set about y. The input is not yet chosen."""
    sense(m, vec(*x))
    assert enter(m, node(m, y)) == ENTERED
    return m


def trial(m, *inputs, tube=EXACT):
    begin_trial(m, tube)
    return all(extend_trial(m, vec(*u)) for u in inputs)


def on_plan(m, steps=3, x=(0, 0, 0.4, 0), u=(0, 0)):
    """Sense x, and adopt a plan that holds u and ends in a set. The input is not yet chosen."""
    sense(m, vec(*x))
    assert trial(m, *[u] * steps) and propose(m, node(m, m.trial_x[steps, :2]))
    return m


def coast_on(m, steps=1):
    """Choose the input, and sense just what the model predicts, so many times."""
    for _ in range(steps):
        act(m)
        sense(m, expected(m))
    return m


def expected(m):
    """The measurement that the model predicts, once the input is given."""
    return next_state(m, m.now, m.sent[0]) if m.delay else next_state(m, m.x, m.u)


def sized(m, i):
    resize(m, i)
    return m.scale[i]
