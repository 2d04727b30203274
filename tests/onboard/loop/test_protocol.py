"""Sessions, authentication and the form of packets."""

import hashlib
import hmac
import socket

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from onboard._link import Link, LinkError, read_key, sessions
from onboard._link.addresses import Address
from onboard._link.port import Port
from onboard._link.requests import COMMANDS

X, KEY = [450.0, 650.0, 0.0, 0.0], b"0123456789abcdef"
GOAL = {"type": "set_goal", "session": 1, "seq": 0, "goal": [10, 10]}


def signed(message, key=KEY, direction=b">"):
    """As docs/link.md describes it."""
    body = msgpack.packb(message)
    return body + hmac.new(key, direction + body, hashlib.sha256).digest()


def test_a_repeated_command_is_answered_again_but_done_once(fake):
    world = fake(None)
    world.hello()
    for when in (1, 2):
        world.post(when, {"type": "remove_obstacle", "session": 1, "seq": 0, "name": "debris"})
    report = world.run(1)
    assert [(r["result"], r["existed"]) for r in world.said("reply")] == [("done", True)] * 2
    assert report["commands"]["accepted"] == report["dropped"]["repeated"] == 1


def test_navigation_does_not_make_a_command_stale(fake):
    world = fake(None)
    world.hello()
    world.navigate(1, 50, X)
    world.post(2, GOAL)
    assert world.run(9)["goal"] == [10, 10]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"x": X[:3]}, "x has 3 numbers, but must have 4"),
        ({"x": [*X[:3], "0"]}, "x must be a flat list of 4 numbers"),
        ({"x": [*X[:3], True]}, "x must be a flat list of 4 numbers"),
        ({"x": [X]}, "x must be a flat list of 4 numbers"),
        ({"wanted": [0.0]}, "wanted has 1 numbers, but must have 2"),
        ({"until": -1}, "until must be a whole number"),
        ({"seq": 1.0}, "seq must be a whole number"),
        ({"type": "navigaton"}, "the type 'navigaton' is unknown; use one of hello, navigation"),
        ({"type": [7]}, "type is no text"),
        ({"session": None}, None),
        ({"session": 9, "x": []}, None),
        ({"padding": "a" * 9000}, None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_session_is_told_what_is_malformed_and_uses_up_no_number(fake, change, error):
    world = fake(None)
    world.hello()
    world.post(1, {"type": "navigation", "session": 1, "seq": 1, "x": X} | change)
    world.navigate(2, 1, X)
    report = world.run(9)
    assert report["dropped"]["malformed"] == report["ticks"] == 1
    answers = [(a["session"], a["seq"], a["error"][: len(error)]) for a in world.said("malformed")]
    assert answers == ([(1, 1, error)] if error else [])


def test_a_tick_with_nan_is_answered_as_one_with_nil(fake):
    world = fake(None)
    world.hello()
    for seq, x in enumerate((X, None, [np.nan, *X[1:]])):
        world.navigate(seq + 1, seq, x)
    assert world.run(9)["ticks_without_navigation"] == 2
    assert [(c["used"], c["status"]) for c in world.said("control")[1:]] == [(True, 4)] * 2


def test_only_the_right_key_in_the_right_direction_is_heard(fake):
    world = fake(None, key=KEY)
    world.hello()
    altered = signed(GOAL).replace(b"\x0a\x0a", b"\x0a\x0b")
    forged = [msgpack.packb(GOAL), signed(GOAL, KEY[::-1]), signed(GOAL, direction=b"<"), altered]
    for datagram in (*forged, b""):
        world.post(1, datagram)
    world.post(2, signed(GOAL | {"goal": [5, 5]}))
    report = world.run(1)
    assert report["dropped"]["unauthenticated"] == 5 and report["goal"] == [5, 5]
    assert [data for data, _ in world.sent[1:]] == [signed(world.said("reply")[0], KEY, b"<")]


def test_a_replay_changes_nothing_and_redirects_nothing(fake):
    world = fake(None, key=KEY)
    world.hello()
    later = GOAL | {"seq": 1, "goal": [5, 5]}
    world.post(1, GOAL)
    world.post(2, later)
    world.post(3, GOAL, "other")
    world.post(4, later, "other")
    report = world.run(1)
    assert report["goal"] == [5, 5] and report["commands"]["accepted"] == 2
    assert {to for _, to in world.sent} == {"client"}


def test_hellos_push_no_session_out(fake):
    world = fake(None)
    world.hello()
    world.navigate(1, 0, X)
    for _ in range(500):
        world.hello(2)
    world.navigate(3, 1, X)
    assert world.run(9)["ticks"] == 2


def test_a_session_that_was_pushed_out_cannot_be_replayed(fake):
    world = fake(None)
    for number in range(1, sessions.MAX_SESSIONS + 2):
        world.hello(number)
        world.post(number + 0.5, GOAL | {"session": number, "goal": [number, 0]})
    world.post(100, GOAL | {"goal": [1, 0]})
    assert world.run(1)["goal"] == [sessions.MAX_SESSIONS + 1, 0]
    assert world.said("expired") == [{"type": "expired", "session": 1, "seq": 0}]


def test_parts_out_of_order_change_nothing(fake):
    world = fake(None)
    world.hello()
    update = {"type": "update_obstacles", "session": 1, "obstacles": {"debris": None}, "parts": 3}
    for seq, part in enumerate((0, 2, 1, 3, "0")):
        world.post(seq + 1, update | {"seq": seq, "part": part})
    assert world.run(1)["obstacles"] == ["debris"]
    assert [reply["result"] for reply in world.said("reply")] == ["held", *["refused"] * 4]


def test_a_report_fits_in_a_datagram(fake):
    world = fake(None)
    world.hello()
    ball = {"type": "set_obstacle", "session": 1, "shape": {"center": [900, 900], "radius": 1}}
    for k in range(20):
        world.post(k + 1, ball | {"seq": k, "name": f"{k:02}" + "\U0001f6f0" * 198})
    world.post(30, {"type": "query", "session": 1, "seq": 30})
    world.run(1)
    report = world.said("reply")[-1]["report"]
    assert report["obstacle_count"] == 21 and 1 < len(report["obstacles"]) < 21


SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats()
VALUES = st.recursive(
    SCALARS | st.text(max_size=8) | st.binary(max_size=8),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)
PAIRS = st.lists(st.floats(), min_size=2, max_size=2) | VALUES
SHAPES = st.one_of(
    st.fixed_dictionaries({"min": PAIRS, "max": PAIRS}),
    st.fixed_dictionaries({"center": PAIRS, "radius": SCALARS}),
    st.fixed_dictionaries({"H": st.lists(PAIRS, min_size=2, max_size=2), "K": PAIRS}),
    VALUES,
)
MESSAGES = st.fixed_dictionaries(
    {
        "type": st.sampled_from(["navigation", "?", *sorted({*COMMANDS} - {"query", "load_bank"})]),
        "x": st.lists(st.floats(), min_size=4, max_size=4) | VALUES,
        "name": st.just("rock") | VALUES,
        "shape": SHAPES,
        "obstacles": st.dictionaries(st.text(max_size=2) | st.binary(max_size=1), SHAPES) | VALUES,
        "goal": PAIRS,
        "box": SHAPES,
    },
    optional={"wanted": PAIRS, "until": SCALARS, "session": SCALARS},
)


@settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(MESSAGES | st.binary(max_size=40), min_size=3, max_size=8))
def test_any_packet_is_served_or_counted(fake, packets):
    world = fake(None)
    world.hello()
    for k, packet in enumerate(packets):
        world.post(k + 1, {"session": 1, "seq": k} | packet if isinstance(packet, dict) else packet)
    report = world.run(99)
    served = report["ticks"] + sum(report["commands"].values())
    expired = sum(control["used"] is False for control in world.said("control"))
    assert served + sum(report["dropped"].values()) - expired == len(packets)
    assert all(np.abs(control["u"]).max() <= 0.01 for control in world.said("control"))


