"""Under a true digest, any body is refused cleanly or gives a bank that is safe to run."""

import hashlib
import warnings

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from plant import within_input_limits
from zoo import bank_named

from onboard import Ball, Bank, BankError, Supervisor

fuzz = settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
EXTREMES = [0.0, -1.0, 5e-324, 1e-300, 1e-30, 1e30, 1e300, -1e300, 1.7e308, np.inf, np.nan]
anything = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=5)
    | st.binary(max_size=16),
    lambda items: st.lists(items, max_size=4) | st.dictionaries(st.text(max_size=5), items),
    max_leaves=6,
)


def sealed(body):
    digest = hashlib.sha256(b"\0\2" + body).digest()
    head = b"\x94\xacsafehop-bank\xcd\0\2\xc4\x20" + digest + b"\xc6"
    return head + len(body).to_bytes(4, "big") + body


def places(tree):
    """Every container and key in a body."""
    for key, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(item, dict | list):
            yield from places(item)


def arrays(plain):
    """The name, map and dtype of each array that is not empty."""
    for section, fields in plain.items():
        for key, item in fields.items() if isinstance(fields, dict) else ():
            if isinstance(item, dict) and item.get("data"):
                integers = len(item["data"]) == 4 * np.prod(item["shape"])
                yield f"{section}.{key}", item, "<i4" if integers else "<f8"


def runs_or_is_refused(body):
    """Tell whether it ran. Its numbers may be false, but its inputs must keep its own limits."""
    try:
        bank = Bank.from_bytes(sealed(body))
    except BankError as error:
        assert "build it again" in str(error)
        return False
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        supervisor = Supervisor(bank, "lookahead")
    start, middle = bank.mission.start, np.full(len(bank.mission.goal), 2.0)
    inputs = [supervisor.step(x) for x in (start, start, None, start + 1)]
    supervisor.set_obstacle("new", Ball(middle, 0.5))
    inputs += [supervisor.step(start), supervisor.guard(start, bank.limits.input_center)]
    try:
        supervisor.set_goal(middle + 1)
    except ValueError as error:
        assert "free space" in str(error)
    inputs += [supervisor.step(start)]
    assert len(supervisor.route()) == len(set(supervisor.route()))
    assert np.isfinite(inputs).all() and within_input_limits(bank, inputs)
    return True


@pytest.fixture
def body(request):
    return bank_named("rail", request).to_bytes()[56:]


def test_the_untouched_body_runs(body):
    assert runs_or_is_refused(body)


@given(data=st.binary(max_size=80) | anything.map(msgpack.packb))
@fuzz
def test_arbitrary_bytes_are_refused(data):
    for file in (data, sealed(data), sealed(b"")[:17] + data):
        with pytest.raises(BankError):
            Bank.from_bytes(file)


def test_endless_nesting_and_false_lengths_are_refused():
    for body in (b"\x91" * 100_000 + b"\0", b"\xdd\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff"):
        assert not runs_or_is_refused(body)


@given(seed=st.integers(0, 2**32), value=anything, drop=st.booleans())
@settings(fuzz, max_examples=300)
def test_any_value_in_any_place(body, seed, value, drop):
    plain = msgpack.unpackb(body)
    found = list(places(plain))
    container, key = found[np.random.default_rng(seed).integers(len(found))]
    container[key] = value
    if drop:
        del container[key]
    runs_or_is_refused(msgpack.packb(plain))


@given(seed=st.integers(0, 2**32), patch=st.binary(min_size=1, max_size=8))
@settings(fuzz, max_examples=200)
def test_any_bytes_in_any_place(body, seed, patch):
    at = np.random.default_rng(seed).integers(len(body))
    runs_or_is_refused(body[:at] + patch + body[at + len(patch) :])


@pytest.mark.parametrize(("name", "tries"), [("rail", 8), ("tripod", 3)])
def test_extreme_numbers_in_every_array(name, tries, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    plain, ran, faults = msgpack.unpackb(bank.to_bytes()[56:]), [], []
    indices = [-(2**31), -2, -1, 0, 1, len(bank) - 1, len(bank), 2**31 - 1]
    for where, array, dtype in arrays(plain):
        true = array["data"]
        for value in rng.permutation(indices if dtype == "<i4" else EXTREMES)[:tries]:
            numbers = np.frombuffer(true, dtype).copy()
            at = slice(None) if rng.random() < 0.3 else rng.integers(len(numbers))
            numbers[at] = value
            array["data"] = numbers.tobytes()
            try:
                ran.append(runs_or_is_refused(msgpack.packb(plain)))
            except Exception as error:
                faults.append(f"{where}[{at}] = {value}: {error!r:.100}")
        array["data"] = true
    assert not faults, "\n".join(faults)
    assert 0.2 < np.mean(ran) < 0.8
