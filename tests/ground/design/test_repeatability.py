"""The same scenario gives the same bank, wherever it is solved, and the same plan in any units."""

import numpy as np
import pytest

from ground import ScenarioError, build
from onboard import Box
from tests.ground.design.maps import docking_with, flown, slit


def test_the_same_input_gives_the_same_bytes(docking, sdp):
    assert build(docking_with()).to_bytes() == docking.to_bytes()
    assert build(docking_with(method="sdp", grid=100)).to_bytes() == sdp.to_bytes()


def local_cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_a_dask_cluster_builds_the_same_bytes(sdp):
    with local_cluster(1) as cluster:
        remote = build(docking_with(method="sdp", grid=100), scheduler=cluster.scheduler_address)
    assert remote.to_bytes() == sdp.to_bytes()


def test_a_cluster_with_no_workers_is_not_waited_for(monkeypatch):
    monkeypatch.setattr("ground._parallel._PATIENCE", 0.3)
    with local_cluster(0) as cluster, pytest.raises(ScenarioError, match="no workers"):
        build(docking_with(), scheduler=cluster.scheduler_address)


def test_progress_is_reported_up_to_its_total():
    calls = []
    build(docking_with(), progress=lambda *call: calls.append(call))
    assert calls[0][0] == 1 and calls[-1][0] == calls[-1][1] > 1


def in_units(scenario, factor):
    def scaled(box):
        return Box(factor * box.low, factor * box.high)

    lengths = {key: factor * getattr(scenario, key) for key in ("start", "goal", "tolerance")}
    return scenario.replace(
        input=scaled(scenario.input),
        keep_in=list(map(scaled, scenario.keep_in.values())),
        keep_out=list(map(scaled, scenario.keep_out.values())),
        Q=scenario.Q / factor**2,
        R=scenario.R / factor**2,
        **lengths,
    )


@pytest.mark.parametrize("changes", [{}, {"keep_out": slit(0.5)}], ids=["debris", "slit"])
def test_millimetres_and_kilometres_give_the_same_plan(changes):
    banks = [build(in_units(docking_with(**changes), factor)) for factor in (1e3, 1e-3)]
    fine, coarse = (np.array(flown(bank).states)[:, :2] for bank in banks)
    assert len(banks[0]) == len(banks[1]) and len(fine) == len(coarse)
    assert fine / 1e3 == pytest.approx(coarse * 1e3, abs=0.5)
