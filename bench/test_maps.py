"""Real maps: the search for a way, the index of obstacles, and a new goal beside OMPL."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from robots import RADIUS, city, maze, pairs, robot
from timing import clock, closed_loop, dearest, in_turns, typical

from ground import build
from onboard import Box, Status, Supervisor

POLICIES = ["greedy", "lookahead"]


@pytest.mark.parametrize("policy", POLICIES)
def test_dearest_step_with_its_search(policy, daqp, report):
    """The bank is for an empty hall, and the maze comes in flight. So every way is searched for."""
    name, cells = maze()
    ends, (low, high) = pairs(cells, 3), cells.boxes()
    bank = build(robot(*ends[0], keep_in=cells.outline()))
    supervisor = Supervisor(bank, policy, extra_obstacles=len(low))
    supervisor.update_obstacles({str(k): Box(low[k], high[k]) for k in range(len(low))})

    def flights():
        return [t for start, goal in ends for t in closed_loop(supervisor, start, goal)]

    times = in_turns({"DAQP": daqp, "ours": flights}, 7)
    steps = dearest(times["ours"]) / np.median(times["DAQP"])
    report(f"dearest step with its search, {policy}", map=name, in_DAQP=float(steps))
    assert steps <= 100


@pytest.mark.parametrize("policy", POLICIES)
def test_a_thousand_far_boxes(policy, report):
    rng, hall = np.random.default_rng(0), Box([-60, -60], [70, 60])
    centers = rng.uniform(hall.low, hall.high, (3000, 2))
    centers = centers[np.hypot(np.abs(centers[:, 0] - 5).clip(5) - 5, centers[:, 1]) > 16][:1000]
    bank = build(robot([0, 0], [10, 0], keep_in=hall))
    empty, crowded = (Supervisor(bank, policy, extra_obstacles=1000) for _ in range(2))
    crowded.update_obstacles({str(k): Box(c - 0.3, c + 0.3) for k, c in enumerate(centers)})
    rounds = {"none": empty, "far": crowded}
    times = in_turns({k: lambda s=s: closed_loop(s, [0, 0]) for k, s in rounds.items()}, 50)
    slower = float(np.median(times["far"].sum(axis=1) / times["none"].sum(axis=1)))
    report(f"a flight among 1,000 far boxes, {policy}", times_slower=slower)
    assert len(centers) == 1000 and slower <= 1.5


@pytest.fixture
def rrt_connect(tmp_path):
    source, program = Path(__file__).with_name("rrt_connect.cpp"), tmp_path / "rrt_connect"
    headers = [f"-I{d}" for d in (*Path("/usr/include").glob("ompl-*"), "/usr/include/eigen3")]
    command = ["c++", "-std=c++17", "-O2", *headers, source, "-o", program, "-lompl"]
    if subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs a C++ compiler and OMPL's headers: on Debian, libompl-dev")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([program], **pipes) as process:
        yield process


def test_a_new_goal_on_the_maze(rrt_connect, report):
    """From the request to the first input of a flight that has a route."""
    name, cells = maze()
    ends, out = pairs(cells, 21), np.empty(2)
    supervisor = Supervisor(build(robot(*ends[0], map=cells)))
    print(*cells.blocked.shape[::-1], RADIUS, *cells.blocked.ravel() * 1, file=rrt_connect.stdin)

    def theirs(start, goal):
        print(*start, *goal, file=rrt_connect.stdin, flush=True)
        return float(rrt_connect.stdout.readline().split()[0])

    def ours(start, goal):
        x = np.r_[start, 0, 0]
        supervisor.reset()
        began = clock()
        supervisor.set_goal(goal)
        supervisor.step(x, out)
        while supervisor.searching:
            supervisor.step(x, out)
        seconds = clock() - began
        assert supervisor.status != Status.UNSAFE and supervisor.route()
        return seconds

    rounds = {"OMPL": theirs, "ours": ours}
    times = in_turns({k: lambda f=f: [f(*e) for e in ends[1:]] for k, f in rounds.items()}, 10)
    figures = {f"{k}_ms": 1e3 * typical(times[k]) for k in rounds}
    faster = typical(times["OMPL"]) / typical(times["ours"])
    report("a new goal on the maze", map=name, **figures, times_faster=faster)
    assert faster >= 3


def test_mean_step_in_a_city(daqp, report):
    name, cells = city()
    ends = pairs(cells, 9)
    supervisor = Supervisor(build(robot(*ends[0], map=cells)), "lookahead")

    def flights():
        return [t for start, goal in ends[1:] for t in closed_loop(supervisor, start, goal)]

    times = in_turns({"DAQP": daqp, "ours": flights}, 3)
    step = np.median(times["DAQP"])
    mean, most = float(typical(times["ours"]) / step), float(dearest(times["ours"]) / step)
    report("lookahead in a city", map=name, mean_in_DAQP=mean, dearest_in_DAQP=most)
    assert mean <= 8
