"""Trials that follow a feedback law: along the plan in hand, or towards a node."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.contact import Contact, end_in_contact
from onboard._kernels.core.model import EXACT
from onboard._kernels.core.plans import (
    Plans,
    adopt_trial,
    begin_trial,
    drop_plan,
    end_trial,
    extend_trial,
    is_committed,
)
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import inlined, kernel


class Tracking(Contact):
    tracked_u: Annotated[Array, "nu"]  # scratch


@inlined
def feedback(m: Plans, K: Array, x_bar: Array, u_bar: Array, x: Array, u: Array) -> None:
    """u = u_bar + K (x - x_bar)."""
    for c in range(m.nu):
        total = u_bar[c]
        for b in range(m.nx):
            total += K[c, b] * (x[b] - x_bar[b])
        u[c] = total


@kernel
def extend_towards(m: Tracking, K: Matrix, i: int) -> bool:
    """Add a step in which the gain K regulates to node i."""
    feedback(m, K, m.node_x[i], m.node_u[i], m.trial_x[m.trial_steps], m.tracked_u)
    return extend_trial(m, m.tracked_u)


@kernel
def retrace_plan(m: Tracking, x: Array, tube: int) -> bool:
    """Begin a trial from x that tracks the rest of the plan. Tell whether all of it passes."""
    begin_trial(m, x, tube)
    for k in range(m.plan_at, m.plan_steps):
        feedback(m, m.tracker, m.plan_x[k], m.plan_u[k], m.trial_x[m.trial_steps], m.tracked_u)
        if not extend_trial(m, m.tracked_u):
            return False
    return True


@kernel
def mend_plan(m: Tracking, x: Array) -> None:
    """The state may have left the plan's tube. Prove the rest afresh from x, or drop it."""
    for tube in range(m.plan_tube, EXACT + 1):
        passes = retrace_plan(m, x, tube)
        if is_committed(m):
            passes = passes and end_in_contact(m)
        while passes and not is_committed(m) and not end_trial(m, m.plan_target):
            passes = m.trial_steps < m.horizon and extend_towards(m, m.tracker, m.plan_target)
        if passes:
            adopt_trial(m)
            return
    drop_plan(m)
