"""What the commands share. Results go to standard output; errors and progress to standard error."""

import contextlib
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

BankArgument = Annotated[Path, typer.Argument(metavar="BANK", help="A file from `safehop build`.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
]
TruthOption = Annotated[
    str, typer.Option(help="linear, or nonlinear: two-body motion with J2, for an hcw model.")
]
PolicyOption = Annotated[
    str | None, typer.Option(help="greedy, sequential or lookahead. By default, the bank's own.")
]
GifOption = Annotated[Path | None, typer.Option(metavar="F.gif", help="Write an animation.")]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same result.")]
MaxStepsOption = Annotated[int, typer.Option(help="Give up on a flight after this many steps.")]
BackgroundOption = Annotated[
    bool, typer.Option("--background", help="Search between the steps, and not in them.")
]
MaxSlicesOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="In the background, the most slices of thought before a step."),
]
ReportOption = Annotated[Path | None, typer.Option(metavar="F.html", help="Write a page.")]


def printable(text: object) -> str:
    """Users' text with control characters spelt out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    print(printable(text))


def note(text: object) -> None:
    print(printable(text), file=sys.stderr)


def complain(error: Exception) -> None:
    """Report an error, and repeat it on standard output for a script that asked for JSON."""
    text = str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        text = f"{error.filename}: {error.strerror}; check the path and its permissions"
    note(f"safehop: {text}")
    if "--json" in sys.argv:
        print_json({"error": text})


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON: arrays become lists, and NaN and infinities null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print columns, the first aligned left and the rest right. Nothing is ever cut to fit."""
    lines = [[printable(cell).split("\n") for cell in row] for row in (header, *rows)]
    widths = [
        max(len(part) for cell in column for part in cell) for column in zip(*lines, strict=True)
    ]
    for row in lines:
        for k in range(max(map(len, row))):
            parts = [cell[k] if k < len(cell) else "" for cell in row]
            rest = (part.rjust(width) for part, width in zip(parts[1:], widths[1:], strict=True))
            print("  ".join([parts[0].ljust(widths[0]), *rest]).rstrip())


def check_output(path: Path | None, *inputs: Path | None) -> None:
    """Refuse, before any work, an output that cannot be written or that is one of the inputs."""
    from ground._errors import ScenarioError

    if path is None:
        return
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder; name a file to write")
    if not path.parent.is_dir():
        raise ScenarioError(f"cannot write {path}: there is no folder {path.parent}; make it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ScenarioError(f"cannot write {path}: permission denied; choose another place")
    for other in filter(None, inputs):
        both = path.exists() and other.exists()
        if path.resolve() == other.resolve() or (both and path.samefile(other)):
            raise ScenarioError(f"writing {path} would overwrite {other}; choose another name")


@contextlib.contextmanager
def plain_warnings() -> Iterator[list[str]]:
    """Print each warning as it comes, once, without the source line. Yields their texts."""
    texts: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in texts:
            texts.append(str(message))
            note(f"safehop: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield texts


@contextlib.contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal. Yields `report(done, total)`."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
