"""What format 2 adds is checked from the file alone, and only what will fly is promised."""

import dataclasses

import numpy as np
import pytest
from scipy.linalg import expm

from ground._verify import verify
from onboard import Ball, Box, Moving, Occupancy, Polytope
from onboard._bank.tables import SpeedLimit


def failed(bank):
    return [check.name for check in verify(bank).checks if not check.passed]


def test_a_bank_with_no_links_cannot_arrive(docking, plant):
    none = {
        "link_start": 0 * docking.nodes.link_start,
        "link_source": docking.nodes.link_source[:0],
    }
    result = verify(plant(docking, "nodes", **none))
    assert result.steps is None
    assert "has no link to its next hop" in result.failures[0]


def test_a_hop_out_of_the_goal_is_never_flown(corridors, plant):
    bank = plant(corridors["point"], "nodes", next=np.int32([*range(1, 11), 9]))
    assert "links" in failed(bank)


def test_no_bound_is_given_along_routes_that_the_supervisor_will_not_take(docking, plant):
    assert verify(docking).steps
    result = verify(plant(docking, "cost", objective="fuel"))
    assert result.ok and result.steps is None
    assert "other routes than the stored ones" in result.guarantees(30)


def test_no_bound_is_given_if_the_last_controller_may_take_a_slack_shape(disturbed, plant):
    nodes, n = disturbed.nodes, len(disturbed.shapes.P)
    result = verify(plant(disturbed, "nodes", first=0 * nodes.first, count=0 * nodes.count + n))
    assert result.ok and result.steps is None


@pytest.mark.parametrize(("field", "check"), [("floor", "floor"), ("settle_norm", "settle norm")])
def test_a_tighter_margin_that_is_just_too_small(disturbed, plant, field, check):
    assert check in failed(
        plant(disturbed, "shapes", **{field: getattr(disturbed.shapes, field) * 0.99})
    )


def test_an_offset(corridors, plant):
    bank = corridors["point"]
    weight = np.array([0, -0.5])
    offsets = {"offset": bank.model.B @ weight, "offset_c": bank.model.Bc @ weight}
    assert "equilibria" in failed(plant(bank, "model", **offsets))
    hovering = plant(plant(bank, "model", **offsets), "nodes", u=bank.nodes.u - weight)
    assert failed(hovering) == []
    assert "model" in failed(plant(hovering, "model", offset_c=offsets["offset_c"] * 1.000001))


def test_a_delay_widens_every_margin(corridors, plant):
    late = plant(corridors["point"], "model", delay=1)
    assert {"push", "blur", "settle", "accuracy", "pad"} <= set(failed(late))


def test_a_delay_adds_to_the_steps(docking, plant):
    assert verify(plant(docking, "model", delay=3)).steps == verify(docking).steps + 3


def test_a_ball_of_inputs(corridors, plant):
    bank = corridors["point"]
    F, P = bank.shapes.F[0], bank.shapes.P[0]
    most = 2 * np.sqrt(np.linalg.eigvalsh(F @ np.linalg.solve(P, F.T))[-1])
    most += np.linalg.norm(np.abs(F) @ bank.limits.navigation)
    for share, faults in ((1 + 1e-9, []), (1 - 1e-9, ["input norm"])):
        assert failed(plant(bank, "limits", input_radius=share * most)) == faults


def test_a_point_of_rest_beside_the_goal_uses_up_the_tolerance(corridors, plant):
    bank = corridors["point"]
    left = bank.mission.tolerance - bank.shapes.accuracy[0]
    for share, faults in ((0.99, []), (1.01, ["routes"])):
        moved = plant(bank, "mission", goal=np.array([0, -share * left]), rest=np.zeros(2))
        assert failed(moved) == faults


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_a_map_passes_exactly_when_its_boxes_would_as_keep_outs(corridors, plant, yaw):
    bank, rng, verdicts = corridors["point"], np.random.default_rng(1), []
    for _ in range(12):
        grid = Occupancy(rng.random((24, 24)) < 0.02, 0.5, rng.uniform(-6, -1, 2), yaw)
        boxes = {str(k): grid.placed(*box) for k, box in enumerate(zip(*grid.boxes(), strict=True))}
        verdicts.append(verify(plant(bank, "world", map=grid)).ok)
        assert verdicts[-1] == verify(plant(bank, "world", keep_out=boxes)).ok
    assert any(verdicts) and not all(verdicts)


def test_one_cell_among_thousands(corridors, plant):
    blocked = np.indices((300, 300)).sum(axis=0) % 2 == 0
    blocked[100:270, 100:200] = False
    bank = corridors["point"]
    assert failed(plant(bank, "world", map=Occupancy(blocked, 0.06, [-9, -9]))) == []
    blocked[190, 160] = True
    assert failed(plant(bank, "world", map=Occupancy(blocked, 0.06, [-9, -9]))) == ["map"]


def test_speed_limits(corridors, plant):
    bank = corridors["point"]
    fastest = 2 * np.sqrt(np.linalg.eigvalsh(np.linalg.inv(bank.shapes.P[0])[2:, 2:])[-1])
    far, slow = np.array([0.0, 100.0]), fastest / 2
    rules = {
        SpeedLimit(fastest * (1 + 1e-9), 0.0, far): True,
        SpeedLimit(fastest * (1 - 1e-9), 0.0, far): False,
        SpeedLimit(slow, slow / 90, far): True,
        SpeedLimit(slow, slow / 95, far): False,
        SpeedLimit(slow, 0.0, far, Box([3, -9], [9, 9])): True,
        SpeedLimit(slow, 0.0, far, Box([0.5, -9], [9, 9])): False,
    }
    for rule, kept in rules.items():
        assert failed(plant(bank, "limits", speed_limits=[rule])) == ["speed limits"] * (not kept)


@pytest.mark.parametrize("model", ["orbit", "discrete"])
@pytest.mark.parametrize("round_", [False, True])
def test_passive_safety_to_a_thousandth_of_the_farthest_drift(corridors, plant, model, round_):
    """In orbit, the drift is farthest out between two samples."""
    bank, seconds = corridors[model], 90.5
    if model == "orbit":
        flows = expm(bank.model.Ac * np.linspace(0, seconds, 2000)[:, None, None])[:, 0]
    else:
        flows = np.array([np.linalg.matrix_power(bank.model.A, k)[0] for k in range(182)])
    farthest = 2 * np.sqrt((flows @ np.linalg.inv(bank.shapes.P[0]) * flows).sum(axis=1)).max()
    for share, faults in ((1.001, []), (0.999, ["passive safety"])):
        at = share * farthest + bank.limits.radius
        wall = Ball([at + 1e8, 0], 1e8) if round_ else Polytope([[-1, 0]], [-at])
        ruled = plant(bank, "world", keep_out={"wall": wall}, passive={"wall": seconds})
        assert failed(ruled) == faults


def test_what_moves_is_left_to_the_flight(corridors, plant):
    cart = Moving(Ball([5, 2], 1), velocity=[-1, 0])
    result = verify(plant(corridors["point"], "world", moving={"cart": cart}))
    assert result.ok and result.steps is None
    assert "checks the moving ones in flight" in result.guarantees(0.5)


def test_a_deadline_is_verified_only_by_the_bound(corridors):
    bank = corridors["point"]
    for deadline, doubted in ((1.0, True), (1e6, False)):
        mission = dataclasses.replace(bank.mission, deadline=deadline)
        said = verify(dataclasses.replace(bank, mission=mission)).guarantees(0.5)
        assert ("is not verified" in said) == doubted
