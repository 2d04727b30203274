"""Whatever is read, the result is a Scenario or a ScenarioError, with no warning from NumPy."""

import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ground._errors import ScenarioError
from ground._scenario import EXAMPLES, Scenario, example_text

pytestmark = pytest.mark.filterwarnings("error", "ignore:model.time")
seeded = settings(max_examples=250, derandomize=True, deadline=None, database=None)

LINEAR = """
limits.input = { H = [[1, 1], [-1, 0], [0, -1]], K = [2, 1, 1] }
limits.state = { H = [[0, 1, 1], [0, -1, 0]], K = [5, 5] }
limits.radius = 0.5
keep_in = [{ H = [[1], [-2]], K = [9, 9] }]
keep_out = [{ H = [[-1]], K = [-7] }]
cost = { Q = [1, 1, 0], R = [[2, 1], [1, 2]] }
mission = { start = [3], goal = [1], tolerance = 0.1 }
[model]
kind = "linear"
time = "continuous"
step = 0.5
A = [[0, 1, 0], [-0.1, 0, 1], [0, 0, -2]]
B = [[0, 0], [1, 0], [0, 1]]
C = [[1, 0, 0]]
"""
RULES = """
limits.input = { center = [0, 0], radius = 2 }
keep_in = [{ min = [-9, -9], max = [9, 9] }]
speed_limit = [{ max = 1, slope = 0.1, origin = [0, 1], within = { center = [0, 0], radius = 3 } }]
cost = { Q = [1, 1, 1, 1], R = [1, 1] }
design = { max_nodes = 50 }
model = { kind = "double-integrator", axes = 2, step = 0.5, offset = [0, 0, 0, -1], delay = 2 }
[mission]
start = [3, 3, 0.1, 0]
goal = [1, 1]
tolerance = 0.1
deadline = 50
clearance = 0.2
velocity = [0, -0.2]
velocity_tolerance = 0.05
[[keep_out]]
min = [5, 5]
max = [6, 6]
passive = 20
[[keep_out]]
center = [-5, 5]
radius = 1
velocity = [1, 0]
coasting = true
until = 30
[[keep_out]]
H = [[1, 0]]
K = [-8]
track = { times = [1, 2], offsets = [[1, 0], [0, 0]] }
spread = 0.01
"""
TEXTS = [re.sub("#.*", "", example_text(name)) for name in EXAMPLES]
TEXTS += [RULES, RULES, LINEAR, LINEAR.replace("continuous", "discrete")]

extremes = st.sampled_from(["0", "-1", "1e30", "-1e30", "1e15", "1e-15", "1e-300", "5e-324", "inf"])
values = st.recursive(
    extremes | st.sampled_from(["nan", "true", '"x"', '""', "12:00:00", "9" * 400]),
    lambda inner: (
        st.lists(inner, max_size=4).map(lambda items: f"[{', '.join(items)}]")
        | inner.map(lambda item: f"{{ min = {item} }}")
    ),
    max_leaves=6,
)


def replaced(data, pattern, replacements, most):
    text = data.draw(st.sampled_from(TEXTS))
    for _ in range(data.draw(st.integers(1, most))):
        start, end = data.draw(st.sampled_from([m.span() for m in re.finditer(pattern, text)]))
        text = text[:start] + data.draw(replacements) + text[end:]
    return text


@seeded
@given(st.data())
def test_extreme_numbers(data):
    with suppress(ScenarioError):
        Scenario.from_toml(replaced(data, r"-?\d[\d.e-]*", extremes, 4))


@seeded
@given(st.data())
def test_values_of_the_wrong_type(data):
    with suppress(ScenarioError):
        Scenario.from_toml(replaced(data, r"(?<== ).+|\[[^][a-z]*\]", values, 2))


@seeded
@given(st.sampled_from(TEXTS), st.sampled_from(["utf-8", "utf-16", "utf-32-be"]), st.data())
def test_damaged_bytes(tmp_path_factory, text, encoding, data):
    whole, path = text.encode(encoding), tmp_path_factory.getbasetemp() / "damaged.toml"
    at, cut = data.draw(st.integers(0, len(whole))), data.draw(st.integers(0, 40))
    path.write_bytes(whole[:at] + data.draw(st.binary(max_size=8)) + whole[at + cut :])
    with suppress(ScenarioError):
        Scenario.load(path)
