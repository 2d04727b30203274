"""`safehop init`."""

from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import JsonOption, check_output, print_json, say


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    example: Annotated[str, typer.Option(help="starter, docking, station or drone.")] = "starter",
    as_json: JsonOption = False,
) -> None:
    """Write a commented scenario to start from."""
    from ground._errors import ScenarioError
    from ground._scenario import example_text

    text = example_text(example)
    check_output(path)
    if path.exists():
        raise ScenarioError(f"{path} is already there; name another file, or delete that one")
    with open(path, "x", encoding="utf-8") as file:
        file.write(text)
    if as_json:
        print_json({"scenario": path})
    else:
        say(f"Wrote {path}. Next: safehop build {path} -o {path.with_suffix('.bank')}")
