"""Bank files: the envelope with its digest, and sections to and from msgpack.

The dataclasses in `_tables` are the schema. This file checks types and shapes against them;
`_bank_checks` checks the values.
"""

import dataclasses
import functools
import hashlib
import math
import operator
import os
import stat
import struct
import types
import typing
from typing import Annotated, Any, TypeVar

import msgpack
import numpy as np

from onboard._arrays import Array, Indices
from onboard._limits import MAX_BANK_BYTES
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Moving, Obstacle, describe, from_description

FORMAT = 2
_MAGIC = b"\x94\xacsafehop-bank"  # an array of four, then the first item
# magic, uint16 version, bin8 digest, bin32 body: always these widths, so offsets are fixed
_HEAD = struct.Struct(f">{len(_MAGIC)}s BH BB32s BI")
_T = TypeVar("_T")


class BankError(ValueError):
    """The file is damaged, is not a bank, or needs a newer safehop."""


def read(path: str | os.PathLike[str]) -> bytes:
    try:
        about = os.stat(path)
        if not stat.S_ISREG(about.st_mode):
            raise BankError("not a bank: it is not a regular file")
        if about.st_size > MAX_BANK_BYTES:
            raise BankError(f"not a bank: it is over the limit of {MAX_BANK_BYTES >> 20} MiB")
        with open(path, "rb") as file:
            return file.read(MAX_BANK_BYTES)
    except BankError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BankError(f"cannot read it ({cause}); check the path") from None


def _unseal(data: bytes) -> tuple[int, bytes]:
    """Return the version and the packed body, once the envelope and the digest are right."""
    if not data or not _MAGIC.startswith(data[: len(_MAGIC)]):
        raise BankError("not a safehop bank; make one with `safehop build SCENARIO -o BANK`")
    if len(data) < _HEAD.size:
        raise BankError("the bank is cut short inside its header; copy or build it again")
    _, _, version, _, _, digest, _, length = _HEAD.unpack_from(data)
    body = data[_HEAD.size :]
    if version > FORMAT:
        raise BankError(
            f"the bank has format version {version}, newer than the {FORMAT} that this safehop "
            "reads; upgrade safehop, or build the bank again"
        )
    if version < 1 or data[: _HEAD.size] != _head(version, digest, length):
        raise BankError("the bank's header is damaged; copy or build it again")
    if len(body) != length:
        cause = "is cut short" if len(body) < length else "runs past its end"
        raise BankError(f"the bank {cause} ({len(body)} of {length} bytes); copy or build it again")
    if digest != _digest(version, body):
        raise BankError("the bank is damaged: its digest does not match; copy or build it again")
    return version, body


def digest_in(data: bytes) -> bytes:
    return bytes(_HEAD.unpack_from(data)[5])


def _head(version: int, digest: bytes, length: int) -> bytes:
    return _HEAD.pack(_MAGIC, 0xCD, version, 0xC4, 32, digest, 0xC6, length)


def _digest(version: int, body: bytes) -> bytes:
    return hashlib.sha256(version.to_bytes(2, "big") + body).digest()


def encode(bank: object) -> bytes:
    """In the oldest format that holds the bank, so that an old bank keeps its bytes."""
    optional: list[str] = []
    body = msgpack.packb(_plain(bank, type(bank), optional))
    version = FORMAT if optional else 1
    return _head(version, _digest(version, body), len(body)) + body


def _plain(value: Any, kind: Any, optional: list[str]) -> object:
    """Turn a value into msgpack's types, as its annotation says. List the optional keys written."""
    if value is None:
        return None
    kind = _without_none(kind)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        return {"shape": value.shape, "data": value.astype(_dtype(arguments[0])).tobytes()}
    if isinstance(value, Obstacle | Moving):
        return describe(value)
    if isinstance(value, Occupancy):
        return value.to_plain()
    if dataclasses.is_dataclass(kind):
        fields = [f for f in dataclasses.fields(kind) if not _at_default(value, f)]
        optional += [f.name for f in fields if _is_optional(f)]
        return {f.name: _plain(getattr(value, f.name), f.type, optional) for f in fields}
    if origin is dict:
        return {name: _plain(item, arguments[1], optional) for name, item in value.items()}
    if origin in (list, tuple):
        return [_plain(item, arguments[0], optional) for item in value]
    return kind(value)


