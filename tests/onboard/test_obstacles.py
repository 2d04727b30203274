"""Many still obstacles: the index, changes in one request, and the shapes that are refused."""

import numpy as np
import pytest
from audit import audit
from free_space import nearest_points, simplex, turned_box
from internals import graph_of
from zoo import bank_named, example

from ground import ScenarioError
from onboard import Ball, Box, Moving, Polytope, Status, Supervisor
from onboard._loading import survey

H, K = np.vstack([np.eye(2), -np.eye(2)]), np.array([118, 529, -58, -469])
HOLLOW = {
    "flipped": Polytope(-H, -K),
    "flat polytope": Polytope(H, [118, 529, -118, -469]),
    "flat box": Box([58, 469], [58, 529]),
    "point": Ball([58, 469], 0),
    "everything": Box([-np.inf] * 2, [np.inf] * 2),
}


def scattered(rng, count, size):
    def one(kind, center, half):
        slab = Box([center[0], -np.inf], [center[0] + half[0] / 50, center[1] - 600])
        box, ball = Box(center - half, center + half), Ball(center, half[0])
        return [box, ball, turned_box(center, half, rng), simplex(center, half[0], rng), slab][kind]

    centers, halves = rng.uniform(-500, 1200, (count, 2)), rng.uniform(0.1, 1, (count, 2)) * size
    return {str(k): one(k % 5, centers[k], halves[k]) for k in range(count)}


@pytest.mark.parametrize("kind", HOLLOW)
def test_ground_and_flight_refuse_the_same_sets_in_the_same_words(docking, kind):
    supervisor = Supervisor(docking)
    with pytest.raises(ValueError) as aboard:
        supervisor.set_obstacle("debris", HOLLOW[kind])
    with pytest.raises(ScenarioError) as aground:
        example("docking", keep_out={"debris": HOLLOW[kind]})
    assert str(aboard.value).replace("obstacle", "keep_out", 1) == str(aground.value)
    assert supervisor.obstacles == docking.world.keep_out


def test_the_index_finds_the_nearest_of_many_as_they_come_and_go(docking):
    supervisor, rng = Supervisor(docking, extra_obstacles=300), np.random.default_rng(0)
    (area,) = docking.world.keep_in.values()
    for _ in range(4):
        gone = rng.permutation(list(supervisor.obstacles))[::2].tolist()
        supervisor.update_obstacles(dict.fromkeys(gone))
        supervisor.update_obstacles(scattered(rng, rng.integers(100, 300), 12))
        points = rng.uniform(area.low, area.high, (400, 2))
        gaps = [points - nearest_points(shape, points) for shape in supervisor.obstacles.values()]
        least = np.linalg.norm(gaps, axis=2).min(axis=0)
        least = np.minimum(least, np.minimum(points - area.low, area.high - points).min(axis=1))
        found = survey.clearances(supervisor._m, points)
        assert (found <= least + 1e-9).all()
        np.testing.assert_allclose(found.clip(0), least, rtol=1e-3, atol=1e-6)


def test_many_changes_at_once_give_what_they_give_one_by_one(docking):
    rng, together, singly = np.random.default_rng(1), Supervisor(docking), Supervisor(docking)
    first, then = scattered(rng, 20, 25), scattered(rng, 8, 25)
    for changes in (first, then | {"debris": None, "15": None}):
        together.update_obstacles(changes)
        for name, shape in changes.items():
            singly.update_obstacles({name: shape})
    own = slice(len(docking))
    np.testing.assert_array_equal(graph_of(together).scale[own], graph_of(singly).scale[own])
    audit(together, singly.obstacles, docking.mission.goal)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"ghost": None}, "no obstacle named 'ghost'"),
        ({"hollow": HOLLOW["flipped"]}, "is empty"),
        ({"a": Ball([0, 900], 1), "b": Ball([0, 950], 1)}, "no room for obstacle 'b'"),
    ],
)
def test_one_bad_change_refuses_them_all(docking, bad, words):
    supervisor = Supervisor(docking, extra_obstacles=1)
    before = graph_of(supervisor)
    with pytest.raises(ValueError, match=words):
        supervisor.update_obstacles({"debris": None, "rock": Ball([200, 200], 50)} | bad)
    np.testing.assert_equal(graph_of(supervisor), before)
    assert supervisor.obstacles == docking.world.keep_out


def test_a_step_replans_if_a_change_was_never_committed(docking):
    """A caller in C may leave that out, and one in Python may be interrupted."""
    supervisor = Supervisor(docking)
    supervisor.step([0, 0, 0, 0])
    calls = supervisor._calls
    assert calls["defer"]() == calls["set_ball"](1, np.zeros(2), 5.0) == 0
    supervisor.step([0, 0, 0, 0])
    assert supervisor.status.name == "UNSAFE"


@pytest.mark.parametrize(
    ("H", "K", "word"),
    [
        ([[5, 0], [-5, 0], [0, 5], [0, -5]], [1e-13, 0, 1000002.5, -1.5], "flat"),
        ([[-1e-8, 1], [0, -1], [1, 0]], [-1, -1, 1e7], "empty"),
    ],
)
def test_a_polytope_that_either_check_refuses_leaves_its_batch_unmade(H, K, word):
    supervisor = Supervisor(bank_named("hall"))
    with pytest.raises(ValueError, match=word):
        supervisor.update_obstacles({"ball": Ball([8, 7], 0.2), "odd": Polytope(H, K)})
    assert not supervisor.obstacles


def test_the_tip_of_a_far_needle_that_moves_away_is_no_threat():
    supervisor, w = Supervisor(bank_named("hall")), 5e-5
    needle = Polytope([[-w, 1], [-w, -1], [1, 0]], [4 - 30 * w, -4 - 30 * w, 40])
    supervisor.set_obstacle("needle", Moving(needle, [0.1, 0]))
    supervisor.step(supervisor.bank.mission.start)
    assert supervisor.status == Status.CRUISING
