"""Records to and from msgpack."""

import dataclasses
from typing import Any

import msgpack
import numpy as np

from onboard._arrays import Array, real_vector
from onboard._bank import Bank
from onboard._log.records import (
    CAUSES,
    BankRecord,
    CommandRecord,
    Handover,
    Record,
    Settings,
    TickRecord,
)
from onboard._sets import Obstacle, describe, from_description
from onboard._status import Status

_TYPES = {BankRecord: "bank", TickRecord: "tick", CommandRecord: "command"}


def encode(record: Record) -> bytes:
    body: bytes = msgpack.packb({"type": _TYPES[type(record)], **vars(record)}, default=_plain)
    return body


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Bank):
        return value.to_bytes()
    return describe(value) if isinstance(value, Obstacle) else vars(value)


def is_bank(body: bytes) -> bool:
    """Tell a BankRecord without decoding it: `type` is the first key of a small map."""
    return body.startswith(b"\xa4type\xa4bank", 1)


def decode(body: bytes, bank: Bank | None) -> Record:
    """Undo `encode`, given the bank in force. Raises ValueError for anything else."""
    try:
        plain = _of(dict, msgpack.unpackb(body))
        stamp = _of(int, plain["tick"]), _of(float, plain["time"])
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


def _bank(stamp: tuple[int, float], plain: dict[str, Any]) -> BankRecord:
    if plain["cause"] not in CAUSES:
        raise ValueError("its cause is unknown")
    bank = Bank.from_bytes(_of(bytes, plain["bank"]))
    given, handover = plain["settings"], plain["handover"]
    fields = dataclasses.fields(Settings)
    settings = Settings(*(_of(type(field.default), given[field.name]) for field in fields))
    if handover is not None:
        nx, nu = bank.model.B.shape
        held = real_vector(handover["x"], nx, "x"), real_vector(handover["u"], nu, "u")
        handover = Handover(*_world(handover, bank), *held)
    texts = _of(str, plain["first_bank"]), _of(str, plain["platform"])
    return BankRecord(
        *stamp, plain["cause"], bank, *_world(plain, bank), settings, *texts, handover
    )


def _world(plain: dict[str, Any], bank: Bank) -> tuple[dict[str, Obstacle], Array]:
    shapes = _of(dict, plain["obstacles"])
    obstacles = {_of(str, name): _shape(keys, bank) for name, keys in shapes.items()}
    return obstacles, real_vector(plain["goal"], len(bank.model.C), "the goal")


def _shape(keys: object, bank: Bank) -> Obstacle:
    shape = from_description(keys)
    if shape.dimension != len(bank.model.C):
        raise ValueError("an obstacle has the wrong number of axes")
    return shape


def _tick(stamp: tuple[int, float], plain: dict[str, Any], bank: Bank) -> Record:
    nx, nu = bank.model.B.shape
    return TickRecord(
        *stamp,
        None if plain["x"] is None else real_vector(plain["x"], nx, "x"),
        None if plain["wanted"] is None else real_vector(plain["wanted"], nu, "wanted"),
        real_vector(plain["u"], nu, "u"),
        Status(_of(int, plain["status"])),
        _of(bool, plain["intervened"]),
        _of(float, plain["late"]),
    )


def _command(stamp: tuple[int, float], plain: dict[str, Any], bank: Bank) -> Record:
    kind = plain["kind"]
    if kind == "set_goal":
        return CommandRecord(
            *stamp, kind, goal=real_vector(plain["goal"], len(bank.model.C), "goal")
        )
    if kind == "set_obstacle":
        return CommandRecord(*stamp, kind, _of(str, plain["name"]), _shape(plain["shape"], bank))
    if kind == "remove_obstacle":
        return CommandRecord(*stamp, kind, _of(str, plain["name"]))
    raise ValueError("its kind of command is unknown")
