"""The sections of a bank, field by field as they stand in the file.

An array's annotation names its axes: x, u and y count states, inputs and outputs, s shapes and
n nodes. The reader checks every array against it. `|v|_P` is sqrt(v' P v), D and E are the boxes
of disturbances and navigation errors, and z = x - x_bar is the true state's offset from a node.

A field with a default came with format 2, and is left out of the file while it has that value.
"""

from dataclasses import dataclass, field
from typing import Annotated

from onboard._arrays import Array, Indices
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Moving, Obstacle, Polytope, Region

KINDS = ("hcw", "double-integrator", "linear")
METHODS = ("library", "fixed", "sdp", "sdp-fixed-gain")
OBJECTIVES = ("quadratic", "time", "fuel")
POLICIES = ("sequential", "greedy", "lookahead")
MAX_SPEED_LIMITS = 32
MAX_DRIFT_STEPS = 20_000  # of passive safety


@dataclass(frozen=True, eq=False)
class Model:
    """x+ = A x + B u + offset and y = C x; between samples, dx/dt = Ac x + Bc u + offset_c."""

    kind: str  # one of KINDS
    step: float  # s
    mean_motion: float  # rad/s; 0 unless the kind is hcw
    A: Annotated[Array, "x x"]
    B: Annotated[Array, "x u"]
    C: Annotated[Array, "y x"]
    Ac: Annotated[Array | None, "x x"]  # None for a discrete model
    Bc: Annotated[Array | None, "x u"]
    offset: Annotated[Array | None, "x"] = None
    offset_c: Annotated[Array | None, "x"] = None  # None with no offset, or for a discrete model
    delay: int = 0  # steps from choosing an input until it acts


@dataclass(frozen=True, eq=False)
class SpeedLimit:
    """At samples with y in `within`, |dy/dt| <= max + slope |y - origin|."""

    max: float
    slope: float  # 1/s
    origin: Annotated[Array, "y"]
    within: Region | None = None  # None for everywhere


@dataclass(frozen=True, eq=False)
class Limits:
    """input_H u <= input_K and state_H x <= state_K, with rows of unit length."""

    input_H: Annotated[Array, "input_faces u"]
    input_K: Annotated[Array, "input_faces"]
    input_center: Annotated[Array, "u"]  # strictly inside
    state_H: Annotated[Array, "state_faces x"]
    state_K: Annotated[Array, "state_faces"]
    radius: float  # of the body, in output units
    disturbance: Annotated[Array, "u"]  # half-widths of D
    navigation: Annotated[Array, "x"]  # of the measurement's error; E itself with no delay
    input_radius: float = 0.0  # if positive, |u - input_center| is at most this too
    pinned: tuple[int, ...] = ()  # inputs that stay at input_center; no face or gain has them
    speed_limits: list[SpeedLimit] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Bridge:
    """A convex region inside the union of two earlier ones, counted as in `World.regions`."""

    region: Polytope
    parents: tuple[int, int]


@dataclass(frozen=True, eq=False)
class World:
    """Free space is the union of the keep-in sets less the union of the keep-out sets."""

    keep_in: dict[str, Region]
    bridges: list[Bridge]
    keep_out: dict[str, Obstacle]
    map: Occupancy | None = None  # its blocked cells are keep-outs too
    moving: dict[str, Moving] = field(default_factory=dict)  # as they are at the first step
    # For some keep-outs, the seconds for which a drift with no input must miss them.
    passive: dict[str, float] = field(default_factory=dict)

    @property
    def regions(self) -> list[Region]:
        """The keep-in sets, then the bridges."""
        return [*self.keep_in.values(), *(bridge.region for bridge in self.bridges)]


@dataclass(frozen=True, eq=False)
class Cost:
    objective: str  # one of OBJECTIVES
    paper_weights: bool  # an edge weighs d' S d, as in the paper
    Q: Annotated[Array, "x x"]
    R: Annotated[Array, "u u"]
    riccati: Annotated[Array, "x x"]  # the unconstrained optimal cost-to-go


