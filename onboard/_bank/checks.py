"""The values that a bank must have before a kernel may index or divide by them.

These checks make a bank safe to run. Whether its certificates are true is `safehop verify`'s job.
"""

import numpy as np

from onboard import _limits as most
from onboard._arrays import Array
from onboard._bank.file import invalid
from onboard._bank.tables import (
    KINDS,
    MAX_DRIFT_STEPS,
    MAX_SPEED_LIMITS,
    METHODS,
    OBJECTIVES,
    POLICIES,
    Contents,
)
from onboard._sets.motion import check_motion
from onboard._sets.shapes import Ball


def check_values(bank: Contents) -> None:
    with np.errstate(all="ignore"):  # an overflow fails its comparison
        for check in (_model, _limits, _pinned, _world, _moving, _rules, _mission, _shapes, _nodes):
            check(bank)


def _require(holds: object, where: str, fault: str) -> None:
    if not np.all(np.asarray(holds)):
        raise invalid(where, fault)


def _model(bank: Contents) -> None:
    model = bank.model
    (nx, nu), ny = model.B.shape, len(model.C)
    fits = 1 <= ny <= min(nx, most.MAX_OUTPUTS) and nx <= most.MAX_STATES
    _require(fits and 1 <= nu <= most.MAX_INPUTS, "model", "has dimensions out of range")
    _require(model.kind in KINDS, "model.kind", "is unknown")
    _require(model.step > 0, "model.step", "is not positive")
    _require((model.mean_motion > 0) == (model.kind == "hcw"), "model.mean_motion", "is wrong")
    _require((model.Ac is None) == (model.Bc is None), "model", "has only one of Ac and Bc")
    sampled = model.Ac is not None and model.offset is not None
    _require((model.offset_c is not None) == sampled, "model.offset_c", "does not go with offset")
    _require(0 <= model.delay <= most.MAX_DELAY, "model.delay", "is out of range")
    _require(bank.method in METHODS, "method", "is unknown")


def _limits(bank: Contents) -> None:
    limits = bank.limits
    for name, H in (("input_H", limits.input_H), ("state_H", limits.state_H)):
        _require(len(H) <= most.MAX_FACES, f"limits.{name}", "has too many rows")
        unit = np.abs(np.linalg.norm(H, axis=1) - 1) < 1e-12
        _require(unit, f"limits.{name}", "has a row that is not of unit length")
    free = limits.input_H.shape[1] - len(limits.pinned)
    _require(len(limits.input_H) > free, "limits.input_H", "is unbounded")
    inside = limits.input_H @ limits.input_center < limits.input_K
    _require(inside, "limits.input_center", "is outside the input limits")
    bounds = np.r_[limits.radius, limits.input_radius, limits.disturbance, limits.navigation]
    _require(bounds >= 0, "limits", "has a negative radius or error bound")


def _pinned(bank: Contents) -> None:
    limits, moves, pinned = bank.limits, bank.manoeuvres, list(bank.limits.pinned)
    inputs = range(len(limits.input_center))
    in_order = pinned == [a for a in inputs if a in pinned] and len(pinned) < len(inputs)
    _require(in_order, "limits.pinned", "is out of order, or names no input or all of them")
    for gains in (limits.input_H.T, bank.shapes.F, moves.pilots, moves.tracker, moves.rest_u):
        _require(gains[..., pinned, :] == 0, "limits.pinned", "names an input that is not held")
    held = bank.nodes.u[:, pinned] == limits.input_center[pinned]
    _require(held, "nodes.u", "moves a pinned input")


def _world(bank: Contents) -> None:
    world = bank.world
    _require(1 <= len(world.keep_in) <= most.MAX_KEEP_INS, "world.keep_in", "is empty or too long")
    _require(len(world.bridges) <= most.MAX_BRIDGES, "world.bridges", "is too long")
    _require(len(world.keep_out) <= most.MAX_KEEP_OUTS, "world.keep_out", "is too long")
    for index, bridge in enumerate(world.bridges, start=len(world.keep_in)):
        earlier = len(bridge.parents) == 2 and all(0 <= p < index for p in bridge.parents)
        _require(earlier, "world.bridges", "names a parent that does not come before it")
    moving = (obstacle.shape for obstacle in world.moving.values())
    for shape in (*world.regions, *world.keep_out.values(), *moving):
        faces = 1 if isinstance(shape, Ball) else len(shape.faces()[1])
        _require(1 <= faces <= most.MAX_FACES, "world", "has a set with no faces or too many")


def _moving(bank: Contents) -> None:
    world = bank.world
    _require(len(world.moving) <= most.MAX_KEEP_OUTS, "world.moving", "is too long")
    for name, obstacle in world.moving.items():
        where = f"world.moving[{name!r:.60}]"
        _require(name not in world.keep_out, where, "has the name of a keep-out")
        try:
            check_motion(obstacle, bank.model, "it")
        except ValueError as error:
            raise invalid(where, f"cannot move so ({error})") from None


