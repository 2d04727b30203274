"""`safehop init`."""

from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import JsonOption, check_output, print_json, say


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    example: Annotated[
        str, typer.Option(help="starter, docking, debris, approach, station, drone or warehouse.")
    ] = "starter",
    as_json: JsonOption = False,
) -> None:
    """Write a commented scenario to start from."""
    from ground._errors import ScenarioError
    from ground._scenario.examples import example_files, example_text

    check_output(path)
    beside = {path.with_name(name): text for name, text in example_files(example).items()}
    for file in beside:
        check_output(file, path)
    new = {file: text for file, text in beside.items() if not _holds(file, text)}
    new[path] = example_text(example)
    if taken := next((file for file in new if file.exists()), None):
        other = "name another file" if taken == path else "choose another folder"
        raise ScenarioError(f"{taken} is already there; {other}, or delete that one")
    for file, text in new.items():
        with open(file, "x", encoding="utf-8") as stream:
            stream.write(text)
    if as_json:
        print_json({"scenario": path})
    else:
        written = " and ".join(map(str, reversed(new)))
        say(f"Wrote {written}. Next: safehop build {path} -o {path.with_suffix('.bank')}")


def _holds(file: Path, text: str) -> bool:
    return file.exists() and file.read_bytes().splitlines() == text.encode().splitlines()
