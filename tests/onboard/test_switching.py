"""Membership, the control law and the two switching rules, against plain NumPy."""

import numpy as np
import pytest
from free_space import free_point
from internals import graph_of
from plant import Flight, at_rest, corner_errors
from zoo import bank_named

from onboard import Status, Supervisor

# 2 to 6 states, 1 to 3 inputs and outputs, with errors and without
BANKS = ["rail", "docking", "disturbed", "sdp", "yard-fixed", "tripod", "rooms"]
MISSES = 3  # the greedy rule gives up after this many sets in a row


def levels(bank, x, nodes):
    """A measurement proves that the state is in a set where this is at most 1."""
    shape, z = bank.nodes.shape[nodes], x - bank.nodes.x[nodes]
    distance = np.sqrt(np.einsum("na,nab,nb->n", z, bank.shapes.P[shape], z))
    return (distance + bank.shapes.blur[shape]) / bank.nodes.scale[nodes]


def hop(bank, policy, x, route):
    """The node to fly next, from the one at the head of the route."""
    inside, taken = levels(bank, x, route) <= 1, 0
    for k in range(1, len(route) if policy == "greedy" else min(len(route), 2)):
        if inside[k] and k - taken <= MISSES:
            taken = k
    return route[taken]


def route_from(node, hops):
    route = [node]
    while hops[route[-1]] not in (-1, route[-1]):
        route.append(int(hops[route[-1]]))
    return route


def law(bank, node, x):
    x_bar, u_bar, F, _ = bank.controller(node)
    return pytest.approx(F @ (x - x_bar) + u_bar, abs=1e-11 * bank.limits.input_K.max())


@pytest.mark.parametrize("name", BANKS)
def test_a_first_step_takes_the_cheapest_set_that_holds_the_state(name, request):
    """The states lie just inside or just outside the rim of a set."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, everyone = Supervisor(bank, "sequential"), np.arange(len(bank))
    graph, outside = graph_of(supervisor), 0
    for i in rng.choice(np.flatnonzero(bank.nodes.next >= 0), 150):
        x_bar, _, _, P = bank.controller(i)
        v = rng.normal(size=len(x_bar))
        z = np.linalg.solve(np.linalg.cholesky(P).T, v / np.linalg.norm(v))
        rim = 1 - bank.shapes.blur[bank.nodes.shape[i]] / bank.nodes.scale[i]
        x = x_bar + z * rim * rng.choice([1 - 1e-6, 1 + 1e-6, 1.5])
        holders = everyone[(levels(bank, x, everyone) < 1) & (bank.nodes.next >= 0)]
        supervisor.reset()
        u = supervisor.step(x)
        if len(holders):
            cheapest = holders[graph.cost[holders] == graph.cost[holders].min()]
            routes = [route_from(node, graph.next) for node in cheapest]
            assert supervisor.active in [hop(bank, "sequential", x, route) for route in routes]
            assert supervisor.status in (Status.CRUISING, Status.ARRIVED)
            assert u == law(bank, supervisor.active, x)
        else:
            assert supervisor.status in (Status.RECOVERING, Status.HOLDING, Status.UNSAFE)
            outside += 1
    assert 5 < outside < 120


@pytest.mark.parametrize("policy", ["sequential", "greedy"])
@pytest.mark.parametrize("name", BANKS)
def test_every_step_follows_the_rule_and_the_law(name, policy, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor = Supervisor(bank, policy)
    hops, visited = graph_of(supervisor).next, set()

    def checked_step(x):
        route, arrived = supervisor.route(), supervisor.status == Status.ARRIVED
        u = supervisor.step(x)
        if route:
            assert route == route_from(route[0], hops)
            arrived |= supervisor.status == Status.ARRIVED
            assert supervisor.active == (route[0] if arrived else hop(bank, policy, x, route))
        assert u == law(bank, supervisor.active, x)
        x_bar, _, _, P = bank.controller(supervisor.active)
        assert (flight.x - x_bar) @ P @ (flight.x - x_bar) <= 1
        visited.add(supervisor.active)
        return u

    flight = Flight(supervisor, errors=corner_errors(rng))
    assert any(flight.step(checked_step) == Status.ARRIVED for _ in range(5000))
    assert set(flight.run(20, checked_step)) == {Status.ARRIVED}
    assert len(visited) > 2 and not flight.violations()
    assert flight.misses()[-21:].max() <= bank.mission.tolerance


def test_greedy_skips_sets_and_costs_less_than_sequential(docking):
    flights = [Flight(Supervisor(docking, policy)) for policy in ("greedy", "sequential")]
    assert all(flight.arrives() for flight in flights)
    assert flights[0].cost() < min(1.6e9, flights[1].cost())


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
def test_reset_forgets_the_flight(disturbed, policy):
    used, rng = Supervisor(disturbed, policy), np.random.default_rng(0)
    Flight(used, at_rest(disturbed, free_point(disturbed, used.obstacles, rng))).run(7)
    used.step(None)
    used.reset()
    assert (used.status, used.active, used.route()) == (Status.UNSAFE, None, [])
    again, fresh = Flight(used), Flight(Supervisor(disturbed, policy))
    assert again.run(60) == fresh.run(60)
    np.testing.assert_array_equal(again.inputs, fresh.inputs)
