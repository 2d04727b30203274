"""The layers of a map that come from the scenario: walls, obstacles, start and goal."""

import re
from collections.abc import Mapping

import numpy as np

from ground._report.canvas import Canvas
from ground._report.hulls import Hull
from ground._report.map_layer import draw_cells
from ground._report.moving_layers import present_shapes
from ground._report.page import Spec
from ground._report.style import GREY, INK, RED, WHITE, literal
from ground._report.window import Window
from ground._scenario.numbers import listed
from onboard._arrays import Array
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Moving, Obstacle, Region

_MOST_LABELS = 8
_UNNAMED = re.compile(r"keep_out \d+")


def draw_keep_in(canvas: Canvas, regions: Mapping[str, Region], cells: Occupancy | None) -> None:
    """In a plane the white fill covers the inner rims, which leaves the outline of the union."""
    if cells is not None:
        draw_cells(canvas, cells, regions.values())
        if canvas.flat:  # the picture has the keep-in sets too
            return
    hulls = canvas.window.shadows(regions.values())
    canvas.add(canvas.outlines(hulls, GREY, 3.5 if canvas.flat else 0.7, name="keep-in"))
    if canvas.flat:
        canvas.add(canvas.bodies(hulls, WHITE, 1.0, group="keep-in"))
    elif len(hulls) > 1:
        canvas.add(canvas.bodies(hulls, GREY, 0.06, group="keep-in"))


def draw_keep_out(canvas: Canvas, obstacles: Mapping[str, Obstacle]) -> None:
    """In a scene, obstacles are solid unless one is large enough to hide the flight."""
    window, hulls = canvas.window, canvas.window.named_shadows(obstacles)
    if not hulls:
        return
    bodies = list(hulls.values())
    large = any(
        (np.ptp(b.corners, axis=0) > 0.3 * (window.high - window.low)).sum() > 1 for b in bodies
    )
    opacity = 0.85 if canvas.flat else 0.35 if large else 1.0
    canvas.add(canvas.bodies(bodies, RED, opacity, name="keep-out"))
    if not canvas.flat:
        canvas.add(canvas.outlines(bodies, "#7a1d16", 0.6, group="keep-out"))
    name_obstacles(canvas, hulls, RED)


def draw_moving(canvas: Canvas, obstacles: Mapping[str, Moving]) -> None:
    """On a map with no time, where they start."""
    shapes = dict(zip(obstacles, present_shapes(obstacles.values()), strict=True))
    if hulls := canvas.window.named_shadows(shapes):
        look = {"name": "moving, at the start"}
        canvas.add(canvas.bodies(list(hulls.values()), RED, 0.25, {"dash": "dot"}, **look))
        name_obstacles(canvas, hulls, RED)


def mark_place(canvas: Canvas, y: Array, name: str, words: str) -> None:
    """A ring, with an arrow from its words."""
    ring = {"symbol": "circle-open", "size": 28, "color": INK, "line": {"width": 2.5}}
    canvas.add(canvas.dots(y, ring, name=name))
    arrow: Spec = {"showarrow": True, "ax": 70, "ay": 55, "standoff": 15}
    canvas.label(canvas.window.project(y)[0], words, bgcolor="white", arrowwidth=1.2, **arrow)


def name_obstacles(canvas: Canvas, hulls: Mapping[str, Hull], colour: str) -> None:
    """Each has its name under the pointer. In a plane, a few have it beside them as well."""
    centers = np.array([hull.corners.mean(axis=0) for hull in hulls.values()])
    unseen = {"size": 14, "opacity": 0, "color": colour}
    canvas.add(canvas.markers(centers, unseen, hovertext=list(map(literal, hulls))))
    if not canvas.flat or len(hulls) > _MOST_LABELS:
        return
    low, high = canvas.window.low, canvas.window.high
    room = 0.15 * (high[0] - low[0])
    for (name, hull), center in zip(hulls.items(), centers, strict=True):
        if _UNNAMED.fullmatch(name) or (center < low).any() or (center > high).any():
            continue
        (left, _), (right, top) = hull.corners.min(axis=0), hull.corners.max(axis=0)
        if right < high[0] - room:
            canvas.label(np.r_[right, center[1]], name, colour, xanchor="left", xshift=4)
        elif left > low[0] + room:
            canvas.label(np.r_[left, center[1]], name, colour, xanchor="right", xshift=-4)
        else:
            canvas.label(np.r_[high[0] - room, min(top, high[1])], name, colour, yshift=10)


def draw_ends(canvas: Canvas, starts: Array, goals: Array) -> None:
    """Rows of outputs. The words stand on the far sides, where paths seldom run."""
    project = canvas.window.project
    rising = canvas.flat and len(starts) and project(goals)[0, 1] > project(starts)[0, 1]
    above = -17 if rising else 17  # px
    star = {"symbol": "star", "size": 15} if canvas.flat else {"symbol": "diamond", "size": 10}
    kinds = (("start", starts, {"size": 10}, above), ("goal", goals, star, -above))
    for what, outputs, marker, shift in kinds:
        for y in np.unique(outputs, axis=0)[:_MOST_LABELS]:
            look = marker | {"color": INK, "line": {"color": WHITE, "width": 1}}
            canvas.add(canvas.dots(y, look, hovertext=f"{what} {listed(y)}"))
            canvas.label(project(y)[0], what, yshift=shift)


def caveat(window: Window) -> str:
    """What a reader must know about a map of this many outputs."""
    if window.outputs > 3:
        return (
            f" The map shows the first 3 of {window.outputs} outputs, so a path may seem to cross "
            "an obstacle that it clears."
        )
    notes = {1: " With one output, height means nothing.", 2: "", 3: " Drag to rotate."}
    return notes[window.outputs]
