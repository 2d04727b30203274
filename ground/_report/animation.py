"""A flight in a plane as a small GIF, for places that cannot show a page."""

import io
import os

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ground._errors import ScenarioError
from ground._flight import Flight
from ground._report import thinning
from ground._report.hulls import Hull
from ground._report.moving_layers import doubts, present_shapes, trails
from ground._report.page import number
from ground._report.raster import Raster
from ground._report.style import BLUE, INK, ORANGE, RED, WHITE, paled
from ground._report.window import Window
from ground._scenario.words import shown
from onboard import Bank, Moving, Status
from onboard._arrays import Array
from onboard._files import write_atomically
from onboard._sets import motion

_PIXELS, _FINE = 480, 2  # on the longer side; a frame is drawn so much finer, and then shrunk
_FRAMES, _COLOURS = 100, 48
_FRAME_TIME, _LAST_FRAME_TIME = 70, 1_500  # ms
_PATH_POINTS = 2_000
_STILL = 0.005  # of the map


def check_animated(bank: Bank) -> None:
    if len(bank.model.C) > 2:
        raise ScenarioError(
            f"an animation shows a plane, but this bank has {len(bank.model.C)} outputs; "
            "write a report, whose map turns"
        )


def write_animation(flight: Flight, path: str | os.PathLike[str]) -> None:
    """Write a looping GIF of a flight with one or two outputs."""
    if not isinstance(flight, Flight):
        raise TypeError(f"cannot animate {shown(flight)}; give a Flight from `fly`")
    check_animated(flight.bank)
    with np.errstate(all="ignore"):  # a flight that diverged is drawn too
        film = _Film(flight)
        frames = [film.frame(point) for point in film.points()]
    sample = np.vstack([np.asarray(frames[k]) for k in thinning.evenly(len(frames), 6)])
    palette = Image.fromarray(sample).quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    data, times = io.BytesIO(), [_FRAME_TIME] * len(rest) + [_LAST_FRAME_TIME]
    first.save(data, "GIF", save_all=True, append_images=rest, duration=times, loop=0)
    write_atomically(path, data.getvalue())


class _Film:
    def __init__(self, flight: Flight) -> None:
        world = flight.bank.world
        self._flight, self._window = flight, Window(world.keep_in.values(), [flight.arc])
        self._raster = Raster(self._window, _FINE * _PIXELS)
        self._font = ImageFont.load_default(14 * _FINE)
        self._ground = self._raster.ground(world.keep_in.values(), world.map).convert("RGB")
        draw = ImageDraw.Draw(self._ground)
        for trail in trails(flight.stays, flight.bank, len(flight.inputs)):
            self._line(draw, trail, paled(RED, 0.25), 1)
        fixtures = present_shapes(stay.shape for stay in flight.stays if stay.is_fixture)
        self._fill(draw, self._window.shadows(fixtures), paled(INK, 0.6))

    def points(self) -> list[int]:
        """Evenly in time while the vehicle can be seen to move, and then the end."""
        arc = self._flight.arc
        away = np.linalg.norm(arc - arc[-1], axis=1) > _STILL * self._window.sides.max()
        moving = np.flatnonzero(away)[-1] + 1 if away.any() else len(arc)
        return sorted({*thinning.evenly(moving, _FRAMES).tolist(), len(arc) - 1})

    def frame(self, point: int) -> Image.Image:
        """The flight up to this point of its arc."""
        flight, window, image = self._flight, self._window, self._ground.copy()
        bank, draw, time = flight.bank, ImageDraw.Draw(image), flight.arc_times[point]
        step = min(point * len(flight.inputs) // (len(flight.arc) - 1), len(flight.inputs) - 1)
        since, shapes = max(time - flight.times[step], 0.0), []
        for stay in flight.stays:
            if not stay.is_fixture and (shape := stay.at(step, bank)):
                now = (
                    motion.advanced(shape, bank.model, since)
                    if isinstance(shape, Moving)
                    else shape
                )
                shapes += [now] if now else []
        self._fill(draw, doubts(window, shapes), paled(RED, 0.25))
        self._fill(draw, window.shadows(present_shapes(shapes)), RED)
        path = flight.arc[: point + 1]
        self._line(draw, path[thinning.along(path, _PATH_POINTS)], BLUE, 2)
        self._dot(draw, flight.goals[step], 6, WHITE, INK)
        self._dot(draw, flight.arc[point], 5, ORANGE, INK)
        words = f"{number(round(time / bank.model.step) * bank.model.step)} s"
        words += f"  {Status(flight.statuses[step]).name}"
        look = {"font": self._font, "stroke_width": 2 * _FINE, "stroke_fill": WHITE}
        draw.text((22 * _FINE, 18 * _FINE), words, INK, **look)  # type: ignore[arg-type]
        return image.reduce(_FINE)

    def _fill(self, draw: ImageDraw.ImageDraw, hulls: list[Hull], colour: str) -> None:
        for hull in hulls:
            draw.polygon(self._raster.pixels(hull.corners), colour)

    def _line(self, draw: ImageDraw.ImageDraw, outputs: Array, colour: str, width: int) -> None:
        points = self._window.project(outputs)
        for piece in np.split(points, np.flatnonzero(~np.isfinite(points).all(axis=1))):
            if len(piece := piece[np.isfinite(piece).all(axis=1)]) > 1:
                draw.line(self._raster.pixels(piece), colour, width * _FINE, "curve")

    def _dot(self, draw: ImageDraw.ImageDraw, y: Array, size: int, fill: str, rim: str) -> None:
        if np.isfinite(y).all():
            (x, down), reach = self._raster.pixels(self._window.project(y)), size * _FINE
            draw.ellipse((x - reach, down - reach, x + reach, down + reach), fill, rim, _FINE)
