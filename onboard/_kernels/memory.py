"""Everything that the kernels read and write, reserved once at load.

Axes: nx states, nu inputs, ny outputs, s shapes and n nodes. Nodes are the bank's own, then the
arrival nodes at the goal, then the spur that can tie a new goal to the graph, then the berth.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.support.arena import Arena, Integers
from onboard._kernels.support.lanes import LANES

SEQUENTIAL, GREEDY, LOOKAHEAD = range(3)  # policies
QUADRATIC, TIME, FUEL, PAPER = range(4)  # objectives, and the paper's edge weight
PATCH = 32  # nodes
# Tubes: with room for an inexact model; the stated bounds alone; with no measurement.
ROOMY, EXACT, BLIND = range(3)
# A manoeuvre's recipe: head for the point VIA, coast, then head for the node TARGET.
PILOT, LEASH, VIA_STEPS, COAST_STEPS, LEAST_STEPS, TARGET, VIA = range(7)


def dimensions(nx: int, nu: int, ny: int) -> dict[str, int]:
    """The lengths of the axes that follow from the model's."""
    derived = {"nx+nu": nx + nu, "moved": 2 * nx + 4 * ny, "plane": ny + 1, "recipe": VIA + ny}
    return {"nx": nx, "nu": nu, "ny": ny, "padded": nx + -nx % LANES, **derived}


class Plant:
    """The model and its limits. Fixed."""

    nx: int
    nu: int
    ny: int
    C: Annotated[Array, "ny nx"]
    # [x, u] @ motion is the next state, the rate v, and the four corners of the arc's hull.
    motion: Annotated[Array, "nx+nu moved"]
    bulge: Annotated[Array, "ny nx"]
    rest_x: Annotated[Array, "nx ny"]
    rest_u: Annotated[Array, "nu ny"]
    input_H: Annotated[Array, "input_faces nu"]
    input_K: Annotated[Array, "input_faces"]
    input_room: Annotated[Array, "input_faces"]  # input_K - input_H input_center
    input_center: Annotated[Array, "nu"]
    state_H: Annotated[Array, "state_faces nx"]
    state_K: Annotated[Array, "state_faces"]
    radius: float
    uncertain: int  # 1 if any error bound is not zero
    output_error: float  # |C e| for e in E
    Q: Annotated[Array, "nx nx"]
    R: Annotated[Array, "nu nu"]
    riccati: Annotated[Array, "nx nx"]
    idle_fuel: float  # charged a step, so that a plan that saves fuel still ends


class ShapeTables:
    """The bank's shapes, and what follows from them. Fixed. Shapes run last where loops do."""

    F: Annotated[Array, "s nu nx"]
    L: Annotated[Array, "s nx padded"]  # lower triangular, P = L L'; zeros fill the last lanes
    abs_P: Annotated[Array, "s nx nx"]
    rest_P: Annotated[Array, "s varied varied"]  # P on the states in which equilibria differ
    effort: Annotated[Array, "s varied varied"]  # the same for the matrix in an edge's weight
    varied: Annotated[Integers, "varied"]
    rate: Annotated[Array, "s"]
    push: Annotated[Array, "s"]
    blur: Annotated[Array, "s"]
    pad: Annotated[Array, "s"]
    accuracy: Annotated[Array, "s"]
    floor: Annotated[Array, "s"]  # the least invariant scale, push / (1 - rate)
    doorstep: Annotated[Array, "s"]  # the part of the scale that errors take from an edge
    size: Annotated[Array, "s"]  # geometric mean of the semi-axes at scale 1
    span: Annotated[Array, "s"]  # longest semi-axis of the sweep at scale 1
    width: Annotated[Array, "s nx"]  # box around the set at scale 1
    wander: Annotated[Array, "s nx"]  # box that the measured state settles into
    sweep: Annotated[Array, "ny ny s"]
    input_norm: Annotated[Array, "input_faces s"]  # |H F P^-1/2|
    input_noise: Annotated[Array, "input_faces s"]  # |H F| E
    state_norm: Annotated[Array, "state_faces s"]  # |H P^-1/2|


class TubeTables:
    """What errors can add at each step of a manoeuvre, for each kind of tube. Fixed."""

    horizon: int
    pilots: Annotated[Array, "pilots nu nx"]
    tracker: Annotated[Array, "nu nx"]
    creep: float  # a leash so short that the brake uses little of the input to follow it
    tube_box: Annotated[Array, "tubes steps nx"]  # on the true state, at the step's start
    tube_seen: Annotated[Array, "tubes steps nx"]  # the same on the measured state
    tube_input: Annotated[Array, "tubes steps input_faces"]
    tube_state: Annotated[Array, "tubes steps state_faces"]  # at the step's end
    tube_pad: Annotated[Array, "tubes steps"]  # on the output, over the step


class Settings:
    policy: int
    objective: int
    weights: int  # the objective, or PAPER
    tolerance: float
    blind_limit: int  # steps of dead reckoning
    budget: int  # simulated steps in one search


