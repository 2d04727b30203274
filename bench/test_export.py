"""Instructions on an emulated Cortex-M7: the exported library beside OSQP's generated C."""

import numpy as np
import peers
import pytest
from export.c_tools import on_cortex_m7, write
from export.counting import TIMED, counted
from export.flights import Pair
from scipy import sparse

from ground._export import export
from ground._export.toolchain import FLAGS
from ground._export.translator.text import listed, number
from onboard import Ball, Box, Status

MPC = """
#include "osqp.h"
#include "workspace.h"
#include "examples/plant.h"

#define N %(n)d
static const double G[N * SAFEHOP_NX] = {%(G)s};

static void step(const double *x, double *u)
{
    double q[N] = {0};
    for (int k = 0; k < N; k++) {
        for (int a = 0; a < SAFEHOP_NX; a++) {
            q[k] += G[k * SAFEHOP_NX + a] * x[a];
        }
    }
    osqp_update_data_vec(&solver, q, 0, 0);
    osqp_solve(&solver);
    for (int a = 0; a < SAFEHOP_NU; a++) {
        double v = solver.solution->x[a];
        u[a] = %(thrust)r * (v < -1 ? -1 : v > 1 ? 1 : v);
    }
}

int main(void)
{
    plant_state vehicle = plant_at_start;
    for (int k = 0; k < 70; k++) {
        double u[SAFEHOP_NU];
        TIMED("step", step(vehicle.x, u));
        plant_step(&vehicle, u);
    }
    return vehicle.x[0] * vehicle.x[0] + vehicle.x[1] * vehicle.x[1] > %(near)r;
}
"""


def fly_to_the_goal(pair, events=()):
    model, x, events = pair.python.bank.model, pair.python.bank.mission.start, dict(events)
    for k in range(1000):
        if k in events:
            pair.do(*events.pop(k))
        x = model.A @ x + model.B @ pair.do("step", x)
        if pair.python.status == Status.ARRIVED and not events:
            return
    raise AssertionError("it did not arrive")


@pytest.fixture(scope="module")
def osqp_steps(docking, tmp_path_factory):
    """Its own flight, with the settings of the Python benchmark: warm, and in double precision."""
    import osqp

    folder = tmp_path_factory.mktemp("osqp")
    export(docking, folder, "greedy")  # for the board and the plant
    H, G, thrust = peers.condensed(docking)
    ones, solver = np.ones(len(H)), osqp.OSQP()
    matrices = sparse.csc_matrix(np.triu(H)), sparse.identity(len(H), format="csc")
    solver.setup(matrices[0], G @ docking.mission.start, matrices[1], -ones, ones, verbose=False)
    solver.solve(raise_error=False)  # so that it adapts rho, which generated code cannot
    solver.codegen(str(folder / "mpc"), extension_name=None)
    numbers = {"n": len(H), "G": "\n".join(listed(map(number, G.ravel().tolist()), ""))}
    numbers |= {"thrust": thrust, "near": (2 * float(docking.mission.tolerance)) ** 2}
    write(folder, {"timed.c": TIMED + MPC % numbers})
    sources = ["timed.c", "mpc/workspace.c", *folder.glob("mpc/src/*.c")]
    paths = ["-Impc", "-Impc/inc/public", "-Impc/inc/private"]
    return np.array([n for _, n in on_cortex_m7(folder, *FLAGS, *paths, *sources)])


def test_greedy_step(docking, osqp_steps, report, tmp_path):
    pair = Pair(docking, "greedy")
    fly_to_the_goal(pair)
    steps, _, _ = counted(pair, tmp_path)
    usual, theirs = steps[1:], osqp_steps[1:]  # the first must find its set, or solve from cold
    for name, counts in ("OSQP", osqp_steps), ("greedy", steps):
        figures = {"median": int(np.median(counts)), "mean": int(counts[1:].mean())}
        report(f"Cortex-M7 {name} step", **figures, dearest=counts[1:].max(), first=counts[0])
    report("Cortex-M7 greedy step", times_fewer=theirs.mean() / usual.mean())
    assert usual.mean() <= 800 and theirs.mean() / usual.mean() >= 100
    assert osqp_steps.mean() / steps.mean() >= 100


@pytest.mark.parametrize(("policy", "caches"), [("greedy", 0), ("greedy", 1), ("lookahead", 0)])
def test_the_dearest_calls(docking, policy, caches, report, tmp_path):
    """Over a flight with a new obstacle and a new goal, and random flights with every event."""
    pair = Pair(docking, policy, caches=bool(caches))
    events = {
        8: ("set_obstacle", "box", Box([60, 200], [140, 280])),
        20: ("set_obstacle", "ball", Ball([0, 0], 30)),
        30: ("set_goal", [-200, 100]),
        40: ("remove_obstacle", "box"),
    }
    fly_to_the_goal(pair, events)
    for seed in range(3):
        pair.fly(seed)
    counts, functions, stack = counted(pair, tmp_path)
    kinds = {
        "step": counts[functions == "step"],
        "guard": counts[functions == "guard"],
        "replanning": counts[functions == "replan"],
        "goal": counts[functions == "set_goal"],
        "limits": counts[functions == "limit_inputs"],
    }
    title = f"Cortex-M7 {policy}{', caches' * caches}"
    report(f"{title}, median", **{k: int(np.median(found)) for k, found in kinds.items()})
    report(f"{title}, dearest", **{k: found.max() for k, found in kinds.items()})
    used = export(docking, tmp_path / "library", policy, caches=bool(caches)).footprint
    report(f"{title}, bytes", ram=used.ram, flash=used.flash, stack=used.stack, stack_used=stack)
    assert stack <= used.stack + 256  # the frames of the program that times it


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_every_call_in_the_background(docking, policy, report, tmp_path):
    pair = Pair(docking, policy, background=True)
    for seed in range(10, 16):  # not those of the export's own estimate
        pair.fly(seed, slices=100)
    counts, _, _ = counted(pair, tmp_path)
    dearest = {kind: int(counts[np.array(pair.kinds) == kind].max()) for kind in set(pair.kinds)}
    printed = export(docking, tmp_path / "library", policy, background=True).bounds
    report(f"Cortex-M7 {policy} in the background, dearest", **dict(sorted(dearest.items())))
    for kind, count in dearest.items():
        assert count <= 300_000 + 1_000_000 * (kind in ("recovery", "guard")), kind
        assert count <= 1.25 * printed[kind].instructions, kind
