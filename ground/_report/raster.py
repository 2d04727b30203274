"""A plane's map as a picture: for occupancy grids, and for the frames of an animation."""

import base64
import io
import itertools
from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageDraw

from ground._report.style import OUTSIDE, WALL, WHITE
from ground._report.window import Window
from onboard._arrays import Array
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Region


class Raster:
    """The window, with `longest` pixels along its longer side."""

    def __init__(self, window: Window, longest: int) -> None:
        self.window, sides = window, window.sides
        self.size = tuple(np.maximum(longest * sides / sides.max(), 1).round().astype(int).tolist())
        self._scale = np.array(self.size) / sides * (1, -1)

    def pixels(self, points: Array) -> list[float]:
        """Points of the map as Pillow takes them: x, y, x, y and so on, from the top left."""
        corner = self.window.low[0], self.window.high[1]
        return list(((points[:, :2] - corner) * self._scale - 0.5).round().ravel().tolist())

    def ground(self, keep_in: Iterable[Region], cells: Occupancy | None) -> Image.Image:
        """Free space in white. However thin a wall is, it gets a pixel."""
        image = Image.new("P", self.size, OUTSIDE)
        draw = ImageDraw.Draw(image)
        for hull in self.window.shadows(keep_in):
            draw.polygon(self.pixels(hull.corners), WHITE)
        if cells is not None:
            outlines = box_corners(cells)[:, [0, 1, 3, 2]]
            for outline in np.reshape(self.pixels(outlines.reshape(-1, 2)), (-1, 8)).tolist():
                draw.polygon(outline, WALL)
        return image


def box_corners(cells: Occupancy) -> Array:
    """boxes x corners x ny: the blocked cells, merged, as outputs."""
    low, high = cells.boxes()
    upper = np.array(list(itertools.product((False, True), repeat=cells.dimension)))
    return np.asarray(
        cells.origin + np.where(upper, high[:, None], low[:, None]) @ cells.rotation.T
    )


def data_uri(image: Image.Image) -> str:
    data = io.BytesIO()
    image.save(data, "PNG")
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
