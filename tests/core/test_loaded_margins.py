"""The loader's margins cover the worst that errors can do, and little more."""

import dataclasses

import numpy as np
import pytest
from core import rig
from core.rig import QUIET, RADIUS, STEP, bank, loaded, near, vec
from scipy.linalg import expm

from onboard._bank import tubes
from onboard._kernels.core.delays import is_explained
from onboard._kernels.core.model import BLIND, EXACT, ROOMY, WAITING
from onboard._loading.plant import tubes as plant_tubes
from onboard._loading.rules import growth

pytestmark = QUIET
STEPS = 4


def changed(of, part, **changes):
    return dataclasses.replace(of, **{part: dataclasses.replace(getattr(of, part), **changes)})


def discrete(of):
    return changed(of, "model", Ac=None, Bc=None, offset_c=None)


def covers(bound, worst, spare=1e-5):
    return (bound >= worst).all() and (bound <= worst * (1 + spare) + 1e-12).all()


def explains(m, off, gap=0):
    """Tell whether a measurement may be so far from the model's prediction."""
    m.seen[:] = rig.next_state(m, rig.REST, vec(0, 0)) + off
    return is_explained(m, rig.REST, vec(0, 0), m.seen, gap)


def prediction_error(of):
    """The box of errors of the state that is predicted over the delay."""
    z = np.diag(of.limits.navigation)
    for _ in range(of.model.delay):
        z = np.hstack([of.model.A @ z, of.model.B * of.limits.disturbance])
    return np.abs(z).sum(axis=1)


def responses(model, K, E, D):
    """Fly each error alone, at its bound: a column each. Yield z, u - u_k and d at each step."""
    count, nu = 4 + (STEPS + 1) * (4 + len(D)), len(D)
    z = np.eye(4, count) * E[:, None]
    for k in range(STEPS + 1):
        e = np.eye(4, count, 4 + k * (4 + nu)) * E[:, None]
        d = np.eye(nu, count, 8 + k * (4 + nu)) * D[:, None]
        u = K @ (z + e) * (k > 0)  # the path starts at the first measurement
        yield z, u, d
        z = model.A @ z + model.B @ (u + d)


def worst(response):
    return np.abs(response).sum(axis=-1)


@pytest.mark.parametrize("delay", [0, 2])
def test_each_tube_is_the_worst_case_of_its_errors(delay):
    of = changed(bank("swirl", delay=delay, inputs="ball"), "limits", disturbance=vec(0.004, 0.02))
    of = changed(of, "model", C=np.array([[1, -0.3, 0, 0], [0.2, 1, 0, 0]]))
    m, model, limits, moves = loaded(of), of.model, of.limits, of.manoeuvres
    E, D, K = prediction_error(of), limits.disturbance, moves.tracker
    kinds = {ROOMY: (K, E, vec(0.01, 0.02)), EXACT: (K, E, D), BLIND: (0 * K, E, D)}
    kinds |= {WAITING: (0 * K, limits.navigation, D)} if delay else {}
    for tube, errors in kinds.items():
        for k, (z, u, d) in enumerate(responses(model, *errors)):
            assert covers(m.tube_box[tube, k], worst(z))
            assert covers(m.tube_seen[tube, k], worst(z) + E)
            inputs = np.r_[worst(limits.input_H @ u), np.linalg.norm(worst(u))]
            assert covers(m.tube_input[tube, k] + 1e-15, inputs)
            assert covers(
                m.tube_state[tube, k], worst(limits.state_H @ (model.A @ z + model.B @ (u + d)))
            )
            v = model.Ac @ z + model.Bc @ (u + d)
            corners = worst(np.array([model.C @ z, *(model.C @ z + moves.hull @ v)]))
            pad = np.linalg.norm(corners, axis=1).max() + np.linalg.norm(moves.bulge @ worst(v))
            assert covers(m.tube_pad[tube, k] + 1e-15, pad + (tube == ROOMY) * m.tube_pad[BLIND, 1])
            if tube == (WAITING if delay else BLIND) and k:
                strays = worst(z) + limits.navigation
                assert explains(m, strays, k - 1)
                assert not any(explains(m, 1.001 * one, k - 1) for one in np.diag(strays))
    assert near(m.output_error, np.linalg.norm(np.abs(model.C) @ E)) and (m.tracker == K).all()
    assert (m.delay, m.delayed, m.blind_limit) == (delay, delay > 0, rig.BLIND_STEPS)


