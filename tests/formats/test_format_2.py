"""Files of format 2 open, whole, in every release. The files in `2/` are never written again."""

import hashlib
import re
from pathlib import Path

import msgpack
import numpy as np
import pytest

from ground import Scenario, build, fly, verify
from onboard import Bank, BankError

FOLDER = Path(__file__).parent / "2"
DIGESTS = {"lander": "c5d47eab8622307f77b1c3fc", "tug": "895873fc0922d840d70ac545"}


def body_of(data):
    return msgpack.unpackb(msgpack.unpackb(data)[3])


def stored(name):
    return (FOLDER / f"{name}.bank").read_bytes()


def sealed(body, version):
    packed, number = msgpack.packb(body), version.to_bytes(2, "big")
    head = (
        b"\x94\xacsafehop-bank\xcd"
        + number
        + b"\xc4\x20"
        + hashlib.sha256(number + packed).digest()
    )
    return head + b"\xc6" + len(packed).to_bytes(4, "big") + packed


def keys_of(body):
    sections = {key: value for key, value in body.items() if isinstance(value, dict)}
    return {f"{key}.{k}" for key in sections for k in body[key]} | body.keys() - sections.keys()


@pytest.mark.parametrize("name", DIGESTS)
def test_a_format_2_bank_opens_whole_and_flies(name):
    data = stored(name)
    assert hashlib.sha256(data).hexdigest().startswith(DIGESTS[name]) and data[15:17] == b"\0\2"
    bank = Bank.from_bytes(data)
    assert bank.to_bytes() == data and verify(bank).ok
    assert fly(bank).summary.ok


@pytest.mark.parametrize("name", DIGESTS)
def test_a_format_2_scenario_opens_whole(name):
    """The design may improve, but what the scenario states must reach the bank as it did."""
    built, old = (
        body_of(build(Scenario.load(FOLDER / f"{name}.toml")).to_bytes()),
        body_of(stored(name)),
    )
    for section, keys in {
        "model": ("Ac", "Bc", "offset_c", "delay"),
        "limits": ("input_radius", "pinned", "speed_limits"),
        "world": ("keep_in", "keep_out", "map", "moving", "passive"),
        "mission": ("goal", "deadline", "policy", "clearance", "velocity", "velocity_tolerance"),
    }.items():
        assert [built[section].get(key) for key in keys] == [old[section].get(key) for key in keys]


def test_between_them_the_banks_have_every_optional_key_on_the_page():
    page = (Path(__file__).parents[2] / "docs" / "bank-format.md").read_text(encoding="utf-8")
    table = page.split("\n## Optional keys")[1].split("\n## ")[0]
    required = keys_of(body_of((FOLDER.parent / "1" / "yard.bank").read_bytes()))
    found = set().union(*(keys_of(body_of(stored(name))) for name in DIGESTS))
    assert found - required == set(re.findall(r"^\| `([\w.]+)` \|", table, re.MULTILINE))


def test_a_format_1_bank_keeps_its_bytes_and_takes_no_optional_key():
    data = (FOLDER.parent / "1" / "yard.bank").read_bytes()
    assert Bank.from_bytes(data).to_bytes() == data
    with pytest.raises(BankError, match="must have exactly the keys"):
        Bank.from_bytes(sealed(body_of(data) | {"solver": "by hand"}, 1))


def numbers(*values):
    return {"shape": [len(values)], "data": np.array(values, "<f8").tobytes()}


@pytest.mark.parametrize(
    ("name", "field", "value", "fault"),
    [
        ("lander", "model.delay", 65, "model.delay is out of range"),
        ("lander", "model.delay", 1.0, "not a valid int"),
        ("lander", "model.offset", None, "offset_c does not go with offset"),
        ("lander", "model.lag", 1, "exactly the keys"),
        ("lander", "limits.input_radius", -1.0, "negative radius"),
        ("lander", "limits.pinned", [0], "names an input that is not held"),
        ("tug", "limits.pinned", [2], "names no input"),
        ("tug", "limits.pinned", [1, 1], "out of order"),
        ("tug", "limits.input_center", numbers(0, 0.3), "moves a pinned input"),
        (
            "tug",
            "limits.speed_limits",
            [{"max": 0.0, "slope": 0.0, "origin": numbers(0)}],
            "positive",
        ),
        ("lander", "world.map", {"shape": [2, 2]}, "a map must have exactly"),
        ("lander", "world.moving", {"a": {"center": [1, 1], "radius": 1}}, "wrong kind"),
        (
            "lander",
            "world.moving",
            {"mast": {"min": [1, 1], "max": [2, 2], "spread": 1}},
            "name of",
        ),
        ("lander", "world.passive", {"balloon": 1.0}, "names no keep-out"),
        ("lander", "world.passive", {"mast": 1e9}, "out of range"),
        ("lander", "mission.deadline", 0.0, "not positive"),
        ("lander", "mission.policy", "best", "unknown"),
        ("lander", "mission.velocity_tolerance", 0.1, "does not go with velocity"),
        ("lander", "shapes.floor", numbers(-1), "negative"),
    ],
)
def test_an_optional_key_that_makes_no_sense_is_refused(name, field, value, fault):
    body, (section, key) = body_of(stored(name)), field.split(".")
    body[section][key] = value
    with pytest.raises(BankError, match=fault):
        Bank.from_bytes(sealed(body, 2))
