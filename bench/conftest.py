"""Banks for the benchmarks, and the table of figures that ends a run."""

import functools
import platform
from pathlib import Path

import pytest
from quadrotor import quadrotor

from ground import Scenario, build
from ground._scenario import example_text

_FIGURES = []


@pytest.fixture(scope="session")
def bank_of():
    """`bank_of(example, **changes)` builds a shipped example or the quadrotor, once."""

    @functools.cache
    def made(name, **changes):
        scenario = quadrotor() if name == "quadrotor" else Scenario.from_toml(example_text(name))
        return build(scenario.replace(**changes))

    return made


@pytest.fixture(scope="session")
def docking(bank_of):
    return bank_of("docking")


@pytest.fixture(scope="session")
def docking_path(docking, tmp_path_factory):
    path = tmp_path_factory.mktemp("banks") / "docking.bank"
    docking.save(path)
    return path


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


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"{_processor()}, Python {platform.python_version()}")
    width = max((len(section) for section, _ in _FIGURES), default=0)
    for section, figures in _FIGURES:
        cells = (f"{name} {_spelt(value)}" for name, value in figures.items())
        terminalreporter.write_line(f"{section:{width}}  {'  '.join(cells)}")
