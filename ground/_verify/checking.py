"""Every check, in the order that the argument needs them."""

import math
from collections.abc import Iterator

import numpy as np

from ground._verify import promises
from ground._verify.arcs import check_arcs
from ground._verify.bridges import check_bridges
from ground._verify.cells import check_cells
from ground._verify.drifts import check_drifts
from ground._verify.footprints import Footprints
from ground._verify.frames import Frames
from ground._verify.model import check_model
from ground._verify.nodes import check_nodes, resting_offsets
from ground._verify.obstacles import check_obstacles
from ground._verify.regions import check_regions
from ground._verify.result import Check, Verification
from ground._verify.routes import check_routes
from ground._verify.settling import check_settling
from ground._verify.shapes import check_shapes
from ground._verify.speeds import check_speeds
from onboard import Bank
from onboard._arrays import Array
from onboard._bank.checks import check_values


def verify(bank: Bank) -> Verification:
    """Recheck every claim that a bank makes. Raises BankError if it would not even load."""
    check_values(bank)
    between_samples = bank.model.Ac is not None
    with np.errstate(all="ignore"):  # an overflow fails its check
        frames = Frames.of(bank)
        offsets = resting_offsets(bank, frames)
        checks = tuple(_checks(bank, frames, offsets))
        if not all(check.passed for check in checks):
            return Verification(checks, math.inf, None, between_samples)
        steps, unbounded = promises.time_bound(bank, frames, offsets)
        accuracy, notes = promises.accuracy(bank, offsets), promises.notes(bank, steps)
        aim = "the goal" if bank.mission.velocity is None else "the hold point"
        return Verification(checks, accuracy, steps, between_samples, unbounded, notes, aim)


def _checks(bank: Bank, frames: Frames, offsets: Array) -> Iterator[Check]:
    yield from check_model(bank, frames.widths)
    yield from check_shapes(bank, frames)
    yield from check_settling(bank, frames)
    yield from check_arcs(bank, frames)
    yield from check_nodes(bank, frames)
    feet = Footprints.of(bank)
    if bank.world.bridges:
        yield check_bridges(feet)
    yield check_regions(feet)
    if bank.world.keep_out:
        yield check_obstacles(feet)
    if bank.world.map is not None:
        yield check_cells(feet, bank.world.map)
    if bank.limits.speed_limits:
        yield check_speeds(bank, frames)
    if bank.world.passive:
        yield check_drifts(bank, frames)
    yield from check_routes(bank, frames, offsets)