def test_the_tubes_are_long_enough_for_every_plan_and_every_gap():
    assert loaded(bank()).tube_box.shape[1] == loaded(bank()).horizon + 1 == 9
    m = loaded(changed(bank(delay=2), "manoeuvres", horizon=2))
    assert m.tube_box.shape[1] == rig.BLIND_STEPS + 2 + 2 and len(m.sent) == 3
    assert len(m.explained_by) == rig.BLIND_STEPS + 1
    assert plant_tubes(bank(), 3, longest=20)[0]["steps"] == 21


def test_any_error_at_all_makes_the_model_uncertain_and_round_off_always_counts():
    exact = bank(errors=0)
    m = loaded(exact)
    assert not m.uncertain and (m.tube_box[EXACT, 1] > 0).all() and (m.least_level > 0).all()
    x = vec(-5.1234567, -4.9876543, 0.3333333, 0.1)
    assert explains(m, x - x.astype(np.float32))
    assert loaded(changed(exact, "limits", disturbance=vec(0, 1e-9))).uncertain
    assert loaded(changed(exact, "limits", navigation=vec(0, 0, 0, 1e-9))).uncertain
    assert loaded(changed(exact, "shapes", blur=vec(0, 1e-9))).uncertain


def test_the_inputs_range_is_to_the_nearer_limit():
    limits = dataclasses.replace(bank(inputs="pinned").limits, input_center=vec(0.5, -0.25, 0))
    assert near(tubes.input_range(limits), (0.5, 0.75, 0))


@pytest.mark.parametrize("continuous", [True, False])
def test_the_motion_is_the_models(continuous):
    of = bank("swirl") if continuous else discrete(bank("swirl"))
    m, x, u = loaded(of), vec(1, 2, -0.5, 0.7), vec(0.3, -0.6)
    after = rig.next_state(m, x, u)
    v = rig.rate_of(m, x, u) if continuous else after - x
    assert near(
        rig.moved(m, x, u), np.r_[after, v, x[:2], (x[:2] + of.manoeuvres.hull @ v).ravel()]
    )
    free = rig.rate_of(m, x, 0 * u) if continuous else rig.next_state(m, x, 0 * u) - x
    assert near(m.velocity @ x + m.velocity_offset, free[:2])
    for table, part in [
        ("bulge", "manoeuvres"),
        ("rest_x", "manoeuvres"),
        ("rest_u", "manoeuvres"),
        ("state_H", "limits"),
        ("state_K", "limits"),
    ]:
        assert (getattr(m, table) == getattr(getattr(of, part), table)).all()
    assert m.radius == RADIUS and (m.C == of.model.C).all() and 0 < m.edge < 0.01
    if not continuous:
        assert near(m.departure @ v, [v[:2] / 2, v[:2], 0 * v[:2]])


@pytest.mark.parametrize("plant", ["swirl", "orbit"])
def test_a_departures_hull_holds_the_arc(plant):
    m = loaded(of := bank(plant))
    for share in (
        0.3,
        0.7,
        1.0,
    ):  # the arc is a quadratic Bezier curve whose last point is in doubt
        grown = expm(np.block([[of.model.Ac, np.eye(4)], [np.zeros((4, 8))]]) * share * STEP)
        nominal = 2 * share * (1 - share) * m.departure[0] + share**2 * m.departure[1]
        assert (np.abs(grown[:2, 4:] - nominal) <= share**2 * m.departure[2] + 1e-12).all()
    assert m.departure[2].max() < 0.05


