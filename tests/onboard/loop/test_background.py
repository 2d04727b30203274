"""The loop thinks between its ticks, and its log says for how long."""

import dataclasses

import msgpack
import numpy as np
import pytest

from ground import Event, Flight, fly
from onboard import Ball, BankError, Box, Link, LogError, Moving, Status
from onboard._log import CommandRecord, TickRecord, codec, frames, read_log
from onboard._log.reader import read_ending
from onboard._log.records import MAX_SLICES
from onboard._log.replay import replay
from onboard._log.writer import LogWriter
from onboard._loop import launch
from onboard._loop.arguments import parser

ROCK = {"type": "set_obstacle", "name": "rock", "shape": {"center": [100, 200], "radius": 30}}
DOOR = {"south": Box([9, -1], [10, 8.01]), "north": Box([9, 8.05], [10, 11])}
CROSSING = Moving(Ball([10, -2], 1.5), [0, 1.0])


@pytest.fixture(scope="module")
def yard(cart):
    return cart()


def version(path):
    return path.read_bytes()[len(frames.HEADER) - 1]


def rewritten(path, change):
    """A copy of the log, with each record changed."""
    log = LogWriter(str(other := path.with_name("other.log")), lambda: None, print)
    for record in read_log(path):
        log.append(change(record))
    log.close()
    return other


@pytest.fixture
def timed(fake, docking, tmp_path):
    """Fly docking's model on a clock by which a slice takes 50 us, with commands on the way."""

    def run(period, commands, ticks=30):
        log = LogWriter(str(tmp_path / "flight.log"), lambda: None, print)
        world = fake(period, log=log, policy="lookahead", background=True)
        pilot, model, x = world.journal.pilot, docking.model, docking.mission.start
        think, step, apply, world.applied = pilot.think, pilot.step, pilot.apply, []

        def slowly():
            world.now += 5e-5
            think()

        def flown(*arguments):
            nonlocal x
            outcome = step(*arguments)
            x = model.A @ x + model.B @ outcome.u
            world.navigate(world.now, len(world.ticks), x.tolist())
            world.incoming.rotate()
            return outcome

        pilot.think, pilot.step = slowly, flown
        pilot.apply = lambda command: (world.applied.append(world.now), apply(command))
        world.hello()
        world.navigate(0.0, 0, x.tolist())
        for session, (when, command) in enumerate(commands.items(), 2):
            world.hello()
            world.post(when, command | {"session": session, "seq": 0})
        return world, world.run(ticks), tmp_path / "flight.log"

    return run


def test_thought_makes_no_tick_late_and_no_command_wait_and_is_replayed(timed):
    refused = {"type": "set_goal", "goal": [1e5, 0]}
    world, report, path = timed(0.01, {0.012: ROCK, 0.023: refused})
    assert [when for when, _ in world.ticks] == pytest.approx(0.01 * np.arange(30), abs=3e-4)
    assert world.applied == pytest.approx([0.012, 0.023], abs=1e-3)
    assert report["background"] and world.said("welcome")[0]["background"]

    records = list(read_log(path))
    behind = [r.tick for r in records if isinstance(r, TickRecord) and r.behind]
    assert behind == [c["tick"] for c in world.said("control") if c.get("behind")]
    assert 2 in behind and len(behind) == report["ticks_behind"] < 30
    assert [r.slices > 0 for r in records if isinstance(r, CommandRecord)] == [True]
    result = replay(path)
    assert (result.ticks, result.mismatches, result.background) == (30, 0, True)
    assert (result.ticks_behind, result.first_behind) == (len(behind), behind[0])
    assert Flight.from_log(path).behind == behind

    def thoughtless(record):
        return dataclasses.replace(record, slices=0) if isinstance(record, TickRecord) else record

    assert replay(rewritten(path, thoughtless)).mismatches > 0


