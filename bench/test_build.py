"""The builder: its semidefinite programs beside plain cvxpy, and its growth with the map."""

import functools
import time
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest

from ground import Scenario, build, double_integrator
from ground._scenario import example_text
from onboard import Ball, Box

DOCKING = Scenario.from_toml(example_text("docking")).replace(policy=None)
POSED = 100  # nodes solved with plain cvxpy; their mean time stands for all


@pytest.fixture(autouse=True)
def warm(docking):
    """The kernels are compiled, and the solvers imported."""


def timed(work, *arguments):
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def plain_program(bank, node, contraction=0.95):
    """The paper's program for one node, posed afresh, in units that the solver is at ease with."""
    states, thrust = np.array([100, 100, 0.5, 0.5]), 0.01
    A, B = bank.model.A * states / states[:, None], bank.model.B * thrust / states[:, None]
    y, (room,), (debris,) = (
        bank.nodes.x[node, :2],
        DOCKING.keep_in.values(),
        DOCKING.keep_out.values(),
    )
    away = np.clip(y, debris.low, debris.high) - y
    walls = [*np.diag(1 / np.minimum(room.high - y, y - room.low)), away / (away @ away)]
    X, Y = cp.Variable((4, 4), symmetric=True), cp.Variable((2, 4))
    moved = A @ X + B @ Y
    limits = [cp.bmat([[contraction * X, moved.T], [moved, X]]) >> 0]
    limits += [h @ X @ h <= 1 for h in walls @ bank.model.C * states]
    for row, slack in enumerate(1 - np.abs(bank.nodes.u[node]) / thrust):
        pull = Y[row : row + 1]
        limits.append(cp.bmat([[X, pull.T], [pull, np.array([[slack**2]])]]) >> 0)
    return cp.Problem(cp.Maximize(cp.log_det(X)), limits).solve(cp.CLARABEL)


def test_sdp_build_beside_a_cvxpy_problem_for_each_node(report):
    """The whole build, with its verification, against the programs alone."""
    builds = [timed(build, DOCKING.replace(method="sdp", grid=50)) for _ in range(3)]
    bank, seconds = builds[0][0], float(np.median([seconds for _, seconds in builds]))
    nodes = np.random.default_rng(0).permutation(len(bank))[:POSED]
    volumes, plain = timed(list, map(functools.partial(plain_program, bank), nodes))
    ratio = plain / POSED * len(bank) / seconds
    report(
        "sdp build, 50 m grid",
        nodes=len(bank),
        build_s=seconds,
        plain_cvxpy_ms_a_node=1e3 * plain / POSED,
        times_faster=ratio,
    )
    assert np.isfinite(volumes).all() and ratio >= 8


def test_docking_builds(report):
    fixed = timed(build, DOCKING.replace(method="fixed", grid=10))[1]
    report("docking build", fixed_10_m_s=fixed, default_s=timed(build, DOCKING)[1])


def town(cells):
    """Blocks of random sizes, as many to the cell however large the map is."""
    rng, side = np.random.default_rng(0), round(cells**0.5)
    blocked = np.zeros((side, side), bool)
    for corner, size in zip(
        *(rng.integers(*span, (cells // 100, 2)) for span in ((0, side), (2, 8))), strict=True
    ):
        blocked[tuple(map(slice, corner, corner + size))] = True
    blocked[:3] = blocked[:, -3:] = False
    return Scenario(
        model=double_integrator(2, step=0.1),
        input=Box([-2, -2], [2, 2]),
        map=blocked,
        radius=0.25,
        Q=[1] * 4,
        R=[0.1] * 2,
        start=[1.5, 1.5],
        goal=[side - 1.5] * 2,
        tolerance=0.1,
    )


def field(axes, obstacles):
    """Boxes and balls that fill about a fifth of a cube, however many they are."""
    rng, size, keep_out = np.random.default_rng(0), 10 * (0.2 / obstacles) ** (1 / axes), []
    ends = np.array([[1.0] * axes, [9.0] * axes])
    while len(keep_out) < obstacles:
        center, half = rng.uniform(0, 10, axes), size * rng.uniform(0.3, 0.7, axes)
        if np.linalg.norm(center - ends, axis=1).min() > 1.3 * size + 0.1:
            ball = len(keep_out) % 2
            keep_out.append(
                Ball(center, 0.55 * size) if ball else Box(center - half, center + half)
            )
    return Scenario(
        model=double_integrator(axes, step=0.2),
        input=Box([-1] * axes, [1] * axes),
        keep_in=Box([0] * axes, [10] * axes),
        keep_out=keep_out,
        radius=0.03,
        Q=[1] * 2 * axes,
        R=[1] * axes,
        start=ends[0],
        goal=ends[1],
        tolerance=0.05,
    )


def cost_of_building(report, title, scenario):
    """Memory is the most that Python and NumPy hold at once, in a first build that is traced."""
    tracemalloc.start()
    build(scenario)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    began, bank = time.process_time(), build(scenario)
    seconds = time.process_time() - began
    report(
        title, nodes=len(bank), build_s=seconds, peak_mb=peak, bank_mb=len(bank.to_bytes()) / 1e6
    )
    return np.array([seconds, peak])


@pytest.mark.parametrize("axes", [2, 3])
def test_growth_with_obstacles(report, axes):
    few, many = (
        cost_of_building(report, f"build in {axes}D, {obstacles} obstacles", field(axes, obstacles))
        for obstacles in (40, 400)
    )
    assert (many <= 10 * few).all()


def test_growth_with_the_cells_of_a_map(report):
    small, large = (
        cost_of_building(report, f"build on a map of {cells:,} cells", town(cells))
        for cells in (16_000, 160_000)
    )
    assert (large <= 15 * small).all()
