"""`safehop inspect`, its exports read back, and `--report` on every command."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.io import loadmat

from ground import Scenario, _demo, build, fly
from ground._scenario import example_text
from onboard import Link


def verdict(path):
    return Path(path).read_text("utf-8").split('<p class="verdict ')[1].split("</p>")[0]


def test_inspect_describes_a_bank(safehop, docking):
    status, out, err = safehop("inspect d.bank")
    assert (status, err) == (0, "") and out.startswith("docking\n") and docking.digest in out
    result = json.loads(safehop("inspect d.bank --json --report b.html")[1])
    assert (result["controllers"], result["goal"]) == (len(docking), [0, 0])
    assert result["bytes"] == Path("d.bank").stat().st_size and "Verified" in verdict("b.html")


def test_graphml_holds_the_edges_that_the_routes_take(safehop, docking):
    dataclasses.replace(docking, name="<a> & b").save("d.bank")
    edges = json.loads(safehop("inspect d.bank --graphml g.xml --json")[1])["edges"]
    graph = nx.read_graphml("g.xml", node_type=int)
    assert type(graph) is nx.DiGraph and graph.graph["name"] == "<a> & b"
    assert (len(graph), graph.size()) == (len(docking), edges)
    assert [graph.nodes[7][key] for key in ("y1", "y2")] == docking.nodes.x[7, :2].tolist()
    cost = nx.shortest_path_length(graph, target=len(docking) - 1, weight="weight")
    for i, j in graph.nodes(data="next"):
        if j not in (-1, i):
            assert cost[i] == pytest.approx(graph[i][j]["weight"] + cost[j])


def test_npz_and_mat_give_the_controllers_back(safehop, docking):
    assert safehop("inspect d.bank --npz arrays --mat b.mat")[0] == 0
    x, _, F, P = docking.controller(7)
    with np.load("arrays", allow_pickle=False) as npz:
        for data in (npz, loadmat("b.mat", squeeze_me=True)):
            s = data["nodes_shape"][7]
            assert np.array_equal(data["nodes_x"][7], x) and np.array_equal(data["shapes_F"][s], F)
            assert np.array_equal(data["shapes_P"][s] / data["nodes_scale"][7] ** 2, P)
            assert data["keep_out_0_name"] == "debris" and data["model_step"] == 30
            assert data["edges_source"].shape == data["edges_weight"].shape


def test_inspect_reads_a_flight_log(safehop, docking):
    command = [sys.executable, "-m", "onboard", "d.bank", "--listen", "127.0.0.1:0", "--lockstep"]
    with subprocess.Popen([*command, "--log", "f.log"], stderr=subprocess.PIPE, text=True) as loop:
        try:
            address = next(line for line in loop.stderr if "listening on" in line).split()[-1]
            with Link(address) as link:
                flown = fly(docking, controller=link)
        finally:
            loop.terminate()
    assert safehop("inspect f.log")[1].startswith("docking: arrived with no violation")
    status, out, _ = safehop("inspect f.log --json --report f.html --npz b.npz")
    assert (status, json.loads(out)["cost"]) == (0, flown.summary.cost)
    assert "Arrived" in verdict("f.html") and np.load("b.npz")["digest"] == docking.digest


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inspect missing.bank", "missing.bank"),
        ("inspect .", "not a bank"),
        ("inspect d.bank --npz d.bank", "would overwrite"),
        ("inspect d.bank --npz a --mat a", "would overwrite"),
        ("inspect d.bank --graphml missing/g", "no folder"),
        ("demo --report .", "is a folder"),
    ],
)
def test_bad_input_exits_2(safehop, line, message):
    status, out, err = safehop(line)
    assert (status, out) == (2, "") and message in err


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("fly d.bank", 0, 'ok">Arrived'),
        ("fly d.bank --max-steps 1", 1, 'bad">Did not arrive'),
        ("campaign d.bank --runs 3", 0, 'ok">3 of 3'),
        ("campaign d.bank --run 1", 0, 'ok">Arrived'),
        ("build d.toml -o e.bank --method fixed --grid 10", 0, 'ok">Verified'),
        ("build d.toml -o e.bank --method fixed --grid 50", 1, 'bad">The grid of 50'),
    ],
)
def test_each_command_writes_its_page(safehop, line, status, words):
    Path("d.toml").write_text(example_text("docking"))
    assert safehop(f"{line} --report p.html")[0] == status
    assert verdict("p.html").startswith(words) and Path("p.html").stat().st_size < 10e6


def test_the_demo_says_where_its_page_is(safehop, monkeypatch, docking, fixed):
    """The banks that are already built stand in for the demo's, which take most of its time."""

    def stand_in(scenario):
        if scenario.moving:
            return build(scenario)
        return fixed if scenario.method == "fixed" else docking

    monkeypatch.setattr(_demo, "build", stand_in)
    status, out, _ = safehop("demo --gif d.gif")
    assert "moving debris" in out and Path("d.gif").read_bytes().startswith(b"GIF")
    assert status == 0 and str(Path("safehop-demo.html").resolve()) in out
    assert verdict("safehop-demo.html").endswith("no violation; plain LQR did not")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "ground", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "inspect" in done.stdout and "typer" in imported
    assert not imported & {"numba", "cvxpy", "plotly"}


def test_inspect_reads_a_released_log_with_idle_removals_and_an_empty_obstacle(safehop):
    log = Path(__file__).parents[2] / "formats" / "1" / "flight.log"
    status, out, _ = safehop(f"inspect {log} --json --report f.html")
    assert status == 0 and json.loads(out)["violations"] == 0


def test_init_writes_an_examples_map_beside_it_and_overwrites_none(safehop):
    assert safehop("init --example warehouse a.toml")[0] == 0
    assert safehop("init --example warehouse b.toml")[0] == 0
    assert Scenario.load("b.toml").map.blocked.shape == (24, 44)
    Path("warehouse.map").write_text("mine")
    status, _, err = safehop("init --example warehouse c.toml")
    assert status == 2 and "warehouse.map is already there" in err
    assert Path("warehouse.map").read_text() == "mine" and not Path("c.toml").exists()
