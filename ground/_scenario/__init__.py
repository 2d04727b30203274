"""A problem as the user states it, from a file or from arrays, checked before any design."""

from ground._scenario.examples import EXAMPLES, example_text
from ground._scenario.models import double_integrator, from_state_space, hcw, linear
from ground._scenario.scenario import Scenario
from ground._scenario.sets import keep_out, parse_set
from ground._scenario.text import read_text
from ground._scenario.toml import parse_toml
from onboard._sets.polytopes import chebyshev

__all__ = [
    "EXAMPLES",
    "Scenario",
    "chebyshev",
    "double_integrator",
    "example_text",
    "from_state_space",
    "hcw",
    "keep_out",
    "linear",
    "parse_set",
    "parse_toml",
    "read_text",
]
