"""How well each policy flies, beside the optimum and an MPC that knows the obstacle."""

import numpy as np
import optimum
from timing import clock

from ground import Scenario, build, fly
from ground._scenario import example_text
from onboard import Box, Status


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


def test_docking(docking, report):
    began = clock()
    best = best_flight(docking)
    report("optimum", **figures(best), computing_ms=1e3 * (clock() - began))
    flights = {"MPC with the obstacle": fly(docking, controller=mpc(docking))}
    flights |= {policy: fly(docking, policy) for policy in ("sequential", "greedy", "lookahead")}
    for name, flight in flights.items():
        above = 100 * (flight.summary.cost / best.summary.cost - 1)
        computing = 1e3 * float(flight.latencies.sum())
        report(name, **figures(flight), computing_ms=computing, percent_above=above)
    assert flights["lookahead"].summary.ok
    assert flights["lookahead"].summary.cost <= 1.05 * best.summary.cost


def mpc(bank):
    return Peer(bank, optimum.obstacle_mpc(bank))


def test_moved_debris_and_start(report):
    """The debris lies on the straight line from a seeded start to the goal."""
    rng, scenario, above = np.random.default_rng(0), Scenario.from_toml(example_text("docking")), []
    for _ in range(20):
        start, half = rng.uniform(400, 950, 2), rng.uniform(25, 80, 2)
        center = rng.uniform(0.3, 0.75) * start + rng.uniform(-20, 20, 2)
        bank = build(scenario.replace(start=start, keep_out=[Box(center - half, center + half)]))
        flight = fly(bank, "lookahead")
        assert flight.summary.ok
        above.append(100 * (flight.summary.cost / best_flight(bank).summary.cost - 1))
    report("lookahead, 20 maps", median_percent_above=float(np.median(above)), worst=max(above))
    assert max(above) <= 10


def test_objectives(bank_of, report):
    """Under `greedy` an objective chooses the route alone; under `lookahead`, the pace too."""
    measures = {"quadratic": "cost", "time": "time_s", "fuel": "delta_v"}
    for policy in ("greedy", "lookahead"):
        flown = {n: figures(fly(bank_of("docking", objective=n), policy)) for n in measures}
        for name in measures:
            report(f"objective {name}, {policy}", **flown[name])
    for name, measure in measures.items():
        assert flown[name][measure] == min(other[measure] for other in flown.values())
