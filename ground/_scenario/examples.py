"""The scenarios that ship with the package."""

from importlib.resources import files

from ground._scenario.words import choice

EXAMPLES = ("docking", "station", "drone", "starter")


def example_text(name: str) -> str:
    """Return the TOML of one of `EXAMPLES`."""
    file = files("ground") / "examples" / f"{choice(name, EXAMPLES, 'the example')}.toml"
    return file.read_text(encoding="utf-8")
