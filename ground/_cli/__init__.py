"""The `safehop` command. A command imports what it needs when it runs, so help comes at once."""

import sys

import typer

from ground._cli import (
    build,
    campaign,
    compile,
    demo,
    export,
    fit,
    fly,
    init,
    inspect,
    replay,
    verify,
)
from ground._cli.common import complain
from ground._cli.numbers import NumbersCommand

app = typer.Typer(
    help="Steer a linear system around obstacles, with a guarantee. Start with `safehop demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    build.build,
    fly.fly,
    campaign.campaign,
    inspect.inspect,
    verify.verify,
    replay.replay,
    fit.fit,
    export.export,
    compile.compile,
):
    app.command(cls=NumbersCommand)(command)


def main() -> None:
    """Exit with 0 when done, 1 if the mission or a check failed, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name must print on any terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="safehop")
    except Exception as error:
        status = _status(error)
        if status is None:
            raise
        complain(error)
        sys.exit(status)


def _status(error: Exception) -> int | None:
    from ground._errors import DesignError, ScenarioError
    from onboard import BankError

    if isinstance(error, DesignError):
        return 1
    return 2 if isinstance(error, ScenarioError | BankError | OSError) else None
