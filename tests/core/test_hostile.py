"""With each searcher replaced by a hostile one, no limit breaks and no status lies.

The kernels run as plain Python, so that functions can be replaced and an index past a table raises.
SAFEHOP_SEEDS asks for more flights.
"""

import contextlib
import copy
import functools
import os
from collections import Counter

import numpy as np
import pytest
from combined.judge import Judge
from core.hostile import SEARCHERS, Hostile

from ground import Scenario, build, double_integrator, linear
from onboard import Ball, Box, Moving, Polytope, Status, Supervisor
from onboard._kernels.control import executive
from onboard._kernels.core import certificate, command, contact, trials
from onboard._kernels.support import plain
from onboard._kernels.support.pieces import DOORS

SEEDS = range(int(os.environ.get("SAFEHOP_SEEDS", "1")))
UNCERTIFIED = Status.UNSAFE, Status.DEAD_RECKONING
OPPOSED = np.c_[np.eye(2), -np.eye(2)]
ROOM = {
    "model": double_integrator(2, 0.25),
    "input": Box([-2, -2], [2, 2]),
    "state": Box([-np.inf, -np.inf, -1.2, -1.2], [np.inf, np.inf, 1.2, 1.2]),
    "radius": 0.1,
    "keep_in": [Box([0, 0], [4, 3])],
    "keep_out": {"post": Ball([2.2, 2.5], 0.3)},
    "Q": [1] * 4,
    "R": [0.1] * 2,
    "start": np.array([1.5, 1.3]),
    "goal": np.array([3.0, 1.3]),
    "tolerance": 0.3,
    "disturbance": [0.03] * 2,
    "navigation": [0.002] * 4,
}
PORT = {"start": np.array([2.9, 1.3]), "goal": np.array([3.9, 1.3])}
PORT |= {"velocity": [0.2, 0], "velocity_tolerance": 0.15}
KINDS = {
    "errors": ROOM,
    "delay": ROOM | {"delay": 2},
    "contact": ROOM | PORT,
    "late contact": ROOM | PORT | {"delay": 1},
    "opposed": ROOM,
    "passive": ROOM
    | {"passive": {"post": 1.5}, "speed_limit": [{"max": 0.5, "slope": 0.3, "origin": [3, 1.3]}]},
}


def push_of(kind):
    return OPPOSED if kind == "opposed" else np.eye(2)


@functools.cache
def bank_of(kind):
    keys = KINDS[kind]
    if kind == "opposed":
        B = np.vstack([0 * OPPOSED, OPPOSED])
        model = linear(np.eye(4, k=2), B, np.eye(2, 4), step=0.25, time="continuous")
        thrusters = {"input": Box([0] * 4, [2] * 4), "R": [0.1] * 4, "disturbance": [0.015] * 4}
        keys = keys | thrusters | {"model": model}
    return build(Scenario(**keys))


@functools.cache
def _loaded(kind, background):
    small = {"extra_obstacles": 3, "moving_obstacles": 2, "spare_nodes": 4, "search_cells": 128}
    return Supervisor(bank_of(kind), "greedy", background=background, **small)


def plain_supervisor(monkeypatch, kind, background=False):
    loaded = _loaded(kind, background)
    with monkeypatch.context() as patch:
        patch.setattr(plain, "WANTED", True)
        return copy.deepcopy(loaded)


