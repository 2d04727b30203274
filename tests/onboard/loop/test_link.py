"""A Link does what a Supervisor does."""

import socket

import numpy as np
import pytest

from onboard import Ball, Box, Polytope, Status, Supervisor
from onboard._link import Link, LinkError
from onboard._log.reader import read_ending
from onboard._log.replay import replay
from onboard._loop.uplink import Uplink


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
def test_a_flight_with_changes_is_the_same_as_in_process(threaded, docking, fly, policy):
    def mission(pilot):
        x, inputs = fly(pilot, 3)
        pilot.set_obstacle("rock", Ball([100, 200], 30))
        pilot.set_obstacle("net", Polytope([[1, 0], [0, 1], [-1, -1]], [800, 100, -850]))
        inputs += [pilot.step(None).tolist(), pilot.status]
        pilot.remove_obstacle("debris")
        pilot.set_goal([-100, 50])
        return inputs + fly(pilot, 30, x)[1] + [pilot.status]

    running = threaded(policy=policy)
    assert mission(running.link) == mission(Supervisor(docking, policy))
    running.stop()
    result = replay(running.path)
    assert (result.ticks, result.commands, result.mismatches) == (34, 4, 0)


def test_guard(threaded, docking):
    link, supervisor, x = threaded().link, Supervisor(docking), docking.mission.start
    verdicts = []
    for wanted in ([1e-5, 0], [5.0, 0], [np.nan, 0], None):
        assert link.guard(x, wanted).tolist() == supervisor.guard(x, wanted).tolist()
        verdicts.append(link.intervened)
    assert verdicts == [False, True, True, True] and link.query()["interventions"] == 3


def test_step_fills_out(threaded, docking):
    link, out = threaded().link, np.zeros(2)
    assert link.status is Status.UNSAFE
    assert link.step(docking.mission.start, out) is out and out.any()
    assert link.status is Status.CRUISING


def test_bad_requests_are_refused_and_change_nothing(threaded):
    link, (H, K) = threaded(extra_obstacles=0).link, Box([58, 469], [118, 529]).faces()
    for message, call in {
        "the state must be 4 numbers": lambda: link.step([1, 2]),
        "out must be": lambda: link.step(None, np.zeros(3)),
        "not in free space": lambda: link.set_goal([300, 400]),
        "has 3 axes": lambda: link.set_obstacle("debris", Box([0, 0, 0], [1, 1, 1])),
        "'debris' is empty": lambda: link.set_obstacle("debris", Polytope(-H, -K)),
        "'debris' is flat": lambda: link.set_obstacle("debris", Box([0, 0], [0, 1])),
        "no room": lambda: link.set_obstacle("rock", Box([0, 0], [1, 1])),
        "no obstacle named 'rock'": lambda: link.remove_obstacle("rock"),
        "needs a name, as text": lambda: link.remove_obstacle(3),
        "takes over 8192 bytes": lambda: link.remove_obstacle("a" * 9000),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="a Box, a Ball or a Polytope"):
        link.set_obstacle("rock", [0, 0])
    report = link.query()
    assert (report["ticks"], report["goal"], report["obstacles"]) == (0, [0, 0], ["debris"])


def test_silence_and_closing_raise_link_errors(threaded):
    with socket.socket(type=socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"no answer from 127\.0\.0\.1:\d+ in 0\.1 s"):
            Link(mute.getsockname(), timeout=0.1)
    with Link(threaded().port.address, timeout=30) as link:
        pass
    with pytest.raises(LinkError, match="closed"):
        link.query()


def scan(count):
    """Small boxes along the top of docking's map. A datagram holds about 140."""
    return {f"cell {k}": Box([k - 300.0, 1050], [k - 299.5, 1051]) for k in range(count)}


def test_many_changes_are_one_command(threaded, docking, fly):
    def mission(pilot):
        x, inputs = fly(pilot, 3)
        pilot.update_obstacles({"debris": None, "rock": Ball([100, 200], 30), **scan(500)})
        pilot.update_obstacles({})
        return inputs + fly(pilot, 30, x)[1]

    running = threaded(extra_obstacles=500)
    assert mission(running.link) == mission(Supervisor(docking, extra_obstacles=500))
    assert running.link.query()["obstacle_count"] == 501
    running.stop()
    result = replay(running.path)
    assert (result.ticks, result.commands, result.mismatches) == (33, 2, 0)
    assert read_ending(running.path).orders.names(33) == ["rock", *scan(500)]


def test_many_changes_are_made_together_or_not_at_all(threaded):
    link = threaded(extra_obstacles=400).link
    for message, changes in {
        "no room for obstacle 'cell 400'": scan(401),
        "no obstacle named 'rock'": {**scan(300), "rock": None},
        "'rock' has 3 axes": {**scan(300), "rock": Ball([0, 0, 0], 1)},
        "1 to 200 characters": {**scan(300), "": Ball([0, 0], 1)},
    }.items():
        with pytest.raises(ValueError, match=message):
            link.update_obstacles(changes)
    with pytest.raises(TypeError, match="a dict of shapes by name"):
        link.update_obstacles([("rock", Ball([0, 0], 1))])
    assert link.query()["obstacles"] == ["debris"]


def test_parts_are_all_sent_again_if_the_session_is_lost(threaded, monkeypatch):
    running, read, seen = threaded(extra_obstacles=400), Uplink.read, []

    def forgetful(uplink, message, *more):
        seen.append(message["part"])
        if seen == [0, 1]:
            sessions = running.loop._sessions
            sessions._open, sessions._closed = {}, sessions._issued
        return read(uplink, message, *more)

    monkeypatch.setattr(Uplink, "read", forgetful)
    running.link.update_obstacles(scan(400))
    assert seen == [0, 1, 0, 1, 2] and running.link.query()["obstacle_count"] == 401


def test_a_command_that_an_older_loop_lacks_is_named(threaded):
    link = threaded().link
    del link._channel.welcome["commands"]
    link.set_goal([1, 1])
    with pytest.raises(LinkError, match="has no update_obstacles; upgrade safehop there"):
        link.update_obstacles(scan(1))
