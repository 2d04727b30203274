"""What a page holds. All text is plain here: the template escapes it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

Spec = dict[str, Any]  # a figure, a trace or a layout, in plotly's schema


class Tile(NamedTuple):
    label: str
    value: str
    note: str = ""
    bad: bool = False


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    bad: Sequence[bool] = ()  # for each row


class Panel(NamedTuple):
    name: str  # its key in `figures`
    title: str
    figure: Spec
    caption: str = ""
    width: str = "half"  # or "full", "third", "quarter"; or "main", with "side" panels beside it


class Page(NamedTuple):
    title: str
    about: str
    verdict: str
    ok: bool | None  # None if some flights are, and some not
    panels: Sequence[Panel]
    tiles: Sequence[Tile] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()


def number(value: float) -> str:
    """Four figures, with an exponent only for the very large and the very small."""
    if math.isnan(value):
        return "unknown"
    if 1e3 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:.4g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
