"""Moving obstacles through the loop: a tick is a step of their time, flown or not."""

import argparse
import dataclasses
import time

import numpy as np
import pytest

from onboard import Ball, BankError, Link, LinkError, LogError, Moving, Status, Supervisor
from onboard._log import BankRecord, CommandRecord, read_log
from onboard._log.orders import Orders
from onboard._log.reader import Ending
from onboard._log.records import Settings
from onboard._log.replay import replay
from onboard._loop import launch
from onboard._sets.shapes import describe

STEP, X = 0.5, [2, 5, 0, 0]
CROSSING = Moving(Ball([10, -2], 1.5), [0, 1.0])  # on the way as the cart comes by
FAR = Moving(Ball([0, 50], 1), [2, 0])
SET = {"type": "set_obstacle", "session": 1, "name": "far", "shape": describe(FAR)}


@pytest.fixture(scope="module")
def yard(cart):
    return cart()


@pytest.fixture(scope="module")
def busy(cart):
    return cart(moving={"crossing": CROSSING})


def nearest(path):
    centers = CROSSING.shape.center + STEP * np.outer(range(len(path)), CROSSING.velocity)
    return np.linalg.norm(path - centers, axis=1).min()


def east(world):
    """Where the loop has FAR at its next tick."""
    return world.journal.pilot.supervisor.obstacles["far"].shape.center[0]


def test_a_flight_among_them_is_that_of_a_supervisor(threaded, yard, plant):
    def mission(pilot):
        vehicle = plant(yard)
        pilot.set_obstacle("crossing", CROSSING)
        flown = vehicle.fly(pilot, 3)
        arm = Moving(Ball([15, 9], 0.5), track=([1, 4], [[0, -1], [2, -1]]), spread=0.01, until=9)
        pilot.update_obstacles({"arm": arm, "far": FAR})
        flown += vehicle.fly(pilot, 100)
        pilot.remove_obstacle("arm")  # which has ended by now
        assert nearest(vehicle.path) > 1.5 and pilot.status is Status.ARRIVED
        return flown

    (unwarned := plant(yard)).fly(Supervisor(yard), 60)
    assert nearest(unwarned.path) < 1.5
    running = threaded(yard)
    assert mission(running.link) == mission(Supervisor(yard))
    assert running.link.query()["obstacles"] == ["crossing", "far"]
    running.stop()
    assert replay(running.path).mismatches == 0


def test_one_that_is_stated_for_an_earlier_tick_is_moved_on(threaded, yard, plant):
    running = threaded(yard)
    plant(yard).fly(link := running.link, 5)
    link.set_obstacle("far", FAR, tick=link.tick - 2)
    link.set_obstacle("gone", Moving(FAR.shape, until=1), tick=0)
    with pytest.raises(ValueError, match="from 0 to the next tick, which is 5"):
        link.set_obstacle("far", FAR, tick=6)
    assert link.query()["obstacles"] == ["far"]
    command = next(r for r in read_log(running.path) if isinstance(r, CommandRecord))
    assert (command.tick, command.shape.shape.center.tolist()) == (5, [3 * STEP * 2, 50])


def test_one_that_waits_for_a_tick_to_pass_is_moved_on(fake, yard):
    world = fake(0.01, yard)
    world.hello()
    world.post(0.0095, SET | {"seq": 0})  # too near to tick 0 to be carried out before it
    world.run(3)
    assert east(world) == pytest.approx(3 * STEP * 2)


def test_they_move_on_in_an_overrun_and_hold_the_phase(fake, yard):
    world = fake(1.0, yard)
    world.step_time[1] = 3.5
    world.hello()
    world.post(0.1, SET | {"seq": 0})
    world.navigate(0.3, 0, X)
    report = world.run(4)
    assert world.ticks[0][0] == pytest.approx(1.0, abs=1e-3)
    assert (report["tick"], report["overruns"]) == (6, 2)
    assert east(world) == pytest.approx(6 * STEP * 2)


def test_one_that_waits_behind_an_overruns_navigation_must_name_its_tick(fake, yard):
    world = fake(1.0, yard)
    world.step_time[1] = 20.5
    world.hello()
    world.navigate(0.1, 0, X)
    for k in range(16):
        world.navigate(1.2 + k, k + 1, X)
    world.post(17.0, SET | {"seq": 17})
    assert world.run(5)["commands"] == {"accepted": 0, "refused": 1}


