"""After any sequence of changes, sets, edges and routes are those computed from scratch."""

import numpy as np
import pytest
from audit import audit
from certificates import check_certificates
from free_space import body_fits, extent, free_point, simplex, turned_box
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from internals import graph_of
from plant import Flight, within_input_limits
from zoo import bank_named

from onboard import Ball, Box, Polytope, Supervisor

BANKS = [
    *("docking", "disturbed", "sdp", "rail", "rooms", "tripod"),
    *("yard-fixed", "yard-sdp", "yard-sdp-fixed-gain", "yard-time", "yard-fuel"),
]
KINDS = ("box", "ball", "turned box", "simplex", "wall")
ROOM = 3
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def obstacle(kind, center, span, rng):
    half = span * np.exp(rng.uniform(np.log(0.003), np.log(0.15), len(center)))
    if kind == "ball":
        return Ball(center, half[0])
    if kind == "simplex":
        return simplex(center, half[0] / 2, rng)
    if kind == "turned box":
        return turned_box(center, half, rng)
    if kind == "wall":
        half[np.arange(len(half)) != half.argmin()] = np.inf
    return Box(center - half, center + half)


class Changes(RuleBasedStateMachine):
    def __init__(self, bank):
        super().__init__()
        self.bank, self.span = bank, np.ptp(extent(bank), axis=0).min()
        self.obstacles, self.goal = dict(bank.world.keep_out), bank.mission.goal

    @initialize(policy=st.sampled_from(["greedy", "lookahead", "sequential"]))
    def start(self, policy):
        self.supervisor = Supervisor(self.bank, policy, extra_obstacles=ROOM)
        self.flight = Flight(self.supervisor)

    def audit(self):
        audit(self.supervisor, self.obstacles, self.goal)

    def refuse(self, request, *arguments):
        before = graph_of(self.supervisor), self.supervisor.route()
        with pytest.raises(ValueError):
            request(*arguments)
        np.testing.assert_equal((graph_of(self.supervisor), self.supervisor.route()), before)

    def place(self, name, kind, where, rng):
        center = rng.uniform(*extent(self.bank))
        if where != "anywhere":
            near = self.goal if where == "goal" else self.flight.y
            center = near + 0.08 * self.span * rng.normal(size=len(near))
        shape = obstacle(kind, center, self.span, rng)
        if len({*self.obstacles, name}) > len(self.bank.world.keep_out) + ROOM:
            self.refuse(self.supervisor.set_obstacle, name, shape)
        else:
            self.supervisor.set_obstacle(name, shape)
            self.obstacles[name] = shape
        self.audit()

    places = st.sampled_from(["anywhere", "goal", "vehicle"])

    @rule(kind=st.sampled_from(KINDS), where=places, rng=seeds)
    def add(self, kind, where, rng):
        self.place(f"new {len(self.obstacles)} {rng.integers(1000)}", kind, where, rng)

    @precondition(lambda self: self.obstacles)
    @rule(kind=st.sampled_from(KINDS), where=places, rng=seeds)
    def replace(self, kind, where, rng):
        self.place(str(rng.choice(list(self.obstacles))), kind, where, rng)

    @precondition(lambda self: self.obstacles)
    @rule(rng=seeds)
    def remove(self, rng):
        name = str(rng.choice(list(self.obstacles)))
        self.supervisor.remove_obstacle(name)
        del self.obstacles[name]
        self.refuse(self.supervisor.remove_obstacle, name)
        self.audit()

    @rule(rng=seeds, by_a_wall=st.booleans())
    def move_goal(self, rng, by_a_wall):
        """Next to a wall, the goal's set holds no node, and an approach has to tie it to them."""
        low, high = extent(self.bank)
        points = rng.uniform(low - 0.1 * self.span, high + 0.1 * self.span, (400, len(low)))
        fits, clear, roomy = (
            body_fits(self.bank, self.obstacles, points, room * self.span)
            for room in (0, 0.004, 0.015)
        )
        self.refuse(self.supervisor.set_goal, points[~fits][0])
        for goal in points[clear & (roomy != by_a_wall)][:1]:
            self.supervisor.set_goal(goal)
            self.goal = goal
        self.audit()

    @rule(steps=st.integers(1, 15))
    def fly(self, steps):
        self.flight.run(steps)
        assert within_input_limits(self.bank, self.flight.inputs)


