"""Walls, obstacles and bridges, placed just clear of the sets and just inside them."""

import numpy as np
import pytest

from ground._verify import verify
from onboard import Ball, Box, Polytope
from onboard._bank.tables import Bridge

UP = np.array([0.0, 1.0])


@pytest.fixture
def bank(corridors):
    return corridors["point"]


def extent(bank):
    """The footprints of this bank are discs of this radius."""
    return 2 * np.sqrt(bank.shapes.sweep[0, 0, 0]) + bank.shapes.pad[0] + bank.limits.radius


def check(bank, name):
    return next(check for check in verify(bank).checks if check.name == name)


def wedge(tip):
    """A thin spike that points down at `tip`, so that neither face separates it from the sets."""
    H = np.array([[1, -0.2], [-1, -0.2], [0, 1]])
    return Polytope(H, H @ tip + [0, 0, 2])


OBSTACLES = {
    "face": lambda d: Box([-1, 5 + d], [1, 8]),
    "unbounded": lambda d: Box([-np.inf, 5 + d], [np.inf, np.inf]),
    "corner": lambda d: Box([0.6 * d, 5 + 0.8 * d], [8, 8]),
    "ball": lambda d: Ball([0.6 * (d + 1), 5 + 0.8 * (d + 1)], 1),
    "spike": lambda d: wedge((5 + d) * UP),
}


@pytest.mark.parametrize("kind", OBSTACLES)
@pytest.mark.parametrize("gap", [1e-6, -1e-6])
def test_an_obstacle_at_the_rim(bank, plant, kind, gap):
    keep_out = {"far": Box([7, -8], [8, -7]), "rock": OBSTACLES[kind](extent(bank) + gap)}
    found = check(plant(bank, "world", keep_out=keep_out), "keep-out")
    assert (found.passed, found.where) == (gap > 0, "controller 0")
    assert found.margin <= gap + 1e-12
    assert all("keep-out set 'rock'" in sentence for sentence in found.failures)


@pytest.mark.parametrize("rock", [Ball([0, 2], 0), Box([-5, -5], [5, 8]), wedge(2 * UP)])
def test_an_obstacle_over_a_node(bank, plant, rock):
    assert not check(plant(bank, "world", keep_out={"rock": rock}), "keep-out").passed


def test_random_triangles_against_their_true_distance(bank, plant):
    random, y, verdicts = np.random.default_rng(5), bank.nodes.x[:, None, :2], set()
    for _ in range(60):
        angles = random.uniform(0, 1.2, 3) + np.array([0, 2, 4]) + random.uniform(0, 6)
        points = random.uniform([-3, -3], [3, 8]) + np.c_[np.cos(angles), np.sin(angles)] * 0.7
        sides = np.roll(points, -1, axis=0) - points
        H = np.c_[sides[:, 1], -sides[:, 0]]
        along = np.clip(((y - points) * sides).sum(axis=2) / (sides**2).sum(axis=1), 0, 1)
        distance = np.linalg.norm(points + along[:, :, None] * sides - y, axis=2).min()
        rock = Polytope(H, (H * points).sum(axis=1))
        passed = check(plant(bank, "world", keep_out={"rock": rock}), "keep-out").passed
        assert passed == (distance > extent(bank))
        verdicts.add(passed)
    assert verdicts == {True, False}


@pytest.mark.parametrize("gap", [1e-6, -1e-6, -2.0])
def test_a_wall_at_the_rim(bank, plant, gap):
    keep_in = {"shed": Box([7, 7], [8, 8]), "hall": Box([-9, -9], [9, 5 + extent(bank) + gap])}
    found = check(plant(bank, "world", keep_in=keep_in), "keep-in")
    assert (found.passed, found.where) == (gap > 0, "controller 0")
    assert found.margin == pytest.approx(gap)


def as_bridge(low, high, parents=(0, 1)):
    return Bridge(Polytope(*Box(low, high).faces()), parents)


def rooms(gap=0.0):
    return {"south": Box([-9, -9], [9, 2]), "north": Box([-3, 2 + gap], [3, 9])}


def test_a_seam_needs_its_bridge(bank, plant):
    assert not check(plant(bank, "world", keep_in=rooms()), "keep-in").passed
    bridges = [as_bridge([-3, -9], [3, 9])]
    assert verify(plant(bank, "world", keep_in=rooms(1e-9), bridges=bridges)).ok


@pytest.mark.parametrize(
    ("gap", "high"), [(1e-6, [3, 9]), (0, [3.000001, 9]), (0, [3, 9.000001]), (0, [3, np.inf])]
)
def test_a_bridge_that_leaves_its_parents(bank, plant, gap, high):
    world = {"keep_in": rooms(gap), "bridges": [as_bridge([-3, -9], high)]}
    (failure,) = verify(plant(bank, "world", **world)).failures
    assert failure.startswith(
        "bridge 0 is not inside the union of its parents, 'south' and 'north'"
    )


def test_a_bridge_may_rest_on_a_bridge(bank, plant):
    keep_in = rooms() | {"porch": Box([-2, 9], [2, 12])}
    for parents, sound in (((3, 2), True), ((0, 2), False)):
        bridges = [as_bridge([-3, -9], [3, 9]), as_bridge([-2, -9], [2, 12], parents)]
        found = check(plant(bank, "world", keep_in=keep_in, bridges=bridges), "bridges")
        assert found.passed == sound


@pytest.mark.parametrize(
    ("face", "shift", "sound"),
    [([1, 1], 0, True), ([1, 3], -1, True), ([1, 1], 1e-6, False), ([1, -0.1], 0, False)],
)
def test_a_bridge_across_an_inner_corner(bank, plant, face, shift, sound):
    """The arms of an L meet at (3, 2), and the bridge's last face passes by that corner."""
    arms = {"west": Box([-9, -9], [3, 9]), "south": Box([-9, -9], [9, 2])}
    H, K = Box([-9, -9], [9, 9]).faces()
    region = Polytope(np.vstack([H, face]), np.r_[K, np.dot(face, [3, 2]) + shift])
    world = {"keep_in": arms, "bridges": [Bridge(region, (0, 1))]}
    assert check(plant(bank, "world", **world), "bridges").passed == sound


def test_bridges_between_turned_rooms(bank, plant):
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])

    def turned(box):
        H, K = box.faces()
        return Polytope(3 * H @ turn, 3 * K)

    for gap, sound in ((1e-8, True), (1e-7, False)):
        keep_in = {name: turned(box) for name, box in rooms(gap).items()}
        bridges = [Bridge(turned(Box([-3, -9], [3, 9])), (0, 1))]
        found = check(plant(bank, "world", keep_in=keep_in, bridges=bridges), "bridges")
        assert found.passed == sound


@pytest.mark.parametrize("tilt", [1e-11, 3e-9, 1e-7, 1e-3])
def test_a_bridge_between_faces_that_are_nearly_opposite(bank, plant, tilt):
    H, K = Box([-9, -9], [9, 9]).faces()
    one, other = np.array([0.6, 0.8]), -np.array([0.6 + tilt, 0.8])
    other /= np.linalg.norm(other)

    def cut(h, k):
        return Polytope(np.vstack([H, h]), np.r_[K, k])

    for overlap, sound in ((0.0, True), (-1e-6, False)):
        keep_in = {"one": cut(one, overlap), "other": cut(other, 0)}
        world = {"keep_in": keep_in, "bridges": [Bridge(cut(one + other, 0), (0, 1))]}
        assert check(plant(bank, "world", **world), "bridges").passed == sound
