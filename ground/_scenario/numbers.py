"""The one way that a scenario's numbers become read-only float64 arrays."""

from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.words import refusing, shown
from onboard._arrays import Array, real_array
from onboard._limits import MAX_NUMBER


def frozen(array: Array) -> Array:
    """Return a read-only copy in which -0.0 is 0.0, so that equal values have equal bytes."""
    copy = np.array(array + 0.0, order="C")
    copy.flags.writeable = False
    return copy


def listed(values: Array) -> str:
    return "[" + ", ".join(f"{value:.10g}" for value in values) + "]"


def _plain(value: Any, where: str, depth: int = 0) -> Any:
    """Refuse what NumPy would convert silently, such as a boolean among numbers."""
    if isinstance(value, list | tuple):
        if depth == 2:
            raise ScenarioError(f"{where} has lists nested deeper than the rows of a matrix")
        return [_plain(item, where, depth + 1) for item in value]
    if value is None or isinstance(value, bool | np.bool_ | str | dict):
        fix = "; write numbers without quotes or units" if isinstance(value, str) else ""
        raise ScenarioError(f"{where} has {shown(value)} where a number belongs{fix}")
    if isinstance(value, int):
        return float(value) if abs(value) <= MAX_NUMBER else (2 if value > 0 else -2) * MAX_NUMBER
    return value


def numbers(value: object, where: str, infinite: bool = False) -> Array:
    """Return real numbers of any shape. If `infinite` is set, those past the limit become so."""
    with refusing():
        array = real_array(_plain(value, where), where)
    if not (np.abs(array) <= MAX_NUMBER).all():
        if np.isnan(array).any():
            raise ScenarioError(f"{where} holds NaN; put a number in its place")
        if infinite:
            return frozen(np.where(np.abs(array) > MAX_NUMBER, np.copysign(np.inf, array), array))
        if np.isinf(array).any():
            raise ScenarioError(f"{where} holds an infinity; its numbers must be finite")
        raise ScenarioError(
            f"{where} holds a number beyond the limit of {MAX_NUMBER:g}; use larger units"
        )
    return frozen(array)


def scalar(value: object, where: str) -> float:
    array = numbers(value, where)
    if array.ndim:
        raise ScenarioError(f"{where} must be one number, not a list")
    return float(array)


def positive(value: object, where: str) -> float:
    number = scalar(value, where)
    if number <= 0:
        raise ScenarioError(f"{where} is {number:g}, but must be above 0")
    return number


def not_negative(value: object, where: str) -> float:
    number = scalar(value, where)
    if number < 0:
        raise ScenarioError(f"{where} is {number:g}, but must be 0 or more")
    return number


def whole(value: object, least: int, most: int, where: str) -> int:
    number = scalar(value, where)
    if not (number.is_integer() and least <= number <= most):
        raise ScenarioError(f"{where} is {number:g}; give a whole number from {least} to {most}")
    return int(number)


def vector(value: object, length: int | None, where: str, infinite: bool = False) -> Array:
    """Return a list of numbers, `length` of them if that is given. A row or column is a list."""
    array = numbers(value, where, infinite)
    if array.squeeze().ndim > 1:
        raise ScenarioError(f"{where} must be a list of numbers, not a matrix")
    if length is not None and array.size != length:
        raise ScenarioError(f"{where} has length {array.size}, but needs {length} numbers")
    return array.reshape(-1)


def output_or_state(value: object, nx: int, ny: int, where: str) -> Array:
    array = vector(value, None, where)
    if len(array) not in (nx, ny):
        raise ScenarioError(
            f"{where} has length {len(array)}, but needs {ny} numbers for an output at rest "
            f"or {nx} for a full state"
        )
    return array


def matrix(value: object, where: str) -> Array:
    array = numbers(value, where)
    if array.ndim != 2 or not array.size:
        raise ScenarioError(f"{where} must be a matrix: a list of rows, such as [[1, 0], [0, 1]]")
    return array
