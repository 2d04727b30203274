"""The builder on occupancy maps and meshes: it covers them, within a limit on nodes if asked."""

import itertools

import numpy as np
import pytest
import trimesh
from scipy import ndimage

from ground import DesignError, NoRouteError, ScenarioError, build, fly
from onboard import Ball, Box, Occupancy
from tests.ground.design.maps import cube, docking_with, flown, room


def offices(count):
    """Rooms of 4 by 4 cells, with a door of one cell somewhere in each wall between them."""
    rng, blocked = np.random.default_rng(0), np.zeros([5 * count - 1] * 2, bool)
    blocked[4::5] = blocked[:, 4::5] = True
    for cells in (blocked, blocked.T):
        for wall, along in itertools.product(range(count - 1), range(count)):
            cells[5 * wall + 4, 5 * along + rng.integers(4)] = False
    return blocked


def on_map(blocked, **changes):
    keys = {"keep_in": None, "radius": 0.3, "start": [1, 1], "goal": [2, 2]}
    return room(np.ndim(getattr(blocked, "blocked", blocked)), map=blocked, **keys | changes)


def arrives(bank):
    summary = fly(bank).summary
    return summary.arrived and not summary.violations


def test_every_door_has_nodes_and_every_route_is_short_however_small_the_mission():
    blocked = offices(5)
    bank = build(on_map(blocked))
    outputs, onward = bank.nodes.x[:, :2], bank.nodes.next
    assert (onward >= 0).all() and len(bank) < 3 * (~blocked).sum()
    doors = ~blocked & (np.indices(blocked.shape) % 5 == 4).any(axis=0)
    doors[tuple(outputs[:, ::-1].astype(int).T)] = False
    assert not doors.any()
    steps, reached = np.zeros(blocked.shape), np.zeros(blocked.shape, bool)
    reached[2, 2] = True
    while (left := ~blocked & ~reached).any():
        steps, reached = steps + left, ndimage.binary_dilation(reached, mask=~blocked)
    lengths, at = np.zeros(len(bank)), np.arange(len(bank))
    for _ in range(len(bank)):
        lengths, at = (
            lengths + np.linalg.norm(outputs[onward[at]] - outputs[at], axis=1),
            onward[at],
        )
    assert (lengths < 1.2 * steps[tuple(outputs[:, ::-1].astype(int).T)] + 2).all()


@pytest.mark.parametrize("method", ["library", "sdp"])
def test_a_turned_map_is_flown(method):
    grid = Occupancy(offices(2)[:4], 0.5, [3, -1], yaw=0.7)
    start, goal = grid.origin + np.array([[1, 1], [3.5, 1]]) @ grid.rotation.T
    assert arrives(build(on_map(grid, radius=0.1, start=start, goal=goal, method=method)))


def test_voxels_and_a_mesh_are_flown_through():
    blocked = np.zeros((4, 4, 9), bool)
    blocked[:, :, 3] = True
    blocked[2, 1, 3] = False
    frame = trimesh.creation.annulus(1, 4, 0.5, sections=8)
    frame.vertices = frame.vertices[:, ::-1]
    mesh = {"mesh": frame, "position": [6, 2, 2], "parts": 16}
    bank = build(on_map(blocked, keep_out=[mesh], radius=0.2, start=[1, 3, 1], goal=[8, 1, 1]))
    assert arrives(bank)


def test_a_sealed_room_is_named_with_the_place_of_its_walls():
    blocked = offices(3)
    blocked[9, 10:] = blocked[10:, 9] = True
    with pytest.raises(NoRouteError, match="closed by the map's blocked cells") as refusal:
        build(on_map(blocked, goal=[12, 12]))
    assert refusal.value.where.min() >= 9 - 1e-9 and refusal.value.reached.min() > 10


def test_max_nodes_holds_and_the_bank_still_arrives(docking):
    assert len(docking) <= 606
    for most in (16, 48):
        bank = build(docking_with(max_nodes=most))
        assert len(bank) == most and (bank.nodes.next >= 0).all()
        flown(bank, 100)


def test_too_few_nodes_are_refused_with_the_number_that_will_do():
    scenario = on_map(offices(2), goal=[7, 7], max_nodes=10)
    with pytest.raises(DesignError, match=r"max_nodes is 10, .* takes \d+ nodes") as refusal:
        build(scenario)
    flown(build(scenario.replace(max_nodes=int(str(refusal.value).split()[-4]))))
    with pytest.raises(ScenarioError, match="over the limit of 50"):
        build(docking_with(max_nodes=50, grid=100))


def test_the_grid_is_finer_only_where_a_speed_limit_makes_sets_small():
    slow = {"max": 0.1, "within": Box([0, 0], [30, 30])}
    bank = build(
        room(keep_in=cube(2, 0, 100), keep_out=Ball([70, 70], 3), speed_limit=slow, start=[90, 90])
    )
    inside = (bank.nodes.x[:, :2] < 30).all(axis=1)
    assert inside.sum() / 30**2 > 2 * (~inside).sum() / (100**2 - 30**2)
