"""ROS maps: a YAML file that names an image. A cell is free where `map_server` makes it 0."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._scenario.text import read_bytes
from ground._scenario.words import choice, nearest, refusing, shown
from onboard._limits import MAX_MAP_CELLS
from onboard._occupancy import Occupancy, check_shape

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_IMAGE_BYTES = 4 * MAX_MAP_CELLS
_UNKNOWN = 205  # the grey in which map_saver writes an unknown cell
_MOST_TEXT = 2**16
_NEEDED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # Pillow counts PGM as PPM
_SWITCH = {"0": False, "false": False, "no": False, "off": False}
_SWITCH |= {"1": True, "true": True, "yes": True, "on": True}


def read_ros(text: str, folder: Path, where: str) -> Occupancy:
    keys = _keys(text, where)
    if not isinstance(keys["image"], str) or not keys["image"]:
        raise ScenarioError(f"{where}: image must be the name of one file")
    if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
        raise ScenarioError(f"{where}: origin must be three numbers, as in [x, y, yaw]")
    *origin, yaw = (_number(word, f"{where}: origin") for word in keys["origin"])
    resolution = _number(keys["resolution"], f"{where}: resolution")
    shades, full, opaque = _pixels(folder / keys["image"].replace("\\", "/"), where)
    free = _free_shades(keys, full, opaque is not None, where)[shades]
    if opaque is not None:
        free &= opaque
    if keys.get("mode", "trinary").lower() == "trinary" and not _negate(keys, where):
        _warn_of_unknown(int((free & (shades == _UNKNOWN * full // 255)).sum()), where)
    with refusing(f"{where}: "):
        return Occupancy(~free[::-1], resolution, origin, yaw)  # an image's first row is its top


def _warn_of_unknown(count: int, where: str) -> None:
    if count:
        warnings.warn(
            f"{where}: {count:,} cells have the grey that marks unknown space ({_UNKNOWN}), but "
            "are free, as in map_server; to block them, set free_thresh to 0.196",
            stacklevel=3,
        )


def _negate(keys: dict[str, Any], where: str) -> bool:
    negate = _SWITCH.get(str(keys["negate"]).lower())
    if negate is None:
        raise ScenarioError(f"{where}: negate is {shown(keys['negate'])}, but must be 0 or 1")
    return negate


def _keys(text: str, where: str) -> dict[str, Any]:
    """Values stay text, since PyYAML would not read 5e-2 as a number."""
    import yaml

    if len(text) > _MOST_TEXT:
        raise ScenarioError(f"{where} is longer than the limit of {_MOST_TEXT:,} characters")
    try:
        document = yaml.compose(re.sub(r"[^\S\n]", " ", text), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        fault = " ".join(str(error).replace('in "<unicode string>",', "at").split())[:300]
        raise ScenarioError(f"{where} is not valid YAML: {fault}") from None

    def word(node: Any) -> str | None:
        return node.value if isinstance(node, yaml.ScalarNode) else None

    keys: dict[str, Any] = {}
    for name, node in document.value if isinstance(document, yaml.MappingNode) else ():
        value = [*map(word, node.value)] if isinstance(node, yaml.SequenceNode) else word(node)
        if keys.setdefault(str(word(name)), value) != value:
            raise ScenarioError(f"{where} has {shown(word(name))} twice; remove one")
    for key in (*_NEEDED, "mode"):
        guess = nearest(key, keys.keys() - {*_NEEDED})
        if key not in keys and (guess or key in _NEEDED):
            fix = f"rename {shown(guess)}" if guess else "add it"
            raise ScenarioError(f"{where} lacks the key {key!r}; {fix}")
    return keys


def _number(word: Any, where: str) -> float:
    try:
        if math.isfinite(number := float(word)):
            return number
    except (TypeError, ValueError):
        pass
    raise ScenarioError(f"{where} has {shown(word)} where a finite number belongs")


def _free_shades(keys: dict[str, Any], full: int, alpha: bool, where: str) -> NDArray[np.bool_]:
    """Tell for each shade from black, 0, to white, `full`, whether it is free."""
    mode = choice(keys.get("mode", "trinary"), ("trinary", "scale", "raw"), f"{where}: mode")
    negate, shade = _negate(keys, where), np.arange(full + 1)
    if mode == "raw":
        if negate:
            warnings.warn(
                f"{where}: negate is ignored in raw mode, as in ROS 2, so black is free; ROS 1 "
                "inverts the image. Set negate to 0, and invert the image if need be",
                stacklevel=2,
            )
        return shade * 255 / full < 0.5
    free, occupied = (_share(keys, key, where) for key in ("free_thresh", "occupied_thresh"))
    occupancy = (shade if negate else full - shade) / full
    if alpha and negate and mode == "trinary":  # map_server averages alpha in, as a fourth colour
        occupancy = (3 * occupancy + 1) / 4
    return (occupancy < free) & (occupancy <= occupied)


def _share(keys: dict[str, Any], key: str, where: str) -> float:
    share = _number(keys[key], f"{where}: {key}")
    if not 0 <= share <= 1:
        raise ScenarioError(f"{where}: {key} is {share:g}, but must be from 0 to 1")
    return share


def _pixels(path: Path, owner: str) -> tuple[NDArray[Any], int, NDArray[np.bool_] | None]:
    """Return each pixel's sum over its colours, that sum for white, and which are opaque."""
    from PIL import Image

    where = f"image {str(path)!r} of {owner}"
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


def _decoded(image: "Image") -> tuple[NDArray[Any], int, NDArray[np.bool_] | None]:
    if image.mode == "F":
        raise ValueError("its pixels are not whole numbers")
    if image.mode == "L" or image.mode.startswith("I"):
        shades, clear = np.asarray(image), image.info.get("transparency")
        return (
            shades,
            255 if image.mode == "L" else 65535,
            None if clear is None else shades != clear,
        )
    pixels = np.asarray(image.convert("RGBA"))
    opaque = pixels[..., 3] == 255 if image.has_transparency_data else None
    return pixels[..., :3].sum(axis=2, dtype=np.uint16), 3 * 255, opaque