def _rules(bank: Contents) -> None:
    model, mission, rules = bank.model, bank.mission, bank.limits.speed_limits
    _require(len(rules) <= MAX_SPEED_LIMITS, "limits.speed_limits", "is too long")
    for rule in rules:
        positive = min(rule.max, rule.slope) >= 0 and max(rule.max, rule.slope) > 0
        _require(positive, "limits.speed_limits", "has a limit that is not positive")
        faces = 0 if rule.within is None else len(rule.within.faces()[1])
        _require(faces <= most.MAX_FACES, "limits.speed_limits", "has a set with too many faces")
    for name, seconds in bank.world.passive.items():
        where = f"world.passive[{name!r:.60}]"
        _require(name in bank.world.keep_out, where, "names no keep-out")
        _require(0 < seconds <= MAX_DRIFT_STEPS * model.step, where, "is out of range")
    contact, room = mission.velocity is not None, mission.velocity_tolerance
    paired = room is None if not contact else room is not None and room > 0
    _require(paired, "mission.velocity_tolerance", "is not positive, or does not go with velocity")
    if rules or contact:
        C, Bc = model.C, model.Bc
        of_state = Bc is not None and np.abs(C @ Bc) <= 1e-12 * np.abs(C) @ np.abs(Bc)
        _require(of_state, "model", "has no velocity, which speed limits and contact need")


def _mission(bank: Contents) -> None:
    mission = bank.mission
    _require(mission.tolerance > 0, "mission.tolerance", "is not positive")
    in_time = mission.deadline is None or mission.deadline > 0
    _require(in_time, "mission.deadline", "is not positive")
    _require(mission.policy in (None, *POLICIES), "mission.policy", "is unknown")
    _require(mission.clearance >= 0, "mission.clearance", "is negative")
    _require(bank.cost.objective in OBJECTIVES, "cost.objective", "is unknown")
    moves = bank.manoeuvres
    _require(1 <= moves.horizon <= most.MAX_HORIZON, "manoeuvres.horizon", "is out of range")
    _require(1 <= len(moves.pilots) <= 64, "manoeuvres.pilots", "is empty or too long")
    _require(moves.bulge >= 0, "manoeuvres.bulge", "is negative")


def _definite(matrices: Array) -> bool:
    try:
        factors = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return bool(np.isfinite(factors).all() and np.array_equal(matrices, matrices.swapaxes(1, 2)))


def _shapes(bank: Contents) -> None:
    shapes = bank.shapes
    _require(1 <= len(shapes.P) <= most.MAX_NODES, "shapes", "is empty or too long")
    for name in ("P", "sweep"):
        _require(_definite(getattr(shapes, name)), f"shapes.{name}", "is not positive definite")
    _require((shapes.rate >= 0) & (shapes.rate < 1), "shapes.rate", "is not below 1")
    for name in ("push", "blur", "pad", "settle", "accuracy", "floor", "settle_norm"):
        margin = getattr(shapes, name)
        _require(margin is None or margin >= 0, f"shapes.{name}", "is negative")


def _nodes(bank: Contents) -> None:
    nodes, n = bank.nodes, len(bank.nodes.x)
    first, count = nodes.first.astype(np.int64), nodes.count.astype(np.int64)
    _require(1 <= n <= most.MAX_NODES, "nodes", "is empty or too long")
    _require(1 <= nodes.arrivals <= min(n, most.MAX_ARRIVALS), "nodes.arrivals", "is out of range")
    within = (first >= 0) & (count >= 1) & (first + count <= len(bank.shapes.P))
    _require(within, "nodes.first", "and nodes.count name a shape that does not exist")
    _require(count.sum() <= most.MAX_OPTIONS, "nodes.count", "adds up to too many shapes")
    taken = (first <= nodes.shape) & (nodes.shape < first + count)
    _require(taken, "nodes.shape", "is not one of the node's own")
    _require(nodes.scale > 0, "nodes.scale", "is not positive")
    _require((nodes.next >= -1) & (nodes.next < n), "nodes.next", "names no node")
    start = nodes.link_start.astype(np.int64)
    spans = len(start) == n + 1 and start[0] == 0 and start[-1] == len(nodes.link_source)
    _require(spans and (np.diff(start) >= 0).all(), "nodes.link_start", "is out of order")
    _require(
        np.diff(start) <= n, "nodes.link_start", "gives a node more links than there are nodes"
    )
    sources = (nodes.link_source >= 0) & (nodes.link_source < n - nodes.arrivals)
    _require(sources, "nodes.link_source", "names no node")