@pytest.mark.parametrize("address", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "vehicle.invalid:1"])
def test_no_socket_is_made_for_an_open_address_without_a_key(monkeypatch, address):
    for name in ("socket", "getaddrinfo"):
        monkeypatch.setattr(socket, name, lambda *_, **__: pytest.fail("reached the network"))
    with pytest.raises(LinkError, match="not a loopback address, so it needs a shared key"):
        Port(Address.parse(address), None)
    with pytest.raises(LinkError, match="not a loopback address, so it needs a shared key"):
        Link(address)


@pytest.mark.parametrize("text", ["9", ":9", "localhost:9", " 127.0.0.1:9", ("localhost", 9)])
def test_ways_to_write_loopback(text):
    assert Address.parse(text) == ("127.0.0.1", 9) and Address.parse("[::1]:9").is_loopback


@pytest.mark.parametrize("text", ["", "localhost", "a:65536", "a:-1", "::1", "a:٣", "a:1.5"])
def test_what_is_not_an_address(text):
    with pytest.raises(LinkError, match="write HOST:PORT"):
        Address.parse(text)


def test_key_files(tmp_path):
    path = tmp_path / "link.key"
    with pytest.raises(LinkError, match="cannot read the key"):
        read_key(path)
    for wrong in (b"short\n", b"k" * 5000):
        path.write_bytes(wrong)
        with pytest.raises(LinkError, match="must have 16 to 1024 bytes"):
            read_key(path)
    path.write_bytes(KEY + b"\r\n")
    assert read_key(path) == KEY
