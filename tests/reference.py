"""Sets, edges and routes from scratch, by plain NumPy and networkx and from a bank's tables."""

import networkx as nx
import numpy as np
from free_space import nearest_points

from onboard import Ball

DEEPEST = 1 - 1e-6  # an edge ends no nearer to its set's rim than this
GOAL = -1  # a vertex behind every node where a route may end


def form(v, M):
    """v' M v, over any leading axes."""
    return np.maximum(np.einsum("...a,...ab,...b->...", v, M, v), 0)


def scales(bank, obstacles, x, u, options):
    """The closed-form rho of each node (a row) under each of the shapes in its row of `options`."""
    shapes, limits, y = bank.shapes, bank.limits, x @ bank.model.C.T

    def to_plane(normals, gaps):
        if normals.ndim == 1:
            squares = form(normals, shapes.sweep)[options]
        else:
            squares = form(normals[:, None], shapes.sweep[options])
        return (gaps[:, None] - limits.radius - shapes.pad[options]) / np.sqrt(squares)

    def to_region(region):
        return np.min([to_plane(h, k - y @ h) for h, k in zip(*region.faces(), strict=True)], 0)

    def to_obstacle(shape):
        away = y - nearest_points(shape, y)
        gaps = np.linalg.norm(away, axis=1)
        away[gaps == 0] = 1  # any plane will do to say that there is no room
        planes = [to_plane(away / np.linalg.norm(away, axis=1, keepdims=True), gaps)]
        if not isinstance(shape, Ball):
            planes += [to_plane(h, y @ h - k) for h, k in zip(*shape.faces(), strict=True)]
        return np.max(planes, axis=0)

    bounds = [np.max([to_region(region) for region in bank.world.regions], axis=0)]
    bounds += [to_obstacle(shape) for shape in obstacles.values()]
    inverse = np.linalg.inv(shapes.P)
    with np.errstate(divide="ignore"):
        for h, k in zip(limits.input_H, limits.input_K, strict=True):
            hF = h @ shapes.F
            slack = (k - u @ h)[:, None] - (np.abs(hF) @ limits.navigation)[options]
            bounds.append(slack / np.sqrt(form(hF, inverse))[options])
    for h, k in zip(limits.state_H, limits.state_K, strict=True):
        bounds.append((k - x @ h)[:, None] / np.sqrt(form(h, inverse))[options])
    return np.min(bounds, axis=0)


def volumes(bank, rho, options):
    """What a node picks its shape by: the mean semi-axis of the part that an edge may end in.

    It is 0 for a set too small to be invariant under the errors.
    """
    shapes = bank.shapes
    semi_axis = np.exp(-np.linalg.slogdet(shapes.P)[1] / (2 * len(bank.model.A)))
    invariant = shapes.rate[options] * rho + shapes.push[options] <= rho
    if shapes.floor is not None:
        invariant |= shapes.floor[options] <= rho
    return np.maximum(rho - edge_margin(bank, options, options), 0) * semi_axis[options] * invariant


def edge_margin(bank, source, target):
    """What errors take from the scale of an edge's target, by the shapes at its two ends."""
    shapes = bank.shapes
    if shapes.settle_norm is not None:
        return shapes.settle_norm[source, target] + shapes.blur[target]
    steady = shapes.settle[source] + bank.limits.navigation
    return np.sqrt(form(steady, np.abs(shapes.P[target]))) + shapes.blur[target]


class Roadmap:
    """Edges and routes between sets. Nodes past the bank's own were placed in flight."""

    def __init__(self, bank, x, u, shape, scale):
        self.bank, self.x, self.u, self.shape, self.scale = bank, x, u, shape, scale
        self.arrivals = range(len(bank) - bank.nodes.arrivals, len(bank))
        self.hold = len(x) - 1

    def stretch(self, i, j):
        """How far into set j the states that settle at node i reach: below 1, all are inside."""
        P = self.bank.shapes.P[self.shape[j]]
        room = self.scale[j] - edge_margin(self.bank, self.shape[i], self.shape[j])
        possible = (room > 0) & (self.scale[i] > 0)
        length = np.sqrt(form(self.x[i] - self.x[j], P))
        return np.where(possible, length / np.where(possible, room, 1), np.inf)

    def stage_costs(self):
        cost, limits, goal = self.bank.cost, self.bank.limits, self.arrivals[0]
        if cost.objective == "time":
            return np.ones(len(self.x))
        if cost.objective == "fuel":
            idle = 2e-3 * (limits.input_K - limits.input_H @ limits.input_center).min()
            return np.linalg.norm(self.u, axis=1) + idle
        return form(self.x - self.x[goal], cost.Q) + form(self.u - self.u[goal], cost.R)

    def weights(self, i, j):
        """The paper's d' S d; or the steps of the hop times a step's cost, plus its effort."""
        shapes, cost = self.bank.shapes, self.bank.cost
        s, d, share = self.shape[j], self.x[i] - self.x[j], self.stretch(i, j)
        effort = form(d, shapes.S[s])
        if cost.objective == "fuel":
            effort = (np.einsum("eab,eb->ea", shapes.F[s], d) ** 2).sum(1) / (
                1 - shapes.rate[s]
            ) ** 2
        if cost.paper_weights:
            return effort
        weights = self.stage_costs()[i] * share / ((1 - shapes.rate[s]) * np.sqrt(1 - share))
        if cost.objective == "quadratic":
            return weights + effort / np.where(share > 0, share, np.inf)
        return weights + np.sqrt(effort) * (cost.objective == "fuel")

    def candidates(self):
        """The bank's links; any node into those at the goal or placed in flight; the hold out."""
        nodes, first = self.bank.nodes, self.arrivals[0]
        linked = np.repeat(np.arange(first), np.diff(nodes.link_start[: first + 1]))
        used = np.flatnonzero(self.scale[: self.hold] > 0)
        i, j = np.meshgrid(np.setdiff1d(used, self.arrivals), used[used >= first])
        i = np.r_[nodes.link_source[: len(linked)], i.ravel(), np.full(len(used), self.hold)]
        return i, np.r_[linked, j.ravel(), used]

    def edges(self):
        """Sources, targets and weights. At the goal, each node hands over to later ones, free."""
        i, j = self.candidates()
        keep = (self.stretch(i, j) < DEEPEST) & (i != j)
        i, j = i[keep], j[keep]
        a, b = np.add(np.triu_indices(len(self.arrivals), 1), self.arrivals[0])
        free = self.stretch(a, b) < DEEPEST
        return np.r_[i, a[free]], np.r_[j, b[free]], np.r_[self.weights(i, j), np.zeros(free.sum())]

    def ends(self):
        """The nodes at the goal that hold the tolerance."""
        accuracy, tolerance = self.bank.shapes.accuracy[self.shape], self.bank.mission.tolerance
        return [i for i in self.arrivals if self.scale[i] > 0 and accuracy[i] < tolerance]

    def costs_to_go(self, i, j, weights):
        backwards = nx.DiGraph()
        backwards.add_node(GOAL)
        backwards.add_weighted_edges_from((GOAL, end, 0.0) for end in self.ends())
        backwards.add_weighted_edges_from(
            zip(j.tolist(), i.tolist(), weights.tolist(), strict=True)
        )
        found = nx.single_source_dijkstra_path_length(backwards, GOAL)
        return np.array([found.get(node, np.inf) for node in range(len(self.x))])
