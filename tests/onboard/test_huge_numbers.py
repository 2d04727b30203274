"""A set with a huge side acts as its twin with none, or is refused by name."""

import re

import numpy as np
import pytest
from export.flights import Pair
from plant import Flight
from zoo import bank_named, hall

from ground import DesignError, Event, ScenarioError, build, fly, linear
from onboard import Ball, Box, Moving, Polytope, Status, Supervisor

inf = np.inf
HUGE = [1e9, 1e13, 1e20, 1e300]
POLICIES = ["greedy", "lookahead"]


def wall(seed, far):
    """A wall across part of the hall, upright or tilted, which ends `far` off to one side."""
    rng = np.random.default_rng(seed)
    left, tip, up, tilt = rng.uniform(5, 9), rng.uniform(3, 5), seed % 2, rng.uniform(-0.2, 0.2)
    if seed % 4 < 2:
        return Box([left, tip if up else -far], [left + 1, far if up else tip])
    along, across = np.array([-tilt, 1]) * (1 if up else -1), np.array([1, tilt])
    H = np.array([across, -across, -along, along])
    K = H @ [left, tip] + [1, 0, 0, far]
    return Polytope(H, K)


def shifted(shape, offset):
    if isinstance(shape, Box):
        return Box(shape.low + offset, shape.high + offset)
    return Polytope(shape.H, shape.K + shape.H @ offset)


def told(seed, far):
    """What is said of the wall at each step: it stands, moves, or is corrected all the time."""
    shape, rng = wall(seed, far), np.random.default_rng(seed)
    velocity, creep = rng.normal(size=2) * [1e-3, 0.02], rng.normal(size=2) * 9e-4
    return [
        lambda k: None if k else shape,
        lambda k: None if k else Moving(shape, velocity, until=60),
        lambda k: None if k else Moving(shape, track=([2], [20 * velocity])),
        lambda k: Moving(shifted(shape, 0.1 * k * velocity), velocity, until=60 - 0.1 * k),
        lambda k: Moving(shifted(shape, k * creep), [0, 1e-4]),
    ][seed % 5]


def flown(policy, news, steps=120):
    flight = Flight(Supervisor(bank_named("hall"), policy))
    for k in range(steps):
        if shape := news(k):
            flight.supervisor.set_obstacle("wall", shape)
        flight.step()
    return flight


@pytest.mark.parametrize("seed", range(20))
def test_an_obstacle_with_a_huge_side_is_flown_as_its_twin(seed):
    policy = POLICIES[seed % 3 == 0]
    twin = flown(policy, told(seed, inf))
    assert twin.x[0] > 1.5
    for far in HUGE:
        flight = flown(policy, told(seed, far))
        assert flight.statuses == twin.statuses and np.array_equal(flight.inputs, twin.inputs)


def test_the_library_opens_the_same_sides():
    pair, bank = Pair(bank_named("hall"), "greedy"), bank_named("hall")
    for seed in range(5):
        pair.do("reset")
        news, x = told(seed, HUGE[seed % 4]), bank.mission.start
        for k in range(40):
            if shape := news(k):
                pair.do("set_obstacle", "wall", shape)
            x = bank.model.A @ x + bank.model.B @ pair.do("step", x)
        np.testing.assert_allclose(x, flown("greedy", told(seed, inf), 40).x, atol=1e-6)


@pytest.mark.parametrize("far", [1e9, 3.4e38, inf])
def test_a_program_in_c_may_pass_the_huge_number_itself(far):
    """Python's sets open such sides when they are made, so this goes round them."""
    pair = Pair(bank_named("hall"), "greedy")
    H = np.array([[0.0, 1], [1, 0], [-1, 0], [0, -1]])
    pair.python.update_obstacles(
        {"box": Box([4, -inf], [5, 5]), "slab": Polytope(H[1:], [9, -8, -3])}
    )
    call = pair.binding.call
    assert call("set_box", 0, np.array([4, -far]), np.array([5.0, 5])) == 0
    assert call("set_polytope", 1, H, np.array([far, 9, -8, -3]), 4) == 0
    x, bank, u = pair.python.bank.mission.start, pair.python.bank, np.empty(2)
    for _ in range(100):
        call("step", x, u)
        assert np.array_equal(u, pair.python.step(x))
        x = bank.model.A @ x + bank.model.B @ u
    assert x[0] > 2


@pytest.mark.parametrize(
    ("H", "K", "cause"),
    [
        ([[1, 0], [0, 1]], [1e300, inf], "all of space"),
        ([[1, 0], [0, 1]], [1, -inf], "empty"),
        ([[1, 0], [0, 1e31]], [1, 5e31], "scale it down"),
        ([[1, 0], [0, 1]], [1, np.nan], "NaN"),
    ],
)
def test_only_a_row_that_limits_nothing_is_left_out(H, K, cause):
    with pytest.raises(ValueError, match=cause):
        Polytope(H, K)
    with pytest.raises(ScenarioError, match="keep_out"):
        hall(keep_out=[{"H": H, "K": K}])


