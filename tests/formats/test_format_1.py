"""Files of format 1 open, whole, in every release. The files in `1/` are never written again."""

import hashlib
from pathlib import Path

import msgpack
import numpy as np
from plant import Flight, corner_errors

from ground import Scenario, build, verify
from onboard import Ball, Bank, Box, Supervisor

FOLDER = Path(__file__).parent / "1"
STORED = (FOLDER / "yard.bank").read_bytes()
BODY = msgpack.unpackb(msgpack.unpackb(STORED)[3])
ATTRIBUTES = {"min": "low", "max": "high"}


def assert_holds(loaded, stored):
    """Every value in the file is there, under its own name."""
    if isinstance(stored, dict) and stored.keys() == {"shape", "data"}:
        numbers = np.frombuffer(stored["data"], "<f8" if loaded.dtype.kind == "f" else "<i4")
        assert np.array_equal(loaded, numbers.reshape(stored["shape"]))
    elif isinstance(stored, dict) and isinstance(loaded, dict):
        assert list(loaded) == list(stored)
        assert_holds(list(loaded.values()), list(stored.values()))
    elif isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(getattr(loaded, ATTRIBUTES.get(key, key)), value)
    elif isinstance(stored, list):
        for pair in zip(loaded, stored, strict=True):
            assert_holds(*pair)
    else:
        assert loaded == stored


def test_a_format_1_bank_opens_whole():
    assert hashlib.sha256(STORED).hexdigest().startswith("1880a277310766d9940bbeb65c534bb3")
    bank = Bank.load(FOLDER / "yard.bank")
    assert_holds(bank, BODY)
    assert len(bank) == 105 and verify(bank).ok


def test_a_format_1_bank_flies_and_replans():
    bank = Bank.load(FOLDER / "yard.bank")
    for policy in ("sequential", "greedy", "lookahead"):
        flight = Flight(Supervisor(bank, policy), errors=corner_errors(np.random.default_rng(0)))
        flight.run(3)
        flight.supervisor.set_obstacle("cart", Box([4, 3], [5, 4]))
        flight.supervisor.set_obstacle("cone", Ball([5, 0.5], 0.2))
        assert flight.arrives() and not flight.violations()


def test_a_format_1_scenario_opens_whole():
    """The design may improve, but what the scenario states must reach the bank as it did."""
    scenario = Scenario.load(FOLDER / "scenario.toml")
    bank, stored = build(scenario), Bank.load(FOLDER / "yard.bank")
    assert (scenario.grid, scenario.contraction) == (0.5, 0.95)
    assert_holds(bank, {key: BODY[key] for key in ("name", "method", "mission")})
    for section, keys in {
        "model": ("kind", "step", "Ac", "Bc", "C"),
        "limits": ("state_H", "state_K", "radius", "disturbance", "navigation"),
        "world": ("keep_in", "keep_out"),
        "cost": ("objective", "Q", "R"),
    }.items():
        assert_holds(getattr(bank, section), {key: BODY[section][key] for key in keys})
    np.testing.assert_allclose(bank.limits.input_H, stored.limits.input_H)
    np.testing.assert_allclose(bank.limits.input_K, stored.limits.input_K)
