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


def two_sided(mesh):
    """The back is cut into other triangles than the front."""
    back = mesh.subdivide()
    back.invert()
    return trimesh.util.concatenate([mesh, back])


def double_walled():
    """A room in a room, whose walls touch."""
    return trimesh.util.concatenate([hollow(), hollow().apply_scale(5 / 6)])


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
    "two-sided bars": (lambda: two_sided(bars()), in_bars, [[2, 1.1, 0.5], [1.1, 3, 0.5]]),
    "a two-sided ball": (
        lambda: two_sided(trimesh.creation.icosphere(1, 3)),
        lambda p: (p * p).sum(1) < 7,
        [[2.2, 2.2, 2.2]],
    ),
    "walls that touch": (double_walled, lambda p: abs(abs(p).max(1) - 2.55) < 0.4, [[0, 0, 0]]),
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


def text_stl():
    return bars().export(file_type="stl_ascii").encode()


FILES = {
    "binary.STL": lambda: bars().export(file_type="stl"),
    "solid.stl": lambda: b"solid" + bars().export(file_type="stl")[5:],
    "text.stl": lambda: bars().export(file_type="stl_ascii").upper().encode("utf-16"),
    "padded.stl": lambda: bars().export(file_type="stl") + bytes(100),
    "signed.stl": lambda: bars().export(file_type="stl") + b"endsolid bars\r\n",
    "wide.stl": lambda: bars().export(file_type="stl_ascii").encode("utf-32"),
    "two words.stl": lambda: text_stl().replace(b"endsolid", b"end solid"),
    "padded text.stl": lambda: text_stl() + b"\nsaved by CAD\n" + bytes(9),
    "folder.obj": lambda: bars().export(file_type="obj").replace("\nv", " # C:\\\nv").encode(),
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
        ("a.stl", lambda: text_stl() + b"\nsolid more\nfacet normal", {}, "cut short"),
        ("a.stl", lambda: FILES["binary.STL"]() + FILES["binary.STL"]()[84:], {}, "holds 72"),
        ("a.obj", lambda: FILES["plain.obj"]() + b"\nsurf 0 1 0 1 1 2 3 4", {}, "free-form"),
        ("a.obj", lambda: FILES["plain.obj"]() + b"\nf1 2 3", {}, "starts with 'f1'"),
        ("a.ply", lambda: b"", {}, r"\.stl or \.obj"),
        ("a.stl", FILES["binary.STL"], {"radius": 1}, "a mesh and radius"),
        ("a.stl", FILES["binary.STL"], {"coasting": True}, "drift apart"),
    ],
)
def test_a_bad_mesh_is_named(tmp_path, name, data, keys, message):
    (tmp_path / name).write_bytes(data())
    with pytest.raises(ScenarioError, match=f"keep_out 'hull'.*{message}"):
        keep_out(mesh=tmp_path / name, **keys)


def prism(outline):
    """An OBJ with one face for each end."""
    n = len(outline)
    lines = [f"v {x} {y} {z}" for z in (0, 1) for x, y in outline]
    ends = [range(n, 0, -1), range(n + 1, 2 * n + 1)]
    sides = [(i + 1, (i + 1) % n + 1, (i + 1) % n + n + 1, i + n + 1) for i in range(n)]
    return "\n".join(lines + ["f " + " ".join(map(str, face)) for face in ends + sides])


U = [(0, 0), (2, 0), (4, 0), (4, 4), (3, 4), (3, 1), (1, 1), (1, 4), (0, 4)]


@pytest.mark.parametrize("first", range(0, len(U), 2))
@pytest.mark.parametrize("way", [1, -1])
def test_a_concave_face_leaves_its_slot_open(tmp_path, first, way):
    (tmp_path / "a.obj").write_text(prism((U[first:] + U[:first])[::way]))
    assert (covered(keep_out(mesh=tmp_path / "a.obj"), POINTS) == in_bars(POINTS)).all()


def test_a_face_that_runs_round_a_hole_leaves_it_open(tmp_path):
    hole = [(1, 1), (1, 3), (3, 3), (3, 1), (1, 1)]
    (tmp_path / "a.obj").write_text(prism([(0, 0), (4, 0), (4, 4), (0, 4), (0, 0), *hole]))
    off = np.abs(POINTS - [2, 2, 0.5])
    inside = (np.abs(off[:, :2].max(axis=1) - 1.5) < 0.5) & (off[:, 2] < 0.5)
    assert (covered(keep_out(mesh=tmp_path / "a.obj"), POINTS) == inside).all()


def test_lines_and_points_are_kept_out(tmp_path):
    more = "\nv 0 0 1\nv 0 0 6\nv 3 2 7\nl -3 -2 -1\nv -5 -5 0\np -1"
    (tmp_path / "a.obj").write_text(prism(U) + more)
    points = np.array([[0, 0, 4], [1.5, 1, 6.5], [-5, -5, 0], [2, 2, 4], [-3, -3, 0]])
    assert covered(keep_out(mesh=tmp_path / "a.obj"), points).tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("sides", [lambda mesh: mesh, two_sided])
def test_an_open_mesh_gives_a_warning_unless_it_is_one_part(sides):
    tube = trimesh.creation.box([2, 2, 2])
    tube.update_faces(tube.face_normals[:, 0] == 0)
    with pytest.warns(UserWarning, match="'hull': the mesh is not closed.*parts = 1"):
        keep_out(mesh=sides(tube))
    assert covered(keep_out(mesh=sides(tube), parts=1), np.zeros((1, 3))).all()


def test_a_second_solid_after_a_binary_one_gives_a_warning(tmp_path):
    (tmp_path / "a.stl").write_bytes(2 * FILES["binary.STL"]())
    with pytest.warns(UserWarning, match="1,884 bytes after its 36 triangles are ignored"):
        keep_out(mesh=tmp_path / "a.stl")
