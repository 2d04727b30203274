"""The graph of sets, and the edge rule.

There is an edge from i to j when everything that the measured state can settle into under
controller i passes j's entry test. With no errors that is the paper's rule: x_bar_i lies inside
set j.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.command import Command
from onboard._kernels.core.sets import box_norm
from onboard._kernels.core.states import COMMITTED, has_tail
from onboard._kernels.geometry.vectors import quadratic
from onboard._kernels.search.patches import Patches
from onboard._kernels.support.arena import Gate, Integers
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined

DEEPEST = 1.0 - 1e-6  # an edge on the very rim would take for ever
RESIZED, REMADE = 1, 2  # a set has another scale; it came or went, or errors settle elsewhere in it
SEQUENTIAL, GREEDY, LOOKAHEAD = range(3)  # policies


class Graph(Command, Patches):
    policy: Gate
    background: Gate  # 1 if the searches run in `think`, and not in the step
    slice_work: int  # of one `think`
    step_work: int  # of all the searches in one step, if they run there
    clock: int  # steps since the start or the last goal; between steps, that of the next
    placed: int  # the first node after the bank's
    ring: int  # the first of those that are laid along a way
    spare: int  # the node before the tail, which is laid wherever one is needed for a moment
    node: int  # of which the certificate's tail is a copy; the tail itself if none is the same
    cost: Annotated[Array, "n"]  # to the goal
    next: Annotated[Integers, "n"]  # -1 with no route; itself at the route's end
    changed: Annotated[Integers, "n"]  # 0, RESIZED or REMADE, since the routes were repaired
    varied: Annotated[Integers, "varied"]  # the states in which equilibria differ
    place: Annotated[Array, "n varied"]
    rest_P: Annotated[Array, "s varied varied"]  # P on those states
    edge_margin: Annotated[Array, "tabled tabled"]  # what errors take from an edge, if it is known
    steady_box: Annotated[Array, "s nx"]  # that the measured state settles into
    listed: Annotated[Integers, "n"]  # scratch


@inlined
def at_goal(m: Graph, i: int) -> bool:
    return m.arrival <= i < m.placed


@inlined
def terminal(m: Graph) -> int:
    """The node at which the certificate ends, or -1. A plan to contact ends at the goal's."""
    return m.node if has_tail(m) else m.arrival if m.mode == COMMITTED else -1


@inlined
def is_unrouted(m: Graph) -> bool:
    return has_tail(m) and m.next[m.node] < 0


@inlined
def note_place(m: Graph, i: int) -> None:
    for a in range(len(m.varied)):
        m.place[i, a] = m.node_x[i, m.varied[a]]


@inlined
def stretch(m: Graph, i: int, j: int) -> float:
    """The hop from i to j as a share of the longest that set j allows. Below 1 it is an edge."""
    s, room = m.shape[j], m.scale[j]
    if len(m.edge_margin):
        room -= m.edge_margin[m.shape[i], s]
    elif m.uncertain:
        room -= box_norm(m, s, m.steady_box[m.shape[i]]) + m.navigation_margin[s]
    if room <= 0.0 or m.scale[i] == 0.0:
        return math.inf
    return sqrt(quadratic(m.rest_P[s], m.place[i], m.place[j])) / room
