"""A few shapes for the whole map, sized by its own distances and paced by the model's own time.

A ladder of round shapes runs from the widest clearance down, each rung smaller and faster. The
upper rungs also have long shapes, for corridors. Damped twins of the round ones are the chain at
the goal.
"""

from dataclasses import dataclass, replace

import numpy as np

from ground._design import lqr
from ground._design.lqr import Controller
from ground._design.problem import Problem
from ground._errors import DesignError
from onboard._arrays import Array

_RUNG = 2.5  # the ratio of one size to the next
_MOST_RUNGS = 14
_LONG = 3.5  # a long shape's length over its width
_LONG_RUNGS = 3
_DECAYS = 0.4 / 1.25 ** np.arange(60)  # the values of 1 - rate to choose from
_FIRST_PACE = 9
_PACES = {"quadratic": 1.0, "time": 1.25**-3, "fuel": 1.25**3}  # factors on 1 - rate
FILL = 1.6  # speed is (1 - rate) hop; a higher power of the hop favours sets that fill their room


@dataclass(frozen=True)
class Sketch:
    """A shape before the solver has grown it."""

    axes: Array  # rows: orthonormal directions in the output
    radii: Array
    rows: Array
    rate: float
    guess: Controller
    rules: Array  # rows on the state, for speed limits and passive safety
    held_back: bool  # by a mode that no input steers; the gain of most volume would be as slow


def slacks_on_the_way(problem: Problem) -> Array:
    slacks = problem.equilibria.slacks(problem.ends)
    return np.asarray(np.maximum(slacks.mean(axis=0), slacks[1] / 2))


def sketch(
    problem: Problem, axes: Array, radii: Array, rules: Array, near: Sketch | None
) -> Sketch | None:
    """Choose the rate that moves the vehicle fastest, searching from that of a `near` sketch."""
    rows = problem.rows(axes, radii, slacks_on_the_way(problem), rules)
    slowest = np.sqrt(problem.scenario.contraction or 1.0)
    tried: dict[int, tuple[float, Sketch | None]] = {}

    def speed(k: int) -> float:
        if k not in tried:
            rate = float(min(1 - _DECAYS[k], slowest))
            guess = lqr.fitted(problem.plant, rows, rate, problem.inputs)
            tried[k] = (0.0, None)
            if guess:
                hops = _hop_lengths(problem, guess[1], axes)
                figure = (1 - rate) * float(np.exp(FILL * np.log(hops / radii).mean()))
                tried[k] = figure, Sketch(axes, radii, rows, rate, guess, rules, False)
        return tried[k][0]

    pace = int(np.argmin(np.abs(1 - _DECAYS - near.rate))) if near else _FIRST_PACE
    while True:
        around = range(max(pace - 1, 0), min(pace + 3, len(_DECAYS)))
        best = max(around, key=speed)
        if speed(best) == 0 and around[-1] > pace:
            best = around[-1]
        elif speed(best) <= speed(pace):
            found = tried[pace][1]
            return found and replace(found, held_back=pace > 0 and speed(pace - 1) == 0)
        pace = best


def paced(problem: Problem, own: Sketch) -> Sketch:
    """The sketch at the objective's pace.

    A set that contracts more slowly is larger, so the vehicle aims further ahead and cruises
    faster. One that contracts faster keeps the speed down, and with it the fuel to stop again.
    """
    decay = min((1 - own.rate) * _PACES[problem.cost.objective], _DECAYS[0])
    rate = float(min(1 - decay, np.sqrt(problem.scenario.contraction or 1.0)))
    if own.held_back or problem.cost.objective == "quadratic":
        return own
    guess = lqr.fitted(problem.plant, own.rows, rate, problem.inputs)
    return replace(own, rate=rate, guess=guess) if guess else own


def _hop_lengths(problem: Problem, P: Array, axes: Array) -> Array:
    """How far along each axis another point of rest can be, inside the set x' P x <= 1."""
    moves = axes @ problem.equilibria.rest_x.T
    return np.asarray((moves @ P * moves).sum(axis=1) ** -0.5)


def ladder(problem: Problem, rules: Array, radius: float) -> list[Sketch]:
    """Round shapes, the widest first, down to one that is as fast as any may be."""
    ny = len(problem.model.C)
    rungs: list[Sketch] = []
    finest = 0.0 if problem.uncertain else problem.tolerance
    for _ in range(_MOST_RUNGS):
        near = rungs[-1] if rungs else None
        if rung := sketch(problem, np.eye(ny), np.full(ny, radius), rules, near):
            rungs.append(rung)
            if rung.rate <= 1 - _DECAYS[0] or (len(rungs) > 2 and radius < finest):
                break
        radius /= _RUNG
    if not rungs:
        raise DesignError("no controller could be designed; check the model's units and its limits")
    return rungs


def long_shapes(problem: Problem, rungs: list[Sketch]) -> list[Sketch]:
    ny = len(problem.model.C)
    frames = [np.linalg.qr(np.column_stack([d, np.eye(ny)]))[0].T for d in _directions(problem)]
    sketches = [
        sketch(problem, axes, rung.radii * np.r_[_LONG, np.ones(ny - 1)], rung.rules, rung)
        for rung in rungs[:_LONG_RUNGS]
        for axes in frames
    ]
    return list(filter(None, sketches))


def _directions(problem: Problem) -> list[Array]:
    """The output's axes, and those of a few long regions that lie askew."""
    ny = len(problem.model.C)
    found = list(np.eye(ny)) if ny > 1 else []
    for region in problem.space.world.keep_in.values() if found else ():
        H, K = region.faces()
        inside = problem.samples[0][(problem.samples[0] @ H.T <= K).all(axis=1)]
        if len(inside) > 10 * ny and len(found) < ny + 4:
            spreads, axes = np.linalg.eigh(np.cov(inside.T))
            if spreads[-1] > 4 * spreads[-2] and np.abs(found @ axes[:, -1]).max() < 0.985:
                found.append(axes[:, -1])
    return found
