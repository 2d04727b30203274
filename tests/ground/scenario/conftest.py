import numpy as np
import pytest

from ground._scenario import Scenario, example_text


@pytest.fixture(scope="session")
def docking():
    return Scenario.from_toml(example_text("docking"))


@pytest.fixture(scope="session")
def edited():
    """The docking example's text with one part replaced."""

    def edit(old, new):
        text = example_text("docking")
        assert text.count(old) == 1
        return text.replace(old, new)

    return edit


@pytest.fixture(scope="session")
def contents():
    """Everything in a scenario, in a form that is equal only if the bytes are."""

    def flatten(value):
        if isinstance(value, np.ndarray):
            return value.shape, value.dtype.str, value.tobytes()
        if isinstance(value, dict):
            return [(name, repr(item)) for name, item in value.items()]
        if hasattr(value, "__dict__"):
            return {key: flatten(item) for key, item in vars(value).items()}
        return repr(value)

    return flatten
