"""`safehop demo`."""

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ground._cli.common import (
    GifOption,
    JsonOption,
    check_output,
    note,
    print_json,
    print_table,
    progress,
    say,
)
from ground._cli.results import write_gif

if TYPE_CHECKING:
    from ground._demo import Row

_PAGE = "safehop-demo.html"
_HEADER = (
    "",
    "cost\nJ",
    "paper's\nJ",
    "\nsteps",
    "delta-v\nm/s",
    "peak\nN/kg",
    "clear\nm",
    "build\ns",
    "step\nus",
    "\nlimits",
)


def demo(
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help=f"The page to write.  [default: {_PAGE}]")
    ] = None,
    gif: GifOption = None,
    as_json: JsonOption = False,
) -> None:
    """Build and fly the paper's docking example with each method, and compare them."""
    page = report or Path(_PAGE if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(), _PAGE))
    check_output(page)
    check_output(gif, page)
    note("Docking from 790 m, around debris.")

    from ground import _demo
    from ground._report import write_report
    from onboard._kernels import entries

    entries.prepare_shared(planning=True)
    rows = []
    with progress("Building and flying") as bar:
        for row in _demo.rows():
            rows.append(row)
            bar(len(rows), _demo.FLIGHTS)
    write_report({row.name: row.flight for row in rows}, page)
    write_gif(next(row.flight for row in rows if row.name == _demo.MOVING), gif)
    if as_json:
        flights = [
            {"name": name, **flight.summary.as_dict(), "build_time": built, "paper_cost": paper}
            for name, flight, built, paper in rows
        ]
        print_json({"flights": flights, "report": page, "gif": gif})
    else:
        print_table(_HEADER, map(_cells, rows))
        say(f"\nThe plain LQR {rows[0].flight.summary.verdict}.")
        say(
            "The thrust limit is 0.01 N/kg. `clear` is the least clearance; `step` the median time."
        )
        say(f"Open {page.resolve()} to see the flights.")
    if not all(row.flight.summary.ok for row in rows[1:]):
        raise typer.Exit(1)


def _cells(row: "Row") -> list[str]:
    summary = row.flight.summary
    return [
        row.name,
        f"{summary.cost:.2e}",
        f"{row.paper_cost:.2e}" if row.paper_cost else "-",
        str(summary.steps),
        f"{summary.delta_v:.2f}",
        f"{summary.peak_thrust:.4f}",
        f"{summary.least_clearance:.1f}",
        f"{row.build_time:.1f}" if row.build_time else "-",
        f"{summary.median_latency * 1e6:.1f}",
        "BROKEN" if summary.violations else "kept",
    ]