def test_growth_bounds_a_flow_at_every_time():
    for Ac in (np.array([[-2.0, -1], [0.5, -3]]), np.array([[1.0, -1], [-2, 0.5]])):
        true = np.max([np.abs(expm(Ac * t)) for t in (0, 0.1, 0.3, 0.5)], axis=0)
        assert (true - 1e-12 <= growth(Ac, 0.5)).all() and (growth(Ac, 0.5) <= true + 0.5).all()


def test_a_shapes_margins_are_the_banks():
    of = bank("swirl", inputs="ball", delay=1)
    m, shapes, E = loaded(of), of.shapes, prediction_error(of)
    names = {"disturbance_step": "push", "navigation_margin": "blur"}
    for table in ("F", "rate", "pad", "accuracy", *names):
        assert (getattr(m, table) == getattr(shapes, names.get(table, table))).all()
    assert covers(m.least_level, shapes.push / (1 - shapes.rate))
    for s, (P, F) in enumerate(zip(shapes.P, shapes.F, strict=True)):
        inverse, H, S = np.linalg.inv(P), of.limits.input_H @ F, of.limits.state_H
        assert near(m.L[s] @ m.L[s].T, P) and (m.abs_P[s] == np.abs(P)).all()
        assert (
            near(m.width[s] ** 2, np.diag(inverse)) and (m.sweep[:, :, s] == shapes.sweep[s]).all()
        )
        assert near(m.span[s] ** 2, np.linalg.norm(shapes.sweep[s], 2)) and near(
            m.size[s] ** -8, np.linalg.det(P)
        )
        gain = np.linalg.norm(F @ inverse @ F.T, 2)
        assert near(m.input_norm[:, s] ** 2, [*np.diag(H @ inverse @ H.T), gain])
        noise = np.abs(rig.vertices(E) @ F.T).max(axis=0)
        assert near(m.input_noise[:, s], [*noise, *noise, np.linalg.norm(noise)])
        assert near(m.state_norm[:, s] ** 2, np.diag(S @ inverse @ S.T))
        box = shapes.settle[s] + E
        assert near(m.entry_margin[s], np.sqrt(box @ np.abs(P) @ box) + shapes.blur[s])


def test_a_stated_floor_and_settled_norm_are_used():
    of = changed(
        bank(), "shapes", floor=vec(0.01, 99), settle_norm=np.array([[0.1, 0.2], [0.3, 0.4]])
    )
    m, shapes = loaded(of), of.shapes
    assert (
        covers(m.least_level, vec(0.01, shapes.push[1] / (1 - shapes.rate[1])))
        and m.least_level[0] > 0.01
    )
    assert near(m.entry_margin, vec(0.1, 0.4) + shapes.blur)


def test_states_near_the_map_are_believed_and_the_start_is_held():
    m = loaded(changed(bank("swirl"), "mission", start=vec(500, -500, 0, 0)))
    assert (m.sane_low < vec(-15, -510, -5, -5)).all() and (m.sane_high > vec(510, 15, 5, 5)).all()
    assert (m.sane_high - m.sane_low < 1500).all() and m.start_x[0] == 500
    x = m.node_x[0] + m.rest_x @ vec(1, 2)
    m = loaded(changed(bank("swirl"), "mission", start=x))
    assert near(rig.next_state(m, x, m.start_u), x)
    pull = np.abs(m.brake_gain @ m.rest_x).max() * m.brake_lead
    assert 0.05 < pull <= 0.1 and loaded(bank(inputs="pinned")).brake_lead > 0


def test_speed_limits_are_the_banks():
    m = loaded(bank(speed="zone"))
    assert (
        m.speed_limits
        and m.speed_max.tolist() == [1.5, 0.1]
        and m.speed_start.tolist() == [0, 0, 4]
    )
    assert sorted(m.speed_planes[:, 2]) == [-2, 4, 8, 8]
    assert near(m.speed_norm**2, np.linalg.inv(bank().shapes.P)[:, 2, 2])
    m = loaded(bank(speed="range"))
    assert m.speed_slope[0] == 0.1 and (m.speed_origin == 1).all()


