"""Pseudo-random parts of recipes. The generator is in `Memory`, so a flight repeats exactly."""

import math

from onboard._kernels.memory import (
    COAST_STEPS,
    LEASH,
    LEAST_STEPS,
    PILOT,
    TARGET,
    VIA,
    VIA_STEPS,
    Memory,
)
from onboard._kernels.support.pieces import inlined, kernel


@kernel
def uniform(m: Memory) -> float:
    """In [0, 1), from a linear congruential generator modulo 2^31."""
    m.seed = (m.seed * 1103515245 + 12345) & 0x7FFFFFFF
    return m.seed / 2147483648.0


@inlined
def pick(m: Memory, count: int) -> int:
    return int(uniform(m) * count)


@kernel
def spread(m: Memory, low: float, high: float) -> float:
    """Between low and high, evenly on a logarithmic scale."""
    return low * (high / low) ** uniform(m)


@kernel
def head_for(m: Memory, target: int, pilot: int) -> float:
    """Start a recipe that goes straight to a node. Return how far that is from `m.here`."""
    recipe, square = m.trial, 0.0
    recipe[PILOT], recipe[TARGET], recipe[LEASH] = pilot, target, math.inf
    recipe[VIA_STEPS] = recipe[COAST_STEPS] = recipe[LEAST_STEPS] = 0.0
    for a in range(m.ny):
        y = 0.0
        for b in range(m.nx):
            y += m.C[a, b] * m.here[b]
        recipe[VIA + a] = m.node_y[target, a]
        square += (m.node_y[target, a] - y) ** 2
    return math.sqrt(square)


@kernel
def scatter_via(m: Memory, length: float) -> None:
    for a in range(m.ny):
        m.trial[VIA + a] += length * (2.0 * uniform(m) - 1.0)
