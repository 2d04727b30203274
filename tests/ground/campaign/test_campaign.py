"""Campaigns: what they draw, what they find, and that the split between workers is invisible."""

from dataclasses import replace

import numpy as np
import pytest

from ground._campaign import campaign
from ground._campaign.surprises import braking_distance
from ground._flight import fly
from ground._scenario import linear
from onboard import Supervisor


def summaries(result):
    return [run.summary for run in result.runs]


def test_disturbed_docking_never_breaks_a_limit(disturbed):
    heard = []
    result = campaign(disturbed, runs=500, progress=lambda *counts: heard.append(counts))
    assert result.verdict == "500 of 500 flights arrived, with no violation"
    assert [run.index for run in result.runs] == list(range(500))
    assert {run.errors for run in result.runs} == {"random", "worst"}
    assert heard == sorted(heard) and heard[-1] == (500, 500)
    assert np.ptp([run.start for run in result.runs], axis=0)[:2].min() > 1200
    cost = np.sort(result.values("cost"))
    assert [result.percentiles["cost"][p] for p in (0, 95, 100)] == cost[[0, 474, 499]].tolist()


def test_surprise_boxes_are_never_hit_and_nearly_every_flight_arrives(docking):
    result = campaign(docking, runs=200, starts="mission", obstacles=1, obstacle_size=(40, 120))
    assert result.violated == 0 and result.arrived >= 190
    path = fly(docking)
    for run in result.runs:
        (event,) = run.events
        box, k = event.shape, event.step(docking)
        y, v = np.split(path.states[k], 2)
        notice = 2 * (v @ v) / (2 * 0.01) + np.linalg.norm(path.outputs[k + 1] - y)
        assert np.linalg.norm(y - np.clip(y, box.low, box.high)) > notice
        assert ((box.low < path.arc[10 * k :]) & (path.arc[10 * k :] < box.high)).all(axis=1).any()
        assert 40 <= box.high[0] - box.low[0] <= 120


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
@pytest.mark.parametrize("obstacles", [0, 2])
def test_a_run_alone_is_the_run_in_the_campaign(disturbed, policy, obstacles):
    result = campaign(disturbed, policy, runs=12, seed=5, starts="anywhere", obstacles=obstacles)
    assert [result.flight(i).summary for i in range(12)] == summaries(result)
    assert max(len(run.events) for run in result.runs) == obstacles


def test_a_run_depends_on_the_seed_and_not_on_the_number_of_runs(disturbed):
    few, many = campaign(disturbed, runs=5), campaign(disturbed, runs=60)
    assert summaries(few) == summaries(many)[:5]
    assert not set(summaries(campaign(disturbed, runs=5, seed=1))) & set(summaries(many))


def test_a_dask_cluster_writes_the_same_bytes(disturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"runs": 60, "seed": 2, "obstacles": 1}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        remote = campaign(disturbed, scheduler=cluster.scheduler_address, **options)
    remote.write_csv(tmp_path / "remote.csv")
    campaign(disturbed, **options).write_csv(tmp_path / "local.csv")
    assert (tmp_path / "remote.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()
    assert len((tmp_path / "local.csv").read_text().splitlines()) == 61


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_nonlinear_truth_with_errors(disturbed, policy):
    result = campaign(disturbed, policy, runs=12, truth="nonlinear")
    assert result.ok, result.failures[0].summary.verdict


def test_rooms_with_a_body_radius(drone):
    result = campaign(drone, runs=8)
    assert result.ok, result.failures[0].summary.verdict


def test_any_model_has_a_braking_distance(docking):
    model, x = docking.model, np.array([0.0, 0.0, 0.0, 2.0])
    plain = replace(docking, model=linear(model.Ac, model.Bc, model.C, step=30, time="continuous"))
    assert braking_distance(docking, x) == pytest.approx(200)
    assert 150 < braking_distance(plain, x) < 400


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_encounters_never_collide_under_a_certified_status(disturbed, policy):
    result = campaign(disturbed, policy, runs=20, starts="mission", errors="worst", encounters=2)
    assert (result.encounters, result.violated_while_certified) == (40, 0) and result.arrived >= 18
    assert "--encounters 2" in result.command(0)
    assert result.flight(7).summary == result.runs[7].summary


def test_every_encounter_would_hit_a_vehicle_that_was_not_told(docking):
    class Deaf:
        def __init__(self):
            self.supervisor = Supervisor(docking)

        def step(self, x):
            u, self.status = self.supervisor.step(x), self.supervisor.status
            return u

    kinds = set()
    for run in campaign(docking, runs=12, starts="mission", encounters=1).runs:
        (moving,) = run.events[0].obstacles.values()
        kinds.add((moving.coasting, moving.track is None))
        assert fly(docking, controller=Deaf(), events=run.events).summary.certified_violations
    assert len(kinds) == 3
