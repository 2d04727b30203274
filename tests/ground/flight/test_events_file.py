"""The file of timed events."""

import pytest

from ground._errors import ScenarioError
from ground._flight import read_events

EVENTS = """
[[event]]
time = 120
obstacle = { name = "panel", center = [150, 200], size = [60, 60] }

[[event]]
time = 900.5
remove = "panel"

[[event]]
time = 1200
goal = [0, -100]

[[event]]
time = 0
[event.obstacle]
center = [900, 0]
radius = 5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reads_each_kind(docking, tmp_path, encoding):
    (tmp_path / "e.toml").write_text(EVENTS, encoding=encoding)
    events = read_events(tmp_path / "e.toml", docking)
    assert [(event.time, str(event)) for event in events] == [
        (120, "obstacle 'panel' appears"),
        (900.5, "obstacle 'panel' goes"),
        (1200, "the goal moves to [0, -100]"),
        (0, "obstacle 'event 4' appears"),
    ]
    assert events[0].shape.low.tolist() == [120, 170]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no event"),
        ("[[events]]\ntime = 1", "the key 'events'"),
        ("event = [1]", "must be a table"),
        ("[event", "not valid TOML"),
        ("[event]\ngoal = [0, 0]", "give time"),
        ("[event]\ntime = 1\ngoal = [0, 0]\nremove = 'a'", "one of"),
        ("[event]\ntime = -1\ngoal = [0, 0]", "0 or more"),
        ("[event]\ntime = nan\ngoal = [0, 0]", "NaN"),
        ("[event]\ntime = '5 s'\ngoal = [0, 0]", "without quotes or units"),
        ("[event]\ntime = 1\ngoal = [0]", "needs 2 numbers"),
        ("[event]\ntime = 1\nremove = ['a', 'a']", "twice"),
        ("[event]\ntime = 1\ninput = 'off'", "restore"),
        ("[event]\ntime = 1\ninput = { min = [1, 1], max = [0, 1] }", "is empty"),
        ("[event]\ntime = 1\ninput = { max = [0, 1] }", "min = "),
        ("[event]\ntime = 1\nremove = 3", "must be text"),
        ("[event]\ntime = 1\nremove = ' '", "name is empty"),
        ("[event]\ntime = 1\nobstacle = 'rock'", "must be a table"),
        ("[event]\ntime = 1\nobstacle = { min = [1, 1], max = [0, 2] }", "is empty"),
        ("[event]\ntime = 1\nobstacle = { min = [-inf, -inf], max = [inf, inf] }", "all of space"),
    ],
)
def test_refuses_a_bad_file(docking, tmp_path, text, message):
    (tmp_path / "e.toml").write_text(text)
    with pytest.raises(ScenarioError, match=message):
        read_events(tmp_path / "e.toml", docking)


MORE = """
[[event]]
time = 0
remove = ["debris"]
obstacle = [
  { name = "a", center = [0, 900], radius = 5, velocity = [1, 0], spread = 0.1, until = 60 },
  { min = [700, 0], max = [710, 10] },
]

[[event]]
time = 30
input = { min = [0, -inf], max = [0, 0.005] }

[[event]]
time = 60
input = "restore"
"""


def test_reads_many_changes_motion_and_failures(docking, tmp_path):
    (tmp_path / "e.toml").write_text(MORE)
    events = read_events(tmp_path / "e.toml", docking)
    assert list(map(str, events)) == [
        "obstacles 'a', 'event 1.2' appear, and obstacle 'debris' goes",
        "the inputs are limited to [0, -inf] .. [0, 0.005]",
        "the input limits are restored",
    ]
    assert events[0].obstacles["a"].velocity.tolist() == [1, 0]
