"""ROS maps, Moving AI maps and arrays."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from ground import Scenario, ScenarioError
from ground._scenario.maps import occupancy

SHADES = np.array([[0, 100, 205, 254], [255, 206, 50, 0]], np.uint8)  # the top row first
TRINARY = [[0, 0, 1, 1], [1, 1, 1, 0]]  # the bottom row first
YAML = """image: floor.img
resolution: 5e-1
origin: [-1, 2, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""
GRID = "type octile\nheight 2\nwidth 4\nmap\n.G@T\nWOES\n"
ROBOT = """map = 'maps\\floor.yaml'
model = { kind = "double-integrator", axes = 2, step = 0.1 }
limits = { input = { min = [-1, -1], max = [1, 1] } }
cost = { Q = [1, 1, 1, 1], R = [1, 1] }
mission = { start = [-0.8, 2.2], goal = [-0.2, 2.2], tolerance = 0.1 }
"""


def encoded(image, kind="PNG", **options):
    image.save(data := io.BytesIO(), kind, **options)
    return data.getvalue()


GREY = Image.fromarray(SHADES)
IMAGES = {
    "PGM": encoded(GREY, "PPM"),
    "PGM as text": b"P2\n# a comment\n4 2\n255\n0 100 205 254\n255 206 50 0\n",
    "PGM of 16 bits": b"P5 4 2 65535\n" + (257 * SHADES.astype(int)).astype(">u2").tobytes(),
    "PNG": encoded(GREY),
    "PNG of 16 bits": encoded(Image.fromarray(257 * SHADES.astype(np.uint16))),
    "PNG in colour": encoded(GREY.convert("RGB")),
    "PNG with alpha": encoded(GREY.convert("RGBA")),
    "PNG with a palette": encoded(GREY.convert("P")),
}


@pytest.fixture
def ros(tmp_path):
    def write(text=YAML, image=IMAGES["PGM"]):
        (tmp_path / "maps").mkdir(exist_ok=True)
        (tmp_path / "maps/floor.img").write_bytes(image)
        (tmp_path / "maps/floor.yaml").write_text(text)
        return tmp_path / "maps/floor.yaml"

    return write


@pytest.mark.parametrize("kind", IMAGES)
def test_each_kind_of_image_gives_the_same_cells(ros, kind):
    assert_array_equal(occupancy(ros(image=IMAGES[kind]), 2).blocked, TRINARY)


@pytest.mark.parametrize(
    ("old", "new", "blocked"),
    [
        ("negate: 0", "negate: true", [[1, 1, 1, 0], [0, 1, 1, 1]]),
        ("negate", "mode: Scale\nnegate", TRINARY),
        ("negate", "mode: raw\nnegate", [[1, 1, 1, 0], [0, 1, 1, 1]]),
    ],
)
def test_modes_and_thresholds(ros, old, new, blocked):
    assert_array_equal(occupancy(ros(YAML.replace(old, new)), 2).blocked, blocked)


def test_a_threshold_that_frees_unknown_grey_gives_a_warning(ros):
    with pytest.warns(UserWarning, match=r"1 cells .* set free_thresh to 0\.196"):
        grid = occupancy(ros(YAML.replace("0.196", "0.25")), 2)
    assert_array_equal(grid.blocked, [[0, 0, 1, 1], [1, 1, 0, 0]])


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_a_pixel_is_free_if_it_is_opaque_and_both_its_mean_and_its_luma_are_free(ros, mode):
    pink, yellow, pale, clear = [255, 128, 255, 255], [255, 255, 90, 255], [255, 190, 255, 255], 254
    pixels = np.array([[pink, yellow, pale, [255, 255, 255, clear]]], np.uint8)
    path = ros(f"{YAML}mode: {mode}", encoded(Image.fromarray(pixels)))
    assert_array_equal(occupancy(path, 2).blocked, [[1, 1, 0, 1]])


@pytest.mark.parametrize("negate", [0, 1])
def test_no_colour_is_free_that_a_version_of_ros_blocks(ros, negate):
    pixels = np.random.default_rng(0).integers(150, 256, (60, 60, 3), np.uint8)
    image = encoded(Image.fromarray(255 - pixels if negate else pixels))
    free = ~occupancy(ros(YAML.replace("negate: 0", f"negate: {negate}"), image), 2).blocked[::-1]
    darkest = np.minimum(pixels.mean(axis=2), pixels @ [0.299, 0.587, 0.114])
    assert not free[darkest < 205].any() and free[darkest > 206].all()


def test_a_free_threshold_of_zero(ros):
    text = YAML.replace("0.196", "0").replace("0.65", "1")
    assert_array_equal(
        occupancy(ros(text + "mode: scale"), 2).blocked, [[0, 1, 1, 1], [1, 1, 1, 0]]
    )
    with pytest.warns(UserWarning, match="no free cell; raise free_thresh"):
        assert occupancy(ros(text), 2).blocked.all()


@pytest.mark.parametrize("extra", ["model: burger", "node: 3\nnode: 4", "modes: {a: [1]}"])
def test_other_keys_are_ignored(ros, extra):
    assert_array_equal(occupancy(ros(YAML + extra), 2).blocked, TRINARY)


@pytest.mark.parametrize("quote", ["", '"', "'"])
@pytest.mark.parametrize("space", ["\u3000", "\xa0"])
def test_an_image_keeps_the_spaces_in_its_name(ros, space, quote):
    path = ros(YAML.replace(" floor.img", f"{space}{quote}1{space}F.pgm{quote}{space}# 1 F.pgm"))
    (path.parent / "1 F.pgm").write_bytes(b"P2 1 1 255 255")
    assert occupancy(path, 2).blocked.shape == (1, 1)
    (path.parent / f"1{space}F.pgm").write_bytes(IMAGES["PGM"])
    assert_array_equal(occupancy(path, 2).blocked, TRINARY)


def test_the_origin_is_the_lower_left_corner_and_the_map_turns_about_it(ros):
    H, K = occupancy(ros(YAML.replace("2, 0]", f"2, {np.pi / 2}]")), 2).outline().faces()
    corners = np.array([[-1, 2], [-1, 4], [-2, 2], [-2, 4]])
    assert_allclose((corners @ H.T).max(axis=0), K)


def test_the_map_is_the_keep_in_unless_one_is_given(ros):
    scenario = Scenario.from_toml(ROBOT, ros().parents[1])
    assert repr(scenario.keep_in) == "{'map': Box([-1.0, 2.0], [1.0, 3.0])}"
    other = scenario.replace(map=np.zeros((3, 5), bool), start=[1, 1], goal=[2, 2])
    assert other.keep_in["map"].high.tolist() == [5, 3]
    assert (
        other.replace(keep_in=other.keep_in).replace(map=np.zeros((9, 9))).keep_in["map"].high[0]
        == 5
    )
    scenario.replace(goal=[0, 2.2])  # on a wall
    for goal in ([0.2, 2.2], [0.2, 2.5]):  # the second is where two boxes meet
        with pytest.raises(ScenarioError, match="inside a blocked cell of the map"):
            scenario.replace(goal=goal)


@pytest.mark.parametrize(
    ("text", "image", "message"),
    [
        (YAML.replace("floor", "flor"), b"", r"cannot read image .*flor\.img"),
        (YAML.replace("resolution", "resolutoin"), b"", "lacks the key 'resolution'; rename"),
        (YAML.replace("negate: 0", ""), b"", "lacks the key 'negate'; add it"),
        (YAML + "resolution: 1", b"", "'resolution' twice"),
        (YAML.replace("2, 0]", "2, nan]"), b"", "origin has 'nan'"),
        (YAML.replace("2, 0]", "2, -nan]"), b"", "'-nan' for its yaw.*write 0"),
        (YAML + "Mode: raw", b"", "lacks the key 'mode'; rename 'Mode'"),
        (YAML.replace("2, 0]", "2"), b"", "not valid YAML"),
        (YAML.replace("0.196", "20"), IMAGES["PGM"], "free_thresh is 20"),
        (YAML + "mode: binary", IMAGES["PGM"], "mode is 'binary'"),
        (YAML, b"GIF89a", "not a PGM"),
        (YAML, IMAGES["PGM"][:-2], "damaged"),
        (YAML, b"P5 9000 9000 255\n", "past the limit of 67,108,864"),
        (YAML, b"P5 900000 900000 255\n", "past the limit of 67,108,864"),
    ],
)
def test_a_bad_ros_map_is_named(ros, text, image, message):
    with pytest.raises(ScenarioError, match=message):
        occupancy(ros(text, image), 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_moving_ai_map(tmp_path, encoding):
    (tmp_path / "a.map").write_text(GRID, encoding, newline="\r\n")
    assert_array_equal(occupancy(tmp_path / "a.map", 2).blocked, [[0, 0, 1, 1], [1, 1, 0, 0]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height 2", "height 3", "has 2 rows, but its height is 3"),
        ("height 2", "height 1", "more than 1 rows"),
        ("height 2", "height 99999999", "past the limit"),
        ("width 4", "", "width and a whole number"),
        (".G@T", ".G@", "row 1 has 3 cells"),
        ("WO", "W#", "row 2 has '#'"),
        ("map\n", "", "neither a ROS map"),
    ],
)
def test_a_bad_moving_ai_map_is_named(tmp_path, old, new, message):
    (tmp_path / "a.map").write_text(GRID.replace(old, new))
    with pytest.raises(ScenarioError, match=message):
        occupancy(tmp_path / "a.map", 2)
