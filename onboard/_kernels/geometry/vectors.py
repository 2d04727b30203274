"""Short vectors."""

from onboard._arrays import Array
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import inlined


@inlined
def copy(source: Array, target: Array) -> None:
    for a in range(len(target)):
        target[a] = source[a]


@inlined
def dot(v: Array, w: Array) -> float:
    """Over the length of v; w may be longer."""
    total = 0.0
    for a in range(len(v)):
        total += v[a] * w[a]
    return total


@inlined
def square_between(v: Array, w: Array) -> float:
    """|v - w|^2, over the length of v."""
    square = 0.0
    for a in range(len(v)):
        square += squared(v[a] - w[a])
    return square


@inlined
def quadratic(M: Array, v: Array, origin: Array) -> float:
    """(v - origin)' M (v - origin)."""
    total = 0.0
    for a in range(len(v)):
        row = 0.0
        for b in range(len(v)):
            row += M[a, b] * (v[b] - origin[b])
        total += row * (v[a] - origin[a])
    return max(total, 0.0)


@inlined
def dot_size(a: Array, b: Array) -> float:
    """The sum of the sizes of the terms of `dot`, by which its round-off goes."""
    total = 0.0
    for i in range(len(a)):
        total += abs(a[i] * b[i])
    return total


@inlined
def square_to_box(low: Array, high: Array, y: Array) -> float:
    square = 0.0
    for a in range(len(low)):
        square += squared(max(max(low[a] - y[a], y[a] - high[a]), 0.0))
    return square
