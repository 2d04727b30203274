"""A reader made from docs/bank-format.md, with msgpack, struct and hashlib alone."""

import hashlib
import math
import re
import struct
from pathlib import Path

import msgpack
import pytest

from onboard import Ball, Box, Polytope
from onboard._bank.tables import Bridge

PAGE = (Path(__file__).parents[3] / "docs" / "bank-format.md").read_text(encoding="utf-8")
FIELDS = dict(re.findall(r"^\| `([\w.]+)` \| (.+?) \|", PAGE.split("\n## ")[3], re.MULTILINE))
PLAIN = {"`str`": str, "`bool`": bool, "`int`": int, "`float`": float}
PLAIN |= {"map of name to set": dict, "array of maps": list}


def read(data):
    assert data[:15] == b"\x94\xacsafehop-bank\xcd"
    assert (data[15:17], data[17:19], data[51:52]) == (b"\x00\x01", b"\xc4\x20", b"\xc6")
    assert struct.unpack_from(">I", data, 52) == (len(data) - 56,)
    assert data[19:51] == hashlib.sha256(data[15:17] + data[56:]).digest()
    found, axes = {}, {}
    for key, value in msgpack.unpackb(data[56:]).items():
        nested = isinstance(value, dict)
        found |= {f"{key}.{k}": v for k, v in value.items()} if nested else {key: value}
    assert list(found) == list(FIELDS)
    for name, kind in FIELDS.items():
        value = found[name]
        if kind in PLAIN:
            assert type(value) is PLAIN[kind]
        elif value is not None:
            for axis, length in zip(kind[4:-2].split(", "), value["shape"], strict=True):
                assert axes.setdefault(axis, length) == length
            code = {"f8": "d", "i4": "i"}[kind[1:3]]
            found[name] = list(struct.unpack(f"<{math.prod(value['shape'])}{code}", value["data"]))
    return found


@pytest.mark.parametrize("model", ["orbit", "discrete"])
def test_the_page_is_enough_to_read_a_bank(corridors, plant, model):
    keep_out = {"ball": Ball([7, 7], 1), "floor": Box([-math.inf, -9], [math.inf, -8])}
    bridges = [Bridge(Polytope([[2, 0]], [1]), (0, 0))]
    bank = plant(corridors[model], "world", keep_out=keep_out, bridges=bridges)
    found = read(bank.to_bytes())
    assert found.pop("world.keep_in") == {"hall": {"min": [-9, -9], "max": [9, 9]}}
    assert found.pop("world.bridges") == [{"region": {"H": [[2, 0]], "K": [1]}, "parents": [0, 0]}]
    assert found.pop("world.keep_out") == {
        "ball": {"center": [7, 7], "radius": 1},
        "floor": {"min": [-math.inf, -9], "max": [math.inf, -8]},
    }
    for name, value in found.items():
        own = bank
        for part in name.split("."):
            own = getattr(own, part)
        assert value == (own.ravel().tolist() if hasattr(own, "ravel") else own), name
