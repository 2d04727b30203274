"""The planner's workspace and budget, the deadline, and contact."""

import math

import numpy as np

from onboard._bank import tubes
from onboard._bank.bank import Bank
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.planning.pace import PIECES
from onboard._kernels.search.planning.seeds import LEISURE
from onboard._kernels.search.planning.walls import DRIFT_PARTS
from onboard._kernels.support.lanes import LANES
from onboard._loading import pace
from onboard._loading.rules import free_rate
from onboard._loading.values import Sizes, Values

_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = 256, 512, 1024  # in the longest plan
_VERTICES, _NEARBY, _OBSTACLE_WALLS = 64, 48, 20
_WALL_ROWS = 24  # a stage, on average


def deadline(bank: Bank) -> int:
    """The last step at which the input is chosen for a state at or before the deadline."""
    if bank.mission.deadline is None:
        return ENDLESS
    steps = min(bank.mission.deadline / bank.model.step * (1 + 1e-12), ENDLESS // 2 - 1)
    return math.floor(steps) - bank.model.delay


def tables(bank: Bank) -> tuple[Sizes, Values]:
    """A plan has at most `stages` - 2 steps."""
    model, limits, values = bank.model, bank.limits, pace.tables(bank)
    nx, nu, ny, steps = *model.B.shape, len(model.C), _longest_plan(bank, values)
    reach, passive = tubes.input_range(limits), len(bank.world.passive)
    rows = len(limits.input_K) + len(limits.state_K) + (nu + 1) * bool(limits.input_radius)
    rows += (ny + 1) * len(limits.speed_limits)
    iterations = {"quadratic": 12, "time": 17, "fuel": 20}[bank.cost.objective]
    walls = _WALL_ROWS * (2 if bank.mission.clearance else 1) + 2 * DRIFT_PARTS * passive
    sizes = {
        "stages": steps + 2,
        "rows": (rows + max(nx, nu) + 1 + walls) * (steps + 1),
        "cone": max(nx, nu, ny) + 1,
        "vertices": _VERTICES,
        "pieces": PIECES + 1,
        "cruise_limits": len(values["cruise_use"]),
        "walls": _OBSTACLE_WALLS + max(len(region.faces()[1]) for region in bank.world.regions),
        "nearby": _NEARBY,
    }
    values |= {
        "planning": 1,
        "usual_work": _stage_work(nx + nu, rows + 6) * iterations + 1300 * passive,
        "dynamics": np.hstack([model.A, model.B]),
        "step_seconds": model.step,
        "at_rest": -model.C @ free_rate(model)[:, -1],
        "input_range": np.where(reach > 0, reach, 1.0),
        "unit_input": reach.max(),
        "preferred": bank.mission.clearance,
    }
    if bank.mission.velocity is not None:
        values |= {"contacts": 1, "contact_velocity": bank.mission.velocity}
        values["velocity_tolerance"] = bank.mission.velocity_tolerance
    return sizes, values


@np.errstate(all="ignore")
def _longest_plan(bank: Bank, values: Values) -> int:
    """Least time looks a few braking times ahead. The other objectives weigh the whole flight."""
    braking = values["top_speed"] / values["acceleration"]
    crossing = pace.map_size(bank) / values["top_speed"] + braking
    wanted = {
        "time": 8 * braking,
        "fuel": 2 * LEISURE * crossing,
        "quadratic": 2 * crossing + 6 * values["lag"],
    }
    steps = int(np.clip(np.nan_to_num(wanted[bank.cost.objective]), _FEWEST_STEPS, _USUAL_STEPS))
    if bank.mission.deadline is not None and bank.cost.objective != "time":
        steps = max(steps, deadline(bank) * (3 if bank.mission.velocity is None else 4) // 3)
    return min(steps, _MOST_STEPS)


def _stage_work(size: int, rows: int) -> int:
    """What the solver counts for one stage in one iteration."""
    return 8 + 6 * size + 12 * rows + size * (size + -size % LANES) * (size + rows) // 8
