"""Records to and from msgpack."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import msgpack
import numpy as np

from onboard._arrays import real_array, real_vector
from onboard._bank.bank import Bank
from onboard._log.records import (
    CAUSES,
    MAX_SLICES,
    BankRecord,
    CommandRecord,
    Handover,
    Record,
    Settings,
    TickRecord,
)
from onboard._sets.shapes import Box, Moving, Obstacle, describe, from_description
from onboard._status import Status

_TYPES = {BankRecord: "bank", TickRecord: "tick", CommandRecord: "command"}
_ALWAYS = ("handover", "name", "shape", "goal")  # readers of format 1 count on these
_OPTIONAL = {
    kind: {
        field.name: field.default
        for field in dataclasses.fields(kind)
        if field.default is not dataclasses.MISSING and field.name not in _ALWAYS
    }
    for kind in _TYPES
}

_Plain = dict[str, Any]
_Reader = Callable[[Any], Any]


def encode(record: Record) -> bytes:
    optional = _OPTIONAL[type(record)]
    keys = {k: v for k, v in vars(record).items() if k not in optional or not _is(v, optional[k])}
    body: bytes = msgpack.packb({"type": _TYPES[type(record)], **keys}, default=_plain)
    return body


def _is(value: object, default: object) -> bool:
    return value is None if default is None else value == default


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Bank):
        return value.to_bytes()
    if isinstance(value, Settings) and not value.background:
        return {name: setting for name, setting in vars(value).items() if name != "background"}
    return describe(value) if isinstance(value, Obstacle | Moving) else vars(value)


def format_of(record: Record) -> int:
    """The oldest format whose readers understand the record, passing over keys that are new."""
    if isinstance(record, TickRecord):
        return 1 if record.status <= Status.UNSAFE else 2
    if isinstance(record, BankRecord):
        if record.settings.background:  # an older reader would fly it with no regard to `slices`
            return 3
        plain, shapes = (
            record.input_limits is None and record.contact is None,
            [*record.obstacles.values()],
        )
    else:
        plain = record.kind in ("set_obstacle", "remove_obstacle", "set_goal")
        shapes = [record.shape] if record.shape else []
    return 1 if plain and not any(isinstance(shape, Moving) for shape in shapes) else 2


def is_bank(body: bytes) -> bool:
    """Tell a BankRecord without decoding it: `type` is the first key of its map."""
    return body.startswith(b"\xa4type\xa4bank", 3 if body.startswith(b"\xde") else 1)


def decode(body: bytes, bank: Bank | None) -> Record:
    """Undo `encode`, given the bank in force. Raises ValueError for anything else."""
    try:
        plain = _of(dict, msgpack.unpackb(body))
        stamp = _count(plain["tick"]), _seconds(plain["time"])
        if is_bank(body):
            return _bank(stamp, plain)
        if bank is None:
            raise ValueError("no bank comes before it")
        return {"tick": _tick, "command": _command}[plain["type"]](stamp, plain, bank)
    except (KeyError, TypeError, OverflowError, msgpack.UnpackException):
        raise ValueError("a field is missing or of the wrong type") from None


def _of(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise TypeError
    return value


def _count(value: Any) -> int:
    if not 0 <= _of(int, value) < 2**63:
        raise TypeError
    return int(value)


def _slices(value: Any) -> int:
    if _count(value) > MAX_SLICES:
        raise ValueError(f"it has more than {MAX_SLICES} slices of thought")
    return int(value)


def _seconds(value: Any) -> float:
    if not math.isfinite(_of(float, value)):
        raise TypeError
    return float(value)


def _flag(value: Any) -> bool:
    return bool(_of(bool, value))


def _text(value: Any) -> str:
    return str(_of(str, value))


def _those_given(plain: _Plain, **readers: _Reader) -> _Plain:
    return {key: read(plain[key]) for key, read in readers.items() if plain.get(key) is not None}


def _bank(stamp: tuple[int, float], plain: _Plain) -> BankRecord:
    if plain["cause"] not in CAUSES:
        raise ValueError("its cause is unknown")
    bank = Bank.from_bytes(_of(bytes, plain["bank"]))
    readers = dict.fromkeys(vars(Settings()), _count) | {"policy": _text, "background": _flag}
    settings = Settings(**_those_given(_of(dict, plain["settings"]), **readers))
    texts = _text(plain["first_bank"]), _text(plain["platform"])
    more = _those_given(
        plain,
        handover=lambda keys: _handover(_of(dict, keys), bank),
        release=_text,
        input_limits=lambda keys: _input_limits(keys, bank),
        contact=lambda u: _held(u, bank),
        period=_seconds,
        due=_seconds,
    )
    if more.get("period", 1) <= 0:
        raise ValueError("its period is not above 0")
    return BankRecord(*stamp, plain["cause"], bank, *_world(plain, bank), settings, *texts, **more)


def _handover(plain: _Plain, bank: Bank) -> Handover:
    nx, nu = bank.model.B.shape
    last = real_vector(plain["x"], nx, "x"), real_vector(plain["u"], nu, "u")
    more = _those_given(plain, waiting=lambda rows: real_array(rows, "waiting").reshape(-1, nu))
    return Handover(*_world(plain, bank), *last, **more)


def _world(plain: _Plain, bank: Bank) -> tuple[Any, Any]:
    shapes = _of(dict, plain["obstacles"])
    obstacles = {_text(name): _shape(keys, bank) for name, keys in shapes.items()}
    return obstacles, real_vector(plain["goal"], len(bank.model.C), "the goal")


def _shape(keys: object, bank: Bank) -> Any:
    """Only the form is checked: an older release may have taken a set that this one refuses."""
    shape = from_description(keys)
    if shape.dimension != len(bank.model.C):
        raise ValueError("an obstacle has the wrong number of axes")
    return shape


def _input_limits(keys: object, bank: Bank) -> Box:
    box = from_description(keys)
    if not isinstance(box, Box) or box.dimension != bank.model.B.shape[1]:
        raise ValueError("its input limits are not a box of inputs")
    return box


def _held(value: Any, bank: Bank) -> Any:
    if not np.isfinite(u := real_vector(value, bank.model.B.shape[1], "contact")).all():
        raise ValueError("the input that is held in contact is not finite")
    return u


def _tick(stamp: tuple[int, float], plain: _Plain, bank: Bank) -> Record:
    nx, nu = bank.model.B.shape
    flags = dict.fromkeys(("contradicted", "searching", "committed", "behind"), _flag)
    return TickRecord(
        *stamp,
        None if plain["x"] is None else real_vector(plain["x"], nx, "x"),
        None if plain["wanted"] is None else real_vector(plain["wanted"], nu, "wanted"),
        real_vector(plain["u"], nu, "u"),
        Status(_count(plain["status"])),
        _flag(plain["intervened"]),
        _seconds(plain["late"]),
        **_those_given(plain, skipped=_count, slices=_slices, **flags),
    )


def _command(stamp: tuple[int, float], plain: _Plain, bank: Bank) -> Record:
    keys = _those_given(plain, due=_seconds, slices=_slices)
    match plain["kind"]:
        case "set_obstacle":
            keys |= {"name": _text(plain["name"]), "shape": _shape(plain["shape"], bank)}
        case "remove_obstacle":
            keys["name"] = _text(plain["name"])
        case "update_obstacles":
            keys["obstacles"] = {
                _text(name): None if shape is None else _shape(shape, bank)
                for name, shape in _of(dict, plain["obstacles"]).items()
            }
        case "set_goal":
            keys["goal"] = real_vector(plain["goal"], len(bank.model.C), "the goal")
        case "limit_inputs":
            keys |= _those_given(plain, input_limits=lambda box: _input_limits(box, bank))
        case "contact":
            keys["contact"] = _held(plain["contact"], bank)
        case _:
            raise ValueError("its kind of command is unknown")
    return CommandRecord(*stamp, plain["kind"], **keys)
