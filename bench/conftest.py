"""Banks for the benchmarks, and the table of figures that ends a run."""

import functools
import json
import platform
from pathlib import Path

import peers
import pytest
from quadrotor import quadrotor
from timing import mpc_round

from ground import Scenario, build
from ground._scenario import example_text

_FIGURES = []


def pytest_addoption(parser):
    parser.addoption("--figures", type=Path, help="also write the figures to this JSON file")


@pytest.fixture(scope="session")
def bank_of():
    """`bank_of(example, **changes)` builds a shipped example or the quadrotor, once."""

    @functools.cache
    def made(name, **changes):
        scenario = quadrotor() if name == "quadrotor" else Scenario.from_toml(example_text(name))
        return build(scenario.replace(**{"policy": None, **changes}))

    return made


@pytest.fixture(scope="session")
def docking(bank_of):
    return bank_of("docking")


@pytest.fixture(scope="session")
def docking_path(docking, tmp_path_factory):
    path = tmp_path_factory.mktemp("banks") / "docking.bank"
    docking.save(path)
    return path


@pytest.fixture(scope="session")
def daqp(docking):
    """A round of the peer whose step on docking is the unit of time."""
    return mpc_round(docking, peers.daqp_mpc(docking))


@pytest.fixture
def report():
    return lambda section, **figures: _FIGURES.append((section, figures))


def _processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return f"{len(names)} x {names[0]}" if names else platform.processor()


def _spelt(value):
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def pytest_terminal_summary(terminalreporter, config):
    if path := config.getoption("--figures"):
        path.write_text(json.dumps(_FIGURES, default=float))
    terminalreporter.section(f"{_processor()}, Python {platform.python_version()}")
    width = max((len(section) for section, _ in _FIGURES), default=0)
    for section, figures in _FIGURES:
        cells = (f"{name} {_spelt(value)}" for name, value in figures.items())
        terminalreporter.write_line(f"{section:{width}}  {'  '.join(cells)}")
