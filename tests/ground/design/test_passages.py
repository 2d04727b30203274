"""Narrow ways, joints between rooms, and maps of extreme proportions."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ground import build
from onboard import Ball, Box
from tests.ground.design.maps import bent_slit, cube, docking_with, flown, room, slit, turned

ASKEW = Rotation.from_rotvec([0.3, 0.2, 0.4]).as_matrix()
SLANT = Rotation.from_rotvec([0, 0, 0.5]).as_matrix()[:2, :2]
INF = np.inf


def slanted_slit(width):
    halves = Box([-3000, -10], [0, 10]), Box([width, -10], [3000, 10])
    return [turned(half, SLANT, [200, 300]) for half in halves]


def slanted_hole(width):
    sides = [[-20, -20, 0, 20], [width, -20, 20, 20], [-20, -20, 20, 0], [-20, width, 20, 20]]
    return [turned(Box([*s[:2], -0.5], [*s[2:], 0.5]), ASKEW, [5, 5, 5]) for s in sides]


def boxes(*corners):
    return [Box(c[:2], c[2:]) for c in corners]


def tiles():
    places = itertools.product(range(10), repeat=2)
    return [Box([i, j], [i + 1, j + 1]) for i, j in places if not (3 <= i < 7 and 2 <= j < 7)]


PINWHEEL = [3, 1, 5.1, 1.4], [5.1, 1, 7, 1.6], [4.9, 1.6, 7, 2], [3, 1.4, 4.9, 2]

# The scenario, and the most steps that its flight may take.
MAPS = {
    "a slit of 5 cm": (lambda: docking_with(keep_out=slit(0.05)), 150),
    "a slit of 1 mm": (lambda: docking_with(keep_out=slit(0.001)), 300),
    "a slanted slit": (lambda: docking_with(keep_out=slanted_slit(0.01), start=[300, 800]), 400),
    "a bent slit": (lambda: room(keep_out=bent_slit(0.005)), 600),
    "a bent slit, with a body": (lambda: room(keep_out=bent_slit(0.42), radius=0.2), 500),
    "a slanted hole in 3D": (lambda: room(3, keep_out=slanted_hole(0.02)), 300),
    "a gap between balls": (lambda: room(keep_out=[Ball([0, 10], 7.07), Ball([10, 0], 7.07)]), 400),
    "rooms that touch, or overlap by millimetres": (
        lambda: room(keep_in=boxes([0, 0, 5, 3], [5, 1, 7, 10], [6.998, 8, 10, 10]), radius=0.4),
        300,
    ),
    "tiles smaller than the body": (lambda: room(keep_in=tiles(), radius=0.7), 300),
    "a corridor of five boxes in a pinwheel": (
        lambda: room(
            keep_in=boxes([0, 0, 3, 3], [7, 0, 10, 10], [4.9, 1.4, 5.1, 1.6], *PINWHEEL), radius=0.4
        ),
        400,
    ),
    "a body that passes only on the diagonal": (
        lambda: room(keep_in=[cube(2, 0, 5.5), cube(2, 4.5, 10)], radius=0.6),
        300,
    ),
    "a goal beside an inward corner": (
        lambda: room(keep_in=boxes([0, 0, 10, 2], [8, 0, 10, 10]), radius=0.5, goal=[8.4, 1.6]),
        200,
    ),
    "a thin slab": (
        lambda: room(3, keep_in=Box([0, 0, 0.99], [10, 10, 1.01]), goal=[9, 9, 1]),
        400,
    ),
    "a slow vehicle in a vast map": (
        lambda: room(
            keep_in=cube(2, -1e3, 1e3),
            keep_out=boxes([3, 0, 4, 10], [0, 3, 10, 4]),
            state=Box([-INF, -INF, -0.5, -0.5], [INF, INF, 0.5, 0.5]),
        ),
        800,
    ),
}


@pytest.mark.parametrize("case", MAPS)
def test_the_way_is_found_and_flown_briskly(case):
    scenario, steps = MAPS[case]
    flown(build(scenario()), steps)