class Flight:
    """Under errors at the corners of their boxes. `faults` lists every promise that was broken."""

    def __init__(self, kind, supervisor, seed):
        self.supervisor, self.rng = supervisor, np.random.default_rng(seed)
        self.judge, self.push = Judge(KINDS[kind]), push_of(kind)
        nu = self.push.shape[1]
        self.judge.inputs = Box([-np.inf] * 2, [np.inf] * 2)  # it sees the force, not the input
        self.limits = self.full = Box([0 if nu > 2 else -2] * nu, [2] * nu)
        self.faults, self.statuses, self.intervened = [], [], []
        self.signs, self.hold = np.ones(6), self.rng.choice([1, 5, 1000])
        self.is_certified = self.has_arrived = False

    def step(self, wanted=None, lost=False):
        supervisor, judge = self.supervisor, self.judge
        if self.rng.random() * self.hold < 1:
            self.signs = self.rng.choice([-1, 1], 6)
        errors = self.signs * np.r_[ROOM["disturbance"], ROOM["navigation"]]
        seen = None if lost else judge.x + errors[2:]
        self.u = supervisor.step(seen) if wanted is None else supervisor.guard(seen, wanted)
        status = supervisor.status
        broken = judge.fly(self.push @ self.u, errors[:2], status)
        kept = {
            "input": ((self.limits.low <= self.u) & (self.u <= self.limits.high)).all(),
            "certificate": lost or not self.is_certified or status not in UNCERTIFIED,
            "stay": lost or wanted is not None or not self.has_arrived or status == Status.ARRIVED,
        }
        broken += [promise for promise, ok in kept.items() if not ok]
        self.faults += [(len(self.statuses), status, promise) for promise in broken]
        self.is_certified, self.has_arrived = status not in UNCERTIFIED, status == Status.ARRIVED
        self.statuses.append(status)
        self.intervened += [supervisor.intervened] * (wanted is not None)

    def ask(self, request, *arguments):
        """After any request, the certificate and the arrival may be lost."""
        try:
            getattr(self.supervisor, request)(*arguments)
        except ValueError:
            return
        self.is_certified = self.has_arrived = False
        if request == "limit_inputs":
            self.limits = arguments[0] or self.full
        elif request in ("set_goal", "update_obstacles"):
            self.judge.take(request, *arguments)

    def ask_at_random(self):
        rng, (y, v) = self.rng, np.split(self.judge.x, 2)
        near, drift = y + v + 0.9 * rng.normal(size=2), 0.4 * rng.normal(size=2)
        cart = Ball(near - 2 * drift, 0.15)
        shapes = [
            Ball(near, 0.2),
            Box(near - 0.15, near + 0.15),
            Moving(cart, drift, margin=0.05, until=5),
            Moving(cart, track=([0.5], [drift])),
        ]
        name, share = f"thing {rng.integers(2)}", rng.uniform(0.6, 1)
        requests = [("update_obstacles", {name: shape}) for shape in [*shapes, None, None]] + [
            ("set_goal", self.judge.goal + rng.choice([0.05, 0.5]) * rng.normal(size=2)),
            ("limit_inputs", Box(share * self.full.low, share * self.full.high)),
            ("limit_inputs", None),
        ]
        self.ask(*requests[rng.integers(len(requests))])

    def skip(self):
        self.judge.fly(self.push @ self.u, np.zeros(2), Status.UNSAFE)
        self.ask("skip", 1)

    def run(self, steps, eventful):
        rng = self.rng
        for _ in range(steps):
            guards = eventful and rng.random() < 0.25
            wanted = rng.choice([0.3, 3]) * rng.normal(size=len(self.limits.low))
            self.step(wanted if guards else None, eventful and rng.random() < 0.05)
            if self.statuses[-1] == Status.CONTACT:
                break
            for _ in range(rng.integers(3)):
                if eventful and rng.random() < 0.12:
                    self.ask_at_random()
                elif eventful and rng.random() < 0.02:
                    self.skip()
                self.supervisor.think()
        return self


def fly_with_all_hostile(monkeypatch, kind, background, eventful, seed):
    seed = [list(KINDS).index(kind), background, eventful, seed]
    supervisor, hostile = (
        plain_supervisor(monkeypatch, kind, background),
        Hostile(seed, push_of(kind)),
    )
    hostile.replace(monkeypatch, SEARCHERS)
    return Flight(kind, supervisor, seed).run(40, eventful), hostile


@functools.cache
def campaign(kind):
    with pytest.MonkeyPatch.context() as monkeypatch:
        return [
            fly_with_all_hostile(monkeypatch, kind, background, eventful, seed)
            for seed in SEEDS
            for background in (False, True)
            for eventful in (False, True)
        ]


@pytest.mark.parametrize("kind", KINDS)
def test_with_every_searcher_hostile_no_limit_breaks_and_no_status_lies(kind):
    for number, (flight, _) in enumerate(campaign(kind)):
        assert not flight.faults, number
        assert flight.supervisor.contradictions == 0, number


def test_the_hostile_searchers_try_every_door_and_are_both_believed_and_refused():
    flown = [each for kind in KINDS for each in campaign(kind)]
    outcomes = sum((hostile.outcomes for _, hostile in flown), Counter())
    assert not [door.__name__ for door in DOORS if not outcomes[door.__name__]]
    for door in ("enter", "extend_trial", "propose", "propose_contact"):
        assert outcomes[door, 0] and outcomes[door, 1], door
    assert {answer for flight, _ in flown for answer in flight.intervened} == {False, True}
    statuses = Counter(status for flight, _ in flown for status in flight.statuses)
    assert set(statuses) == set(Status) and statuses[Status.UNSAFE] < statuses.total() / 3


