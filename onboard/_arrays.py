"""Array types, and the one way that a caller's numbers become an array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]

_MOST_DENSE = 10**6
_KINDS = {"b": "booleans", "c": "complex numbers", "U": "text", "T": "text", "S": "bytes"}


def real_array(value: ArrayLike, what: str) -> Array:
    """Return a new C-ordered float64 copy, refusing text, complex and ragged input."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.copy()
    if hasattr(value, "toarray"):  # a SciPy sparse matrix
        if np.prod(np.shape(value), dtype=float) > _MOST_DENSE:
            raise ValueError(f"{what} is far too large: it has shape {np.shape(value)}")
        value = value.toarray()
    try:
        array: NDArray[Any] = np.asarray(value)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be real numbers in rows of equal length") from None
    if array.dtype.kind not in "fiu":
        found = _KINDS.get(array.dtype.kind, "other kinds of value")
        raise ValueError(f"{what} must be real numbers, not {found}")
    copy = np.array(array, dtype=np.float64, order="C")
    _blank_masked(copy, value)
    return copy


def _blank_masked(copy: Array, value: object) -> None:
    """Put NaN wherever the value, or a row of it, is masked. NumPy's conversion drops a mask."""
    if isinstance(value, np.ma.MaskedArray):
        copy[np.ma.getmaskarray(value)] = np.nan
    elif copy.ndim > 1 and isinstance(value, list | tuple):
        for row, given in zip(copy, value, strict=True):
            _blank_masked(row, given)


def real_vector(value: ArrayLike, length: int, what: str) -> Array:
    """Return `length` numbers as a vector. A single row or column counts as one."""
    array = real_array(value, what)
    if array.size != length or array.squeeze().ndim > 1:
        raise ValueError(f"{what} must be {length} numbers, but has shape {array.shape}")
    return array.reshape(length)
