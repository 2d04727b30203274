"""The layers of a map that come from the scenario: walls, obstacles, start and goal."""

import re
from collections.abc import Mapping

import numpy as np

from ground._report._canvas import Canvas
from ground._report._style import GREY, INK, RED, literal
from ground._report._window import Window
from onboard._arrays import Array
from onboard._sets import Obstacle, Region

_MOST_LABELS = 8
_UNNAMED = re.compile(r"keep_out \d+")


def draw_keep_in(canvas: Canvas, regions: Mapping[str, Region]) -> None:
    """In a plane the white fill covers the inner rims, which leaves the outline of the union."""
    hulls = [hull for hull in canvas.window.shadows(regions.values()) if hull]
    if canvas.flat:
        canvas.add(canvas.outlines(hulls, GREY, 3.5, name="keep-in"))
        canvas.add(canvas.bodies(hulls, "#ffffff", 1.0, rim=1.0, group="keep-in"))
    else:
        canvas.add(canvas.outlines(hulls, GREY, 0.8, name="keep-in"))


def draw_keep_out(canvas: Canvas, obstacles: Mapping[str, Obstacle]) -> None:
    shadows = zip(obstacles, canvas.window.shadows(obstacles.values()), strict=True)
    hulls = {name: hull for name, hull in shadows if hull}
    if not hulls:
        return
    bodies, opacity = list(hulls.values()), 0.85 if canvas.flat else 0.45
    canvas.add(canvas.bodies(bodies, RED, opacity, rim=1.0, name="keep-out"))
    if not canvas.flat:
        canvas.add(canvas.outlines(bodies, RED, 0.6, group="keep-out"))
    centers = np.array([hull.corners.mean(axis=0) for hull in bodies])
    names = [literal(name) for name in hulls]
    spots = canvas.dots(centers[:0], {"size": 12, "opacity": 0, "color": RED}, hovertext=names)
    canvas.add(spots | dict(zip("xyz", centers.T, strict=False)))
    for (name, hull), center in zip(hulls.items(), centers, strict=True):
        if canvas.flat and len(hulls) <= _MOST_LABELS and not _UNNAMED.fullmatch(name):
            top = min(hull.corners[:, 1].max(), canvas.window.high[1])
            canvas.label(np.r_[center[0], top], name, RED, yshift=10)


def draw_place(canvas: Canvas, y: Array, what: str) -> None:
    """Mark the "start" or a "goal"."""
    shape = "circle" if what == "start" else "star" if canvas.flat else "diamond"
    marker = {"symbol": shape, "size": 15 if shape == "star" else 10, "color": INK}
    where = ", ".join(f"{value:.6g}" for value in y)
    rim = {"line": {"color": "white", "width": 1}}
    canvas.add(canvas.dots(y, marker | rim, hovertext=f"{what}: {where}"))
    canvas.label(canvas.window.project(y)[0], what, bgcolor="rgba(255,255,255,0.7)")


def caveat(window: Window) -> str:
    """What a reader must know about a map of this many outputs."""
    if window.outputs > 3:
        return (
            f" The map shows the first 3 of {window.outputs} outputs, so a path may seem to cross "
            "an obstacle that it clears."
        )
    notes = {1: " With one output, height means nothing.", 2: "", 3: " Drag to rotate."}
    return notes[window.outputs]
