"""The flight log: torn, damaged, fuzzed, and on a disk that fills."""

import errno
import os
import threading
import time

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from onboard import Ball, Box, Status
from onboard._link import Link, LinkError
from onboard._log import (
    BankRecord,
    CommandRecord,
    LogError,
    TickRecord,
    file,
    frames,
    is_log,
    read_log,
    writer,
)
from onboard._log.pilot import Pilot
from onboard._log.playback import play
from onboard._log.reader import read_ending
from onboard._log.replay import replay
from onboard._loop import journal

NAME = "<b>rock</b>\n\x1b[2J é"
FUZZ = settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


@pytest.fixture
def log(threaded, fly):
    """A bank, 2 ticks, an obstacle, a goal, a removal, a guarded tick and a blind one."""
    running = threaded()
    x, _ = fly(running.link, 2)
    running.link.set_obstacle(NAME, Ball([100, 200], 30))
    running.link.set_goal([20, -30])
    running.link.remove_obstacle("debris")
    running.link.guard(x, [1, 1])
    running.link.step(None)
    running.stop()
    return running.path


def split(data):
    found = [frames.frame_at(data, len(frames.HEADER))]
    while frame := frames.frame_at(data, found[-1].end):
        found.append(frame)
    return found


def restart(path):
    log = writer.LogWriter(str(path), lambda: None, print)
    pilot = Pilot(log.ending.leg.bank, log.ending.leg.settings, log.ending.leg.first_bank)
    pilot.adopt(record := pilot.to_record(log.ending.tick, "restart", log.ending.orders))
    log.append(record)
    log.close()
    return pilot.supervisor


def test_records(log, docking):
    bank, first, _, rock, goal, removal, guarded, blind = read_log(log)
    assert (bank.cause, bank.bank.digest) == ("start", docking.digest)
    assert first.x.tolist() == docking.mission.start.tolist() and first.status is Status.CRUISING
    assert (rock.kind, rock.tick, rock.name, rock.shape.radius) == ("set_obstacle", 2, NAME, 30)
    assert goal.goal.tolist() == [20, -30] and removal.kind == "remove_obstacle"
    assert guarded.wanted.tolist() == [1, 1] and guarded.intervened
    assert (blind.tick, blind.x, blind.status) == (3, None, Status.DEAD_RECKONING)


def test_a_log_cut_anywhere_resumes_from_its_whole_records(log):
    data = log.read_bytes()
    for count, frame in enumerate(split(data)[1:], start=1):
        for cut in (frame.offset, frame.offset + 2, frame.offset + 25, frame.end - 1):
            log.write_bytes(data[:cut])
            supervisor = restart(log)
            assert (NAME in supervisor.obstacles) == (count > 3)
            assert supervisor.goal.any() == (count > 4)
            assert ("debris" in supervisor.obstacles) == (count <= 5)
            assert log.read_bytes().startswith(data[:cut]) and len(list(read_log(log))) == count + 1


@pytest.mark.parametrize("cut", [0, 5, len(frames.HEADER), 200])
def test_a_log_cut_before_its_first_record_starts_afresh(log, threaded, cut):
    log.write_bytes(log.read_bytes()[:cut])
    with pytest.raises(LogError, match="no whole record"):
        list(read_log(log))
    threaded().stop()
    assert [record.cause for record in read_log(log)] == ["start"]


def test_a_goal_that_an_obstacle_has_covered_is_resumed(threaded, docking):
    running = threaded()
    running.link.remove_obstacle("debris")
    running.link.set_goal([300, 400])
    running.link.set_obstacle("debris", docking.world.keep_out["debris"])
    running.stop()
    supervisor = restart(running.path)
    assert supervisor.goal.tolist() == [300, 400] and list(supervisor.obstacles) == ["debris"]


def test_a_damaged_command_is_never_passed_over(log):
    restart(log)
    data = bytearray(log.read_bytes())
    whole = split(bytes(data))
    data[whole[5].end - 1] ^= 1
    for length in (len(data), whole[-1].offset):
        log.write_bytes(data[:length])
        with pytest.raises(LogError, match=f"damaged at byte {whole[5].offset}"):
            list(read_log(log))
    with pytest.raises(LogError, match=f"damaged at byte {whole[5].offset}"):
        restart(log)


