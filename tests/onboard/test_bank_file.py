"""A bank file is read back whole, or refused with the cause."""

import hashlib
import os
import pickle
import re

import msgpack
import numpy as np
import pytest
from plant import Flight
from zoo import bank_named

from onboard import Bank, BankError, Supervisor

HEADER = 56


@pytest.fixture
def data(request):
    return bank_named("rail", request).to_bytes()


@pytest.mark.parametrize("name", ["docking", "sdp", "tripod", "rooms"])
def test_a_round_trip_gives_the_same_bytes_and_the_same_flight(name, request, tmp_path):
    bank, path = bank_named(name, request), tmp_path / "a.bank"
    bank.save(path)
    loaded, data = Bank.load(path), path.read_bytes()
    assert loaded.to_bytes() == data == bank.to_bytes()
    assert loaded.digest == hashlib.sha256(data[15:17] + data[HEADER:]).hexdigest()
    np.testing.assert_equal(*([b.controller(i) for i in range(len(b))] for b in (loaded, bank)))
    flights = [Flight(Supervisor(b)) for b in (loaded, bank)]
    assert flights[0].run(50) == flights[1].run(50)
    np.testing.assert_array_equal(flights[0].inputs, flights[1].inputs)


@pytest.mark.parametrize("failing", ["fsync", "replace"])
def test_a_failed_write_leaves_the_old_bank_and_nothing_else(
    docking, data, failing, tmp_path, monkeypatch
):
    def fail(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.bank"
    path.write_bytes(data)
    monkeypatch.setattr(os, failing, fail)
    with pytest.raises(OSError, match=r"No space left.*a\.bank"):
        docking.save(path)
    assert path.read_bytes() == data and list(tmp_path.iterdir()) == [path]


def test_a_reader_of_the_old_bank_never_sees_the_new_one(docking, data, tmp_path):
    path = tmp_path / "a.bank"
    path.write_bytes(data)
    with path.open("rb", buffering=0) as reader:
        beginning = reader.read(100)
        docking.save(path)
        assert beginning + reader.read() == data
    assert Bank.load(path).digest == docking.digest and list(tmp_path.iterdir()) == [path]


def test_any_flipped_bit_is_refused_with_its_cause(data):
    """Every bit of the header, and one bit of every byte of the body."""
    causes = [(14, "not a safehop bank"), (15, "header"), (17, "newer|header"), (19, "header")]
    causes += [(51, "digest"), (52, "header"), (56, "cut short|past its end"), (np.inf, "digest")]
    for at in range(len(data)):
        cause = next(cause for end, cause in causes if at < end)
        for bit in range(8) if at < HEADER else [at % 8]:
            damaged = bytearray(data)
            damaged[at] ^= 1 << bit
            with pytest.raises(BankError, match=cause):
                Bank.from_bytes(damaged)


def test_any_cut_or_addition_is_refused(data):
    for length in range(1, len(data)):
        with pytest.raises(BankError, match="cut short"):
            Bank.from_bytes(data[:length])
    with pytest.raises(BankError, match="past its end"):
        Bank.from_bytes(data + b"\n")


def test_a_newer_version_is_named_even_under_a_true_digest(data):
    version, body = (3).to_bytes(2, "big"), data[HEADER:]
    newer = data[:15] + version + data[17:19] + hashlib.sha256(version + body).digest() + data[51:]
    with pytest.raises(BankError, match=r"version 3, newer.*upgrade"):
        Bank.from_bytes(newer)


FOREIGN = {
    "empty": b"",
    "scenario": b'name = "docking"\n[model]\nkind = "hcw"\n',
    "zip": b"PK\x03\x04" + bytes(100),
    "msgpack": msgpack.packb(["another-format", 1, bytes(32), bytes(100)]),
    "pickle": pickle.dumps({"name": "docking"}),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_foreign_file_is_refused_by_name(kind, tmp_path):
    path = tmp_path / "a.bank"
    path.write_bytes(FOREIGN[kind])
    with pytest.raises(BankError, match=re.escape(f"{path}: not a safehop bank")):
        Bank.load(path)


def test_what_is_no_readable_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**29 + 1)
    causes = {"missing": "cannot read", "a\0b": "cannot read", "huge": "over the limit"}
    for name, cause in (causes | {"pipe": "regular file", ".": "regular file"}).items():
        with pytest.raises(BankError, match=cause):
            Bank.load(tmp_path / name)