@pytest.mark.parametrize("far", [1e300, 10**400])
def test_a_file_may_write_a_huge_number_for_inf(far):
    walls = [
        {"min": [8, -far], "max": [9, 2]},
        {"center": [8, 7], "size": [far, 1]},
        {"H": [[1, 1], [0, 1]], "K": [0, far]},
    ]
    twins = [Box([8, -inf], [9, 2]), Box([-inf, 6.5], [inf, 7.5]), Polytope([[1, 1]], [0])]
    assert repr(hall(keep_out=walls).keep_out) == repr(hall(keep_out=twins).keep_out)


def resting(policy):
    flight = Flight(Supervisor(bank_named("hall"), policy))
    assert flight.arrives()
    return flight


def overlaps_unawares(flight, shapes, edges):
    """The steps at which a wall, whose near edge is given, covers a body that is called safe."""
    found = 0
    for shape, edge in zip(shapes, edges, strict=True):
        flight.supervisor.set_obstacle("wall", shape)
        found += flight.x[0] - 0.249 < edge and flight.step() != Status.UNSAFE
        if flight.x[0] - 0.249 >= edge:
            flight.step()
    return found


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("far", [1e6, *HUGE])
@pytest.mark.parametrize("stride", [9e-4, 0.7])
def test_no_corrections_carry_a_long_wall_over_the_vehicle_unseen(policy, far, stride):
    edges = np.arange(14.6, 16.1, stride)
    walls = (Moving(Box([edge - 5, -1], [edge, far]), [0, 1e-4]) for edge in edges)
    assert overlaps_unawares(resting(policy), walls, edges) == 0


@pytest.mark.parametrize(
    "shape",
    [
        lambda edge: Moving(Ball([edge - 1e10, 4], 1e10), [0, 1e-4]),
        lambda edge: Moving(Ball([-1e10, 4], 1), [0, 1e-4], margin=1e10 - 1 + edge),
        lambda edge: Moving(Box([1e10, -1], [1e10 + edge, 9]), track=([0, 1e6], [[-1e10, 0]] * 2)),
    ],
    ids=["radius", "margin", "offset"],
)
def test_no_other_huge_number_lets_corrections_add_up(shape):
    edges = np.arange(14.6, 16.1, 4e-3)
    assert overlaps_unawares(resting("greedy"), map(shape, edges), edges) == 0


def test_corrections_of_the_size_of_round_off_do_not_add_up():
    """Each is forgiven or not, but the prediction with its reserve never grows unchecked."""
    supervisor, checks, proved = Supervisor(bank_named("hall")), 0, -inf
    m = supervisor._m
    for radius in 0.5 + 1e-9 * np.arange(1000):
        edition = m.edition
        supervisor.set_obstacle("cart", Moving(Ball([8, 7], radius), [0, 1]))
        if m.edition != edition:
            checks, proved = checks + 1, radius + m.reserve[0]
        assert radius + m.reserve[0] <= proved
    assert 3 < checks < 30


@pytest.mark.parametrize("shape", [Ball([8, 7], 0.5), Box([8, 6], [9, 7]), wall(2, 1e20)])
def test_an_obstacle_that_has_stopped_is_restated_for_nothing(shape):
    flight = Flight(supervisor := Supervisor(bank_named("hall")))
    supervisor.set_obstacle("crate", Moving(shape))
    edition = supervisor._m.obstacle_edition.max()
    for _ in range(10):
        flight.run(12)
        supervisor.set_obstacle("crate", Moving(shape))
    assert supervisor._m.obstacle_edition.max() == edition


def test_a_shape_that_comes_from_far_away_keeps_its_back():
    flight = Flight(Supervisor(bank_named("hall")))
    passing = ([1, 1.1], [[0, 0], [-2e9, 0]])  # along the top of the hall, and out at the far side
    flight.supervisor.set_obstacle("bolt", Moving(Box([1e9, 7], [1e9 + 1, 9]), track=passing))
    flight.run(30)
    flight.supervisor.set_goal([8, 7.5])
    assert flight.arrives()


def limits(far):
    side = Box([8, 3], [9, far])
    return [
        {"keep_out": {"wall": wall(0, far), "ramp": shifted(wall(3, far), [4, 0])}},
        {"keep_out": {"wall": side}, "passive": {"wall": 1.0}},
        {"state": Box([-far, -far, -1, -1], [far, far, 1, 1])},
        {"speed_limit": {"max": 0.5, "within": Box([6, -far], [9, far])}},
    ]