class WorldTables:
    """Regions are fixed; obstacles change. A plane is its unit normal h, then k: h y <= k."""

    region_start: Annotated[Integers, "regions+1"]
    region_planes: Annotated[Array, "region_planes plane"]
    obstacles: int
    obstacle_faces: Annotated[Integers, "obstacles"]  # 0 for a ball: its centre, then its radius
    obstacle_planes: Annotated[Array, "obstacles faces plane"]


class Graph:
    """Nodes, their sets and their routes. These follow the world and the goal."""

    arrival: int  # the first arrival node
    spur: int  # the first node of the spur
    berth: int  # the last node: where the vehicle waits when no other node will do
    node_x: Annotated[Array, "n nx"]
    node_u: Annotated[Array, "n nu"]
    node_y: Annotated[Array, "n ny"]
    place: Annotated[Array, "n varied"]
    first: Annotated[Integers, "n"]
    count: Annotated[Integers, "n"]  # 0 for a node that is not in use
    open_at: Annotated[Integers, "n"]  # where the node's part of open_scale starts
    open_scale: Annotated[Array, "options"]  # for each node and shape, with no obstacles
    shape: Annotated[Integers, "n"]
    scale: Annotated[Array, "n"]  # 0 if the node has no set
    extent: Annotated[Array, "n"]  # of its set in the output, with the margins
    reach: Annotated[Array, "n"]  # the same for the largest set that it could take
    link_start: Annotated[Integers, "n"]  # the bank's links, then every node as one more list
    link_source: Annotated[Integers, "links+n"]
    link_weight: Annotated[Array, "links+n"]  # 0 until the search needs it
    onward_start: Annotated[Integers, "n"]  # the bank's links, by source
    onward_target: Annotated[Integers, "links"]
    stage: Annotated[Array, "n"]  # the cost of spending a step at the node
    cost: Annotated[Array, "n"]  # to the goal
    next: Annotated[Integers, "n"]  # -1 with no route; itself at the route's end
    stale: Annotated[Integers, "n"]  # not 0 if the node changed since routes were found
    members: Annotated[Integers, "n"]  # the nodes, a patch after a patch
    member: Annotated[Integers, "n"]  # each node's place in `members`
    member_y: Annotated[Array, "ny n"]
    member_square: Annotated[Array, "n"]  # of the extent; 0 with no set
    patch_center: Annotated[Array, "patches ny"]
    patch_extent: Annotated[Array, "patches"]
    patch_reach: Annotated[Array, "patches"]
    sane_low: Annotated[Array, "nx"]  # a measurement outside these is absurd
    sane_high: Annotated[Array, "nx"]


class Flight:
    """What one step leaves for the next."""

    status: int
    busy: int  # 1 if the next step needs more than the switching rule
    measured: int  # 1 once there has been a usable measurement
    blind: int  # steps since the last one
    x: Annotated[Array, "nx"]
    u: Annotated[Array, "nu"]
    node: int  # the active node, or -1
    bound: float  # on the true state's distance from it
    transient: float  # on the part of that distance that dies away
    retries: int  # searches left for a way out of a set with no route
    wait: int  # steps until the next
    plan_at: int
    plan_steps: int  # 0 with no plan
    plan_tube: int
    plan_bound: float  # `bound` at the plan's end
    recovering: int
    plan: Annotated[Array, "recipe"]
    plan_x: Annotated[Array, "steps nx"]
    plan_u: Annotated[Array, "steps nu"]
    plan_value: Annotated[Array, "steps"]  # cost from each step to the goal
    allowance: int  # steps that the lookahead may still take without getting nearer
    nearest: float  # the least cost-to-go at the end of any plan so far
    seed: int


class Workspace:
    """Holds nothing between calls."""

    point: Annotated[Array, "ny"]
    normal: Annotated[Array, "ny"]
    weight: Annotated[Array, "faces"]
    by_plane: Annotated[Array, "s"]  # one scale for each of a node's shapes
    by_set: Annotated[Array, "s"]
    by_all: Annotated[Array, "s"]
    listed: Annotated[Integers, "n"]
    near_patches: Annotated[Integers, "patches"]
    queued: int
    queue_node: Annotated[Integers, "n"]
    queue_key: Annotated[Array, "n"]
    queue_at: Annotated[Integers, "n"]  # -1 outside the queue
    z: Annotated[Array, "nx"]
    moved: Annotated[Array, "moved"]
    region: int  # the region to try first
    here: Annotated[Array, "nx"]  # the measurement, while x is simulated
    safe_u: Annotated[Array, "nu"]
    wanted_u: Annotated[Array, "nu"]
    spent: int
    shortlist: Annotated[Integers, "shortlist"]
    shortlist_key: Annotated[Array, "shortlist"]
    stop: Annotated[Array, "ny"]  # where braking would end
    trial: Annotated[Array, "recipe"]
    trial_x: Annotated[Array, "steps nx"]
    trial_u: Annotated[Array, "steps nu"]
    trial_cost: Annotated[Array, "steps"]  # up to each step
    trial_bound: float


class Memory(
    Arena, Plant, ShapeTables, TubeTables, Settings, WorldTables, Graph, Flight, Workspace
):
    pass
