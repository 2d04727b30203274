"""A map's image, as shades of grey."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._scenario.text import read_bytes
from ground._scenario.words import refusing
from onboard._limits import MAX_MAP_CELLS
from onboard._sets.occupancy import check_shape

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_IMAGE_BYTES = 4 * MAX_MAP_CELLS
_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # Pillow counts PGM as PPM
_LUMA = np.array([299, 587, 114], np.uint32)  # thousandths of red, green and blue (Rec. 601)


class Greys(NamedTuple):
    shades: NDArray[Any]  # each pixel's sum over its colours
    white: int  # that sum for white
    lumas: list[NDArray[np.uint8]]  # rounded down and to the nearest; none for plain grey
    opaque: NDArray[np.bool_] | None


def read_image(path: Path, where: str) -> Greys:
    from PIL import Image

    data = read_bytes(path, where, MAX_IMAGE_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=_FORMATS)  # reads the header alone
            with refusing(f"{where}: "):
                check_shape(image.size[::-1])
            return _decoded(image)
    except Image.DecompressionBombError:
        raise ScenarioError(
            f"{where} is past the limit of {MAX_MAP_CELLS:,} cells; crop it, or use larger cells"
        ) from None
    except Image.UnidentifiedImageError:
        raise ScenarioError(f"{where} is not a PGM, PNG, BMP or JPEG image") from None
    except ScenarioError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise ScenarioError(f"{where} is damaged ({error}); save it again") from None


def _decoded(image: "Image") -> Greys:
    if image.mode == "F":
        raise ValueError("its pixels are not whole numbers")
    if image.mode == "L" or image.mode.startswith("I"):
        shades, clear = np.asarray(image), image.info.get("transparency")
        opaque = None if clear is None else shades != clear
        if image.mode == "L":
            return Greys(shades, 255, [], opaque)
        return Greys(shades, 65535, _rounded(shades.astype(np.uint32), 257), opaque)
    pixels = np.asarray(image.convert("RGBA"))
    opaque = pixels[..., 3] == 255 if image.has_transparency_data else None
    colours = pixels[..., :3]
    lumas = _rounded(np.einsum("ijk,k->ij", colours, _LUMA), 1000)
    return Greys(colours.sum(axis=2, dtype=np.uint16), 3 * 255, lumas, opaque)


def _rounded(values: NDArray[np.uint32], unit: int) -> list[NDArray[np.uint8]]:
    return [((values + up) // unit).astype(np.uint8) for up in (0, unit // 2)]
