"""An occupancy grid on a map: a picture in a plane, and blocks in a scene."""

from collections.abc import Iterable

import numpy as np

from ground._report import hulls
from ground._report.canvas import Canvas
from ground._report.page import number
from ground._report.raster import Raster, box_corners, data_uri
from ground._report.style import WALL
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Region

_LEAST_PIXELS, _MOST_PIXELS = 2_048, 4_096
_BLOCKS = 3_000  # the most in a scene


def draw_cells(canvas: Canvas, cells: Occupancy, keep_in: Iterable[Region]) -> None:
    if canvas.flat:
        pixels = np.clip(4 * max(cells.blocked.shape), _LEAST_PIXELS, _MOST_PIXELS)
        canvas.backdrop(data_uri(Raster(canvas.window, int(pixels)).ground(keep_in, cells)))
        return
    drawn = cells
    while len(drawn.boxes()[0]) > _BLOCKS:
        drawn = _coarser(drawn)
    corners = box_corners(drawn)
    if len(corners):
        block = hulls.around(corners[0])
        name = "map" if drawn is cells else f"map (grown to cells of {number(drawn.resolution)})"
        blocks = [block._replace(corners=own) for own in corners]
        canvas.add(canvas.bodies(blocks, WALL, 0.35, name=name))


def _coarser(cells: Occupancy) -> Occupancy:
    """Cells of twice the side, each blocked if any part of it is."""
    even = np.pad(cells.blocked, [(0, side % 2) for side in cells.blocked.shape])
    z, y, x = np.array(even.shape) // 2
    blocked = even.reshape(z, 2, y, 2, x, 2).any(axis=(1, 3, 5))
    return Occupancy(blocked, 2 * cells.resolution, cells.origin, cells.yaw)
