"""A map's axes, on equal scales."""

import numpy as np

from ground._report.page import Spec
from ground._report.style import OUTSIDE, axis, layout
from ground._report.window import Window

_SURROUND = 110  # px that the legend and the axis take from a figure's height
_LEAST_HEIGHT = 280  # px
_ROOM = (1.9, 1.75)  # across and up, where the scene is 2 high: the rest is for the axes' names


def plane(window: Window, names: list[str], labels: list[Spec], height: int) -> Spec:
    ranges = np.c_[window.low, window.high].tolist()
    across, up = window.high - window.low
    common = {"showgrid": False, "mirror": True, "constrain": "domain"}
    x = axis(names[0], range=ranges[0], **common)
    y = axis(names[-1], range=ranges[1], scaleanchor="x", visible=window.outputs > 1, **common)
    height = int(np.clip(height * up / across + _SURROUND, _LEAST_HEIGHT, height))
    return layout(height, xaxis=x, yaxis=y, annotations=labels, plot_bgcolor=OUTSIDE)


def scene(window: Window, names: list[str], labels: list[Spec], height: int) -> Spec:
    """Seen from above the longer side, in parallel projection: scales are equal at every depth."""
    sides = window.high - window.low
    axes = {
        f"{letter}axis": {
            "title": {"text": name, "font": {"size": 13}},
            "range": [low, high],
            "nticks": int(4 + 5 * (high - low) / sides.max()),
            "tickfont": {"size": 11},
            "tickangle": 0,
            "gridcolor": "#d3d9df",
            "zeroline": False,
            "showspikes": False,
        }
        for letter, name, low, high in zip("xyz", names, window.low, window.high, strict=False)
    }
    eye = np.array([0.8, -1.6, 1.4] if sides[0] > sides[1] else [1.6, -0.8, 1.4])
    right = np.cross([0.0, 0.0, 1.0], eye)
    screen = np.array([right, np.cross(eye, right)])
    seen = np.abs(screen) @ sides / np.linalg.norm(screen, axis=1)  # the box's width and height
    view = {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", sides / (seen / _ROOM).max(), strict=True)),
        "camera": {
            "eye": dict(zip("xyz", eye, strict=True)),
            "projection": {"type": "orthographic"},
        },
        "annotations": labels,
    }
    margin = {"l": 0, "r": 0, "t": 8, "b": 0}
    return layout(round(0.92 * height), scene=axes | view, margin=margin, uirevision="kept")
