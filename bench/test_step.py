"""The time of one step, beside a 20-step MPC."""

import numba
import numpy as np
import peers
import pytest
from timing import clock, flight_round, flown_states, in_turns, mpc_round, spread, typical

from onboard import Status, Supervisor


def compiled_round(bank):
    """The mean step over a flight, less the time that Python takes to start a flight."""
    supervisor, states, out = Supervisor(bank), np.array(flown_states(bank)), np.empty(2)
    step, memory = supervisor.compiled()

    @numba.njit
    def fly(memory, states, out):
        for x in states:
            step(memory, x, out)

    def timed(rows):
        began = clock()
        fly(memory, rows, out)
        return clock() - began

    def whole():
        supervisor.reset()
        timed(states[:0])
        empty, seconds = timed(states[:0]), timed(states)
        assert supervisor.status != Status.UNSAFE
        return [(seconds - empty) / len(states)]

    return whole


@pytest.fixture(scope="module")
def times(docking, bank_of):
    dense = bank_of("docking", grid=18)
    assert len(dense) >= 10 * len(docking)
    mpcs = {"DAQP": peers.daqp_mpc, "TinyMPC": peers.tinympc_mpc, "OSQP": peers.osqp_mpc}
    contenders = {name: mpc_round(docking, mpc(docking)) for name, mpc in mpcs.items()}
    contenders |= {
        "step": flight_round(docking),
        "step, each call": flight_round(docking, each=True),
        "dense": flight_round(dense),
        "compiled": compiled_round(docking),
        "lookahead": flight_round(docking, "lookahead", each=True),
    }
    return in_turns(contenders, 100)


@pytest.fixture(scope="module")
def best_mpc(times):
    return min(typical(times["DAQP"]), typical(times["TinyMPC"]))


def test_step(times, best_mpc, report):
    for name in ("DAQP", "TinyMPC", "OSQP"):
        report(f"{name} step", mean_us=1e6 * typical(times[name]), **spread(times[name]))
    mean = typical(times["step"])
    figures = spread(times["step, each call"])
    report("step(x, out)", mean_us=1e6 * mean, **figures, times_faster=best_mpc / mean)
    assert best_mpc / mean >= 30


def test_ten_times_the_nodes(times, report):
    slower = typical(times["dense"]) / typical(times["step"])
    report("step, ten times the nodes", mean_us=1e6 * typical(times["dense"]), times_slower=slower)
    assert slower <= 1.5


def test_compiled_step(times, best_mpc, report):
    mean = typical(times["compiled"])
    report("step from Numba code", mean_us=1e6 * mean, times_faster=best_mpc / mean)
    assert best_mpc / mean >= 80


def test_lookahead(times, report):
    """The dearest step of the flight, each step taken at its median over the turns."""
    dearest = np.median(times["lookahead"], axis=0).max()
    steps = float(dearest / np.median(times["DAQP"]))
    report("lookahead step", **spread(times["lookahead"]), dearest_us=1e6 * dearest, in_DAQP=steps)
    assert steps <= 100


@pytest.mark.parametrize("name", ["station", "drone", "quadrotor"])
def test_larger_models(name, bank_of, report):
    bank = bank_of(name)
    rounds = {"mean": flight_round(bank), "each": flight_round(bank, each=True)}
    times = in_turns(rounds | {"lookahead": flight_round(bank, "lookahead", each=True)}, 10)
    about = f"{name}, {len(bank.model.A)} states, {len(bank)} nodes"
    report(f"step, {about}", mean_us=1e6 * typical(times["mean"]), **spread(times["each"]))
    report(f"lookahead step, {name}", **spread(times["lookahead"]))
    assert times["lookahead"].min(axis=0).max() < bank.model.step
