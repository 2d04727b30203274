"""Recipes: candidate plans made by flying a saturated gain, and their pseudo-random parts.

A recipe heads for the point VIA, then heads for the node TARGET. Its pilot regulates to a
setpoint at most LEAD ahead of the vehicle, which sets the cruising speed; a lead of 0 brakes. The
generator is in memory, so a flight repeats exactly.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import output
from onboard._kernels.core.moving import has_movers, rest_scale
from onboard._kernels.core.plans import begin_trial, end_trial, extend_trial
from onboard._kernels.core.sets import distance
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.search.switching import Switching
from onboard._kernels.support.numbers import sqrt, squared, truncate
from onboard._kernels.support.pieces import inlined, kernel

PILOT, LEAD, VIA_STEPS, TARGET, VIA = range(5)
_STEPS_A_BUDGET = 4.0  # a recovery that safety rests on may take so many times as long
_BITS = 10
_EASED = 1e-3  # of a state limit


class Recipes(Switching):
    pilots: Annotated[Array, "pilots nu nx"]
    budget: int  # simulated steps in one search
    seed: int
    spent: int  # scratch
    recipe: Annotated[Array, "recipe"]
    pilot_y: Annotated[Array, "ny"]
    setpoint: Annotated[Array, "ny"]
    pilot_z: Annotated[Array, "nx"]
    pilot_u: Annotated[Array, "nu"]


@inlined
def share_spent(m: Recipes) -> float:
    """Of the time that all searches together should take in one step."""
    return _STEPS_A_BUDGET * m.spent / m.budget


@inlined
def spend(m: Recipes, share: float) -> None:
    m.spent += truncate(share * m.budget / _STEPS_A_BUDGET)


@kernel
def pilot_input(m: Recipes, x: Array, k: int, u: Array) -> None:
    """The input that the recipe asks for at step k, before saturation."""
    recipe, y, setpoint = m.recipe, m.pilot_y, m.setpoint
    target, pilot = truncate(recipe[TARGET]), truncate(recipe[PILOT])
    output(m, x, y)
    for a in range(m.ny):
        setpoint[a] = (recipe[VIA + a] if k < recipe[VIA_STEPS] else m.node_y[target, a]) - y[a]
    square = dot(setpoint, setpoint)
    share = recipe[LEAD] / sqrt(square) if square > squared(recipe[LEAD]) else 1.0
    for a in range(m.ny):  # from the target
        setpoint[a] = y[a] + share * setpoint[a] - m.node_y[target, a]
    for b in range(m.nx):
        z = x[b] - m.node_x[target, b]
        for a in range(m.ny):
            z -= m.rest_x[b, a] * setpoint[a]
        m.pilot_z[b] = z
    for c in range(m.nu):
        total = m.node_u[target, c]
        for a in range(m.ny):
            total += m.rest_u[c, a] * setpoint[a]
        for b in range(m.nx):
            total += m.pilots[pilot, c, b] * m.pilot_z[b]
        u[c] = total


@kernel
def try_recipe(m: Recipes, x: Array, tube: int) -> bool:
    """Offer the recipe to the core as a trial from x. Tell whether it passes."""
    target, soonest = truncate(m.recipe[TARGET]), m.recipe[VIA_STEPS]
    room = min(m.scale[target], rest_scale(m, target, m.horizon, m.scale[target]))
    m.spent += 2 + m.movers
    if not room > 0.0:
        return False
    begin_trial(m, x, tube)
    for k in range(m.horizon):
        m.spent += 1 + (m.movers >> 2) + (len(m.drift_map) >> 3)
        pilot_input(m, m.trial_x[k], k, m.pilot_u)
        if not (extend_trial(m, m.pilot_u) or _ease_off(m, tube, k)):
            return False
        if k + 1 >= soonest and distance(m, target, m.trial_x[k + 1]) <= room:
            if end_trial(m, target):
                return True
            soonest = k + 2 + (k >> 4) if has_movers(m) else soonest
            m.spent += m.movers
    return False


@inlined
def _ease_off(m: Recipes, tube: int, k: int) -> bool:
    """If the step failed on a state limit that the input acts on at once, offer it eased."""
    eased = False
    copy(m.trial_u[k], m.pilot_u)
    for f in range(len(m.state_K)):
        excess = dot(m.state_H[f], m.plan_moved) + m.tube_state[tube, k, f] - m.state_K[f]
        square = 0.0
        for c in range(m.nu if excess >= 0.0 else 0):
            square += squared(dot(m.state_H[f], m.motion[m.nx + c]))
        for c in range(m.nu if square > 0.0 else 0):
            share = (excess + _EASED * abs(m.state_K[f])) / square
            m.pilot_u[c] -= share * dot(m.state_H[f], m.motion[m.nx + c])
            eased = True
    return eased and extend_trial(m, m.pilot_u)


@kernel
def uniform(m: Recipes) -> float:
    """In [0, 1), from a linear congruential generator modulo 2^31."""
    m.seed = (m.seed * 1103515245 + 12345) & 0x7FFFFFFF
    return m.seed / 2147483648.0


@inlined
def pick(m: Recipes, count: int) -> int:
    return truncate(uniform(m) * count)


@kernel
def spread(m: Recipes, low: float, high: float) -> float:
    """Between low and high, evenly on a logarithmic scale."""
    share, factor = uniform(m), high / low
    for _ in range(_BITS):  # factor to the power of share, by square roots
        share, factor = 2.0 * share, sqrt(factor)
        if share >= 1.0:
            share, low = share - 1.0, low * factor
    return low


@kernel
def head_for(m: Recipes, x: Array, target: int, pilot: int) -> float:
    """Start a recipe that goes straight to a node. Return how far that is from the state x."""
    recipe, square = m.recipe, 0.0
    recipe[PILOT], recipe[TARGET], recipe[LEAD] = pilot, target, math.inf
    recipe[VIA_STEPS] = 0.0
    for a in range(m.ny):
        recipe[VIA + a] = m.node_y[target, a]
        square += squared(m.node_y[target, a] - dot(m.C[a], x))
    return sqrt(square)


@kernel
def scatter_via(m: Recipes, length: float) -> None:
    for a in range(m.ny):
        m.recipe[VIA + a] += length * (2.0 * uniform(m) - 1.0)