@pytest.mark.parametrize("name", SEARCHERS)
def test_one_hostile_searcher_among_honest_ones(monkeypatch, name):
    """Honest searchers are slow in plain Python, so these flights are short and full of events."""
    background = name not in ("update_graph", "needs_replanning")  # which a request may call
    for seed in SEEDS:
        hostile = Hostile([list(SEARCHERS).index(name), seed], OPPOSED)
        flight = Flight("opposed", plain_supervisor(monkeypatch, "opposed", background), seed)
        hostile.replace(monkeypatch, [name])
        flight.ask("reset")
        flight.step()
        flight.supervisor._m.due = 2  # so that the next step is routine
        flight.run(2, eventful=False)
        flight.step(np.array([9.0, 0, 0, 0]))
        flight.supervisor.think()
        if background:
            _ask_for_everything(flight)
        assert hostile.outcomes[name] and not flight.faults


def _ask_for_everything(flight):
    # A searcher may deny that it has an interior: when it is checked, or only when it is placed.
    with contextlib.suppress(ValueError, RuntimeError):
        flight.supervisor.set_obstacle("far", Polytope([[-1, 0], [0, -1], [1, 1]], [-8, -8, 17]))
    flight.ask("update_obstacles", {"cart": Moving(Ball([3, 0.3], 0.15), [-0.3, 0.1], until=5)})
    flight.step()
    flight.ask("set_goal", np.array([1.0, 1.0]))
    flight.ask("limit_inputs", Box([0] * 4, [1.8] * 4))
    flight.step()
    flight.skip()
    flight.run(2, eventful=False)


FAULTS = {
    "steps are not checked": (trials, "arc_is_clear", lambda *_: True),
    "a plan may end anywhere": (certificate, "ends_in", lambda m, i: 0 <= i <= m.tail),
    "a stale trial is taken": (certificate, "trial_holds", lambda m: True),
    "any set is the goal's": (certificate, "has_arrived", lambda m: True),
    "the guard's step may end anywhere": (command, "tube_bound", lambda *_: 0.0),
    "any plan makes contact": (contact, "makes_contact", lambda *_: True),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_core_is_seen(monkeypatch, fault):
    for kind in KINDS:  # load them before the fault, which the compiler must not see
        _loaded(kind, False)
    monkeypatch.setattr(*FAULTS[fault])
    flights = (
        fly_with_all_hostile(monkeypatch, kind, False, True, seed)[0]
        for seed in range(3)
        for kind in KINDS
    )
    assert any(flight.faults for flight in flights)


def test_a_trial_in_a_routine_step_starts_at_that_step(monkeypatch):
    """Or else a set that held an earlier state could be made the certificate."""
    starts = []

    def hop(m):
        trials.begin_trial(m, 0)
        starts.append((m.trial_x[0] == m.x).all())

    flight = Flight("errors", plain_supervisor(monkeypatch, "errors", True), 0)
    monkeypatch.setattr(executive, "hop", hop)
    monkeypatch.setattr(executive, "next_due", lambda m: 1000)
    for _ in range(4):
        flight.step()
    assert starts and all(starts)


@pytest.mark.parametrize("kind", ["errors", "delay"])
def test_a_mover_that_stops_as_predicted_does_not_end_an_arrival(kind):
    """It joins the walls, and the tail is sized again, with too little room to be entered anew."""
    resting = Flight(kind, copy.deepcopy(_loaded(kind, True)), 0)
    resting.hold, resting.signs = np.inf, np.zeros(6)
    resting.ask("set_goal", ROOM["start"])
    for _ in range(3):
        resting.step()
        while resting.supervisor.think():
            pass
    for gap in np.arange(0.02, 0.22, 0.01):
        flight = copy.deepcopy(resting)
        cart = Moving(Ball([1.5, 0.6 - gap], 0.1), track=([1], [[0, 0.5]]))
        flight.ask("update_obstacles", {"cart": cart})
        for _ in range(10):
            flight.step()
        assert not flight.faults, gap


def test_dead_reckoning_does_not_start_from_a_guess_at_an_input():
    """After `skip` the waiting inputs are a guess, and so is a state that is predicted by them."""
    flight = Flight("delay", copy.deepcopy(_loaded("delay", False)), 0)
    flight.ask("set_goal", np.array([3.5, 1.3]))
    flight.run(40, eventful=False).skip()
    flight.judge._waiting[-1] = np.array([2.0, 0])
    for lost in (False, False, True, True, True, True, True):
        flight.step(lost=lost)
    assert not flight.faults