def test_one_that_comes_in_an_overrun_must_name_its_tick(fake, yard):
    world = fake(1.0, yard)
    world.step_time[1] = 3.5
    world.hello()
    world.navigate(0.1, 0, X)
    world.post(4.0, SET | {"seq": 1})
    assert world.run(4)["commands"] == {"accepted": 0, "refused": 1}


def test_a_banks_own_start_with_the_first_navigation(fake, busy):
    world = fake(0.5, busy)
    world.hello()
    world.navigate(7.3, 0, X)
    assert world.run(1)["tick"] == 1 and world.ticks[0][0] == pytest.approx(7.3, abs=1e-3)


@pytest.mark.parametrize("delay", [0, 1])
def test_they_outlast_a_new_bank_and_a_restart(process, cart, plant, tmp_path, delay):
    bank, log = cart(moving={"crossing": CROSSING}, delay=delay), tmp_path / "flight.log"
    bank.save(path := tmp_path / "busy.bank")
    vehicle, loop = plant(bank), process(path, "--lockstep", "--log", log)
    with Link(loop.address, timeout=30) as link:
        vehicle.fly(link, 2)
        link.load_bank(path)
        vehicle.fly(link, 2)
    loop.stop()
    with Link(process(path, "--lockstep", "--log", log).address, timeout=30) as link:
        assert vehicle.fly(link, 100)[-1][1] is Status.ARRIVED and nearest(vehicle.path) > 1.5
        link.set_goal([17, 5])
    legs = [record for record in read_log(log) if isinstance(record, BankRecord)]
    assert [leg.obstacles["crossing"].shape.center[1] for leg in legs] == [-2, -1, 0]
    assert replay(log).mismatches == 0


def test_a_new_bank_with_no_escape_is_refused(threaded, yard, plant, tmp_path):
    wall = Moving(Ball([-30, 5], 25), [20, 0])
    world = dataclasses.replace(yard.world, moving={"wall": wall})
    dataclasses.replace(yard, world=world).save(tmp_path / "new.bank")
    plant(yard).fly(link := threaded(yard).link, 1)
    with pytest.raises(BankError, match="not safe in it"):
        link.load_bank(tmp_path / "new.bank")


def resumed(bank, ago, period=2.0):
    """Restart a loop whose tick 10 was due so many seconds ago, with FAR set at tick 4."""
    state = bank, {"far": FAR}, bank.mission.goal, Settings(), bank.digest, ""
    leg = BankRecord(4, 0.0, "start", *state, period=period)
    flags = dict.fromkeys(vars(Settings())) | {"log": "flight.log", "lockstep": False}
    ending = Ending(leg, Orders(leg), 10, period and time.time() - ago, 0)
    return launch.resume(ending, bank, argparse.Namespace(**flags, speed=STEP / 2.0))


def test_a_restart_counts_the_ticks_that_it_missed(yard, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1e9)
    pilot, schedule, record = resumed(yard, ago=6.5)
    assert record.tick == schedule.tick == 14 and schedule.due == pytest.approx(1e9 + 1.5, abs=0.4)
    assert pilot.supervisor.obstacles["far"].shape.center[0] == 10 * STEP * 2
    assert resumed(yard, ago=-1.5)[2].tick == resumed(yard, ago=6.5, period=None)[2].tick == 10
    with pytest.raises(LogError, match="time of day is before its last record"):
        resumed(yard, ago=-3600)


def test_on_the_clock_a_restart_keeps_the_ticks_in_their_places(process, yard, tmp_path):
    yard.save(path := tmp_path / "yard.bank")
    arguments = path, "--speed", 10, "--log", tmp_path / "flight.log"
    with Link((loop := process(*arguments)).address, timeout=30) as link:
        link.step(X)
        link.set_obstacle("far", FAR)
        loop.kill()
        again = process(*arguments, "--listen", loop.address, "--ticks", 10**6)
        with pytest.raises(LinkError, match="time of a moving obstacle is in doubt"):
            link.set_obstacle("far", FAR, tick=link.tick)
    again.stop()  # so that its log is written
    first, second = (r for r in read_log(arguments[-1]) if getattr(r, "due", None))
    ticks = second.tick - first.tick
    assert ticks > 1 and second.due - first.due == pytest.approx(ticks * STEP / 10, abs=0.02)
    assert second.obstacles["far"].shape.center[0] == pytest.approx(
        first.shape.shape.center[0] + ticks * STEP * 2
    )