@dataclass(frozen=True, eq=False)
class Mission:
    start: Annotated[Array, "x"]
    goal: Annotated[Array, "y"]
    tolerance: float  # distance from the goal that counts as arrived
    deadline: float | None = None  # s
    policy: str | None = None  # one of POLICIES
    clearance: float = 0.0  # that plans keep where there is room
    velocity: Annotated[Array | None, "y"] = None  # of the output, if the mission ends in contact
    velocity_tolerance: float | None = None
    # Where the arrival nodes are, if not at the goal: clear of its wall, or at the hold point.
    rest: Annotated[Array | None, "y"] = None


@dataclass(frozen=True, eq=False)
class Shapes:
    """Gains and ellipsoids, with the margins that each one needs. All bounds are upper bounds."""

    F: Annotated[Array, "s u x"]  # u = F (measured x - x_bar) + u_bar
    P: Annotated[Array, "s x x"]  # a node's set is |z|_P <= scale
    S: Annotated[Array, "s x x"]  # cost-to-go z' S z
    rate: Annotated[Array, "s"]  # |(A + B F) z|_P <= rate |z|_P
    push: Annotated[Array, "s"]  # |B d + B F e|_P for d in D, e in E
    blur: Annotated[Array, "s"]  # |e|_P for e in E
    # Over a whole step from |z|_P <= 1 and without errors, h' (y - y_bar) <= sqrt(h' sweep h).
    sweep: Annotated[Array, "s y y"]
    pad: Annotated[Array, "s"]  # the distance that errors add to that arc
    settle: Annotated[Array, "s x"]  # half-widths of a box that errors never drive z out of, from 0
    accuracy: Annotated[Array, "s"]  # the distance |C z| that they never drive it past, from 0
    # A scale from which up every set is invariant; push / (1 - rate) is always one.
    floor: Annotated[Array | None, "s"] = None
    # [i, j]: |z + e|_P under shape j, for e in E and any z that errors drive shape i to, from 0.
    settle_norm: Annotated[Array | None, "s s"] = None


@dataclass(frozen=True, eq=False)
class Nodes:
    """One controller each. The last `arrivals` sit at the goal, in the order they take over."""

    x: Annotated[Array, "n x"]  # x_bar
    u: Annotated[Array, "n u"]  # u_bar
    first: Annotated[Indices, "n"]  # the node may take shapes first .. first + count - 1
    count: Annotated[Indices, "n"]
    shape: Annotated[Indices, "n"]  # the one that it takes in the bank's own world
    scale: Annotated[Array, "n"]  # rho
    next: Annotated[Indices, "n"]  # the next hop; -1 with no route; itself at the route's end
    arrivals: int
    # Edges into node j are sought from link_source[link_start[j] : link_start[j + 1]].
    # Edges into the arrival nodes are sought from every node.
    link_start: Annotated[Indices, "n+1"]
    link_source: Annotated[Indices, "links"]


@dataclass(frozen=True, eq=False)
class Manoeuvres:
    """What it takes to make and check a manoeuvre outside the sets.

    With v = dx/dt at the sample, the output over a step stays within |bulge abs(v)| of the convex
    hull of C x and the three points C x + hull[q] v. For a discrete model v = x+ - x, and the hull
    is the chord between the two samples.
    """

    rest_x: Annotated[Array, "x y"]  # moving an equilibrium's output by dy moves it by rest_x dy
    rest_u: Annotated[Array, "u y"]
    hull: Annotated[Array, "3 y x"]
    bulge: Annotated[Array, "y x"]
    pilots: Annotated[Array, "pilots u x"]  # gains to fly saturated: the LQR first, the brake last
    tracker: Annotated[Array, "u x"]  # the gain that holds the vehicle to a plan
    horizon: int  # most steps in a plan


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """All that a bank file holds."""

    name: str
    method: str  # one of METHODS
    model: Model
    limits: Limits
    world: World
    cost: Cost
    mission: Mission
    shapes: Shapes
    nodes: Nodes
    manoeuvres: Manoeuvres
    solver: str = ""  # what made the shapes, in words
