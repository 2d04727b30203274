"""Every call in the background, on every packaged example, under random events."""

import contextlib
import copy
from pathlib import Path

import numpy as np
import pytest
from timing import clock, flown_states, in_turns

import ground
from ground import Scenario, build
from ground._export.bounds import kind_of
from ground._export.stress import fly_at_random
from onboard import Box, Status, Supervisor

EXAMPLES = {path.stem: path for path in Path(ground.__file__).parent.glob("examples/*.toml")}


def calls_of_random_flights(supervisor):
    calls = []

    def do(method, *arguments):
        result = None
        with contextlib.suppress(ValueError):
            result = getattr(supervisor, method)(*arguments)
        calls.append((method, arguments, kind_of(method, supervisor)))
        return result

    for seed in range(3):
        fly_at_random(supervisor, do, seed, slices=150)
    return calls


def replay(fresh, calls, twins):
    """Time each call on the last of some twins. One before it warms the code, as DAQP's is warm."""

    def play():
        supervisors, times = [copy.copy(fresh) for _ in range(twins)], []
        for method, arguments, _ in calls:
            for supervisor in supervisors:
                call, began = getattr(supervisor, method), clock()
                try:  # noqa: SIM105
                    call(*arguments)
                except ValueError:
                    pass
            times.append(clock() - began)
        return times

    return play


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_the_dearest_call(name, daqp, report):
    bank, dearest, coldest = build(Scenario.load(EXAMPLES[name])), {}, 0.0
    for policy in ("greedy", "lookahead"):
        fresh = Supervisor(bank, policy, background=True)
        calls = calls_of_random_flights(copy.copy(fresh))

        rounds = {"warm": replay(fresh, calls, 2), "cold": replay(fresh, calls, 1)}
        times = in_turns({"DAQP": daqp, **rounds}, 5)
        kinds, step = np.array([kind for *_, kind in calls]), np.median(times["DAQP"])
        warm, cold = (np.median(times[each], axis=0) / step for each in rounds)
        for kind in sorted(set(kinds)):
            dearest[kind] = max(dearest.get(kind, 0.0), float(warm[kinds == kind].max()))
        coldest = max(coldest, float(cold.max()))
    report(f"dearest call in the background, {name}, in DAQP", **dearest, any_when_cold=coldest)
    assert max(dearest.values()) <= 25


def test_what_a_bounded_recovery_costs(docking, report):
    """Boxes appear just ahead. An escape is a flight with no UNSAFE step."""
    states, model, escapes = flown_states(docking), docking.model, {}
    for background in (False, True):
        fresh, escapes[background] = Supervisor(docking, background=background), 0
        for when, ahead, half in np.ndindex(12, 8, 4):
            supervisor, x, safe = copy.copy(fresh), states[0], True
            center = model.C @ states[when + ahead + 4]
            for k in range(when + 20):
                if k == when + 3:
                    supervisor.set_obstacle(
                        "new", Box(center - 15 * (half + 1), center + 15 * (half + 1))
                    )
                x = model.A @ x + model.B @ supervisor.step(x)
                safe &= supervisor.status != Status.UNSAFE
                while supervisor.think():
                    pass
            escapes[background] += safe
    report("escapes from 384 surprises", usual=escapes[False], background=escapes[True])
    assert escapes[True] >= 0.9 * escapes[False]
