"""Features, requests, the guard, thought and the worst errors together.

SAFEHOP_SEEDS asks for more.
"""

import functools
import os

import numpy as np
import pytest
from combined.features import FEATURES, draw
from combined.judge import Judge
from combined.streams import HARMLESS, HOSTILE

from ground import Scenario, build
from onboard import Status, Supervisor

SEEDS = range(int(os.environ.get("SAFEHOP_SEEDS", "10")))
DONE = Status.ARRIVED, Status.CONTACT
PLENTY, FEW, NONE = 1 << 20, 3, 0  # slices of thought between two steps, in the background


@functools.lru_cache(1)
def bank_of(seed):
    return build(Scenario(**draw(seed)[0]))


def think(supervisor, slices):
    """Tell whether it finished."""
    return not all(supervisor.think() for _ in range(slices))


def supervisor_of(seed, policy, slices):
    """With `slices` of None, it does not work in the background."""
    return Supervisor(bank_of(seed), policy, background=slices is not None)


def flight(seed, supervisor, streams, rng, guarded=0.0, lost=0.0, slices=None):
    """Yield each step's status, the rules that it broke, and whether its world was new."""
    keys = draw(seed)[0]
    judge, n = Judge(keys), len(keys["goal"])
    streams = [stream(judge, rng) for stream in streams]
    bounds = np.r_[keys.get("disturbance", np.zeros(n)), keys.get("navigation", np.zeros(2 * n))]
    slices = slices or NONE
    hold, errors, wanted, guarding = rng.choice([1, 5, 1000]), None, None, False
    while True:
        changed, early = False, rng.integers(min(slices, 50) + 1) if slices else 0
        think(supervisor, early)  # so that requests land in the middle of a search
        for request, *arguments in filter(None, map(next, streams)):
            try:
                getattr(supervisor, request)(*arguments)
            except ValueError:  # a refusal changes nothing
                continue
            judge.take(request, *arguments)
            changed |= request != "set_goal"
        assert think(supervisor, slices - early) or slices < PLENTY, "thought has no end"
        if errors is None or rng.random() * hold < 1:
            errors = bounds * rng.choice([-1, 1], len(bounds))
        if wanted is None or rng.random() < 0.05:
            wanted = rng.normal(size=n) * rng.choice([0.3, 3, 1e20])
            guarding = rng.random() < guarded
        seen = None if rng.random() < lost else judge.x + errors[n:]
        u = supervisor.guard(seen, wanted) if guarding else supervisor.step(seen)
        yield (
            supervisor.status,
            judge.fly(u, errors[:n], supervisor.status),
            changed or seen is None,
        )
        if supervisor.status == Status.CONTACT:
            return


def policies(seed):
    return ["lookahead"] + ["greedy"] * ("passive" not in draw(seed)[1])


def arrives_despite_harmless_requests(seed, policy, rng, slices=None):
    streams = [stream for stream in HARMLESS if rng.random() < 0.6]
    steps = flight(seed, supervisor_of(seed, policy, slices), streams, rng, slices=slices)
    for k, (status, broken, _) in zip(range(3000), steps, strict=False):
        assert not broken and status != Status.UNSAFE, (k, status, broken, streams)
        if status in DONE:
            return
    pytest.fail(f"{policy} did not arrive under {streams}")


def keeps_its_promises(seed, policy, rng, slices=None):
    streams = [stream for stream in HARMLESS + HOSTILE if rng.random() < 0.4]
    supervisor, certified, grace = supervisor_of(seed, policy, slices), False, 0
    guarded, lost = rng.choice([0, 0.6]), rng.choice([0, 0.03])
    steps = flight(seed, supervisor, streams, rng, guarded, lost, slices)
    for k, (status, broken, changed) in zip(range(150), steps, strict=False):
        assert not broken, (k, status, broken, streams)
        grace = 2 if changed else grace - 1  # a lost measurement can cost the next step its proof
        assert status != Status.UNSAFE or not certified or grace > 0, (k, "it gave up", streams)
        certified = status != Status.UNSAFE
    assert supervisor.contradictions == 0


IN_THE_BACKGROUND = (  # starved of thought, it need only be safe
    (arrives_despite_harmless_requests, PLENTY),
    (keeps_its_promises, PLENTY),
    (keeps_its_promises, FEW),
    (keeps_its_promises, NONE),
)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_features_fly_together(seed):
    print(draw(seed)[1])
    for number, policy in enumerate(policies(seed)):
        arrives_despite_harmless_requests(seed, policy, np.random.default_rng([seed, number]))
        for run in range(3):
            keeps_its_promises(seed, policy, np.random.default_rng([seed, number, run + 1]))
        run = (seed + seed // 4 + 2 * number) % 4  # each in turn, in two dimensions and in three
        trial, slices = IN_THE_BACKGROUND[run]
        trial(seed, policy, np.random.default_rng([seed, number, run + 4]), slices)


def test_the_usual_seeds_draw_every_feature():
    assert {name for seed in range(10) for name in draw(seed)[1]} == {f.__name__ for f in FEATURES}


def test_the_judge_sees_obstacles_of_which_the_supervisor_is_not_told():
    class Deaf(Supervisor):
        def update_obstacles(self, changes):
            pass

    seen = set()
    for run in range(6):
        steps = flight(0, Deaf(bank_of(0)), HOSTILE[1:4], np.random.default_rng(run))
        for _, (_, broken, _) in zip(range(100), steps, strict=False):
            seen |= {name.split()[0] for name in broken}
    assert seen == {"rock", "cart", "creeper"}