@pytest.mark.parametrize("kind", range(4))
def test_a_scenario_with_a_huge_side_is_built_as_its_twin(kind):
    twin = fly(build(hall(**limits(inf)[kind]))).summary
    for far in HUGE:
        summary = fly(build(hall(**limits(far)[kind]))).summary
        assert summary.ending == twin.ending == "arrived" and summary.first_violation is None
        assert summary.time == pytest.approx(twin.time, rel=0.05)


@pytest.mark.parametrize("far", [*HUGE, 1e40, inf])
def test_a_keep_in_with_a_huge_side_is_refused_by_name(far):
    with pytest.raises((ScenarioError, DesignError), match=r"^keep_in 'road'.*(across|1e.30|unbo)"):
        build(hall(keep_in={"road": Box([0, 0], [far, 8])}, keep_out=Box([8, 3], [9, 8])))


def test_huge_keep_ins_are_not_joined_across_a_wall():
    halves = {"west": Box([-1e13, -1e13], [8, 1e13]), "east": Box([8.005, -1e13], [1e13, 1e13])}
    with pytest.raises(ScenarioError, match=r"^keep_in 'west' is 2e\+13 across"):
        hall(keep_in=halves)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"input": Box([-2, -2], [2, 1e20])}, "limits.input"),
        ({"keep_out": {"ground": Ball([8, -1e20], 1e20)}}, "keep_out 'ground'"),
    ],
)
def test_a_refusal_names_the_huge_set(changes, name):
    with pytest.raises(
        (ScenarioError, DesignError), match=rf"^{re.escape(name)} is \de\+20 across"
    ):
        build(hall(**changes))


def test_what_is_too_huge_for_flight_is_refused_by_name(docking):
    supervisor = Supervisor(docking)
    with pytest.raises(ValueError, match="a box's low corner"):
        Box([8, 1e300], [9, inf])
    with pytest.raises(ValueError, match=r"obstacle 'wall'.*beyond the limit"):
        supervisor.set_obstacle("wall", Box([8, 1e40], [9, 2e40]))
    for far in [*HUGE, inf]:
        with pytest.raises(ValueError, match=r"obstacle 'wall' is coasting, so it needs a centre"):
            supervisor.set_obstacle("wall", Moving(Box([8, 3], [9, far]), coasting=True))


def test_a_huge_range_of_one_input_changes_no_force():
    B = [[0, 0, 0], [0, 0, 0], [1, 0, 0], [0, 1, 1]]
    model = linear(np.eye(4, k=2), B, np.eye(2, 4), step=0.1, time="continuous")
    box = Box([-2, -2, -1e9], [2, 2, 1e9])
    bank = build(hall(model=model, input=box, R=[0.1] * 3, goal=[15, 6], objective="fuel"))
    flight, worst = Flight(supervisor := Supervisor(bank)), 0.0
    for _ in range(600):
        flight.step()
        if supervisor.active is not None and flight.statuses[-1] == Status.ARRIVED:
            x_bar, u_bar, F, _ = supervisor.controller(supervisor.active)
            proved = F @ (flight.states[-1] - x_bar) + u_bar
            worst = max(worst, np.abs(model.Bc @ (flight.inputs[-1] - proved)).max())
    assert Status.ARRIVED in flight.statuses and worst < 1e-9


class Pushing:
    """A controller that holds one input, and claims that all is well."""

    status = Status.CRUISING

    def __init__(self, u):
        self.u = np.array(u, float)

    def step(self, x):
        return self.u


def faults(u, events=(), **changes):
    summary = fly(
        build(hall(**changes)), controller=Pushing(u), events=events, max_steps=60
    ).summary
    return summary.input_violations, summary.state_violations, summary.space_violations


@pytest.mark.parametrize("far", HUGE)
def test_the_flight_checker_finds_the_faults_of_the_twin(far):
    def events(far):
        news = {"still": shifted(wall(2, far), [0, 2])}
        news["moving"] = Moving(wall(1, far), [-0.1, 0.1], until=60)
        return [Event.update_obstacles(0, news)]

    faces = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]]
    huge = {"state": limits(far)[2]["state"], "input": Polytope(faces, [2, 2, 2, 2, far])}
    for u in ([0.5, 0], [2.0001, 0]):
        twin = faults(u, events(inf))
        assert faults(u, events(far), tolerance=0.1, **huge) == twin and min(twin[1:]) > 0
    assert twin[0] > 0


def test_a_huge_tolerance_does_not_excuse_a_collision():
    assert faults([0, 1], tolerance=1e13) == faults([0, 1]) != (0, 0, 0)
