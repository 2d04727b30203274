"""Failed thrusters, wrong models, delays, maps and policies, through the loop."""

import dataclasses
import runpy
from pathlib import Path

import numpy as np
import pytest

from onboard import BankError, Box, Link, Occupancy, Status, Supervisor
from onboard._log import TickRecord, read_log
from onboard._log.replay import replay

WEAK = Box([-0.3, -0.5], [0.3, 0.5])


@pytest.fixture(scope="module")
def yard(cart):
    return cart()


@pytest.fixture(scope="module")
def late(cart):
    return cart(delay=2)


def saved(bank, folder):
    bank.save(path := folder / f"{bank.digest[:8]}.bank")
    return path


def version(log):
    return log.read_bytes()[19]


def test_narrowed_inputs_are_those_of_a_supervisor(threaded, yard, plant):
    def mission(pilot):
        vehicle = plant(yard)
        pilot.limit_inputs(WEAK)
        weak, told = vehicle.fly(pilot, 10), repr(pilot.input_limits)
        pilot.limit_inputs(None)
        return weak, told, vehicle.fly(pilot, 10), pilot.input_limits

    running = threaded(yard)
    running.link.set_goal([18, 5])
    assert version(running.path) == 1
    (twin := Supervisor(yard)).set_goal([18, 5])
    assert (flown := mission(running.link)) == mission(twin)
    assert max(abs(u[0]) for u, _ in flown[0]) <= 0.3 < max(abs(u[0]) for u, _ in flown[2])
    for error, message, box in [
        (ValueError, "leaves no input", Box([2, 2], [3, 3])),
        (ValueError, "has 1 axes", Box([0], [1])),
        (TypeError, "takes a Box", [0, 1]),
    ]:
        with pytest.raises(error, match=message):
            running.link.limit_inputs(box)
    running.stop()
    assert (replay(running.path).mismatches, version(running.path)) == (0, 2)


def test_narrowed_inputs_outlast_a_new_bank_and_a_restart(process, yard, plant, tmp_path):
    arguments = saved(yard, tmp_path), "--lockstep", "--log", tmp_path / "flight.log"
    vehicle, loop = plant(yard), process(*arguments)
    with Link(loop.address, timeout=30) as link:
        link.limit_inputs(WEAK)
        flown = vehicle.fly(link, 2)
        link.load_bank(arguments[0])
        flown += vehicle.fly(link, 2)
    loop.stop()
    with Link((loop := process(*arguments)).address, timeout=30) as link:
        flown += vehicle.fly(link, 150)
    assert loop.stop()["input_limits"] == {"min": [-0.3, -0.5], "max": [0.3, 0.5]}
    assert max(abs(u[0]) for u, _ in flown) <= 0.3 and flown[-1][1] is Status.ARRIVED
    assert replay(arguments[-1]).mismatches == 0


def test_an_unstated_delay_is_contradicted(process, yard, late, plant, tmp_path):
    log = tmp_path / "flight.log"
    loop, twin = process(saved(yard, tmp_path), "--lockstep", "--log", log), Supervisor(yard)
    with Link(loop.address, timeout=30) as link:
        plant(late).fly(link, 12), plant(late).fly(twin, 12)
        assert link.contradictions == twin.contradictions > 4
    assert loop.stop()["contradictions"] == twin.contradictions
    ticks = [record for record in read_log(log) if isinstance(record, TickRecord)]
    assert sum(tick.contradicted for tick in ticks) == twin.contradictions
    assert loop.errors.count("cannot explain") == twin.contradictions.bit_length()


def test_an_overrun_contradicts_nothing(fake, yard):
    world = fake(0.5, yard)
    world.step_time[0] = 1.7
    world.hello()
    world.navigate(0.0, 0, [2, 5, 0, 0])
    world.navigate(1.6, 1, [2.5, 5, 0.5, 0])
    report = world.run(2)
    assert (report["overruns"], report["contradictions"], report["status"]) == (2, 0, "CRUISING")
    assert world.journal.last_tick.skipped == 2


