"""After a restart the loop's world is the client's, or the client hears that it is not."""

import os
import time

import pytest

from onboard import Ball, Link, LinkError, Moving, Status
from onboard._log import BankRecord, read_log
from onboard._log.file import LogFile
from onboard._log.replay import replay

FAR = Moving(Ball([0, 50], 1), [2, 0])  # 1 m a tick


@pytest.fixture(scope="module")
def yard(cart):
    return cart()


@pytest.fixture
def arguments(yard, tmp_path):
    yard.save(tmp_path / "yard.bank")
    return tmp_path / "yard.bank", "--lockstep", "--log", tmp_path / "flight.log"


def test_in_lockstep_a_tick_is_logged_before_it_is_answered(threaded, yard, plant, monkeypatch):
    running, vehicle, write = threaded(yard), plant(yard), LogFile.write
    running.link.set_obstacle("far", FAR)
    monkeypatch.setattr(LogFile, "write", lambda file: (time.sleep(0.02), write(file)))
    for tick in range(4):
        vehicle.fly(running.link, 1)
        last = [*read_log(running.path)][-1]
        assert (last.tick, getattr(last, "u", None) is not None) == (tick, True)


def test_a_kill_loses_no_time(process, arguments, yard, plant):
    vehicle, loop = plant(yard), process(*arguments)
    with Link(loop.address, timeout=30) as link:
        link.set_obstacle("far", FAR)
        vehicle.fly(link, 37)
        loop.kill()
        loop = process(*arguments, "--listen", loop.address)
        vehicle.fly(link, 1)
        assert link.tick == 37
    loop.stop()
    restart = [r for r in read_log(arguments[-1]) if isinstance(r, BankRecord)][-1]
    assert restart.obstacles["far"].shape.center[0] == pytest.approx(37)
    assert replay(arguments[-1]).mismatches == 0


@pytest.mark.parametrize("moves", [True, False])
def test_ticks_that_a_power_cut_took_are_told_of(process, arguments, yard, plant, moves):
    vehicle, loop = plant(yard), process(*arguments)
    with Link(loop.address, timeout=30) as link:
        link.set_obstacle("far", FAR if moves else FAR.shape)
        synced = os.path.getsize(arguments[-1])
        vehicle.fly(link, 6)
        loop.kill()
        os.truncate(arguments[-1], synced)
        process(*arguments, "--listen", loop.address)
        assert link.query()["tick"] == 0  # a command opens the new session, and hides nothing
        if moves:
            with pytest.raises(LinkError, match=r"at tick 0, but the vehicle is at tick 6.*afresh"):
                link.step(vehicle.x)
            assert link.query()["ticks"] == 0
        assert vehicle.fly(link, 200)[-1][1] is Status.ARRIVED


def test_commands_that_no_log_kept_are_told_of(process, arguments, yard, plant):
    vehicle, loop = plant(yard), process(*arguments[:2])
    with Link(loop.address, timeout=30) as link:
        link.update_obstacles({name: Ball([10, 1], 0.5) for name in ("a", "b", "c")})
        link.remove_obstacle("c")
        link.set_goal([17, 6])
        vehicle.fly(link, 2)
        loop.kill()
        loop = process(*arguments[:2], "--listen", loop.address)
        link.set_obstacle("a", Ball([10, 1], 0.5))
        with pytest.raises(LinkError, match="forgotten obstacle 'b', the goal; send that again"):
            link.step(vehicle.x)
        vehicle.fly(link, 2)
        loop.kill()
        process(*arguments[:2], "--listen", loop.address)
        link.set_obstacle("a", Ball([10, 1], 0.5))
        assert vehicle.fly(link, 200)[-1][1] is Status.ARRIVED
