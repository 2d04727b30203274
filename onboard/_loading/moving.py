"""Room for moving obstacles, and the flow by which they coast."""

import math

import numpy as np

from onboard._bank.tables import Model
from onboard._kernels.geometry.motions import DOUBLINGS
from onboard._loading.rules import growth
from onboard._loading.values import Sizes, Values
from onboard._sets.motion import coasts_straight, drift, expm1, has_velocity


def tables(model: Model, movers: int, track_points: int) -> tuple[Sizes, Values]:
    sizes = {"movers": movers + 1, "knots": track_points + 1}
    values: Values = {"may_move": 1, "step_time": model.step}
    if not has_velocity(model):
        return sizes, values
    if coasts_straight(model):
        return sizes, values | {"coasts_straight": 1}
    (G, S), ny = drift(model), len(model.C)
    with np.errstate(all="ignore"):  # an unstable flow overflows, and NaN fails every check
        flows = [np.eye(len(G)) + expm1(G * model.step)]
        curvatures = [np.abs(S[:ny] @ G) @ growth(G, model.step)]  # bound |C Ac exp(Ac t)|
        for _ in range(DOUBLINGS - 1):
            curvatures.append(np.maximum(curvatures[-1], curvatures[-1] @ np.abs(flows[-1])))
            flows.append(flows[-1] @ flows[-1])
        legs = model.step * 2.0 ** np.arange(DOUBLINGS)
        bends = np.nan_to_num(legs[:, None, None] ** 2 / 8 * curvatures, nan=1e300, posinf=1e300)
    if model.kind == "hcw" and model.offset is None:
        period = 2 * math.pi / model.mean_motion
        values |= {
            "coast_period": period / model.step,
            "coast_drift": S[:ny] @ expm1(G * period) / period,
        }
    return sizes | {"coast": len(G), "doublings": DOUBLINGS}, values | {
        "coast_flow": np.nan_to_num(flows, nan=1e300, posinf=1e300, neginf=-1e300),
        "coast_bend": bends,
        "coast_rate": G,
        "coast_output": S[:ny],
        "coast_from": np.linalg.inv(S),
    }
