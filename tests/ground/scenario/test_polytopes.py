import numpy as np
import pytest
from numpy.testing import assert_allclose

from ground._errors import ScenarioError
from ground._scenario import chebyshev, parse_set
from onboard import Ball, Box, Polytope


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_the_incircle_of_a_triangle_at_any_scale_and_place(unit, shift):
    H = np.array([[-1e3, 0], [0, -1e-3], [3, 4], [1, 1]])
    K = unit * (np.array([0, 0, 12, 1e20]) + H @ [shift, shift])
    center, radius = chebyshev(H, K)
    assert_allclose([*(center / unit - shift), radius / unit], 1, rtol=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_thin_tilted_boxes(seed):
    rng = np.random.default_rng(seed)
    n = 2 + seed % 5
    T, half = np.linalg.qr(rng.normal(size=(n, n)))[0], 10 ** rng.uniform(-6, 1, n)
    H = np.r_[T, -T]
    radius = chebyshev(H, np.r_[half, half] + H @ rng.normal(0, 100, n))[1]
    assert radius == pytest.approx(half.min(), rel=1e-5)


def test_a_far_face_that_decides_the_radius():
    H = np.array([[-1.0, 0], [0, -1], [-1, -1], [-2, -1], [1, 1]])
    radius = chebyshev(H, np.array([0, 0, 1, 3, 1e12]))[1]
    assert radius == pytest.approx(1e12 / (2 + np.sqrt(2)))


def test_boxes_empty_sets_and_half_spaces():
    center, radius = chebyshev(*Box([0, 0], [10, 2]).faces())
    assert (center.tolist(), radius) == ([5, 1], 1)
    assert chebyshev(np.array([[3.0, 4], [-3, -4]]), np.array([0.0, -10]))[1] == pytest.approx(-1)
    center, radius = chebyshev(np.array([[1.0, 1]]), np.array([-5.0]))
    assert radius == np.inf
    assert center.sum() < -5


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ({"center": [1, 2], "size": [2, np.inf]}, Box([0, -np.inf], [2, np.inf])),
        ({"name": "moon", "center": [1, 2], "radius": 3}, Ball([1, 2], 3)),
        ({"H": [[1, -0.0]], "K": [4]}, Polytope([[1, 0]], [4])),
    ],
)
def test_parse_set(keys, shape):
    assert repr(parse_set(keys, 2, "event 3")) == repr(shape)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min": [0, 0]}, "has min; give min and max"),
        ({"min": [0, 0], "max": [1, 1], "radius": 1}, "has max, min, radius"),
        ({"min": [0, 2], "max": [1, 1]}, "empty: axis 2"),
        ({"center": [0, 0], "size": [1, -1]}, "empty"),
        ({"center": [0, 0], "size": [0, 1]}, "flat on axis 1"),
        ({"center": [0, 0], "radius": 0}, "radius is 0"),
        ({"centre": [0, 0], "radius": 1}, "did you mean 'center'"),
        ({"H": [[1, 1], [-1, -1]], "K": [1, -2]}, "empty"),
        ({"H": [[0.1, 0.7], [-0.3, -2.1]], "K": [1, -3]}, "flat"),
        ({"H": [[1, 1], [-1, 0], [0, -1]], "K": [0, 0, 0]}, "flat"),
        ({"H": [[1, 1], [0, 0]], "K": [1, 1]}, "row 2 of H is zero"),
        ({"H": [[1, 1, 1]], "K": [1]}, "length 3"),
        ({"H": [[1, 1]], "K": [1, 2]}, "K has length 2"),
        ({"H": [[1, 1]] * 65, "K": [1] * 65}, "the limit is 64"),
        ([0, 0], "must be a table"),
    ],
)
def test_a_bad_set_is_named(keys, message):
    with pytest.raises(ScenarioError, match=f"event 3.*{message}"):
        parse_set(keys, 2, "event 3")
