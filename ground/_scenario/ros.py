"""ROS maps: a YAML file that names an image.

A cell is free where every version of `map_server` makes it 0. ROS 1 and older Nav2 take the mean of
a pixel's colours, and newer Nav2 its luma in 8 bits, so both must be free.
"""

import math
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._scenario.images import read_image
from ground._scenario.words import choice, nearest, refusing, shown
from onboard._sets.occupancy import Occupancy

_UNKNOWN = 205  # the grey in which map_saver writes an unknown cell
_MOST_TEXT = 2**16
_NEEDED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_SPACE = r"[^\S\n]"
_SWITCH = {"0": False, "false": False, "no": False, "off": False}
_SWITCH |= {"1": True, "true": True, "yes": True, "on": True}


def read_ros(text: str, folder: Path, where: str) -> Occupancy:
    keys = _keys(text, where)
    if not isinstance(keys["image"], str) or not keys["image"]:
        raise ScenarioError(f"{where}: image must be the name of one file")
    if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
        raise ScenarioError(f"{where}: origin must be three numbers, as in [x, y, yaw]")
    if re.fullmatch(r"[-+]?\.?nan(\(\w*\))?", str(keys["origin"][2]), re.IGNORECASE):
        raise ScenarioError(
            f"{where}: origin has {shown(keys['origin'][2])} for its yaw, as when a map with no "
            "orientation is saved; write 0 there, unless the map is turned"
        )
    *origin, yaw = (_number(word, f"{where}: origin") for word in keys["origin"])
    resolution = _number(keys["resolution"], f"{where}: resolution")
    path = _image_path(keys["image"], folder)
    image = read_image(path, f"image {str(path)!r} of {where}")
    mode = choice(keys.get("mode", "trinary"), _MODES, f"{where}: mode")
    negate = _negate(keys, where)
    free = _free_shades(keys, mode, image.white, image.opaque is not None, where)[image.shades]
    for luma in image.lumas:
        free &= _free_shades(keys, mode, 255, False, where)[luma]
    if image.opaque is not None:
        free &= image.opaque
    if mode == "raw" and negate:
        _warn(
            f"{where}: negate is ignored in raw mode, as in ROS 2, so black is free; ROS 1 "
            "inverts the image. Set negate to 0, and invert the image if need be"
        )
    grey = _UNKNOWN * image.white // 255
    if mode == "trinary" and not negate and (count := (free & (image.shades == grey)).sum()):
        _warn(
            f"{where}: {count:,} cells have the grey that marks unknown space ({_UNKNOWN}), but "
            "are free, as in map_server; to block them, set free_thresh to 0.196"
        )
    if not free.any():
        _warn(f"{where} has no free cell; raise free_thresh, or check negate, mode and the alpha")
    with refusing(f"{where}: "):
        return Occupancy(~free[::-1], resolution, origin, yaw)  # an image's first row is its top


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def _image_path(name: str, folder: Path) -> Path:
    """The name as written, or failing that with plain spaces or forward slashes."""
    spellings = [name, re.sub(_SPACE, " ", name)]
    paths = [folder / s for own in spellings for s in (own, own.replace("\\", "/"))]
    return next(filter(os.path.exists, paths), paths[1])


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
        document = yaml.compose(re.sub(_SPACE, " ", text), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        fault = " ".join(str(error).replace('in "<unicode string>",', "at").split())[:300]
        raise ScenarioError(f"{where} is not valid YAML: {fault}") from None

    def word(node: Any) -> str | None:
        return node.value if isinstance(node, yaml.ScalarNode) else None

    keys: dict[str, Any] = {}
    for name, node in document.value if isinstance(document, yaml.MappingNode) else ():
        value = [*map(word, node.value)] if isinstance(node, yaml.SequenceNode) else word(node)
        key = str(word(name))
        if key == "image" and isinstance(value, str):  # its own spaces stay as they were written
            written = text[node.start_mark.index : node.end_mark.index]
            found = re.search(_SPACE.join(map(re.escape, value.split(" "))), written)
            value = found[0] if found else value
        if keys.setdefault(key, value) != value and key in (*_NEEDED, "mode"):
            raise ScenarioError(f"{where} has {shown(key)} twice; remove one")
    others = keys.keys() - {*_NEEDED, "mode"}
    for key in _NEEDED:
        if key not in keys:
            fix = f"rename {shown(guess)}" if (guess := nearest(key, others)) else "add it"
            raise ScenarioError(f"{where} lacks the key {key!r}; {fix}")
    guess = nearest("mode", (key for key in others if str(keys[key]).lower() in _MODES))
    if guess and "mode" not in keys:
        raise ScenarioError(f"{where} lacks the key 'mode'; rename {shown(guess)}")
    return keys


def _number(word: Any, where: str) -> float:
    try:
        if math.isfinite(number := float(word)):
            return number
    except (TypeError, ValueError):
        pass
    raise ScenarioError(f"{where} has {shown(word)} where a finite number belongs")


def _free_shades(
    keys: dict[str, Any], mode: str, white: int, alpha: bool, where: str
) -> NDArray[np.bool_]:
    """Tell for each shade from black, 0, to `white` whether it is free."""
    negate, shade = _negate(keys, where), np.arange(white + 1)
    if mode == "raw":
        return shade * 255 / white < 0.5
    free, occupied = (_share(keys, key, where) for key in ("free_thresh", "occupied_thresh"))
    occupancy = (shade if negate else white - shade) / white
    if mode == "scale" and not free:  # only Nav2 has free cells then: those that round to 0%
        return 100 * occupancy < occupied / 2
    if alpha and negate and mode == "trinary":  # older versions count alpha as a fourth colour
        occupancy = (3 * occupancy + 1) / 4
    return (occupancy < free) & (occupancy <= occupied)


def _share(keys: dict[str, Any], key: str, where: str) -> float:
    share = _number(keys[key], f"{where}: {key}")
    if not 0 <= share <= 1:
        raise ScenarioError(f"{where}: {key} is {share:g}, but must be from 0 to 1")
    return share
