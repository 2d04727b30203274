"""Keep-in sets that meet at a point, as the slices of a cake do."""

import numpy as np
import pytest

from ground import Scenario, ScenarioError, build, double_integrator, fly
from onboard import Box, Polytope


def cake(slices, missing=0):
    angles = 0.3 + 2 * np.pi * np.arange(slices + 1) / slices
    rim = 40 * np.c_[np.cos(angles), np.sin(angles)]
    keep_in = []
    for k in range(slices - missing):
        corners = np.array([[0, 0], rim[k], rim[k + 1]])
        H = (np.roll(corners, -1, axis=0) - corners) @ [[0, -1], [1, 0]]
        keep_in.append(Polytope(H, (H * corners).sum(axis=1)))
    return Scenario(
        model=double_integrator(2, 0.2),
        input=Box([-2, -2], [2, 2]),
        radius=2,
        keep_in=keep_in,
        Q=[1] * 4,
        R=[1, 1],
        start=[0, 0],
        goal=0.3 * (rim[1] + rim[2]),
        tolerance=0.5,
    )


@pytest.mark.parametrize("slices", [5, 7, 12])
def test_a_body_fits_where_they_meet(slices):
    assert fly(build(cake(slices))).summary.ok


def test_but_not_if_a_slice_is_missing():
    with pytest.raises(ScenarioError, match=r"mission\.start"):
        build(cake(7, missing=1))
