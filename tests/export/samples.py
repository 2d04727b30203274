"""Small kernels that use each part of the subset, to be run as Python, as machine code and as C."""

import math
from typing import Annotated

import numpy as np

from onboard._arrays import Array
from onboard._kernels.support.arena import Arena, Gate, Integers
from onboard._kernels.support.lanes import LANES, below, larger, load, root, splat, store, total
from onboard._kernels.support.numbers import sqrt, squared, truncate
from onboard._kernels.support.pieces import inlined, kernel

HALF = 0.5


class Sample(Arena):
    mode: Gate
    seed: int
    at: int
    given: Annotated[Array, "two n"]
    whole: Annotated[Integers, "n"]
    made: Annotated[Array, "room"]
    wide: Annotated[Array, "n"]
    after: Annotated[Array, "n"]


class Other(Sample):
    """No kernel is loaded for this one."""


def sample(seed):
    rng = np.random.default_rng(seed)
    given, whole = rng.uniform(0.1, 9, (2, 8)), rng.choice([-9, -4, -3, -1, 2, 3, 4, 7], 8, False)
    return Sample({"two": 2, "n": 8, "room": 200}, given=given, whole=whole, seed=seed)


@inlined
def note(m, value: float) -> None:
    m.made[m.at] = value
    m.at += 1


@kernel
def draw(m) -> int:
    m.seed = (m.seed * 1103515245 + 12345) & 0x7FFFFFFF
    return m.seed >> 28


@kernel
def split(value: float, by: int = 2) -> tuple[int, float]:
    whole = truncate(value / by)
    return (whole, value - whole * by) if by > 1 else (0, value)


@inlined
def last(row: Array) -> float:
    return row[len(row) - 1]


@kernel
def arithmetic(m) -> None:
    for k in range(1, len(m.whole)):
        a, b, x = m.whole[k - 1], m.whole[k] or 1, m.given[0, k] - 4.0
        note(m, a // b + 100 * (a % b))
        note(m, a / b - -squared(x) - (x - (a - b)))
        note(m, abs(a) * abs(x) + min(a, b, 3) * max(x, HALF))
        note(m, (a & 6 | 1) ^ (abs(b) << 2) + (a >> 1) + ~b)
        note(m, truncate(x) + (x > 0) + (-3 < a <= b) + (a in (2, -1)))
        note(m, (a + 1 or b) + (not a > b) + (x if a > 0 and b > 0 else a))
    note(m, math.isnan(math.nan) + 2 * math.isinf(-math.inf) + 4 * math.isfinite(math.inf))
    note(m, max(1.5, math.nan) + sqrt(m.given[1, 0]))


@kernel
def order(m) -> None:
    for _ in range(6):
        note(m, draw(m) - 10 * draw(m))
        note(m, m.seed % 7 + draw(m) + m.seed % 5)
        m.wide[draw(m)] = draw(m)
        m.wide[draw(m)] += draw(m)
        note(m, draw(m) > 3 and draw(m) < draw(m))
        note(m, draw(m) - draw(m) if draw(m) > 2 else -1)
        m.whole[0], m.whole[1] = m.whole[1], m.whole[0]
        tries = 0
        while draw(m) < draw(m) + 3 and tries < 5:
            tries += 1
        a, b = tries, draw(m)
        a, b = b, (a + b) % 8
        a = m.whole[a] = b
        note(m, a)


@kernel
def control(m) -> None:
    found = k = -1
    for k in range(len(m.whole) - 1, -1, -2):
        if m.whole[k] < 0:
            continue
        if m.given[0, k] > 6.0:
            found = k
            break
    else:
        found = 99
    note(m, 100 * found + k)
    stop = 3
    for turn in range(stop):
        stop += turn
    for value in (1.0 * stop, 2.5, m.given[1, 1]):
        whole, rest = split(value, by=3)
        _, m.wide[0] = split(rest)
        note(m, whole + rest)
    row, other = m.given[1], m.wide
    if found > 5:
        row, other = m.given[0], m.given[1]
    for k in range(len(row)):
        note(m, row[k] + last(other) + m.given.shape[1])
    if m.mode:
        note(m, 7.0)


@kernel
def in_lanes(m) -> None:
    for k in range(0, len(m.wide), LANES):
        a, b = load(m.given[0], k), load(m.given[1], k)
        store(m.wide, k, larger(root(a * a + b) / b, splat(1.5) - a))
        note(m, below(a, b))
        note(m, total(a))


SAMPLES = [arithmetic, order, control, in_lanes]


def element(m, row: int, k: int) -> float:
    return m.given[row, k]


def saturated(m, value: float) -> int:
    return truncate(value)


def unsaturated(m) -> None:
    m.at = int(m.made[0])


def gated(m) -> None:
    if m.mode == 1 and m.at == 0:
        draw(m)


def power(m) -> None:
    m.made[0] = math.exp(m.made[1])


def cubed(m) -> None:
    m.made[0] = m.made[1] ** 3


def sliced(m) -> None:
    m.made[0] = m.made[1:][0]


def truncated(m) -> None:
    m.whole[0] = m.made[0]


def from_the_end(m) -> None:
    m.made[0] = m.made[-1]


def endless(m) -> None:
    while True:
        m.at += 1


def unfinished(m) -> int:
    if draw(m):
        return 1


@kernel
def recursive(m) -> None:
    recursive(m)


def either_pair(m) -> bool:
    chosen, _ = (False, 1) if m.at else (True, 2)
    return chosen


OUTSIDE = [
    either_pair,
    unsaturated,
    power,
    cubed,
    sliced,
    truncated,
    from_the_end,
    endless,
    unfinished,
    recursive,
]