def _is_optional(field: dataclasses.Field[Any]) -> bool:
    return not (field.default is field.default_factory is dataclasses.MISSING)


def _at_default(section: object, field: dataclasses.Field[Any]) -> bool:
    """Every default is None, zero or empty."""
    value = getattr(section, field.name)
    return _is_optional(field) and (value is None if field.default is None else not value)


def _without_none(kind: Any) -> Any:
    """X for `X | None`."""
    if not isinstance(kind, types.UnionType):
        return kind
    return functools.reduce(operator.or_, (k for k in kind.__args__ if k is not type(None)))


def _dtype(kind: Any) -> str:
    return "<i4" if kind == Indices else "<f8"


def decode(kind: type[_T], data: bytes) -> _T:
    version, body = _unseal(bytes(data))
    try:
        plain = msgpack.unpackb(body)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise BankError("the bank's body is not valid msgpack; build it again") from None
    return typing.cast(_T, _typed(plain, kind, "bank", {"3": 3}, version))


def invalid(where: str, fault: str) -> BankError:
    return BankError(f"the bank is invalid: {where} {fault}; build it again")


def _typed(plain: Any, kind: Any, where: str, sizes: dict[str, int], version: int) -> Any:
    """Undo `_plain`. `sizes` gathers the length of each named axis, so that all must agree."""
    kind = _without_none(kind)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        if plain is None and arguments[0] == Array | None:
            return None
        return _array(plain, _dtype(arguments[0]), arguments[1].split(), where, sizes)
    if dataclasses.is_dataclass(kind):
        return _section(plain, kind, where, sizes, version)
    if origin is dict and isinstance(plain, dict) and all(type(key) is str for key in plain):
        return {
            key: _typed(item, arguments[1], f"{where}[{key!r:.60}]", sizes, version)
            for key, item in plain.items()
        }
    if origin in (list, tuple) and isinstance(plain, list):
        return origin(_typed(item, arguments[0], where, sizes, version) for item in plain)
    if kind in (str, bool, int, float) or origin in (dict, list, tuple):
        if type(plain) is not kind or (kind is float and not math.isfinite(plain)):
            raise invalid(where, f"is not a valid {(origin or kind).__name__}")
        return plain
    return _set(plain, kind, where, sizes["y"])


def _section(plain: Any, kind: Any, where: str, sizes: dict[str, int], version: int) -> Any:
    fields = dataclasses.fields(kind)
    required = [f.name for f in fields if not _is_optional(f)]
    optional = [f.name for f in fields if _is_optional(f) and version > 1]
    if not isinstance(plain, dict) or plain.keys() - optional != set(required):
        besides = f", besides any of {', '.join(optional)}" if optional else ""
        raise invalid(where, f"must have exactly the keys {', '.join(required)}{besides}")
    given = [(f.name, f.type) for f in fields if f.name in plain]
    return kind(**{k: _typed(plain[k], own, f"{where}.{k}", sizes, version) for k, own in given})


def _set(plain: object, kind: Any, where: str, dimension: int) -> object:
    try:
        shape = Occupancy.from_plain(plain) if kind is Occupancy else from_description(plain)
    except ValueError as error:
        raise invalid(where, f"is not a set ({error})") from None
    if not isinstance(shape, kind) or shape.dimension != dimension:
        raise invalid(where, "is a set of the wrong kind or dimension")
    return shape


def _array(plain: Any, dtype: str, axes: list[str], where: str, sizes: dict[str, int]) -> Any:
    if not isinstance(plain, dict) or plain.keys() != {"shape", "data"}:
        raise invalid(where, "is not an array")
    shape, data = plain["shape"], plain["data"]
    if not isinstance(shape, list) or len(shape) != len(axes) or not isinstance(data, bytes):
        raise invalid(where, f"must be an array with {len(axes)} axes")
    for axis, length in zip(axes, shape, strict=True):
        sane = type(length) is int and 0 <= length <= MAX_BANK_BYTES
        if not sane or sizes.setdefault(axis, length) != length:
            raise invalid(where, f"has the wrong length on its axis {axis}")
    if len(data) != math.prod(shape) * np.dtype(dtype).itemsize:
        raise invalid(where, "has too few or too many bytes for its shape")
    array = np.frombuffer(data, dtype).reshape(shape)
    if not np.isfinite(array).all():
        raise invalid(where, "holds NaN or an infinity")
    return array
