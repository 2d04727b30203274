"""A map being drawn: the same marks in a plane or in a rotatable scene."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ground._report import _framing
from ground._report._hulls import Hull
from ground._report._page import Spec
from ground._report._style import INK, faded, literal
from ground._report._window import Window, output_names
from onboard._arrays import Array
from onboard._tables import Model


class Canvas:
    """Marks are returned as traces, and `add` puts them on the map, each above the last.

    A mark with a `name` has an entry in the legend, which also hides the rest of its `group`.
    """

    def __init__(self, model: Model, window: Window) -> None:
        self.window, self.flat = window, window.dimension == 2
        self.traces: list[Spec] = []
        self._names, self._labels = output_names(model), list[Spec]()

    def add(self, *traces: Spec, hidden: bool = False) -> None:
        self.traces += [trace | {"visible": "legendonly"} if hidden else trace for trace in traces]

    def path(self, outputs: Array, colour: str, width: float, **more: Any) -> Spec:
        return self._line(self.window.project(outputs), colour, width, **more)

    def segments(self, a: Array, b: Array, colour: str, width: float, **more: Any) -> Spec:
        ends = np.stack([self.window.project(a), self.window.project(b)], axis=1)
        return self._line(self._broken(ends), colour, width, **more)

    def dots(self, outputs: Array, marker: Spec, **more: Any) -> Spec:
        points = self.window.project(outputs)
        marker = (
            {"line": {"width": 0}} | marker | {"size": marker["size"] / (1 if self.flat else 2)}
        )
        return self._trace(points, mode="markers", marker=marker, **more)

    def outlines(self, hulls: Sequence[Hull], colour: str, width: float, **more: Any) -> Spec:
        if self.flat:
            pieces = [hull.corners[np.arange(-1, len(hull.corners))] for hull in hulls]
        else:
            pieces = [crease for hull in hulls for crease in hull.corners[hull.creases]]
        return self._line(self._broken(pieces), colour, width, **more)

    def bodies(
        self, hulls: Sequence[Hull], colour: str, opacity: float, rim: float = 0.0, **more: Any
    ) -> Spec:
        """Filled bodies. In a plane they have a rim of this width."""
        if self.flat:
            fill = {"fill": "toself", "fillcolor": faded(colour, opacity), "hoveron": "points"}
            return self.outlines(hulls, colour, rim, **fill | more)
        starts = np.cumsum([0, *(len(hull.corners) for hull in hulls)])
        triangles = [hull.triangles + start for hull, start in zip(hulls, starts, strict=False)]
        i, j, k = np.vstack([np.zeros((0, 3), np.intp), *triangles]).T
        corners = np.vstack([np.zeros((0, 3)), *(hull.corners for hull in hulls)])
        faceted = any(len(hull.creases) for hull in hulls)
        look = {"color": colour, "opacity": opacity, "flatshading": faceted, "lighting": _LIGHT}
        return self._trace(corners, type="mesh3d", i=i, j=j, k=k, **look | more)

    def label(self, point: Array, text: str, colour: str = INK, **more: Any) -> None:
        """Write a user's text above a point of the map."""
        place = dict(zip("xyz", point.tolist(), strict=False))
        look = {"showarrow": False, "yshift": 17, "font": {"color": colour, "size": 13}}
        self._labels.append({**place, "text": literal(text), **look, **more})

    def figure(self, height: int) -> Spec:
        """The height is the most that it may take."""
        frame = _framing.plane if self.flat else _framing.scene
        return {
            "data": self.traces,
            "layout": frame(self.window, self._names, self._labels, height),
        }

    def _line(
        self, points: Array, colour: str, width: float, dash: str = "solid", **more: Any
    ) -> Spec:
        line = {"color": colour, "width": width * (1 if self.flat else 2), "dash": dash}
        line |= {"simplify": False} if self.flat else {}
        return self._trace(points, **{"mode": "lines", "line": line} | more)

    def _trace(self, points: Array, name: str = "", group: str = "", **more: Any) -> Spec:
        return {
            "type": "scatter" if self.flat else "scatter3d",
            **dict(zip("xyz", points.T, strict=False)),
            "name": literal(name),
            "legendgroup": literal(group or name),
            "showlegend": bool(name),
            "hoverinfo": "text" if "hovertext" in more else "skip",
            **more,
        }

    def _broken(self, pieces: Iterable[Array]) -> Array:
        """Pieces of line as one, with a gap after each."""
        gap = np.full((1, self.window.dimension), np.nan)
        return np.concatenate([gap[:0], *(part for piece in pieces for part in (piece, gap))])


_LIGHT = {"ambient": 0.7, "diffuse": 0.55, "specular": 0.05, "facenormalsepsilon": 0}