def test_under_a_delay_no_tick_comes_before_navigation(fake, late):
    world = fake(0.5, late)
    world.hello()
    world.navigate(7.3, 0, [2, 5, 0, 0])
    assert world.run(1)["status"] == "CRUISING" and world.ticks[0][0] == pytest.approx(7.3, 1e-3)


def test_a_new_bank_takes_over_the_inputs_that_wait(threaded, late, yard, plant, tmp_path):
    running, vehicle = threaded(late), plant(late)
    flown = vehicle.fly(running.link, 4)
    with pytest.raises(BankError, match="its delay is 0 steps, not 2"):
        running.link.load_bank(saved(yard, tmp_path))
    for _ in range(2):
        running.link.load_bank(saved(late, tmp_path))
    flown += vehicle.fly(running.link, 80)
    assert max(status for _, status in flown) == flown[-1][1] == Status.ARRIVED
    assert running.link.contradictions == 0
    running.stop()
    assert replay(running.path).mismatches == 0


def test_after_a_restart_the_inputs_that_wait_are_not_known(process, late, plant, tmp_path):
    arguments = saved(late, tmp_path), "--lockstep", "--log", tmp_path / "flight.log"
    vehicle, loop = plant(late), process(*arguments)
    with Link(loop.address, timeout=30) as link:
        vehicle.fly(link, 3)
    loop.kill()
    with Link((loop := process(*arguments)).address, timeout=30) as link:
        for _ in range(3):
            link.step(None)  # the vehicle hears none of these
        statuses = [status for _, status in vehicle.fly(link, 1)]
        with pytest.raises(BankError, match="state is not known"):
            link.load_bank(arguments[0])
        statuses += [status for _, status in vehicle.fly(link, 80)]
    assert statuses[:2] == [Status.UNSAFE] * 2 and Status.UNSAFE not in statuses[2:]
    assert statuses[-1] is Status.ARRIVED and loop.stop()["contradictions"] == 0
    assert replay(arguments[-1]).mismatches == 0


def test_the_policy_is_the_banks_unless_one_is_given(process, yard, tmp_path):
    mission = dataclasses.replace(yard.mission, policy="sequential")
    common = (
        saved(dataclasses.replace(yard, mission=mission), tmp_path),
        "--ticks",
        1,
        "--speed",
        99,
    )
    assert process(*common).stop(None)["policy"] == "sequential"
    assert process(*common, "--policy", "greedy").stop(None)["policy"] == "greedy"


def test_a_new_banks_map_takes_the_place_of_the_old(threaded, cart, yard, plant, tmp_path):
    def walled(door):
        blocked = np.zeros((10, 20), bool)
        blocked[:, 10] = True
        blocked[door : door + 3, 10] = False
        return cart(map=Occupancy(blocked))

    running, vehicle = threaded(walled(0)), plant(yard)
    vehicle.fly(running.link, 1)
    with pytest.raises(BankError, match="it has no map"):
        running.link.load_bank(saved(yard, tmp_path))
    running.link.load_bank(saved(walled(7), tmp_path))
    with pytest.raises(ValueError, match="not in free space"):
        running.link.set_goal([10.5, 1.5])
    assert vehicle.fly(running.link, 150)[-1][1] is Status.ARRIVED
    heights = [y for x, y in vehicle.path if 10 <= x <= 11]
    assert heights and min(heights) > 7
    running.stop()
    assert replay(running.path).mismatches == 0


def test_the_control_loop_to_copy_feels_a_delay(late, capsys):
    tool = runpy.run_path(Path(__file__).parents[3] / "tools" / "control_loop.py")
    assert tool["fly"](late, 1e6)
    assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()] == [
        "CRUISING",
        "ARRIVED",
    ]
