"""Loading a bank in flight: each refusal leaves the active one flying."""

import contextlib
import threading
from dataclasses import replace

import numpy as np
import pytest

from onboard import Ball, Bank, BankError, Box, Status, Supervisor
from onboard._link import Link
from onboard._log import BankRecord, read_log
from onboard._log.replay import replay


def with_world(bank, **changes):
    return replace(bank, world=replace(bank.world, **changes))


def with_obstacle(bank, shape, name="new"):
    return with_world(bank, keep_out={**bank.world.keep_out, name: shape})


def crowded(bank):
    """With no debris of its own, so that the one in force needs an extra place."""
    return with_world(bank, keep_out={})


def moved_goal(bank):
    smaller = with_world(bank, keep_in={"room": Box([100, 100], [1000, 1100])})
    return replace(smaller, mission=replace(bank.mission, goal=bank.mission.start[:2]))


REFUSALS = {
    "digest does not match": lambda bank: bank.to_bytes()[:-1] + b"?",
    "not a safehop bank": lambda bank: b"name = 'docking'",
    "its step is 15.0 s, not 30.0 s": lambda b: replace(b, model=replace(b.model, step=15.0)),
    "room for 0 obstacles, and needs 1": crowded,
    r"goal \[0.0, 0.0\] is outside its free space": moved_goal,
    "state is not safe in it": lambda bank: with_obstacle(bank, Ball([450, 650], 80)),
    "no route": lambda bank: with_obstacle(bank, Box([-500, 100], [1100, 150])),
}


@pytest.fixture
def refused(threaded, docking, fly):
    def check(path, message):
        link, twin = threaded(extra_obstacles=0).link, Supervisor(docking)
        x, _ = fly(link, 2)
        with pytest.raises(BankError, match=f"the active one flies on: .*{message}"):
            link.load_bank(path)
        assert link.query()["digest"] == docking.digest
        assert fly(link, 20, x)[1] == fly(twin, 22)[1][2:]

    return check


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal(refused, docking, tmp_path, message):
    made, path = REFUSALS[message](docking), tmp_path / "new.bank"
    path.write_bytes(made if isinstance(made, bytes) else made.to_bytes())
    refused(path, message)


def test_refusal_of_a_missing_file(refused, tmp_path):
    refused(tmp_path / "\udcff.bank", "cannot read it")


def test_refusal_of_other_dimensions(refused, station, tmp_path):
    station.save(tmp_path / "new.bank")
    refused(tmp_path / "new.bank", "not 4 states, 2 inputs and 2 outputs")


def test_refusal_while_the_state_is_unknown(threaded, docking, docking_path):
    link = threaded().link
    for x in (docking.mission.start, None, [float("nan")] * 4):
        if x is None or link.query()["ticks"]:
            link.step(x)
        with pytest.raises(BankError, match="current state is not known"):
            link.load_bank(docking_path)
    link.step(docking.mission.start)
    assert link.status is Status.CRUISING


def test_a_new_bank_keeps_the_world_and_arrives(threaded, docking, sdp, fly, tmp_path):
    with_obstacle(sdp, Ball([900, 900], 5), "rock").save(tmp_path / "new.bank")
    running = threaded()
    link = running.link
    link.set_obstacle("rock", Ball([-300, 900], 20))
    link.set_goal([20, -30])
    x, _ = fly(link, 1)
    link.load_bank(tmp_path / "new.bank")
    x = docking.model.A @ x + docking.model.B @ link.step(None)
    assert link.status is Status.DEAD_RECKONING
    x, _ = fly(link, 400, x)
    assert link.status is Status.ARRIVED and x[:2] == pytest.approx([20, -30], abs=1)
    assert sorted(link.query()["obstacles"]) == ["debris", "rock", "rock (2)"]
    running.stop()
    assert (replay(running.path).ticks, replay(running.path).mismatches) == (402, 0)


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_new_banks_under_errors_keep_the_guarantee(threaded, disturbed, tmp_path, policy):
    disturbed.save(path := tmp_path / "new.bank")
    running, draw = threaded(disturbed, policy=policy), np.random.default_rng(0)
    link, model, limits, x = (
        running.link,
        disturbed.model,
        disturbed.limits,
        disturbed.mission.start,
    )
    for tick in range(100):
        u = link.step(x + limits.navigation * draw.uniform(-1, 1, 4))
        x = model.A @ x + model.B @ (u + limits.disturbance * draw.uniform(-1, 1, 2))
        assert link.status <= Status.ARRIVED
        if tick % 10 == 3:
            with contextlib.suppress(BankError):
                link.load_bank(path)
    running.stop()
    result = replay(running.path)
    assert result.commands >= 5 and (result.ticks, result.mismatches) == (100, 0)


def test_a_removed_obstacle_does_not_come_back_with_the_bank(threaded, docking_path, fly):
    link = threaded().link
    link.remove_obstacle("debris")
    fly(link, 1)
    link.load_bank(docking_path)
    assert link.query()["obstacles"] == []


def test_ticks_and_commands_go_on_while_a_bank_loads(threaded, docking_path, fly, monkeypatch):
    began, go_on, load = threading.Event(), threading.Event(), Bank.load
    monkeypatch.setattr(Bank, "load", lambda path: (began.set(), go_on.wait(60), load(path))[2])
    running = threaded()
    with Link(running.port.address, timeout=30) as operator:
        loading = threading.Thread(target=operator.load_bank, args=(docking_path,))
        loading.start()
        assert began.wait(60)
        running.link.set_obstacle("late", Ball([100, 200], 30))
        running.link.set_goal([20, -30])
        x, _ = fly(running.link, 2)
        with pytest.raises(ValueError, match="another bank is being loaded"):
            running.link.load_bank(docking_path)
        go_on.set()
        loading.join()
    fly(running.link, 20, x)
    running.stop()
    loaded = [record for record in read_log(running.path) if isinstance(record, BankRecord)][-1]
    assert (loaded.cause, loaded.tick, loaded.goal.tolist()) == ("load_bank", 2, [20, -30])
    assert list(loaded.obstacles) == ["debris", "late"]
    assert replay(running.path).mismatches == 0