def test_other_files_are_refused_and_left_alone(log, docking_path, tmp_path):
    assert is_log(log) and not any(map(is_log, (docking_path, tmp_path, tmp_path / "none")))
    for content, message in {
        b"my notes": "not a flight log",
        frames.MAGIC + b"\x00\x04": "format version 4, newer",
    }.items():
        log.write_bytes(content)
        with pytest.raises(LogError, match=message):
            restart(log)
        assert log.read_bytes() == content
    with pytest.raises(LogError, match="not a regular file"):
        list(read_log(tmp_path))


def test_two_loops_cannot_share_a_log(threaded):
    with pytest.raises(LogError, match="another loop is writing"):
        restart(threaded().path)


@FUZZ
@given(st.data())
def test_damage_gives_a_true_beginning_or_a_refusal(log, data):
    whole, copy = log.read_bytes(), log.with_name("copy.log")
    at = data.draw(st.integers(0, 80) | st.integers(len(whole) - 900, len(whole)))
    gone, new = data.draw(st.integers(0, 300)), data.draw(st.binary(max_size=30))
    copy.write_bytes(whole[:at] + new + whole[at + gone :])
    times = []
    try:
        times.extend(record.time for record in read_log(copy))
        read_ending(copy)
    except LogError as error:
        assert str(error).startswith(str(copy))
    assert times == [msgpack.unpackb(frame.body)["time"] for frame in split(whole)][: len(times)]


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 2**64 - 1) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


@FUZZ
@given(st.data())
def test_any_field_under_a_true_checksum_replays_or_is_refused(log, data):
    found, copy = split(log.read_bytes()), log.with_name("copy.log")
    index = data.draw(st.integers(0, len(found) - 1))
    plain = msgpack.unpackb(found[index].body)
    plain[data.draw(st.sampled_from(sorted(plain)))] = data.draw(VALUES)
    changed = found[index]._replace(body=msgpack.packb(plain))
    copy.write_bytes(log.read_bytes()[: changed.offset] + changed.to_bytes())
    try:
        assert replay(copy).ticks <= index and isinstance(read_ending(copy).leg, BankRecord)
    except LogError as error:
        assert str(error).startswith(str(copy))


class Disk:
    """Stands in for `os` in the writer. It takes `room` more bytes, and syncs when `may_sync`."""

    def __init__(self):
        self.room, self.may_sync, self.syncing = 10**9, threading.Event(), threading.Event()
        self.may_sync.set()

    def __getattr__(self, name):
        return getattr(os, name)

    def write(self, descriptor, data):
        if self.room == 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        written = os.write(descriptor, data[: self.room])
        self.room -= written
        return written

    def flush(self, _):
        self.syncing.set()
        self.may_sync.wait(60)


@pytest.fixture
def disk(monkeypatch):
    monkeypatch.setattr(file, "os", disk := Disk())
    monkeypatch.setattr(file, "flush_to_disk", disk.flush)
    return disk


def test_a_command_is_not_acknowledged_before_it_is_synced(disk, threaded, fly):
    running = threaded()
    running.link.set_goal([1, 1])
    disk.may_sync.clear()
    disk.syncing.clear()
    with Link(running.port.address, timeout=30) as operator:
        command = threading.Thread(target=operator.set_goal, args=([2, 2],))
        command.start()
        while running.link.query()["goal"] != [2, 2]:
            time.sleep(0.01)
        assert disk.syncing.wait(60) and len(fly(running.link, 20)[1]) == 20
        assert command.is_alive()
        disk.may_sync.set()
        command.join()
    assert read_ending(running.path).orders.goal.tolist() == [2, 2]


