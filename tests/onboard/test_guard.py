"""`guard` lets another controller fly, and never lets it break a limit."""

import numpy as np
import pytest
from free_space import free_point
from plant import Flight, corner_errors, errors_towards, within_input_limits
from zoo import bank_named

from onboard import Ball, Status, Supervisor

OPEN = np.array([700.0, 0, 0, 0])  # 300 m from the nearest wall of the docking map


def guarded(flight, steps, want):
    """Fly `want(x)` through the guard. Return how many of its inputs passed."""
    supervisor, passed = flight.supervisor, []

    def control(x):
        wanted = want(x)
        u = supervisor.guard(x, wanted)
        assert supervisor.intervened != np.array_equal(u, wanted)
        passed.append(not supervisor.intervened)
        return u

    assert set(flight.run(steps, control)) <= {Status.CRUISING, Status.ARRIVED, Status.HOLDING}
    return sum(passed)


def wanted_and_errors(kind, bank, rng):
    """Random inputs; full thrust one way; or a dive at an obstacle. Errors help the last two."""
    most, nu, C = bank.limits.input_K.min(), len(bank.limits.input_center), bank.model.C
    if kind == 0:
        return lambda x: most * rng.uniform(-1.2, 1.2, nu), corner_errors(rng, hold=5)
    shapes, way = list(bank.world.keep_out.values()), rng.normal(size=len(C))
    shape, steer = shapes[rng.integers(len(shapes))], (C @ bank.model.A @ bank.model.B).T
    target = shape.center if isinstance(shape, Ball) else rng.uniform(shape.low, shape.high)

    def aim(y):
        return way if kind == 1 else target - y

    def want(x):
        u = steer @ aim(C @ x)
        return 0.999 * most * u / np.abs(u).max()

    return want, errors_towards(aim)


@pytest.mark.parametrize(
    ("name", "policy", "flights"),
    [
        ("disturbed", "greedy", 700),
        ("disturbed", "sequential", 60),
        ("disturbed", "lookahead", 15),
        ("yard-time", "greedy", 90),
        ("yard-sdp", "greedy", 75),
        ("rooms", "greedy", 60),
    ],
)
def test_random_and_wall_seeking_inputs_break_no_limit(name, policy, flights, request):
    """A thousand flights in all. After some of them the supervisor takes over, and must arrive."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, passed, steps = Supervisor(bank, policy), 0, 40
    for run, node in enumerate(rng.choice(np.flatnonzero(bank.nodes.next >= 0), flights)):
        want, errors = wanted_and_errors(run % 3, bank, rng)
        supervisor.reset()
        flight = Flight(supervisor, bank.nodes.x[node])
        flight.step()  # an error may hide that the start is in a small set
        flight.errors = errors
        passed += guarded(flight, steps, want)
        assert run % 20 or flight.arrives()
        assert not flight.violations(), run
    assert 0.02 < passed / (flights * steps) < 0.9


@pytest.mark.parametrize("name", ["docking", "sdp", "fixed"])
def test_an_input_passes_just_when_its_next_state_is_in_a_set(name, request):
    """With no errors, and away from the walls, so that the arc between cannot decide."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, verdicts = Supervisor(bank), []
    P = bank.shapes.P[bank.nodes.shape] / bank.nodes.scale[:, None, None] ** 2
    fastest = np.sqrt(np.linalg.inv(P)[:, 2, 2].max())
    for _ in range(150):
        y, wanted = free_point(bank, bank.world.keep_out, rng, 130), rng.uniform(-0.01, 0.01, 2)
        x = np.r_[y, rng.uniform(-1, 1, 2) * min(fastest, 2.5)]
        z = bank.model.A @ x + bank.model.B @ wanted - bank.nodes.x
        inside = np.einsum("na,nab,nb->n", z, P, z) < 1
        supervisor.reset()
        supervisor.guard(x, wanted)
        verdicts.append(not supervisor.intervened)
        if inside.any():
            assert verdicts[-1] and (supervisor.active >= len(bank) or inside[supervisor.active])
        elif verdicts[-1]:
            assert supervisor.active >= len(bank)  # a set made for this state
    assert 10 < sum(verdicts) < 140


def test_the_guard_lets_a_wall_be_approached(disturbed):
    """It would be safe, and useless, to give the supervisor's own input whenever in doubt."""
    flight = Flight(Supervisor(disturbed), OPEN)
    guarded(flight, 100, lambda x: np.array([0.01, 0]))
    assert 950 < flight.y[0] < 1000 and not flight.violations()


@pytest.mark.parametrize("name", ["docking", "disturbed", "sdp"])
def test_a_gentle_input_far_from_any_limit_passes_untouched(name, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    flight = Flight(Supervisor(bank), OPEN, corner_errors(rng))
    hover = bank.manoeuvres.rest_u @ OPEN[:2]
    assert guarded(flight, 60, lambda x: hover - x[2:] / 100 + rng.uniform(-5e-4, 5e-4, 2)) == 60


@pytest.mark.parametrize("name", ["disturbed", "tripod", "rooms"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e3, -1e200, 1.7e308])
def test_a_wild_input_never_passes(name, value, request):
    bank = bank_named(name, request)
    flight, nu = Flight(Supervisor(bank)), len(bank.limits.input_center)
    assert guarded(flight, 15, lambda x: np.full(nu, value)) == 0
    assert guarded(flight, 15, lambda x: np.r_[value, np.zeros(nu - 1)]) == 0
    assert not flight.violations()


def test_an_input_just_past_its_limit_is_trimmed_and_no_more(docking):
    supervisor = Supervisor(docking)
    u = supervisor.guard(OPEN, [0, np.nextafter(0.01, 1)])
    assert supervisor.intervened and within_input_limits(docking, u)
    assert u == pytest.approx([0, 0.01], abs=1e-6)


def test_with_no_wanted_input_the_supervisor_flies(disturbed):
    plain, flight = Flight(Supervisor(disturbed)), Flight(Supervisor(disturbed))
    assert guarded(flight, 50, lambda x: None) == 0 and plain.run(50) == flight.statuses
    np.testing.assert_array_equal(flight.inputs, plain.inputs)


def test_it_never_fails_open(docking):
    """With no measurement, or in a state that nothing can be said of, no input passes."""
    supervisor, gentle = Supervisor(docking), np.array([-2e-3, 1e-4])
    for x, status in [
        (None, Status.UNSAFE),
        (OPEN, Status.CRUISING),
        (OPEN * np.nan, Status.DEAD_RECKONING),
        ([700, -100, 0, -4], Status.UNSAFE),
        ([300, 400, 0, 0], Status.UNSAFE),
    ]:
        u = supervisor.guard(x, gentle)
        assert supervisor.status == status and within_input_limits(docking, u)
        assert supervisor.intervened == (status != Status.CRUISING) == (u != gentle).any()


def test_a_new_obstacle_is_guarded_too(disturbed):
    flight = Flight(Supervisor(disturbed), OPEN, errors_towards(lambda y: np.array([0, 1])))
    guarded(flight, 3, lambda x: np.array([-2.5e-3, 3e-3]))
    flight.supervisor.set_obstacle("new", Ball([700, 300], 60))
    guarded(flight, 80, lambda x: 0.01 * np.sign([700, 300] - x[:2]))
    assert np.linalg.norm(flight.y - [700, 300]) < 120 and not flight.violations()
