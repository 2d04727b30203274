"""Each kind of defect, in a bank with a valid digest, is caught and named."""

import dataclasses
import math

import numpy as np
import pytest

from ground._verify import verify
from onboard import BankError


def failed(bank):
    return {c.name: " ".join(c.failures) for c in verify(bank).checks if not c.passed}


def changed(array, index, value):
    copy = array.copy()
    copy[index] = value
    return copy


@pytest.mark.parametrize("model", ["point", "orbit", "stiff", "discrete"])
def test_tight_bounds_pass(corridors, model):
    result = verify(corridors[model])
    assert result.failures == []
    assert result.ok
    assert result.between_samples == (model != "discrete")
    assert result.accuracy == pytest.approx(corridors[model].shapes.accuracy[0])


@pytest.mark.parametrize("model", ["point", "orbit", "stiff"])
@pytest.mark.parametrize(
    ("field", "check", "share"),
    [
        ("rate", "contraction", 1 - 1e-5),
        ("push", "push", 1 - 1e-5),
        ("blur", "blur", 1 - 1e-5),
        ("settle", "settle", 1 - 1e-5),
        ("accuracy", "accuracy", 1 - 1e-5),
        ("sweep", "sweep", 1 - 2e-4),
        ("pad", "pad", 1 - 2e-3),
    ],
)
def test_a_bound_that_is_just_too_small(corridors, plant, model, field, check, share):
    bank = corridors[model]
    faults = failed(plant(bank, "shapes", **{field: getattr(bank.shapes, field) * share}))
    assert list(faults) == [check]
    assert faults[check].startswith("shape 0 understates")


def test_the_sweep_of_a_discrete_model(corridors, plant):
    bank = corridors["discrete"]
    assert list(failed(plant(bank, "shapes", sweep=bank.shapes.sweep * 0.9999))) == ["sweep"]


def test_an_arc_that_leaves_its_sweep_only_between_the_first_samples(corridors, plant):
    """The added oscillation is back at rest on each of 32 sub-steps."""
    bank = corridors["point"]
    Ac = bank.model.Ac - (64 * np.pi / bank.model.step) ** 2 * np.eye(4, k=-2)
    Ac[:2, 2:], Ac[2:, :2] = Ac[:2, 2:] * 1e4, Ac[2:, :2] / 1e4
    assert {"sweep", "hull"} <= failed(plant(bank, "model", Ac=Ac, kind="linear")).keys()


def test_a_shape_that_no_node_has_taken(corridors, plant):
    bank = corridors["point"]
    twice = {
        key: np.repeat(value, 2, axis=0)
        for key, value in vars(bank.shapes).items()
        if value is not None
    }
    twice["F"][1] *= -1
    assert failed(plant(bank, "shapes", **twice))["contraction"].startswith("shape 1 ")


@pytest.mark.parametrize(
    ("model", "section", "field", "index", "step", "check", "words"),
    [
        ("point", "model", "A", (0, 2), 1e-7, "model", "model.A is not the zero-order hold"),
        ("stiff", "model", "B", (2, 0), 1e-7, "model", "model.B is not the zero-order hold"),
        ("orbit", "model", "Ac", (2, 3), 1e-9, "model", "of the kind hcw"),
        ("point", "model", "C", (0, 1), 1e-9, "model", "of the kind double-integrator"),
        ("point", "nodes", "x", (4, 2), 1e-6, "equilibria", "controller 4 is no equilibrium"),
        ("discrete", "nodes", "u", (7, 0), 1e-6, "equilibria", "controller 7 is no equilibrium"),
        ("point", "mission", "goal", 0, 1e-6, "goal", "controller 10 is an arrival"),
        ("point", "nodes", "scale", 0, -1.99, "invariance", "controller 0 has a set so small"),
        ("point", "nodes", "scale", 3, 3, "input limits", "controller 3 can break"),
        ("point", "limits", "state_K", 1, -14.5, "state limits", "controller 0 can break"),
        ("point", "nodes", "next", 2, 5, "edges", "controller 2 may never reach"),
        ("point", "nodes", "next", 5, -2, "routes", "runs in a circle"),
        ("point", "nodes", "next", 5, -1, "routes", "controller 5 ends a route, but is not an"),
        ("point", "nodes", "next", 5, -7, "routes", "controller 5 has no next hop"),
        ("point", "shapes", "accuracy", 0, 0.1, "routes", "outside the tolerance"),
        ("orbit", "manoeuvres", "rest_u", (0, 0), 1e-6, "rest directions", "rest_x"),
        ("point", "manoeuvres", "rest_x", (0, 0), 1e-6, "rest directions", "rest_x"),
        ("point", "manoeuvres", "hull", (1, 0, 2), 1e-6, "hull", "manoeuvres.hull"),
        ("discrete", "manoeuvres", "hull", (2, 0, 0), -1e-6, "hull", "manoeuvres.hull"),
        ("point", "manoeuvres", "tracker", (0, 0), 1, "tracker", "does not stabilise"),
    ],
)
def test_one_wrong_number(corridors, plant, model, section, field, index, step, check, words):
    bank = corridors[model]
    array = getattr(getattr(bank, section), field)
    wrong = changed(array, index, array[index] + step)
    assert words in failed(plant(bank, section, **{field: wrong}))[check]


