"""Simulated flights in which the supervisor thinks between its steps."""

import numpy as np
import pytest

from ground import Event, ScenarioError, fly
from ground._report.flight_page import flight_page
from onboard import Box, Status, Supervisor

PANEL = [Event.set_obstacle(120, "panel", Box([60, 120], [120, 180]))]
WALL = [Event.set_obstacle(0, "wall", Box([-500, 100], [1100, 150]))]


class Counting(Supervisor):
    """Notes the slices before each step."""

    slices = 0

    def think(self):
        self.slices += 1
        return super().think()

    def step(self, x, out=None):
        vars(self).setdefault("counts", []).append(self.slices)
        self.slices = 0
        return super().step(x, out)


def test_a_controller_in_the_background_gets_its_thought(docking):
    own = fly(docking, "lookahead", events=PANEL, background=True)
    given = fly(docking, events=PANEL, controller=Supervisor(docking, "lookahead", background=True))
    assert own.summary.ok and own.background and own.behind == [] and not own.summary.no_plan
    assert given.summary == own.summary and np.array_equal(given.inputs, own.inputs)
    assert not fly(docking).background and "background" not in fly(docking).summary.verdict


def test_a_limit_on_slices_is_kept_and_its_effect_is_told(docking):
    supervisor = Counting(docking, background=True)
    flight = fly(docking, events=PANEL, controller=supervisor, max_slices=2)
    summary, page = flight.summary, flight_page(flight)
    assert summary.ok and max(supervisor.counts) == 2 and 4 in flight.behind
    assert summary.steps_behind == len(flight.behind) < summary.steps
    assert summary.first_behind == flight.times[flight.behind[0]]
    assert f"fell behind in {summary.steps_behind} steps (first at " in page.verdict
    assert any(note.startswith("Steps came with thought left at ") for note in page.notes)


def test_a_lack_of_thought_is_not_taken_for_a_lack_of_a_route(docking):
    starved = fly(docking, events=PANEL, background=True, max_slices=0, max_steps=300)
    assert (starved.ending, starved.summary.violations) == ("out of steps", 0)
    assert starved.behind == list(range(300)) and Status.UNSAFE not in starved.statuses
    assert fly(docking, events=WALL, background=True, max_slices=20).ending == "no route"


def test_bad_input(docking):
    with pytest.raises(ScenarioError, match="does not think in the background"):
        fly(docking, controller=Supervisor(docking), background=True)
    with pytest.raises(ScenarioError, match="give True or False"):
        fly(docking, background="no")
    with pytest.raises(ScenarioError, match="give a whole number"):
        fly(docking, background=True, max_slices=2.5)
