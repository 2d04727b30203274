"""`safehop export`."""

from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import BankArgument, JsonOption, note, print_json, print_table, say


def _size(help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="N", help=help)
    return option


def export(
    path: BankArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The library.")],
    policy: Annotated[
        str | None, typer.Option(help="sequential, greedy or lookahead; else the bank's own.")
    ] = None,
    prefix: Annotated[
        str, typer.Option(help="Of every name, so that two banks can share a program.")
    ] = "safehop",
    extra_obstacles: Annotated[int | None, _size("Slots beyond the bank's obstacles.")] = None,
    moving_obstacles: Annotated[int | None, _size("Movers beyond the bank's; 0 for none.")] = None,
    track_points: Annotated[int | None, _size("The most points in a mover's track.")] = None,
    faces: Annotated[int | None, _size("The most faces that a slot can take.")] = None,
    dead_reckoning_steps: Annotated[int | None, _size("Steps to fly with no measurement.")] = None,
    spare_nodes: Annotated[int | None, _size("Nodes to lay on board; 0 for none.")] = None,
    search_cells: Annotated[int | None, _size("Cells in the search for a way.")] = None,
    caches: Annotated[
        bool, typer.Option("--caches", help="Replan faster, in much more RAM.")
    ] = False,
    background: Annotated[
        bool, typer.Option("--background", help="Bound every call; searches wait for `think`.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a bank's supervisor as a C99 library, with build files and examples."""
    from ground._export import export as write
    from onboard import Bank

    sizes = {
        "extra_obstacles": extra_obstacles,
        "moving_obstacles": moving_obstacles,
        "track_points": track_points,
        "faces": faces,
        "dead_reckoning_steps": dead_reckoning_steps,
        "spare_nodes": spare_nodes,
        "search_cells": search_cells,
    }
    given = {name: size for name, size in sizes.items() if size is not None}
    made = write(
        Bank.load(path),
        output,
        policy,
        prefix=prefix,
        caches=caches,
        background=background,
        **given,
    )
    note("Measuring the library.")
    used = made.footprint
    if as_json:
        about = {"folder": output, "policy": made.policy, "arguments": made.arguments}
        about["bounds"] = {kind: bound._asdict() for kind, bound in made.bounds.items()}
        print_json({**about, **used._asdict(), "flash": used.flash, "files": made.files})
        return
    say(f"Wrote {output}: {len(made.sources)} C files, with the interface in {prefix}.h.\n")
    rows = {"RAM": used.ram, "flash": used.flash, "  tables": used.tables, "  code": used.code}
    rows["stack, at worst"] = used.stack
    print_table(("", "bytes", "KiB"), ((k, f"{n:,}", f"{n / 1024:.1f}") for k, n in rows.items()))
    if used.compiler:
        say(f"\nCode and stack are from {used.compiler}.")
    else:
        say("\nCode and stack are estimates; with arm-none-eabi-gcc installed they are measured.")
    say("")
    print_table(
        ("work of one", "allowed", "dearest seen", "Cortex-M7 instructions"),
        (
            (kind, "all" if allowed is None else f"{allowed:,}", f"{seen:,}", f"about {most:,}")
            for kind, (allowed, seen, most) in made.bounds.items()
        ),
    )
    say("\nA search stops at what is allowed, after the piece of work that it has begun.")
    if not background:
        say("Export with --background to bound every call.")
    arguments = "".join(f", {name}={value}" for name, value in made.arguments.items())
    say(f'It gives the same bits as Supervisor(bank, "{made.policy}"{arguments}).')
