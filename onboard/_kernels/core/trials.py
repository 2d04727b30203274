"""A trial: a searcher's inputs, proved one step at a time.

A trial is a nominal path. The vehicle would track it with u = u_k + K (x - x_k), which keeps the
true state in a tube around it, and the whole tube is checked against every limit. It starts at the
last measurement. Between steps, its first step is therefore the one that is being flown: that is
left out of the tables, and the tube is one step older.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import Arcs, arc_is_clear
from onboard._kernels.core.model import EXACT, ROOMY, move, saturate
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import is_sane, is_usable, tube_bound
from onboard._kernels.core.states import BETWEEN_STEPS, States, open_trial
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.pieces import door, inlined, kernel, query


class Trials(Arcs, States):
    state: Annotated[Array, "nx"]  # from which the next input is chosen
    trial_steps: int  # that have passed
    trial_tube: int
    trial_age: int  # the step of the tube at trial_x[0]
    trial_edition: float  # of the world in which it was begun
    trial_x: Annotated[Array, "steps nx"]
    trial_u: Annotated[Array, "steps nu"]
    trial_moved: Annotated[Array, "moved"]  # scratch


@door
@inlined
def begin_trial(m: Trials, tube: int) -> None:
    copy(m.state, m.trial_x[0])
    m.trial_tube = ROOMY if tube == ROOMY else EXACT
    m.trial_steps, m.trial_age, m.trial_edition = 0, m.phase == BETWEEN_STEPS, m.edition
    open_trial(m)


@inlined
def trial_holds(m: Trials) -> bool:
    """Tell whether the trial was begun from the present state, in the present world."""
    return m.trial_is_open > 0 and m.trial_edition == m.edition


@door
@kernel
def extend_trial(m: Trials, u: Array) -> bool:
    """Add a step under u, saturated, if it keeps every limit. If not, the trial stays as it was."""
    k, age = m.trial_steps, m.trial_age + m.trial_steps
    spend(m, 50 + 3 * len(m.input_K) * m.nu)
    if age >= len(m.trial_x) - 1:
        return False
    copy(u, m.trial_u[k])
    if not saturate(m, m.trial_u[k], m.trial_tube, age):
        return False
    move(m, m.trial_x[k], m.trial_u[k], m.trial_moved)
    if not arc_is_clear(m, m.trial_moved, m.trial_tube, age, m.delay + k):
        return False
    if not is_sane(m, m.trial_moved):
        return False
    copy(m.trial_moved, m.trial_x[k + 1])
    m.trial_steps = k + 1
    return True


@door
@inlined
def shorten_trial(m: Trials, steps: int) -> None:
    m.trial_steps = max(min(steps, m.trial_steps), 0)


@query
@kernel
def end_bound(m: Trials, i: int) -> float:
    """Bound the true state's distance from node i, where the trial now ends."""
    return tube_bound(m, i, m.trial_x[m.trial_steps], m.trial_tube, m.trial_age + m.trial_steps)


@query
@kernel
def ends_in(m: Trials, i: int) -> bool:
    """Tell whether set i is a tail for the trial as it now is."""
    if not is_usable(m, i):
        return False
    bound = end_bound(m, i)
    return bound <= m.scale[i] and bound <= rest_scale(m, i, m.trial_steps, bound)
