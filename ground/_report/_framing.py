"""A map's axes, on equal scales."""

import numpy as np

from ground._report._page import Spec
from ground._report._style import OUTSIDE, RULE, axis, layout
from ground._report._window import Window

_SURROUND = 110  # px that the legend and the axis take from a figure's height
_LEAST_HEIGHT = 280  # px


def plane(window: Window, names: list[str], labels: list[Spec], height: int) -> Spec:
    ranges = np.c_[window.low, window.high].tolist()
    across, up = window.high - window.low
    common = {"showgrid": False, "mirror": True, "constrain": "domain"}
    x = axis(names[0], range=ranges[0], **common)
    y = axis(names[-1], range=ranges[1], scaleanchor="x", visible=window.outputs > 1, **common)
    height = int(np.clip(height * up / across + _SURROUND, _LEAST_HEIGHT, height))
    return layout(height, xaxis=x, yaxis=y, annotations=labels, plot_bgcolor=OUTSIDE)


def scene(window: Window, names: list[str], labels: list[Spec], height: int) -> Spec:
    """The camera looks down on the longer of the level sides."""
    sides = window.high - window.low
    axes = {
        f"{letter}axis": {
            "title": {"text": name, "font": {"size": 13}},
            "range": [low, high],
            "nticks": int(3 + 6 * (high - low) / sides.max()),
            "tickfont": {"size": 11},
            "tickangle": 0,
            "gridcolor": RULE,
            "zeroline": False,
            "showspikes": False,
        }
        for letter, name, low, high in zip("xyz", names, window.low, window.high, strict=False)
    }
    eye = (0.65, -1.35, 1.15) if sides[0] > sides[1] else (1.35, -0.65, 1.15)
    view = {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", 1.65 * sides / np.linalg.norm(sides), strict=True)),
        "camera": {"eye": dict(zip("xyz", eye, strict=True)), "center": {"z": -0.15}},
        "annotations": labels,
    }
    margin = {"l": 0, "r": 0, "t": 8, "b": 0}
    return layout(height, scene=axes | view, margin=margin, uirevision="kept")