@pytest.mark.parametrize("plant", ["swirl", "orbit"])
def test_a_drift_keeps_within_its_bend_of_the_chords(plant):
    m = loaded(of := bank(plant, passive=True))
    count, Ac = m.drift_start[1] - 1, of.model.Ac
    assert m.passive and m.drift_slot.tolist() == [0, 1] and m.drift_start[2] == 2 * count + 2
    half, flows = rig.flow(of.model, 1 / count)[:, [0, 1, 2, 3, -1]], [np.eye(5)]
    for _ in range(2 * count):
        flows.append(np.vstack([half, np.eye(5)[4]]) @ flows[-1])
    maps = np.array(flows)[:, :2]
    assert near(m.drift_map[: count + 1], maps[::2, :, :4]) and near(
        m.drift_offset[: count + 1], maps[::2, :, 4]
    )
    curvature = np.abs(Ac[:2] @ np.array(flows)[:, :4, :4]).max(axis=0) * (2 / count) ** 2 / 8
    assert (m.drift_bend[0] >= curvature).all() and m.drift_bend[
        0
    ].max() < 1.2 * curvature.max() < 1e-3
    assert near(m.drift_bend_box[0], m.drift_bend[0] @ np.abs(Ac), 1e-12)
    assert near(m.drift_widest[0], np.abs(m.drift_map).max(axis=0))
    for s, inverse in enumerate(np.linalg.inv(of.shapes.P)):
        sweeps = m.drift_map @ inverse @ m.drift_map.swapaxes(1, 2)
        assert near(m.drift_sweep[..., s], sweeps)
        assert covers(m.drift_span[0, s] ** 2, np.linalg.eigvalsh(sweeps).max(), 1)
        rates = np.sqrt(np.diag(Ac @ inverse @ Ac.T))
        assert near(m.drift_bend_norm[0, s], np.linalg.norm(m.drift_bend[0] @ rates), 1e-12)


def test_a_discrete_drift_is_its_samples():
    m, x = loaded(discrete(bank("swirl", passive=True))), vec(1, 2, -0.5, 0.7)
    y = x
    for point in range(5):
        assert near(m.drift_map[point] @ x + m.drift_offset[point], y[:2])
        y = rig.next_state(m, y, vec(0, 0))
    assert m.drift_start[1] == 5


@pytest.mark.parametrize("plant", ["swirl", "orbit", "drag"])
def test_a_coast_keeps_within_its_bend_of_each_leg(plant):
    m = loaded(of := bank(plant))
    G = np.zeros((5, 5))
    G[:4] = np.column_stack([of.model.Ac, rig.rate_of(m, rig.REST, vec(0, 0))])
    assert m.may_move and m.step_time == STEP and not m.coasts_straight and len(m.knots) == 4
    assert (
        near(m.coast_rate, G) and near(m.coast_output, np.eye(2, 5)) and m.knot_time.shape[1] == 5
    )
    assert near(np.vstack([np.eye(2, 5), G[:2], np.eye(5)[4]]) @ m.coast_from, np.eye(5))
    one, flows = expm(G * STEP / 2), [np.eye(5)]
    for _ in range(64):
        flows.append(one @ flows[-1])
    for power in range(6):
        curvature = np.abs(G[:2] @ flows[: (2 << power) + 1]).max(axis=0)
        assert near(m.coast_flow[power], flows[2 << power])
        assert (m.coast_bend[power] >= curvature * (STEP * 2**power) ** 2 / 8 - 1e-12).all()
    period = 2 * np.pi / rig.TURN * (plant == "orbit")
    assert near(m.coast_period * STEP, period)
    assert near(m.coast_drift * period, (expm(G * period) - np.eye(5))[:2])


def test_only_a_model_with_a_velocity_can_coast_and_only_a_free_orbit_repeats():
    assert loaded(bank()).coasts_straight
    m = loaded(discrete(bank("swirl")))
    assert not m.coasts_straight and len(m.coast_given) == 0
    assert loaded(changed(bank("swirl"), "model", kind="hcw")).coast_period == 0
    assert loaded(changed(bank("orbit"), "model", kind="linear")).coast_period == 0