@pytest.mark.parametrize("model", ["orbit", "stiff"])
def test_a_bulge_that_is_just_too_small(corridors, plant, model):
    bank = corridors[model]
    assert list(failed(plant(bank, "manoeuvres", bulge=bank.manoeuvres.bulge * 0.98))) == ["hull"]


def test_input_limits_hold_for_every_measurement(corridors, plant):
    bank = corridors["point"]
    F, P = bank.shapes.F[0], bank.shapes.P[0]
    exact = 2 * np.sqrt(F[0] @ np.linalg.solve(P, F[0]))
    noise = np.abs(F[0]) @ bank.limits.navigation
    for share, faults in ((1.01, []), (0.99, ["input limits"])):
        limited = plant(bank, "limits", input_K=np.full(4, exact + share * noise))
        assert list(failed(limited)) == faults


def test_an_edge_leaves_room_for_the_errors(corridors, plant):
    bank = corridors["point"]
    P, hop = bank.shapes.P[0], bank.nodes.x[3] - bank.nodes.x[4]
    box = bank.shapes.settle[0] + bank.limits.navigation
    needed = np.sqrt(hop @ P @ hop) + np.sqrt(box @ np.abs(P) @ box) + bank.shapes.blur[0]
    for share, faults in ((1 + 1e-9, []), (1 - 1e-9, ["edges"])):
        scale = changed(bank.nodes.scale, 4, share * needed)
        assert list(failed(plant(bank, "nodes", scale=scale))) == faults


def test_nodes_may_lack_a_route_unless_the_start_needs_one(corridors, plant):
    cut = plant(corridors["point"], "nodes", next=np.int32([-1] * 5 + [6, 7, 8, 9, 10, 10]))
    assert list(failed(cut)) == ["start"]
    assert verify(plant(cut, "mission", start=cut.nodes.x[6])).steps > 0
    outside = verify(plant(cut, "mission", start=np.array([8.0, 8, 0, 0])))
    assert outside.ok
    assert outside.steps is None


def test_a_bank_with_no_route_at_all(corridors, plant):
    bank = plant(corridors["point"], "nodes", next=np.full(11, -1, np.int32))
    assert "has no route" in failed(bank)["routes"]


def test_nothing_is_promised_for_a_failed_bank(corridors, plant):
    result = verify(plant(corridors["point"], "nodes", scale=np.full(11, 5.0)))
    assert (result.ok, result.steps, result.accuracy) == (False, None, math.inf)
    assert "the input limits check fails in 8 more places" in result.failures


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("section", "field"),
    [
        *(("model", field) for field in ("A", "B", "C", "Ac", "Bc")),
        *(("shapes", field) for field in ("F", "P", "sweep", "settle")),
        *(("nodes", field) for field in ("x", "scale")),
        *(("limits", field) for field in ("disturbance", "navigation")),
        *(("manoeuvres", field) for field in ("rest_x", "hull", "tracker")),
    ],
)
def test_an_overflow_fails_and_does_not_raise(corridors, plant, section, field):
    bank = corridors["orbit"]
    huge = getattr(getattr(bank, section), field) * 1e300
    assert verify(plant(bank, section, **{field: huge})).failures


def test_a_bank_that_would_not_load_is_refused(corridors):
    bank = corridors["point"]
    nodes = dataclasses.replace(bank.nodes, next=bank.nodes.next + 5)
    with pytest.raises(BankError, match=r"nodes\.next"):
        verify(dataclasses.replace(bank, nodes=nodes))
