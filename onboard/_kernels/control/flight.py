"""What one step leaves for the next."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.control.sampling import Sampling
from onboard._kernels.core.corrections import Corrections
from onboard._kernels.search.forecast import Forecast
from onboard._kernels.search.lookahead import Lookahead
from onboard._kernels.search.recovery import Recovery
from onboard._kernels.search.scouting import Scouting

LONGEST = 1 << 30  # steps that a counter counts
RETRIES = 3  # searches for a way out of a set with no route, as the vehicle comes to rest in it


class Flight(Lookahead, Forecast, Recovery, Sampling, Scouting, Corrections):
    changes: int  # of the world, the goal, the limits or the routes; it wraps round
    busy: int  # 1 if the next step needs more than the switching rule
    compared: int  # 1 if `cruise` has already held this step's measurement to the model
    edited: int  # 1 once the world, the goal or the limits are no longer the bank's
    replanned: int  # 1 if the routes were rebuilt since the last step
    freed: int  # 1 if a change that awaits `replan` may have made room
    recovering: int
    retries: int  # searches left for a way out of a set with no route
    wait: int  # steps until the next
    stepped_past: int  # 1 if the movers are still at the sample of the last step
    evade_in: int  # steps until the next search for a way past them
    sample_edition: float  # of the world at the last step
    leg_goal: Annotated[Array, "ny"]  # the goal as it was when the clock started
    predicted_y: Annotated[Array, "ny"]  # scratch
    staged: Annotated[Array, "faces plane"]  # scratch
    predicted: Annotated[Array, "moved"]  # scratch
