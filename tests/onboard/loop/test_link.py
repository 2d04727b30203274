"""A Link does what a Supervisor does."""

import socket

import numpy as np
import pytest

from onboard import Ball, Box, Polytope, Status, Supervisor
from onboard._link import Link, LinkError
from onboard._log.replay import replay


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
    link = threaded(extra_obstacles=0).link
    for message, call in {
        "the state must be 4 numbers": lambda: link.step([1, 2]),
        "out must be": lambda: link.step(None, np.zeros(3)),
        "not in free space": lambda: link.set_goal([300, 400]),
        "has 3 axes": lambda: link.set_obstacle("debris", Box([0, 0, 0], [1, 1, 1])),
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
