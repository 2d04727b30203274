"""The cost and the computing time of the same flights, beside the optimum and an MPC."""

import numpy as np
import optimum
import pytest
from timing import clock, dearest, in_turns

from ground import Scenario, build, fly
from ground._scenario import example_text
from onboard import Box, Status, Supervisor

MPC = "MPC with the obstacle"


class Peer:
    """Makes a function of the state into a controller that `fly` accepts."""

    def __init__(self, bank, law):
        self.bank, self.law, self.status = bank, law, Status.CRUISING

    def step(self, x):
        if np.linalg.norm(self.bank.model.C @ x) < self.bank.mission.tolerance / 2:
            self.status = Status.ARRIVED
        return self.law(x)


def best_flight(bank):
    inputs, gain = list(optimum.best_inputs(bank)), bank.manoeuvres.pilots[0]
    return fly(bank, controller=Peer(bank, lambda x: inputs.pop(0) if inputs else gain @ x))


def figures(flight):
    summary = flight.summary
    return {
        "cost": summary.cost,
        "time_s": summary.time,
        "delta_v": summary.delta_v,
        "clearance_m": summary.least_clearance,
    }


def mpc(bank):
    return Peer(bank, optimum.obstacle_mpc(bank))


def replayed(controller, flight):
    """A round that times each step of this very flight again. `controller()` starts it afresh."""
    states = list(flight.states[: flight.summary.steps + 1].copy())

    def calls():
        step, times = controller(), []
        for x in states:
            began = clock()
            step(x)
            times.append(clock() - began)
        return times

    return calls


def contenders(bank, policies):
    """Each controller's flight, and a round that times it."""
    flights = {MPC: fly(bank, controller=mpc(bank))}
    rounds = {MPC: replayed(lambda: optimum.obstacle_mpc(bank), flights[MPC])}
    for policy in policies:
        supervisor, flights[policy] = Supervisor(bank, policy), fly(bank, policy)
        assert flights[policy].summary.ok
        rounds[policy] = replayed(lambda s=supervisor: s.reset() or s.step, flights[policy])
    return flights, rounds


def computing(times):
    """The seconds for a whole flight, in the median turn."""
    return float(np.median(times.sum(axis=1)))


def percent_above(flight, best):
    return 100 * (flight.summary.cost / best.summary.cost - 1)


def test_docking(docking, daqp, report):
    best = best_flight(docking)
    report("optimum", **figures(best))
    flights, rounds = contenders(docking, ["sequential", "greedy", "lookahead"])
    times = in_turns(rounds | {"DAQP": daqp}, 30)
    for name, flight in flights.items():
        more = {"computing_ms": 1e3 * computing(times[name])}
        report(name, **figures(flight), **more, percent_above=percent_above(flight, best))
    unit = np.median(times["DAQP"])
    median, most = np.median(times["lookahead"]) / unit, dearest(times["lookahead"]) / unit
    report("lookahead step, in steps of DAQP", median=float(median), dearest=float(most))
    assert flights["lookahead"].summary.cost <= 8.25e8
    assert median <= 0.15 and most <= 100
    less = computing(times[MPC]) / computing(times["lookahead"])
    report("lookahead flight, beside the MPC", times_faster=less)
    assert less >= 8


def test_moved_debris_and_start(daqp, report):
    """The debris lies on the straight line from a seeded start to the goal."""
    rng, scenario = np.random.default_rng(0), Scenario.from_toml(example_text("docking"))
    above, faster, most = [], [], []
    for _ in range(20):
        start, half = rng.uniform(400, 950, 2), rng.uniform(25, 80, 2)
        center = rng.uniform(0.3, 0.75) * start + rng.uniform(-20, 20, 2)
        bank = build(scenario.replace(start=start, keep_out=[Box(center - half, center + half)]))
        flights, rounds = contenders(bank, ["lookahead"])
        times = in_turns(rounds | {"DAQP": daqp}, 5)
        above.append(percent_above(flights["lookahead"], best_flight(bank)))
        faster.append(computing(times[MPC]) / computing(times["lookahead"]))
        most.append(dearest(times["lookahead"]) / np.median(times["DAQP"]))
    report("lookahead, 20 maps", median_percent_above=float(np.median(above)), worst=max(above))
    speed = {"median_times_faster": float(np.median(faster)), "least": min(faster)}
    report("lookahead, 20 maps, beside the MPC", **speed, dearest_in_DAQP=float(max(most)))
    assert np.median(above) <= 0.7 and max(above) <= 2
    assert np.median(faster) >= 5


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_objectives(policy, bank_of, report):
    measures = {"quadratic": "cost", "time": "time_s", "fuel": "delta_v"}
    flown = {name: figures(fly(bank_of("docking", objective=name), policy)) for name in measures}
    for name in measures:
        report(f"objective {name}, {policy}", **flown[name])
    for name, measure in measures.items():
        assert flown[name][measure] == min(other[measure] for other in flown.values())
