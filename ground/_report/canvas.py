"""A map being drawn: the same marks in a plane or in a rotatable scene."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ground._report import framing
from ground._report.hulls import Hull
from ground._report.page import Spec
from ground._report.strokes import strokes
from ground._report.style import INK, WHITE, faded, literal
from ground._report.thinning import Chosen
from ground._report.window import Window, output_names
from onboard._arrays import Array
from onboard._bank.tables import Model

_SHADED = {"ambient": 0.82, "diffuse": 0.45, "specular": 0.15, "facenormalsepsilon": 0}
_PALE = {"ambient": 0.95, "diffuse": 0.15, "specular": 0.0}  # shaded veils would add up to mud


class Canvas:
    """Marks are returned as traces, and `add` puts them on the map, each above the last.

    A mark with a `name` has an entry in the legend, which also hides the rest of its `group`.
    """

    def __init__(self, model: Model, window: Window) -> None:
        self.window, self.flat = window, window.dimension == 2
        self.traces: list[Spec] = []
        self._names, self._labels = output_names(model), list[Spec]()
        self._images: list[Spec] = []

    def add(self, *traces: Spec, hidden: bool = False) -> None:
        self.traces += [trace | {"visible": "legendonly"} if hidden else trace for trace in traces]

    def path(self, outputs: Array, colour: str, width: float, **more: Any) -> Spec:
        return self._line(self.window.project(outputs), colour, width, **more)

    def graph(self, outputs: Array, a: Chosen, b: Chosen, colour: str, **more: Any) -> Spec:
        """Hairlines from outputs[a] to outputs[b]."""
        points = self.window.project(outputs)
        return self._line(self._broken(points[w] for w in strokes(a, b)), colour, 0.5, **more)

    def dots(self, outputs: Array, marker: Spec, **more: Any) -> Spec:
        return self.markers(self.window.project(outputs), marker, **more)

    def markers(self, points: Array, marker: Spec, **more: Any) -> Spec:
        """Like `dots`, at points of the map."""
        marker = (
            {"line": {"width": 0}} | marker | {"size": marker["size"] / (1 if self.flat else 2)}
        )
        return self._trace(points, mode="markers", marker=marker, **more)

    def outlines(self, hulls: Sequence[Hull], colour: str, width: float, **more: Any) -> Spec:
        if self.flat:
            overlap = 2 if width > 1 else 1  # a thick line must turn its first corner
            pieces = [hull.corners[np.arange(-overlap, len(hull.corners))] for hull in hulls]
        else:
            pieces = [crease for hull in hulls for crease in hull.corners[hull.creases]]
        return self._line(self._broken(pieces), colour, width, **more)

    def bodies(
        self,
        hulls: Sequence[Hull],
        colour: str,
        opacity: float,
        rim: Spec | None = None,
        **more: Any,
    ) -> Spec:
        """Filled bodies. In a plane they have a rim, whose line `rim` restyles."""
        if self.flat:
            fill = {"fill": "toself", "fillcolor": faded(colour, opacity), "hoveron": "points"}
            trace = self.outlines(hulls, colour, 1.0, **fill | more)
            return trace | {"line": trace["line"] | (rim or {})}
        starts = np.cumsum([0, *(len(hull.corners) for hull in hulls)])
        triangles = [hull.triangles + start for hull, start in zip(hulls, starts, strict=False)]
        i, j, k = np.vstack([np.zeros((0, 3), np.intp), *triangles]).T
        corners = np.vstack([np.zeros((0, 3)), *(hull.corners for hull in hulls)])
        faceted = any(len(hull.creases) for hull in hulls)
        look: Spec = {
            "color": colour,
            "opacity": opacity,
            "flatshading": faceted,
            "lighting": _SHADED if opacity > 0.3 else _PALE,
        }
        return self._trace(corners, type="mesh3d", i=i, j=j, k=k, **look | more)

    def label(self, point: Array, text: str, colour: str = INK, **more: Any) -> None:
        """Write a user's text at a point of the map."""
        place = dict(zip("xyz", point.tolist(), strict=False))
        look = {"showarrow": False, "bgcolor": faded(WHITE, 0.7), "borderpad": 0}
        font = {"color": colour, "size": 13}
        self._labels.append({**place, "text": literal(text), "font": font, **look, **more})

    def backdrop(self, uri: str) -> None:
        """Lay a picture of the whole window under a plane."""
        (left, _), (_, top), (across, up) = self.window.low, self.window.high, self.window.sides
        place = {"x": left, "y": top, "sizex": across, "sizey": up, "xref": "x", "yref": "y"}
        self._images.append({"source": uri, "sizing": "stretch", "layer": "below", **place})

    def figure(self, height: int) -> Spec:
        """The height is the most that it may take."""
        frame = framing.plane if self.flat else framing.scene
        layout = frame(self.window, self._names, self._labels, height)
        return {
            "data": self.traces,
            "layout": layout | ({"images": self._images} if self._images else {}),
        }

    def _line(
        self, points: Array, colour: str, width: float, mode: str = "lines", **more: Any
    ) -> Spec:
        line = {"color": colour, "width": width * (1 if self.flat else 2)}
        line |= {"simplify": False} if self.flat else {}
        return self._trace(points, line=line, mode=mode, **more)

    def _trace(self, points: Array, name: str = "", group: str = "", **more: Any) -> Spec:
        if self.flat and not len(points):  # with no point at all, a frame would leave the old ones
            points = np.full((1, 2), np.nan)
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