@pytest.mark.parametrize("name", BANKS)
def test_any_sequence_of_changes_matches_the_reference(name, request):
    bank = bank_named(name, request)
    run_state_machine_as_test(
        lambda: Changes(bank),
        settings=settings(
            max_examples=4,
            stateful_step_count=12,
            derandomize=True,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )


@pytest.mark.parametrize("name", BANKS)
def test_a_new_supervisor_has_the_banks_own_sets_and_routes(name, request):
    bank = bank_named(name, request)
    supervisor = Supervisor(bank)
    audit(supervisor, bank.world.keep_out, bank.mission.goal)
    graph = graph_of(supervisor)
    np.testing.assert_array_equal(graph.shape[: len(bank)], bank.nodes.shape)
    np.testing.assert_allclose(graph.scale[: len(bank)], bank.nodes.scale, rtol=1e-12)
    np.testing.assert_array_equal(graph.next[: len(bank)] >= 0, bank.nodes.next >= 0)


def test_changes_to_a_bank_of_twenty_thousand_nodes(fixed):
    supervisor, rng = Supervisor(fixed), np.random.default_rng(0)
    obstacles = {"debris": Box([103, 98], [204, 265]), "rock": Ball([501, 303], 70)}
    for name in ("rock", "debris"):
        supervisor.set_obstacle(name, obstacles[name])
    goal = free_point(fixed, obstacles, rng, room=50)
    supervisor.set_goal(goal)
    obstacles["slab"] = turned_box(goal + 150, [20, 90], rng)
    supervisor.set_obstacle("slab", obstacles["slab"])
    supervisor.remove_obstacle("rock")
    del obstacles["rock"]
    audit(supervisor, obstacles, goal)


def test_a_node_on_an_obstacles_face_has_no_false_set(fixed):
    """Round-off leaves some nodes of the grid 1e-14 m outside this box."""
    supervisor = Supervisor(fixed)
    supervisor.set_obstacle("debris", Box([100, 100], [200, 260]))
    near = np.flatnonzero(np.abs(fixed.nodes.x[:, :2] - [150, 180]).max(axis=1) < 100)
    controllers = filter(None, map(supervisor.controller, near))
    check_certificates(fixed, supervisor.obstacles, controllers)


@pytest.mark.parametrize("name", ["docking", "yard-sdp", "rooms"])
def test_sets_grow_back_to_the_last_bit(name, request):
    bank, rng = bank_named(name, request), np.random.default_rng(1)
    supervisor, span = Supervisor(bank), np.ptp(extent(bank), axis=0).min()
    before = graph_of(supervisor)
    for kind in KINDS:
        supervisor.set_obstacle(kind, obstacle(kind, rng.uniform(*extent(bank)), span, rng))
    assert (graph_of(supervisor).scale < before.scale).sum() > 20
    for kind in rng.permutation(KINDS).tolist():
        supervisor.remove_obstacle(kind)
    after, own = graph_of(supervisor), slice(len(bank))
    np.testing.assert_array_equal(after.shape[own], before.shape[own])
    np.testing.assert_array_equal(after.scale[own], before.scale[own])
    assert (after.cost[own] <= before.cost[own] * (1 + 1e-12)).all()  # an approach may have stayed


@pytest.mark.parametrize("degrees", [0.01, 1, 10])
def test_sets_keep_clear_of_a_needle(docking, degrees):
    """The search for the nearest point converges slowly at a sharp tip, and must still be safe."""
    s, c = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    H = np.array([[s, c], [s, -c], [-1, 0]])
    supervisor = Supervisor(docking)
    supervisor.set_obstacle("needle", Polytope(H, H @ [207, 153] + [0, 0, 500]))
    controllers = filter(None, map(supervisor.controller, range(len(docking))))
    check_certificates(docking, supervisor.obstacles, controllers)
    flight = Flight(supervisor)
    assert flight.arrives() and not flight.violations()
