"""Colours, type and axes, and users' text made safe for plotly."""

from typing import Any

from ground._report.page import Spec

INK, GREY, RULE, OUTSIDE = "#1f2933", "#7b8794", "#e3e7eb", "#eceff2"
# After Okabe and Ito, whose colours stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"
RED, WHITE, WALL = "#c8372d", "#ffffff", "#616e7c"
_SERIES = (INK, ORANGE, BLUE, GREEN, PINK, "#6f4bb8", SKY, "#8c6d31")
_MARKUP = {ord(c): f"&#{ord(c)};" for c in "&<>%$"}
_LONGEST = 40  # characters in a label


def series(index: int) -> str:
    return _SERIES[index % len(_SERIES)]


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def paled(colour: str, strength: float) -> str:
    """Mixed with white. In a scene, lines that are see-through lose their hue."""
    return "#" + bytes(round(255 - strength * (255 - c)) for c in bytes.fromhex(colour[1:])).hex()


def literal(name: str) -> str:
    """A name as a label. plotly would read tags, entities, %{fields} and $TeX$ in it."""
    short = name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"
    return short.translate(_MARKUP)


def symbol(letter: str, index: int) -> str:
    return letter + "".join("₀₁₂₃₄₅₆₇₈₉"[int(digit)] for digit in str(index + 1))


def axis(title: str = "", **more: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 13}},
        "showline": True,
        "linecolor": GREY,
        "ticks": "outside",
        "ticklen": 4,
        "tickcolor": GREY,
        "gridcolor": RULE,
        "zeroline": False,
        "exponentformat": "e",
        "minexponent": 5,
        **more,
    }


def layout(height: int, **more: Any) -> Spec:
    return {
        "template": {},
        "height": height,
        "minreducedheight": 20,
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 68, "r": 12, "t": 8, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "modebar": {"orientation": "v"},
        "hoverlabel": {"namelength": -1},
        **more,
    }
