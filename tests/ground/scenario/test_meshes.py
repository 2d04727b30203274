"""A mesh's parts enclose it, and leave its openings open."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from ground import Scenario, ScenarioError, double_integrator
from onboard import Box

TURN = Rotation.from_rotvec([0.3, 0.2, 0.4]).as_matrix()
BARS = [[[0, 0, 0], [4, 1, 1]], [[0, 0, 0], [1, 4, 1]], [[3, 0, 0], [4, 4, 1]]]  # a U
POINTS = np.random.default_rng(0).uniform(-4, 4, (40_000, 3))


def keep_out(**keys):
    cube = Box([-9] * 3, [9] * 3)
    mission = {"start": [8] * 3, "goal": [-8] * 3, "tolerance": 0.1}
    world = {"keep_in": cube, "keep_out": {"hull": keys}}
    return Scenario(
        model=double_integrator(3, 1), input=cube, Q=[1] * 6, R=[1] * 3, **world, **mission
    )


def covered(scenario, points):
    faces = [part.faces() for part in scenario.keep_out.values()]
    return np.any([(points @ H.T <= K).all(axis=1) for H, K in faces], axis=0)


def bars(boxes=BARS):
    return trimesh.util.concatenate([trimesh.creation.box(bounds=box) for box in boxes])


def in_bars(points):
    return np.any([((a <= points) & (points <= b)).all(axis=1) for a, b in BARS], axis=0)


def turned(mesh):
    return trimesh.Trimesh(mesh.vertices @ TURN.T, mesh.faces)


def hollow():
    inner = trimesh.creation.box([5, 5, 5])
    inner.invert()
    return trimesh.util.concatenate([trimesh.creation.box([6, 6, 6]), inner])


def from_ring(points):
    return np.hypot(np.hypot(*points.T[:2]) - 3, points[:, 2])


# The mesh, which points are surely inside it, and points that must stay free.
SOLIDS = {
    "overlapping bars": (bars, in_bars, [[2, 1.1, 0.5], [1.1, 3, 0.5]]),
    "turned bars": (lambda: turned(bars()), lambda p: in_bars(p @ TURN), [TURN @ [2, 2.5, 0.5]]),
    "a ring": (
        lambda: trimesh.creation.torus(3, 0.9),
        lambda p: from_ring(p) < 0.85,
        [[1.5, 0, 0]],
    ),
    "a ball": (
        lambda: trimesh.creation.icosphere(3, 3),
        lambda p: (p * p).sum(1) < 8.8,
        [[2, 2, 2]],
    ),
    "a hollow box": (hollow, lambda p: abs(abs(p).max(1) - 2.75) < 0.25, [[0, 0, 0], [2.4] * 3]),
    "a sheet": (
        lambda: trimesh.Trimesh(2 * TURN, [[0, 1, 2]]),
        lambda p: np.zeros(len(p), bool),
        [[0, 0, 0]],
    ),
}


@pytest.mark.parametrize("case", SOLIDS)
def test_the_parts_enclose_the_solid_and_little_else(case):
    make, inside, free = SOLIDS[case]
    scenario = keep_out(mesh=(mesh := make()))
    surface = np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 5000, seed=0)[0]])
    assert covered(scenario, np.vstack([surface, POINTS[inside(POINTS)]])).all()
    assert not covered(scenario, np.array(free)).any()


@pytest.mark.parametrize("parts", [1, 2, 7])
def test_fewer_parts_still_enclose_a_mesh_whose_faces_are_wound_at_random(parts):
    ring = trimesh.creation.torus(3, 0.9)
    faces = np.random.default_rng(0).permuted(ring.faces, axis=1)
    scenario = keep_out(mesh=trimesh.Trimesh(ring.vertices, faces), parts=parts)
    assert len(scenario.keep_out) == parts
    assert covered(scenario, POINTS[from_ring(POINTS) < 0.85]).all()


FILES = {
    "binary.STL": lambda: bars().export(file_type="stl"),
    "solid.stl": lambda: b"solid" + bars().export(file_type="stl")[5:],
    "text.stl": lambda: bars().export(file_type="stl_ascii").upper().encode("utf-16"),
    "plain.obj": lambda: bars().export(file_type="obj").encode(),
    "spaced.obj": lambda: bars().export(file_type="obj").replace("\nf ", "\r\n\tf\t").encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_same_parts(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name]())
    read = keep_out(mesh=tmp_path / name, scale=0.5, position=[1, 0, 0], passive=5)
    assert (covered(read, POINTS) == in_bars((POINTS - [1, 0, 0]) / 0.5)).all()
    assert read.passive == {f"hull part {i + 1}": 5 for i in range(len(read.keep_out))}


def test_polygons_and_indices_that_count_back(tmp_path):
    (tmp_path / "a.obj").write_text(
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf -4/1 -3/1 -2/1 -1/1\nv 5 5 5"
    )
    assert covered(
        keep_out(mesh=tmp_path / "a.obj"), [[0.1, 0.9, 0], [3, 3, 3]] * np.ones(3)
    ).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("name", "data", "keys", "message"),
    [
        ("a.stl", lambda: FILES["binary.STL"]()[:-7], {}, "cut short"),
        ("a.stl", lambda: FILES["text.stl"]()[:-200], {}, "cut short"),
        ("a.stl", lambda: b"", {}, "cut short"),
        ("a.obj", lambda: b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", {}, "no triangles"),
        ("a.obj", lambda: b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4", {}, "vertex"),
        ("a.obj", lambda: b"v 0 0 0\nv 1 0 nan\nv 0 1 0\nf 1 2 3", {}, "NaN"),
        ("a.obj", lambda: b"v 0 0 0\nv 1,5 0 0\nv 0 1 0\nf 1 2 3", {}, "numbers"),
        ("a.obj", lambda: b"v 0 0 0\nv 1 0\nv 0 1 0\nv 0 1 1\nf 1 2 3", {}, "numbers"),
        ("a.ply", lambda: b"", {}, r"\.stl or \.obj"),
        ("a.stl", FILES["binary.STL"], {"radius": 1}, "a mesh and radius"),
        ("a.stl", FILES["binary.STL"], {"coasting": True}, "drift apart"),
    ],
)
def test_a_bad_mesh_is_named(tmp_path, name, data, keys, message):
    (tmp_path / name).write_bytes(data())
    with pytest.raises(ScenarioError, match=f"keep_out 'hull'.*{message}"):
        keep_out(mesh=tmp_path / name, **keys)
