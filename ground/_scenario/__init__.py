"""A problem as the user states it, from a file or from arrays, checked before any design."""

from ground._scenario._examples import EXAMPLES, example_text
from ground._scenario._models import double_integrator, from_state_space, hcw, linear
from ground._scenario._polytopes import chebyshev
from ground._scenario._scenario import Scenario
from ground._scenario._sets import parse_set
from ground._scenario._text import read_text
from ground._scenario._toml import parse_toml

__all__ = [
    "EXAMPLES",
    "Scenario",
    "chebyshev",
    "double_integrator",
    "example_text",
    "from_state_space",
    "hcw",
    "linear",
    "parse_set",
    "parse_toml",
    "read_text",
]
