"""Maps, moving obstacles and the rules of an approach, as pages and animations draw them."""

import base64
import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageSequence

from ground import Event, ScenarioError, build, figures, fly, write_animation, write_report
from ground._exports import write_mat, write_npz
from ground._graph import graph_edges
from ground._report import map_layer
from ground._report.style import ORANGE, RED, WALL
from onboard import Ball, Box, Moving, Occupancy
from onboard._bank.tables import SpeedLimit

STAGE = Moving(Ball([800, -300], 40), velocity=[0, 0.5], spread=0.02)


@pytest.fixture(scope="module")
def flight(docking):
    return fly(docking, "greedy")


def restated(flight, **sections):
    bank = flight.bank
    changed = {name: replace(getattr(bank, name), **to) for name, to in sections.items()}
    return replace(flight, bank=replace(bank, **changed))


def points(trace):
    rows = np.column_stack([trace[axis] for axis in "xyz" if axis in trace])
    return rows[np.isfinite(rows).all(axis=1)]


def in_frame(figure, frame, name):
    (index,) = (i for i, trace in enumerate(figure.data) if trace.name == name)
    return points(frame.data[frame.traces.index(index)])


@pytest.mark.parametrize("yaw", [0.0, 0.5])
def test_a_map_is_a_picture_with_each_cell_in_its_place(flight, yaw):
    blocked = np.random.default_rng(0).random((9, 14)) < 0.4
    cells = Occupancy(blocked, 30.0, [500, -350], yaw)
    (picture,) = figures(restated(flight, world={"map": cells}))["map"].layout.images
    image = Image.open(io.BytesIO(base64.b64decode(picture.source.split(",")[1]))).convert("RGB")
    own = 30.0 * (np.argwhere(np.ones_like(blocked))[:, ::-1] + 0.5)
    shares = (cells.origin + own @ cells.rotation.T - [picture.x, picture.y]) / [
        picture.sizex,
        -picture.sizey,
    ]
    colours = [image.getpixel(tuple(place)) for place in (shares * image.size).astype(int).tolist()]
    assert [colour == ImageColor.getrgb(WALL) for colour in colours] == blocked.ravel().tolist()


def test_a_map_in_a_scene_is_blocks_that_only_grow(point_mass, monkeypatch):
    blocked = np.zeros((3, 4, 5), bool)
    blocked[0, 0, 0] = blocked[1, 1, 1] = blocked[2, 3, 4] = True
    bank = build(
        point_mass(3, [], map=Occupancy(blocked, 0.25, [4, 0.5, 1]), start=[1, 0, 0], grid=1)
    )
    for most, name, top in (
        (3, "map", [5.25, 1.5, 1.75]),
        (2, "map (grown to cells of 0.5)", [5.5, 1.5, 2]),
    ):
        monkeypatch.setattr(map_layer, "_BLOCKS", most)
        (mesh,) = (trace for trace in figures(bank)["sets"].data if trace.name == name)
        assert (len(mesh.i), points(mesh).max(axis=0).tolist()) == (12 * most, top)


def test_the_slider_moves_an_obstacle_and_grows_its_doubt(flight):
    plan = figures(replace(flight, events=(Event(60.0, "stage", STAGE),)))["map"]
    assert not len(in_frame(plan, plan.frames[1], "doubt"))
    seconds = float(plan.frames[20].name) - 60
    rim = in_frame(plan, plan.frames[20], "doubt") - [800, -300 + 0.5 * seconds]
    assert np.linalg.norm(rim, axis=1) == pytest.approx(40 + 0.02 * seconds)
    (path,) = (trace for trace in plan.data if trace.name == "paths of obstacles")
    assert points(path)[-1] == pytest.approx([800, -300 + 0.5 * (flight.times[-1] - 60)])


def test_the_rules_of_an_approach_are_plotted(flight, tmp_path):
    rule = SpeedLimit(0.2, 0.002, np.zeros(2), Box([-100, -100], [100, 100]))
    ruled = restated(flight, limits={"speed_limits": [rule]}, world={"passive": {"debris": 900}})
    found = figures(ruled := replace(ruled, last_abort=30))
    near, limit = np.abs(flight.outputs).max(axis=1) < 100, found["speed"].data[1].y
    assert limit[near] == pytest.approx(0.2 + 0.002 * np.linalg.norm(flight.outputs[near], axis=1))
    assert (
        np.isinf(limit[~near]).all() and min(found["drift"].data[0].y) == ruled.summary.least_miss
    )
    drift, A = in_frame(found["map"], found["map"].frames[5], "drift"), flight.bank.model.A
    assert drift[-1] == pytest.approx((np.linalg.matrix_power(A, 30) @ flight.states[5])[:2])
    assert [s.x0 for s in found["speed"].layout.shapes if s.name == "last abort"] == [900]
    write_report({"ruled": ruled, "free": flight}, tmp_path / "p.html")
    assert "drift misses by" in (tmp_path / "p.html").read_text("utf-8")


def test_narrowed_limits_are_drawn_while_they_hold(flight):
    events = (Event.limit_inputs(60.0, Box([0, -1], [0, 1])), Event.limit_inputs(120.0, None))
    limit = figures(replace(flight, events=events))["inputs"].data[1]
    assert limit.x[np.isfinite(limit.y)].tolist() == [60, 90]


def test_an_animation_moves_the_vehicle_and_the_obstacle(flight, drone, tmp_path):
    write_animation(replace(flight, events=(Event(0.0, "stage", STAGE),)), tmp_path / "f.gif")
    with Image.open(tmp_path / "f.gif") as film:
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(film)]

    def travel(colour):
        near = (
            np.abs(f - ImageColor.getrgb(colour)).max(axis=2) < 30 for f in (frames[0], frames[-1])
        )
        first, last = (np.median(np.argwhere(mask), axis=0) for mask in near)
        return (last - first)[::-1] * [1, -1] * 1590 / 480

    assert travel(ORANGE) == pytest.approx([-450, -650], abs=10)
    assert travel(RED) == pytest.approx([0, 0.5 * flight.times[-1]], abs=10)
    with pytest.raises(ScenarioError, match="3 outputs"):
        write_animation(replace(flight, bank=drone), tmp_path / "g.gif")


def test_exports_hold_the_map_the_motion_and_the_rules(flight, tmp_path):
    arm = Moving(Box([0, 900], [9, 909]), track=([60], [[5, 0]]))
    world = {"map": Occupancy(np.eye(2)), "moving": {"arm": arm}, "passive": {"debris": 900}}
    rules = [
        SpeedLimit(0.2, 0.0, np.zeros(2), Box([0, 0], [1, 1])),
        SpeedLimit(1.0, 0.0, np.zeros(2)),
    ]
    bank = restated(flight, world=world, limits={"speed_limits": rules}).bank
    write_mat(bank, edges := graph_edges(flight.bank), tmp_path / "b.mat")
    write_npz(bank, edges, tmp_path / "b.npz")
    with np.load(tmp_path / "b.npz", allow_pickle=False) as file:
        data = {key: file[key].tolist() for key in file}
    assert data["map_blocked"] == [[1, 0], [0, 1]] and data["moving_0_track_offsets"] == [[5, 0]]
    assert (data["keep_out_0_passive"], data["speed_limit_0_within_max"]) == (900, [1, 1])
