"""`safehop inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ground._cli.common import (
    JsonOption,
    ReportOption,
    check_output,
    note,
    plain_warnings,
    print_json,
    print_table,
    say,
)
from ground._cli.results import print_flight, write_page

if TYPE_CHECKING:
    from onboard import Bank


def inspect(
    path: Annotated[
        Path, typer.Argument(metavar="BANK", help="A bank, or a log from `safehop-onboard --log`.")
    ],
    report: ReportOption = None,
    graphml: Annotated[Path | None, typer.Option(metavar="F", help="Write the graph.")] = None,
    npz: Annotated[Path | None, typer.Option(metavar="F", help="Write arrays for NumPy.")] = None,
    mat: Annotated[Path | None, typer.Option(metavar="F", help="Write arrays for MATLAB.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Describe, draw or export a bank or a flight log."""
    from ground import _exports
    from ground._graph import graph_edges
    from ground._scenario.assumptions import warn_if_not_discrete
    from onboard import Bank
    from onboard._log import is_log

    files = {"report": report, "graphml": graphml, "npz": npz, "mat": mat}
    for i, file in enumerate(files.values()):
        check_output(file, path, *list(files.values())[:i])
    flight = None
    if is_log(path):
        from ground._flight import Flight

        flight = Flight.from_log(path)
    bank = Bank.load(path) if flight is None else flight.bank
    with plain_warnings() as warned:
        warn_if_not_discrete(bank.model)
    edges = graph_edges(bank)
    write_page(flight or bank, report)
    writers = (_exports.write_graphml, _exports.write_npz, _exports.write_mat)
    for write, file in zip(writers, (graphml, npz, mat), strict=True):
        if file is not None:
            write(bank, edges, file)
            note(f"Wrote {file}.")
    if flight is not None:
        print_flight(flight, files, as_json)
    elif as_json:
        print_json(
            {"name": bank.name, **_facts(bank, len(edges.source)), "warnings": warned, **files}
        )
    else:
        say(bank.name)
        facts = _facts(bank, len(edges.source))
        long = {key: facts.pop(key) for key in ("solver", "digest") if key in facts}
        rows = [(key.replace("_", " "), _cell(value)) for key, value in facts.items()]
        print_table(rows[0], rows[1:])
        for key, text in long.items():
            say(f"{key} {text}")


def _facts(bank: "Bank", edges: int) -> dict[str, Any]:
    model, mission = bank.model, bank.mission
    return {
        "method": bank.method,
        "objective": bank.cost.objective,
        "model": model.kind,
        "step": model.step,
        "states": len(model.A),
        "inputs": model.B.shape[1],
        "outputs": len(model.C),
        "controllers": len(bank),
        "without_route": int((bank.nodes.next < 0).sum()),
        "shapes": len(bank.shapes.P),
        "edges": edges,
        "keep_in": len(bank.world.keep_in),
        "keep_out": len(bank.world.keep_out),
        "radius": bank.limits.radius,
        "start": mission.start.tolist(),
        "goal": mission.goal.tolist(),
        "tolerance": mission.tolerance,
        "policy": mission.policy or "greedy",
        **{key: value for key, value in _options(bank).items() if value},
        "bytes": len(bank.to_bytes()),
        "digest": bank.digest,
    }


def _options(bank: "Bank") -> dict[str, Any]:
    """Each is false in a bank that does not use it."""
    model, limits, world, mission = bank.model, bank.limits, bank.world, bank.mission
    offset = model.offset if model.offset_c is None else model.offset_c
    return {
        "offset": offset is not None and offset.tolist(),
        "delay": model.delay,
        "input_radius": limits.input_radius,
        "pinned_inputs": [f"u{i + 1}" for i in limits.pinned],
        "map_cells": world.map and list(world.map.blocked.shape[::-1]),
        "map_resolution": world.map and world.map.resolution,
        "moving": len(world.moving),
        "passive": len(world.passive),
        "speed_limits": len(limits.speed_limits),
        "deadline": mission.deadline,
        "clearance": mission.clearance,
        "velocity": mission.velocity is not None and mission.velocity.tolist(),
        "velocity_tolerance": mission.velocity_tolerance,
        "solver": bank.solver,
    }


def _cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
