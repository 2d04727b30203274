"""From a new obstacle to the next input, beside planners that start again."""

import numpy as np
import peers
import pytest
from rebuild import Rebuild
from timing import clock, flown_states, in_turns, spread, typical

from onboard import Box, Status, Supervisor


def boxes_on_path(bank, half_width, count=8):
    """The corners of boxes on the flight path, from 30% to 85% of the way along it."""
    path = np.array(flown_states(bank)) @ bank.model.C.T
    along = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    centers = path[np.searchsorted(along, np.linspace(0.3, 0.85, count) * along[-1])]
    return [(center - half_width, center + half_width) for center in centers]


def replan_round(bank, half_width=40.0):
    """Make the box, set it and step, on the third step of a flight."""
    supervisor, states = Supervisor(bank), flown_states(bank)
    corners, out = boxes_on_path(bank, half_width), np.empty(len(bank.cost.R))

    def play():
        times = []
        for low, high in corners:
            supervisor.reset()
            for x in states[:2]:
                supervisor.step(x, out)
            began = clock()
            supervisor.set_obstacle("new", Box(low, high))
            supervisor.step(states[2], out)
            times.append(clock() - began)
            assert supervisor.status != Status.UNSAFE
            supervisor.remove_obstacle("new")
        return times

    return play


def peer_round(plan, corners):
    def play():
        times = []
        for low, high in corners:
            box, began = Box(low, high), clock()
            plan(box)
            times.append(clock() - began)
        return times

    return play


def test_default_bank(docking, report):
    """GCS gets the easier job: the new box alone, without the debris."""
    gcs = peer_round(lambda box: peers.gcs_path(docking, box), boxes_on_path(docking, 40.0))
    times = in_turns({"GCS": gcs, "ours": replan_round(docking)}, 30)
    faster = typical(times["GCS"]) / typical(times["ours"])
    report("GCS plan", mean_us=1e6 * typical(times["GCS"]), **spread(times["GCS"]))
    figures = {"mean_us": 1e6 * typical(times["ours"]), **spread(times["ours"])}
    report("new obstacle, default bank", **figures, times_faster=faster)
    assert faster >= 25


def test_grid(bank_of, report):
    grid, fine = (bank_of("docking", method="fixed", grid=spacing) for spacing in (10, 3.16))
    rebuild, corners = Rebuild(grid), boxes_on_path(grid, 40.0)
    assert np.isfinite(rebuild.costs(Box(*corners[0]))).mean() > 0.9
    rounds = {"SciPy": peer_round(rebuild.costs, corners), "grid": replan_round(grid)}
    times = in_turns(rounds | {"fine": replan_round(fine)}, 40)
    scipy, ours, finer = map(typical, times.values())
    slower = times["fine"].mean(axis=1) / times["grid"].mean(axis=1)  # turn by turn
    growth = float(np.median(slower)) / (len(fine) / len(grid))
    report("SciPy rebuild, 10 m grid", mean_us=1e6 * scipy, **spread(times["SciPy"]))
    figures = {"mean_us": 1e6 * ours, **spread(times["grid"])}
    report(f"new obstacle, {len(grid)} nodes", **figures, times_faster=scipy / ours)
    figures = {"mean_us": 1e6 * finer, **spread(times["fine"])}
    report(f"new obstacle, {len(fine)} nodes", **figures, time_a_node_grows=growth)
    assert scipy / ours >= 5 and growth <= 2


@pytest.mark.parametrize(
    ("name", "half_width"), [("station", 3.0), ("drone", 0.15), ("quadrotor", 0.15)]
)
def test_larger_models(name, half_width, bank_of, report):
    bank = bank_of(name)
    times = in_turns({name: replan_round(bank, half_width)}, 15)[name]
    report(f"new obstacle, {name}", mean_us=1e6 * typical(times), **spread(times))
    assert times.min(axis=0).max() < bank.model.step


def test_worst_step_with_surprises(docking, report):
    """Boxes appear 3 to 8 steps ahead of the moving vehicle, so that it must often recover."""
    supervisor, states, out = Supervisor(docking), flown_states(docking), np.empty(2)
    model, recovered = docking.model, set()

    def play():
        times = []
        for when, ahead in np.ndindex(4, 6):
            center, x = model.C @ states[3 * when + ahead + 6], states[0]
            supervisor.reset()
            for k in range(40):
                began = clock()
                if k == 3 * when + 3:
                    supervisor.set_obstacle("new", Box(center - 30, center + 30))
                supervisor.step(x, out)
                times.append(clock() - began)
                if supervisor.status == Status.RECOVERING:
                    recovered.add((when, ahead))
                x = model.A @ x + model.B @ out
            supervisor.remove_obstacle("new")
        return times

    times = in_turns({"flights": play}, 20)["flights"]
    dearest = 1e6 * float(np.median(times, axis=0).max())
    report("step, with surprises", **spread(times), dearest_us=dearest, recoveries=len(recovered))
    assert recovered
