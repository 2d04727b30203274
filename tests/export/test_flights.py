"""The compiled library gives Python's bits, over random flights with events and the guard."""

import functools
import itertools
import os
from pathlib import Path

import numpy as np
import pytest
from export.flights import Pair

import ground
from ground import Scenario, ScenarioError, build, double_integrator, linear
from onboard import Ball, Box

EXAMPLES = {path.stem: path for path in Path(ground.__file__).parent.glob("examples/*.toml")}
CASES = [("drone", "sequential"), ("warehouse", "greedy"), ("debris", "lookahead")]
if os.environ.get("SAFEHOP_THOROUGH") == "1":  # some minutes of compiling
    CASES = list(itertools.product(sorted(EXAMPLES), ["sequential", "greedy", "lookahead"]))
YARD = {"keep_in": Box([0, 0], [10, 6]), "start": [1, 1], "goal": [9, 5], "tolerance": 0.2}
YARD |= {"keep_out": {"shed": Box([4, 1.5], [6, 4])}, "Q": [1] * 4, "R": [1, 1]}


def _late_and_round():
    model = double_integrator(axes=2, step=0.25, delay=2, offset=[0, 0, 0, -0.2])
    errors = {"disturbance": [0.002] * 2, "navigation": [0.001] * 4}
    return Scenario(model=model, input=Ball([0, 0], 1), objective="time", **errors, **YARD)


def _thrusters():
    B = [[0] * 5, [0] * 5, [1, -1, 0, 0, 1], [0, 0, 1, -1, 1]]
    model = linear(np.eye(4, k=2), B, np.eye(2, 4), step=0.25, time="continuous")
    limits = Box([0] * 5, [1, 1, 1, 1, 0])
    return Scenario(model=model, input=limits, **YARD | {"R": [1] * 5, "objective": "fuel"})


def _approach():
    rules = {"speed_limit": [{"max": 0.3, "slope": 0.3, "origin": [9, 5]}], "passive": {"shed": 1}}
    contact = {"velocity": [0.1, 0], "velocity_tolerance": 0.05}
    model = double_integrator(axes=2, step=0.25)
    return Scenario(model=model, input=Box([-1, -1], [1, 1]), **rules, **contact, **YARD)


@functools.cache
def _built(name):
    return build(Scenario.load(EXAMPLES[name]))


def _compare(pair, seeds):
    """The rows that the library keeps in flash must be ones that Python never changes."""
    m, fixed = pair.python._m, list(pair.library.translation.readers)
    before = [getattr(m, name)[: m.arrival].copy() for name in fixed]
    for seed in seeds:
        pair.fly(seed)
    assert len(pair.statuses) >= 3 and len(pair.calls) > 150 * len(seeds)
    for name, rows in zip(fixed, before, strict=True):
        assert getattr(m, name)[: m.arrival].tobytes() == rows.tobytes(), name


@pytest.mark.parametrize(("name", "policy"), CASES)
def test_packaged_examples(name, policy, request):
    bank = request.getfixturevalue(name) if name in ("docking", "drone") else _built(name)
    if bank.world.moving and policy == "sequential":
        with pytest.raises(ScenarioError, match="sequential"):
            Pair(bank, policy)
    else:
        _compare(Pair(bank, policy), [len(policy)])


@pytest.mark.parametrize(
    ("scenario", "policy"),
    [(_late_and_round, "lookahead"), (_thrusters, "greedy"), (_approach, "lookahead")],
)
def test_every_feature_of_a_bank(scenario, policy):
    _compare(Pair(build(scenario()), policy, caches=policy == "greedy"), [1, 2])
