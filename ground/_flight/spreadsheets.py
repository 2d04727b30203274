"""CSV files with named columns, safe to open in a spreadsheet."""

import csv
import io
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ground._flight.record import Record
from onboard import Status
from onboard._files import write_atomically


def numbered(name: str, count: int) -> list[str]:
    return [f"{name}{i}" for i in range(1, count + 1)]


def write_rows(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Numbers keep every digit, and one that is unknown leaves its cell empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(["" if isinstance(v, float) and math.isnan(v) else v for v in r] for r in rows)
    write_atomically(path, text.getvalue().encode())


def write_flight(flight: Record, path: str | os.PathLike[str]) -> None:
    """A user's name appears only quoted inside an event's words, so it never starts a formula."""
    applied = {
        "u": flight.inputs,
        "measured_x": flight.measurements,
    }
    if flight.bank.model.delay or any(event.changes_inputs for event in flight.events):
        applied["acting_u"] = flight.acting_inputs
    tables = {"y": flight.outputs, "x": flight.states, "goal_y": flight.goals} | {
        name: np.vstack([table, np.full(table.shape[1], np.nan)]) for name, table in applied.items()
    }
    numbers = np.column_stack(
        [
            *tables.values(),
            np.r_[flight.step_clearances, flight.clearances[-1]],
            np.r_[flight.latencies, np.nan],
        ]
    )
    happened = defaultdict(list)
    for event in flight.events:
        happened[event.step(flight.bank)].append(str(event))
    statuses = [*(Status(status).name for status in flight.statuses), ""]
    columns = [name for key, table in tables.items() for name in numbered(key, table.shape[1])]
    write_rows(
        path,
        ["step", "time", "status", *columns, "clearance", "latency", "events"],
        (
            [k, time, statuses[k], *numbers[k].tolist(), "; ".join(happened[k])]
            for k, time in enumerate(flight.times.tolist())
        ),
    )
