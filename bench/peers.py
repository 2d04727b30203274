"""The peers on docking: each scaled, warm and called through its own Python interface.

The MPCs hold the thrust limit and ignore the obstacle. Drake's GCS avoids the obstacle, knows
neither the dynamics nor the thrust limit, and returns an open-loop curve.
"""

import itertools
import logging
from collections.abc import Callable

import numpy as np
from scipy import sparse

from onboard import Bank, Box
from onboard._arrays import Array

HORIZON = 20
Controller = Callable[[Array], Array]


def predictions(A: Array, B: Array, steps: int) -> tuple[Array, Array]:
    """x_k = free[k] x_0 + forced[k] U for k = 0 .. steps, with the inputs stacked in U."""
    nx, nu = B.shape
    free, forced = np.zeros((steps + 1, nx, nx)), np.zeros((steps + 1, nx, steps * nu))
    free[0] = np.eye(nx)
    for k in range(steps):
        free[k + 1], forced[k + 1] = A @ free[k], A @ forced[k]
        forced[k + 1, :, k * nu : (k + 1) * nu] = B
    return free, forced


def condensed(bank: Bank) -> tuple[Array, Array, float]:
    """Minimise v' H v / 2 + (G x)' v over |v| <= 1, with u = thrust v and the LQR's end cost."""
    thrust, cost = float(bank.limits.input_K.min()), bank.cost
    free, forced = predictions(bank.model.A, thrust * bank.model.B, HORIZON)
    weighted = forced.swapaxes(1, 2) @ np.array([*[cost.Q] * HORIZON, cost.riccati])
    H = (weighted @ forced).sum(axis=0) + np.kron(np.eye(HORIZON), thrust**2 * cost.R)
    unit = np.diag(H).mean()
    return H / unit, (weighted @ free).sum(axis=0) / unit, thrust


def daqp_mpc(bank: Bank) -> Controller:
    """Factored once; each step changes the linear term and starts from the last active set."""
    import daqp

    H, G, thrust = condensed(bank)
    ones, solver, nu = np.ones(len(H)), daqp.Model(), len(bank.cost.R)
    solver.setup(H, G @ bank.mission.start, np.zeros((0, len(H))), ones, -ones)

    def step(x: Array) -> Array:
        solver.update(f=G @ x)
        return thrust * solver.solve()[0][:nu]

    return step


def osqp_mpc(bank: Bank) -> Controller:
    import osqp

    H, G, thrust = condensed(bank)
    ones, solver, nu = np.ones(len(H)), osqp.OSQP(), len(bank.cost.R)
    matrices = sparse.csc_matrix(np.triu(H)), sparse.identity(len(H), format="csc")
    solver.setup(matrices[0], G @ bank.mission.start, matrices[1], -ones, ones, verbose=False)

    def step(x: Array) -> Array:
        solver.update(q=G @ x)
        return thrust * solver.solve(raise_error=False).x[:nu].clip(-1, 1)

    return step


def tinympc_mpc(bank: Bank, rho: float = 1.0) -> Controller:
    """States and inputs scaled so that both weigh about one, with a tolerance of 1% of thrust."""
    import tinympc

    model, cost, thrust = bank.model, bank.cost, float(bank.limits.input_K.min())
    nx, nu = model.B.shape
    unit = thrust**2 * np.diag(model.B.T @ cost.riccati @ model.B + cost.R).mean()
    scale = np.sqrt(np.diag(cost.Q) / unit)
    solver = tinympc.TinyMPC()
    solver.setup(
        scale[:, None] * model.A / scale,
        scale[:, None] * model.B * thrust,
        np.eye(nx),
        thrust**2 * cost.R / unit,
        HORIZON + 1,
        rho=rho,
        u_min=-np.ones(nu),
        u_max=np.ones(nu),
        abs_pri_tol=1e-2,
        abs_dua_tol=1e-2,
        max_iter=100,
    )

    def step(x: Array) -> Array:
        solver.set_x0(scale * x)
        return thrust * solver.solve()["controls"]

    return step


def sides(bank: Bank, obstacle: Box) -> list[Box]:
    """The paper's regions: the part of the map beyond each face of the obstacle."""
    (area,) = bank.world.keep_in.values()
    regions = []
    for axis, beyond in itertools.product(range(area.dimension), (False, True)):
        low, high = area.low.copy(), area.high.copy()
        if beyond:
            low[axis] = obstacle.high[axis]
        else:
            high[axis] = obstacle.low[axis]
        regions.append(Box(low, high))
    return regions


def gcs_path(bank: Bank, obstacle: Box) -> Array:
    """The shortest path of straight pieces through the four regions. Returns its corners."""
    from pydrake.geometry.optimization import GraphOfConvexSetsOptions, HPolyhedron, Point
    from pydrake.planning import GcsTrajectoryOptimization

    logging.getLogger("drake").disabled = True
    unit, problem = 1000.0, GcsTrajectoryOptimization(2)
    boxes = [HPolyhedron.MakeBox(r.low / unit, r.high / unit) for r in sides(bank, obstacle)]
    regions = problem.AddRegions(boxes, order=1)
    source = problem.AddRegions([Point(bank.model.C @ bank.mission.start / unit)], order=0)
    target = problem.AddRegions([Point(bank.mission.goal / unit)], order=0)
    problem.AddEdges(source, regions)
    problem.AddEdges(regions, target)
    problem.AddPathLengthCost()
    options = GraphOfConvexSetsOptions()
    options.convex_relaxation, options.preprocessing, options.max_rounded_paths = True, False, 1
    curve, result = problem.SolvePath(source, target, options)
    assert result.is_success()
    return unit * curve.vector_values(curve.get_segment_times()).T
