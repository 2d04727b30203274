"""The nonlinear truth, against HCW in the limit and against an integration in inertial axes."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ground._errors import ScenarioError
from ground._flight.orbit import EARTH_RADIUS, INCLINATION, J2, MU, Orbit
from ground._scenario import double_integrator, hcw

N, STEP = 0.0011, 30.0
START = np.array([450.0, 650.0, -200.0, 0.3, -0.5, 0.2])
THRUSTS = np.random.default_rng(0).uniform(-0.01, 0.01, (40, 3))


def flown(model, start, thrusts, **options):
    orbit = Orbit(SimpleNamespace(model=model), start, substeps=10, **options)
    return np.array([orbit.advance(u)[-1] for u in thrusts])


@pytest.mark.parametrize("axes", [2, 3])
def test_without_j2_the_gap_to_hcw_is_of_second_order(axes):
    model, gaps = hcw(axes, N, STEP), []
    for scale in (1.0, 0.1):
        x = start = scale * START.reshape(2, 3)[:, :axes].ravel()
        thrusts = scale * THRUSTS[:, :axes]
        for u in thrusts:
            x = model.A @ x + model.B @ u
        gaps.append(np.linalg.norm(flown(model, start, thrusts, j2=0.0)[-1] - x))
    assert gaps[0] < 0.5
    assert gaps[0] / gaps[1] == pytest.approx(100, rel=0.01)


def gravity(r):
    d = np.linalg.norm(r)
    zonal = np.array([1.0, 1.0, 3.0]) - 5 * (r[2] / d) ** 2
    return -MU * r / d**3 * (1 + 1.5 * J2 * (EARTH_RADIUS / d) ** 2 * zonal)


def frame(r, v):
    x, z = r / np.linalg.norm(r), np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    return np.array([x, np.cross(z, x), z])


def frame_rate(r, v, dt=0.01):
    """By differences, so that no formula for the frame's rotation is shared with the product."""
    ahead, behind = (frame(r + s * v, v + s * gravity(r)) for s in (dt, -dt))
    return (ahead - behind) / (2 * dt)


def inertial_flight(start, thrusts, tilt):
    def rates(_, s, u):
        r, v, d, w = s.reshape(4, 3)
        return np.r_[v, gravity(r), w, gravity(r + d) - gravity(r) + frame(r, v).T @ u]

    r = np.array([(MU / N**2) ** (1 / 3), 0, 0])
    v = np.sqrt(-gravity(r) @ r) * np.array([0, np.cos(tilt), np.sin(tilt)])
    d = frame(r, v).T @ start[:3]
    s = np.r_[r, v, d, frame(r, v).T @ (start[3:] - frame_rate(r, v) @ d)]
    for u in thrusts:
        s = solve_ivp(rates, (0, STEP), s, "DOP853", args=(u,), rtol=1e-12, atol=1e-10).y[:, -1]
        r, v, d, w = s.reshape(4, 3)
        yield np.r_[frame(r, v) @ d, frame(r, v) @ w + frame_rate(r, v) @ d]


@pytest.mark.parametrize(("axes", "tilt"), [(2, 0.0), (3, INCLINATION)])
def test_agrees_with_an_inertial_integration(axes, tilt):
    used = np.arange(3) < axes
    model, states = hcw(axes, N, STEP), np.tile(used, 2)
    due = np.array(list(inertial_flight(START * states, THRUSTS * used, tilt)))[:, states]
    error = np.abs(flown(model, START[states], THRUSTS[:, used]) - due)
    assert error[:, :axes].max() < 1e-5
    assert error[:, axes:].max() < 1e-8
    assert np.abs(flown(model, START[states], THRUSTS[:, used], j2=0.0) - due).max() > 0.1


@pytest.mark.parametrize(
    ("model", "message"),
    [(double_integrator(2, 1.0), "kind hcw"), (hcw(2, 0.11, 1.0), "no Earth orbit")],
)
def test_refuses_a_model_that_is_no_earth_orbit(model, message):
    with pytest.raises(ScenarioError, match=message):
        flown(model, np.zeros(4), [])