def test_a_full_disk_stops_nothing_and_loses_nothing(disk, threaded, fly):
    running = threaded()
    running.link.set_goal([1, 1])
    disk.room = 50
    x, _ = fly(running.link, 5)
    with pytest.raises(LinkError, match=r"in force, but a restart would forget it.*No space"):
        running.link.set_obstacle("rock", Box([0, 100], [50, 150]))
    report = running.link.query()
    assert "rock" in report["obstacles"] and report["unlogged"] == 6
    disk.room = 10**9
    running.link.set_obstacle("rock", Box([0, 100], [50, 150]))
    fly(running.link, 5, x)
    running.stop()
    result = replay(running.path)
    assert (result.ticks, result.mismatches, running.journal.unlogged) == (10, 0, 0)
    assert len(running.notes) == 2


@pytest.mark.parametrize(("fly_on", "background"), [(0, False), (4, False), (4, True)])
def test_a_backlog_that_overflows_leaves_a_gap(
    disk, threaded, fly, monkeypatch, fly_on, background
):
    running = threaded(background=background)
    running.link.set_goal([1, 1])
    disk.room = 0
    monkeypatch.setattr(journal, "BACKLOG", 3)
    x, _ = fly(running.link, 10)
    with pytest.raises(LinkError, match="a restart would forget it"):
        running.link.set_goal([2, 2])
    monkeypatch.setattr(journal, "BACKLOG", 100)
    disk.room = 10**9
    while fly_on and running.log.backlog:
        time.sleep(0.01)
    fly(running.link, fly_on, x)
    running.stop()
    records = list(read_log(running.path))
    assert [r.cause for r in records if isinstance(r, BankRecord)] == ["start", "gap"]
    kept = sum(isinstance(r, TickRecord | CommandRecord) for r in records)
    assert kept + running.journal.unlogged == 12 + fly_on
    assert np.array_equal(read_ending(running.path).orders.goal, [2, 2])
    assert (replay(running.path).unchecked, replay(running.path).mismatches) == (fly_on, 0)


@pytest.mark.parametrize("how", ["deleted", "moved", "emptied"])
def test_a_log_that_is_taken_away_is_missed_and_begun_again(threaded, fly, monkeypatch, how):
    monkeypatch.setattr(writer, "_SYNC_EVERY", 600)  # so that the command is what finds it gone
    running = threaded()
    x, _ = fly(running.link, 3)
    running.link.set_obstacle("rock", Ball([100, 200], 30))
    path = running.path
    {
        "deleted": path.unlink,
        "moved": lambda: path.rename(path.with_name("old.log")),
        "emptied": lambda: path.write_bytes(b""),
    }[how]()
    with pytest.raises(LinkError, match=r"a restart would forget it.*deleted, moved or changed"):
        running.link.set_goal([20, -30])
    running.link.set_goal([20, -30])
    assert running.link.query()["unlogged"] == 6
    fly(running.link, 2, x)
    running.stop()
    assert (next(read_log(path)).cause, replay(path).unchecked) == ("gap", 2)
    supervisor = restart(path)
    assert supervisor.goal.tolist() == [20, -30] and "rock" in supervisor.obstacles


def test_a_file_that_takes_the_place_of_the_log_is_left_alone(threaded):
    running = threaded()
    running.link.set_goal([1, 1])
    running.path.with_name("notes").write_text("my notes")
    running.path.with_name("notes").replace(running.path)
    for _ in range(3):
        with pytest.raises(LinkError, match="a restart would forget it"):
            running.link.set_goal([2, 2])
    assert "must be moved away" in running.link.query()["log_error"]
    assert running.path.read_text() == "my notes"
    running.path.unlink()
    running.link.set_goal([2, 2])
    assert read_ending(running.path).orders.goal.tolist() == [2, 2]


def test_removals_of_nothing_are_played_as_no_change(threaded, fly):
    running = threaded()
    fly(running.link, 1)
    running.link.remove_obstacle("debris")
    for name in ("debris", "never set"):
        with pytest.raises(ValueError, match="no obstacle named"):
            running.link.remove_obstacle(name)
    running.stop()
    moments = list(play(read_log(running.path)))
    assert [moment.changes for moment in moments[2:]] == [{"debris": None}, {}, {}]
    assert not any(moment.refusal for moment in moments)
