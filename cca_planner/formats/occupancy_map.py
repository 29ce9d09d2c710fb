"""Reads the maps of ROS's map_server: a YAML description and an image."""

import codecs
import difflib
import io
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.limits import MOST_CELLS, MOST_IMAGE_BYTES
from cca_planner.formats.entry import Entry
from cca_planner.formats.input_file import ScenarioError, read_bytes
from cca_planner.formats.yaml_file import read_yaml
from cca_planner.perception.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

__all__ = ["FREE", "OCCUPIED", "UNKNOWN", "OccupancyMap", "load_map"]

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_WHITE = 255


def load_map(path: Path) -> OccupancyMap:
    """The map that `path` describes, or ScenarioError."""
    document = Entry(read_yaml(path), path)
    entries = document.keys()
    # map_server passes over other keys. One that seems to be a misspelling would change the map unnoticed.
    for name, entry in entries.items():
        if name not in _KEYS and difflib.get_close_matches(name[:80].lower(), set(_KEYS) - set(entries), cutoff=0.8):
            raise entry.unknown(name, _KEYS)
    document.keys(required=_KEYS[:3])

    def optional(key: str, default: object) -> Entry:
        return entries.get(key, Entry(default, path, key))

    resolution = entries["resolution"].number(1e-4, 1e3)
    x, y, yaw = entries["origin"].numbers("x, y, yaw")
    occupied_above = optional("occupied_thresh", 0.65).number(0.0, 1.0)
    free_below = optional("free_thresh", min(0.196, occupied_above)).number(0.0, occupied_above)
    negate, mode = optional("negate", False), optional("mode", "trinary").text().lower()
    if negate.unquoted() not in (0, 1):
        raise negate.expected("0, 1, true or false")
    if mode not in _MODES:
        raise entries["mode"].expected("one of " + ", ".join(_MODES))

    shades, opaque = _read_image(entries["image"].path())
    brightness = np.arange(_WHITE + 1) / _WHITE
    if mode == "raw":
        levels = np.rint(255 * brightness)
        values = np.where(levels <= OCCUPIED, levels, UNKNOWN)
    else:
        chance = brightness if negate.unquoted() else 1.0 - brightness
        scaled = np.rint(np.interp(chance, [free_below, occupied_above], [FREE, OCCUPIED]))
        values = scaled if mode == "scale" else np.full(len(chance), UNKNOWN)
        values[chance >= occupied_above], values[chance <= free_below] = OCCUPIED, FREE
    cells = np.where(opaque | (mode == "raw"), values.astype(np.int8)[shades], np.int8(UNKNOWN))
    return OccupancyMap(np.ascontiguousarray(cells[::-1]), resolution, (x, y, yaw))


def _read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Each pixel's shade and whether it is wholly opaque, top row first."""
    from PIL import Image, UnidentifiedImageError

    data = read_bytes(path, MOST_IMAGE_BYTES).removeprefix(codecs.BOM_UTF8)
    too_large = ScenarioError(path, "", f"has more cells than the limit of {MOST_CELLS:,}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
        if image.width * image.height > MOST_CELLS:
            raise too_large
        if image.mode.startswith("I"):  # 16 bits, which Pillow would clip rather than scale
            return np.rint(np.asarray(image) * (_WHITE / 65535)).astype(np.uint8), np.array(True)
        pixels = np.asarray(image.convert("RGBA").convert("LA"))
    except ScenarioError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise ScenarioError(path, "", "is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise ScenarioError(path, "", f"is cut short or damaged ({error})") from None
    return pixels[..., 0], pixels[..., 1] == _WHITE
