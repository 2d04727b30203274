"""Banks that many tests share, each built once from the shipped examples."""

import pytest

from ground._design import build
from ground._scenario import Scenario, example_text
from onboard._kernels import entries


def pytest_sessionstart():
    """Compile on every core before any test, so that none of them waits or sees it said."""
    entries.prepare_shared(planning=True)


def example(name, **changes):
    return Scenario.from_toml(example_text(name)).replace(**{"policy": None, **changes})


@pytest.fixture(scope="session")
def docking():
    return build(example("docking"))


@pytest.fixture(scope="session")
def disturbed():
    errors = {"disturbance": [1e-4, 1e-4], "navigation": [0.1, 0.1, 0.002, 0.002]}
    return build(example("docking", tolerance=5, **errors))


@pytest.fixture(scope="session")
def fixed():
    return build(example("docking", method="fixed", grid=10))


@pytest.fixture(scope="session")
def sdp():
    return build(example("docking", method="sdp", grid=100))


@pytest.fixture(scope="session")
def drone():
    return build(example("drone"))


@pytest.fixture(scope="session")
def station():
    return build(example("station"))


@pytest.fixture(scope="session")
def docking_path(docking, tmp_path_factory):
    path = tmp_path_factory.mktemp("banks") / "docking.bank"
    docking.save(path)
    return path