def test_with_no_time_to_think_every_tick_is_behind_and_none_unsafe(timed):
    world, report, path = timed(4e-4, {0.002: ROCK})
    assert (report["ticks_behind"], report["overruns"]) == (30, 0) and "rock" in report["obstacles"]
    assert all(control["status"] != Status.UNSAFE for control in world.said("control"))
    assert replay(path).mismatches == 0


def test_lockstep_is_a_simulated_flight_in_the_background(threaded, docking):
    events = [Event.set_obstacle(120, "panel", Box([60, 120], [120, 180]))]
    running = threaded(policy="lookahead", background=True)
    linked = fly(docking, controller=running.link, events=events)
    running.stop()
    direct = fly(docking, "lookahead", events=events, background=True)
    assert direct.summary.ok and linked.summary == direct.summary
    assert np.array_equal(linked.inputs, direct.inputs)
    assert Flight.from_log(running.path).summary.verdict == direct.summary.verdict


def test_a_restart_keeps_the_setting_unless_it_is_overridden(process, cart, plant, tmp_path):
    bank, log = cart(moving={"crossing": CROSSING}, delay=1), tmp_path / "flight.log"
    bank.save(path := tmp_path / "busy.bank")
    vehicle = plant(bank)
    for flags in ["--background"], []:
        loop = process(path, "--lockstep", "--log", log, *flags)
        with Link(loop.address, timeout=30) as link:
            vehicle.fly(link, 3)
            if flags:
                link.load_bank(path)
            assert vehicle.fly(link, 15)[-1][1] is not Status.UNSAFE
            assert link.background and not link.behind
        assert loop.stop()["background"]
    result = replay(log)
    assert (result.ticks, result.restarts, result.mismatches, version(log)) == (36, 1, 0, 3)
    options = parser().parse_args([str(path), "--lockstep", "--no-background"])
    assert not launch.resume(read_ending(log), bank, options)[0].supervisor.background


def test_a_new_bank_takes_over_a_changed_world(threaded, yard, plant, tmp_path):
    yard.save(path := tmp_path / "yard.bank")
    running, vehicle = threaded(yard, background=True), plant(yard)
    (link := running.link).update_obstacles(DOOR)
    link.limit_inputs(Box([-0.9, -0.9], [0.9, 0.9]))
    link.set_goal([17, 4])
    vehicle.fly(link, 3)
    assert link.status is Status.CRUISING
    link.load_bank(path)
    assert vehicle.fly(link, 600)[-1][1] is Status.ARRIVED
    running.stop()
    assert replay(running.path).mismatches == 0


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ({"keep_out": {"wall": Box([9, -1], [10, 11])}}, "no route"),
        ({"keep_out": {"rock": Ball([2, 5], 1)}}, "not safe in it"),
        ({"moving": {"wall": Moving(Ball([-30, 5], 25), [20, 0])}}, "not safe in it"),
    ],
)
def test_a_bad_bank_is_still_refused(threaded, yard, plant, tmp_path, added, message):
    world = dataclasses.replace(yard.world, **added)
    dataclasses.replace(yard, world=world).save(tmp_path / "new.bank")
    plant(yard).fly(link := threaded(yard, background=True).link, 1)
    with pytest.raises(BankError, match=message):
        link.load_bank(tmp_path / "new.bank")


def test_without_the_flag_the_log_has_nothing_of_it(threaded, docking):
    running = threaded()
    running.link.set_goal([1, 1])
    running.link.step(docking.mission.start)
    running.stop()
    bank, command, tick = (msgpack.unpackb(codec.encode(r)) for r in read_log(running.path))
    assert not {"background", "slices", "behind"} & {*bank["settings"], *command, *tick}
    assert version(running.path) == 1 and not replay(running.path).background


def test_a_log_cannot_ask_for_endless_thought(threaded, docking):
    running = threaded(background=True)
    running.link.step(docking.mission.start)
    running.stop()

    def endless(record):
        is_tick = isinstance(record, TickRecord)
        return dataclasses.replace(record, slices=MAX_SLICES + 1) if is_tick else record

    with pytest.raises(LogError, match="slices of thought"):
        replay(rewritten(running.path, endless))
