"""Logs of each format open whole in every release. Those of 1 and 2 are from 0.1.0 and 0.2.0."""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack
import numpy as np
import pytest

from ground import Flight
from onboard import Bank, Status
from onboard._log import frames, read_log
from onboard._log.playback import play
from onboard._log.reader import read_ending
from onboard._log.replay import replay
from onboard._sets.shapes import describe

LOG = Path(__file__).parent / "1" / "flight.log"
SECOND = Path(__file__).parent / "2" / "flight.log"
THIRD = Path(__file__).parent / "3" / "flight.log"


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Bank):
        return value.to_bytes()
    if hasattr(value, "dimension"):
        return describe(value)
    return plain(vars(value)) if hasattr(value, "__dataclass_fields__") else value


def assert_holds(loaded, stored):
    if isinstance(stored, dict):
        for key in stored.keys() - {"type"}:
            assert_holds(loaded[key], stored[key])
    else:
        assert loaded == stored


@pytest.mark.parametrize(
    ("log", "digest", "count"),
    [
        (LOG, "f713112dd22211c46c2356cc42e93571", 36),
        (SECOND, "3c1940316d7743dff43359e179519a33", 44),
        (THIRD, "eb76a2efe28a1275bdc97d1b38c47e40", 17),
    ],
    ids=["1", "2", "3"],
)
def test_every_value_in_a_log_is_read(log, digest, count):
    data, offset, records = log.read_bytes(), 0, list(read_log(log))
    assert hashlib.sha256(data).hexdigest().startswith(digest)
    for record in records:
        frame = frames.next_frame(data, offset)
        assert_holds(plain(record), msgpack.unpackb(frame.body))
        offset = frame.end
    assert (len(records), offset) == (count, len(data))


def test_an_obstacle_that_is_removed_twice_is_played():
    changes = [moment.changes for moment in play(read_log(LOG))]
    assert [change for change in changes if "cart" in change][1:] == [{"cart": None}]


def test_a_replay_that_differs_names_the_release(tmp_path):
    result = replay(LOG)
    assert (result.ticks, result.commands, result.restarts) == (25, 9, 1)
    assert result.logged_by == ["0.1.0"] != [result.replayed_by]
    (refusal,) = result.refused
    assert refusal.startswith("before tick 12: obstacle 'inside out' is empty")

    data = LOG.read_bytes()
    last = frames.last_frame(data)
    other = last._replace(body=msgpack.packb(msgpack.unpackb(last.body) | {"u": [0.0, 0.125]}))
    (tmp_path / "other.log").write_bytes(data[: last.offset] + other.to_bytes())
    explanation = replay(tmp_path / "other.log").explanation
    assert explanation.startswith("The release differs: safehop 0.1.0 flew that tick")


def test_the_flight_is_resumed_and_the_log_stays_in_format_1(tmp_path):
    log = Path(shutil.copy(LOG, tmp_path))
    flags = "--listen", "0", "--log", log, "--ticks", "2", "--speed", "2"
    subprocess.run(
        [sys.executable, "-m", "onboard", LOG.with_name("yard.bank"), *flags], check=True
    )
    restart, *_ = added = list(read_log(log))[36:]
    assert log.read_bytes().startswith(LOG.read_bytes()) and len(added) == 3
    assert (restart.cause, restart.tick, restart.settings.policy) == ("restart", 25, "lookahead")
    assert list(restart.obstacles) == ["crate", "post", "ramp", "cône <b>"]
    assert restart.goal.tolist() == [7.5, 2.75]


def test_a_format_2_log_is_played_shown_and_resumed():
    result, orders = replay(SECOND), read_ending(SECOND).orders
    assert (result.ticks, result.commands, result.restarts, result.refused) == (34, 7, 1, [])
    assert not result.mismatches or result.explanation.startswith("The release differs")
    assert Flight.from_log(SECOND).statuses[-1] == Status.CONTACT
    assert orders.names(36) == ["drone", "arm é", "stage"] and orders.contact.tolist() == [0, 0]
    assert orders.obstacles(36)["drone"].shape.center.tolist() == [4.5, 9]
    assert orders.input_limits.high.tolist() == [1, 0.9]


def test_a_format_3_log_is_played_with_its_thought_shown_and_resumed():
    result = replay(THIRD)
    assert (result.ticks, result.commands, result.restarts, result.refused) == (12, 3, 1, [])
    assert (result.background, result.ticks_behind, result.first_behind) == (True, 2, 11)
    assert not result.mismatches or result.explanation.startswith("The release differs")
    assert [record.slices for record in list(read_log(THIRD))[1:8]] == [1, 1, 1, 4, 1, 1, 6]
    assert Flight.from_log(THIRD).summary.background
    assert read_ending(THIRD).leg.settings.background
