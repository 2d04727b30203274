"""The scenarios that ship with the package."""

from importlib.resources import files

from ground._scenario.words import choice

EXAMPLES = (
    "docking",
    "station",
    "drone",
    "starter",
    "debris",
    "approach",
)  # whose text stands alone
_MAPS = {"warehouse": "warehouse.map"}


def example_text(name: str) -> str:
    """Return the TOML of an example."""
    return _packaged(f"{_known(name)}.toml")


def example_files(name: str) -> dict[str, str]:
    """Return the text of each file that an example needs beside it, by name."""
    return {file: _packaged(file) for example, file in _MAPS.items() if example == _known(name)}


def _known(name: str) -> str:
    return choice(name, (*EXAMPLES, *_MAPS), "the example")


def _packaged(name: str) -> str:
    return (files("ground") / "examples" / name).read_text(encoding="utf-8")
