"""Hold a supervisor's sets, edges and routes to the reference, and to their certificates."""

import numpy as np
import reference
from certificates import check_certificates
from internals import edges_of, graph_of, place_of_rest, ring_of
from numpy.testing import assert_allclose, assert_array_equal


def audit(supervisor, obstacles, goal):
    """`obstacles` and `goal` are the test's own record of what it has asked for."""
    bank, graph = supervisor.bank, graph_of(supervisor)
    controllers = [supervisor.controller(i) for i in range(len(graph.scale))]
    assert supervisor.obstacles == obstacles
    assert_array_equal(supervisor.goal, goal)
    assert_array_equal([c is not None for c in controllers], graph.scale > 0)
    assert np.linalg.norm(place_of_rest(supervisor) - goal) < bank.mission.tolerance
    x, u = _equilibria(bank, place_of_rest(supervisor), controllers)
    ring = ring_of(supervisor)
    scale = _check_sets(bank, obstacles, graph, x, u, ring)
    _check_chain(reference.Roadmap(bank, x, u, graph.shape, scale), graph, ring)
    graph, scale = _without(ring, graph, scale)
    roadmap = reference.Roadmap(bank, x, u, graph.shape, scale)
    edges = roadmap.edges()
    _check_edges(roadmap, edges, edges_of(supervisor))
    _check_routes(roadmap, edges, graph)
    if (used := np.flatnonzero(graph.scale)).size:
        F, P = (np.array([controllers[i][part] for i in used]) for part in (2, 3))
        assert_array_equal(F, bank.shapes.F[graph.shape[used]])
        assert_allclose(P, bank.shapes.P[graph.shape[used]] / graph.scale[used, None, None] ** 2)
        check_certificates(bank, obstacles, [controllers[i] for i in used])


def _equilibria(bank, goal, controllers):
    """The bank's nodes stay, and those at the goal follow it. Others are where they say."""
    nodes, moves, C = bank.nodes, bank.manoeuvres, bank.model.C
    first, spare = len(bank) - nodes.arrivals, ((0, len(controllers) - len(bank)), (0, 0))
    x, u = np.pad(nodes.x, spare), np.pad(nodes.u, spare)
    if not np.allclose(goal, C @ nodes.x[first], 0, 1e-9):
        near = np.linalg.norm(nodes.x[:first] @ C.T - goal, axis=1).argmin()
        x[first : len(bank)] = x[near] + moves.rest_x @ (goal - C @ x[near])
        u[first : len(bank)] = u[near] + moves.rest_u @ (goal - C @ x[near])
    for i, controller in enumerate(controllers):
        if controller and i >= first:
            assert (
                i >= len(bank) or np.linalg.norm(C @ controller[0] - goal) < bank.mission.tolerance
            )
            x[i], u[i] = controller[:2]
        elif controller:
            assert (controller[0] == x[i]).all() and (controller[1] == u[i]).all()
    return x, u


def _check_chain(roadmap, graph, ring):
    """Each hop from a laid node, or onto one, is an edge to a node with a route."""
    i = np.flatnonzero(np.isin(np.arange(len(graph.next)), ring) | np.isin(graph.next, ring))
    i = i[(graph.next[i] >= 0) & (graph.next[i] != i)]
    assert (roadmap.stretch(i, graph.next[i]) < 1).all() and (graph.next[graph.next[i]] >= 0).all()


def _without(ring, graph, scale):
    """The graph that Dijkstra's search sees. The tail is left out if it joins the ring."""
    gone = np.r_[ring, np.flatnonzero(np.isin(graph.next, ring))]
    hops, costs, scale = graph.next.copy(), graph.cost.copy(), scale.copy()
    hops[gone], costs[gone], scale[gone] = -1, np.inf, 0
    return graph._replace(next=hops, cost=costs), scale


def _check_sets(bank, obstacles, graph, x, u, ring):
    """Each node has its best shape, at the closed-form scale. Return the reference's scales."""
    nodes, scale = bank.nodes, np.zeros(len(x))
    own = nodes.first[:, None] + np.minimum(np.arange(nodes.count.max()), nodes.count[:, None] - 1)
    placed = len(bank) + np.flatnonzero(graph.scale[len(bank) : -1])
    hold = np.r_[ring, len(x) - 1]
    hold = hold[graph.scale[hold] > 0]
    if bank.shapes.blur.any():  # a node of the approach may need a smaller shape, to have an edge
        hold = np.union1d(hold, placed)
    placed = np.setdiff1d(placed, hold)
    for rows, options in (
        (np.arange(len(bank)), own),
        (placed, np.tile(np.arange(len(bank.shapes.P)), (len(placed), 1))),
        (hold, graph.shape[hold, None]),  # it may have to keep the shape that it took over
    ):
        rho = reference.scales(bank, obstacles, x[rows], u[rows], options)
        volumes = reference.volumes(bank, rho, options)
        taken = options == graph.shape[rows, None]
        scale[rows] = np.where(taken, rho, 0).max(axis=1)
        best = volumes.max(axis=1)
        best[~taken.any(axis=1) & (best < 1e-6 * best.max(initial=0))] = 0  # a speck may be dropped
        assert_allclose((volumes * taken).max(axis=1), best, 1e-6, err_msg="shapes")
    assert_allclose(graph.scale, scale, 1e-7, 1e-10 * scale.max(), err_msg="scales")
    return np.where(graph.scale > 0, scale * (1 - 1e-8), 0)  # the share given up to round-off


def _check_edges(roadmap, expected, found):
    def table(i, j, weights):
        keep = (i != roadmap.hold) & ~np.isin(i, roadmap.arrivals)
        pairs, first = np.unique(i[keep] * len(roadmap.x) + j[keep], return_index=True)
        return pairs, weights[keep][first]

    (pairs, weights), (found_pairs, found_weights) = table(*expected), table(*found)
    odd = np.divmod(np.setxor1d(pairs, found_pairs), len(roadmap.x))
    assert not odd[0].size, f"edges differ: sources and targets {odd}"
    assert_allclose(found_weights, weights, 1e-5, 1e-9 * weights.max(initial=0), err_msg="weights")


def _check_routes(roadmap, edges, graph):
    """Costs are the least, and each next hop is an edge that attains its node's cost."""
    i, j, weights = edges
    costs = roadmap.costs_to_go(i, j, weights)
    tiny = 1e-9 * weights.min(initial=1, where=weights > 0)
    assert_allclose(graph.cost, costs, 1e-6, tiny, err_msg="costs to go")
    assert_array_equal(graph.next >= 0, np.isfinite(costs))
    taken, nodes = graph.next[i] == j, np.arange(len(costs))
    assert set(i[taken]) == set(nodes[(graph.next >= 0) & (graph.next != nodes)]), "a false hop"
    assert_allclose(costs[i[taken]], weights[taken] + costs[j[taken]], 1e-6, tiny, err_msg="hops")
    last = np.where(graph.next >= 0, graph.next, nodes)
    for _ in range(len(nodes).bit_length()):
        last = last[last]
    ends = set(last[graph.next >= 0])
    assert ends <= set(roadmap.ends()) and all(graph.next[end] == end for end in ends), "a cycle"
