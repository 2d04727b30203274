"""The loop's timing, on a fake clock."""

import numpy as np
import pytest

from onboard import Status

X = [450.0, 650.0, 0.0, 0.0]


def times(world):
    return np.array([when for when, _ in world.ticks])


def measured(world):
    return [None if x is None else x[0] for _, x in world.ticks]


def test_ticks_do_not_drift(fake):
    world = fake(0.01)
    report = world.run(5000)
    late = times(world) - 0.01 * np.arange(1, 5001)
    assert late.min() >= 0 and late.max() < 2e-4
    assert (report["ticks"], report["overruns"]) == (5000, 0)
    assert report["worst_lateness"] == pytest.approx(2e-4)


def test_an_overrun_is_counted_and_the_next_ticks_keep_their_places(fake):
    world = fake(0.01)
    world.step_time[2] = 0.035
    report = world.run(6)
    assert times(world) == pytest.approx([0.01, 0.02, 0.03, 0.065, 0.07, 0.08], abs=3e-4)
    assert (report["overruns"], report["tick"]) == (2, 8)
    assert len(world.notes) == 1 and "2 missed" in world.notes[0]


def test_endless_overruns_make_few_notes_and_still_serve_commands(fake):
    world = fake(1e-5)
    world.hello()
    world.post(0.01, {"type": "set_goal", "session": 1, "seq": 0, "goal": [10, 10]})
    report = world.run(1000)
    assert report["overruns"] > 5000 and len(world.notes) < 20
    assert report["goal"] == [10, 10]


def test_the_first_navigation_is_answered_at_once_and_sets_the_phase(fake):
    world = fake(30.0)
    world.hello()
    world.navigate(4.0, 0, X)
    world.navigate(5.0, 1, X)
    world.run(3)
    assert times(world) == pytest.approx([4, 34, 64], abs=1e-3)
    assert [p["wait"] for p in world.said("pending")] == pytest.approx([29], abs=1e-3)


def test_a_tick_without_navigation_reckons_and_still_sends_its_input(fake):
    world = fake(1.0)
    world.hello()
    world.navigate(0.0, 7, X)
    report = world.run(13)
    controls = world.said("control")
    expected = [Status.CRUISING, *[Status.DEAD_RECKONING] * 10, *[Status.UNSAFE] * 2]
    assert [control["status"] for control in controls] == expected
    assert [(c["seq"], c["used"]) for c in controls[:2]] == [(7, True), (None, False)]
    assert report["ticks_without_navigation"] == 12


def test_a_tick_takes_the_newest_navigation(fake):
    world = fake(1.0)
    world.hello()
    for when, seq in ((0.0, 0), (0.2, 1), (0.4, 3), (0.6, 2), (0.8, 3)):
        world.navigate(when, seq, [450.0 + seq, *X[1:]])
    dropped = world.run(3)["dropped"]
    assert measured(world) == [450, 453, None]
    assert (dropped["superseded"], dropped["stale"], dropped["repeated"]) == (1, 1, 1)


def test_navigation_that_is_too_old_or_past_its_tick_is_not_used(fake):
    world = fake(1.0, max_age=0.3)
    world.hello()
    world.navigate(0.0, 0, X)
    world.navigate(0.5, 1, X)
    world.navigate(1.9, 2, X, until=1)
    world.navigate(2.9, 3, X, until=3)
    assert world.run(4)["dropped"]["stale"] == 2
    assert [control["used"] for control in world.said("control")] == [True, False, False, True]
    assert measured(world) == [450, None, None, 450]


def test_a_flood_costs_no_tick(fake):
    world = fake(0.01)
    for k in range(30_000):  # five times what the loop can read
        world.post(k * 4e-6, b"\xc1 garbage")
    report = world.run(10)
    assert times(world) == pytest.approx(0.01 * np.arange(1, 11), abs=5e-4)
    assert report["overruns"] == 0 and report["dropped"]["malformed"] > 4000


def test_a_slow_command_waits_for_the_start_of_a_period(fake):
    world = fake(0.01)
    apply = world.journal.pilot.apply

    def slowly(command):
        world.now += 0.006
        apply(command)

    world.journal.pilot.apply = slowly
    world.hello()
    for seq, when in enumerate((0.001, 0.016, 0.017, 0.039)):
        world.post(when, {"type": "set_goal", "session": 1, "seq": seq, "goal": [seq, 0]})
    report = world.run(6)
    assert times(world) == pytest.approx(0.01 * np.arange(1, 7), abs=5e-4)
    assert [reply["seq"] for reply in world.said("reply")] == [0, 1, 3]
    assert report["dropped"]["flooding"] == 1


def test_a_flood_of_sessions_with_commands_is_refused_and_costs_no_tick(fake):
    world = fake(0.003)
    for number in range(1, 301):
        world.hello(number * 5e-5)
        world.post(number * 5e-5, {"type": "query", "session": number, "seq": 0})
    report = world.run(200)
    results = [reply["result"] for reply in world.said("reply")]
    assert len(results) == 300 and results.count("refused") == report["dropped"]["flooding"] > 100
    assert report["overruns"] == 0


def test_lockstep_ticks_once_for_each_navigation(fake):
    world = fake(None)
    world.hello()
    for when, seq in ((5.0, 0), (5.0, 1), (5.0, 1), (900.0, 2)):
        world.navigate(when, seq, X)
    report = world.run(100)
    assert (report["ticks"], report["overruns"], report["worst_lateness"]) == (3, 0, 0)
    assert [control["tick"] for control in world.said("control")] == [0, 1, 1, 2]
