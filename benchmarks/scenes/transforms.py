"""The same scene mirrored, rotated, shifted or with start and goal swapped: a planner should not notice."""

import cmath
from collections.abc import Sequence
from pathlib import Path

import yaml
from PIL import Image, ImageOps

from benchmarks.judge.scene_file import Document

TRANSFORMS = ("none", "mirror", "rotate", "shift", "swap")
_ANGLE = 2.3  # rad, about the start
_SHIFT = complex(388096, 3948996)  # a UTM easting and northing


def write_scene(scene: Document, transform: str, path: Path) -> None:
    """Writes the transformed scene as a scenario file, and its map, if it has one, beside it."""
    start = complex(*scene["start"][:2])
    mirror = transform == "mirror"
    angle = _ANGLE if transform == "rotate" else 0.0
    shift = _SHIFT if transform == "shift" else start - start * cmath.exp(1j * angle)
    moved = scene | {key: _pose(scene[key], angle, shift, mirror) for key in ("start", "goal")}
    moved["obstacles"] = [moved_obstacle(item, angle, shift, mirror) for item in scene["obstacles"]]
    footprint = [_point(corner, 0.0, 0j, mirror) for corner in scene["vehicle"]["footprint"]]
    moved["vehicle"] = scene["vehicle"] | {"footprint": footprint}
    if scene.get("path"):
        rows = [(_pose if len(row) > 2 else _point)(row, angle, shift, mirror) for row in scene["path"]]
        moved["path"] = rows[::-1] if transform == "swap" else rows
    if transform == "swap":
        moved |= {"start": moved["goal"], "goal": moved["start"], "start_speed": 0}
    if "map" in scene:
        moved["map"] = _write_map(Path(scene["map"]), path.with_suffix(".map.yaml"), angle, shift, mirror)
    path.write_text(yaml.safe_dump(moved, default_flow_style=None, sort_keys=False, width=120))


def turned_scene(scene: Document, angle: float, mirror: bool) -> Document:
    """A scene without a map, for a symmetric car."""
    poses = {key: _pose(scene[key], angle, 0j, mirror) for key in ("start", "goal")}
    if scene.get("path"):
        poses["path"] = [(_pose if len(row) > 2 else _point)(row, angle, 0j, mirror) for row in scene["path"]]
    return scene | poses | {"obstacles": [moved_obstacle(item, angle, 0j, mirror) for item in scene["obstacles"]]}


def moved_obstacle(item: Document, angle: float, shift: complex, mirror: bool = False) -> Document:
    """An item of `obstacles`, mirrored in the x axis if asked, then turned about the origin, then shifted."""
    moved = dict(item)
    if "polygon" in item:
        moved["polygon"] = [_point(corner, angle, shift, mirror) for corner in item["polygon"]]
    if "circle" in item:
        moved["circle"] = item["circle"] | {"center": _point(item["circle"]["center"], angle, shift, mirror)}
    if "ellipse" in item:
        *center, yaw = _pose([*item["ellipse"]["center"], item["ellipse"].get("yaw", 0.0)], angle, shift, mirror)
        moved["ellipse"] = item["ellipse"] | {"center": center, "yaw": yaw}
    if "velocity" in item:
        moved["velocity"] = _point(item["velocity"], angle, 0j, mirror)
    if "track" in item:  # offsets, which turn but do not shift
        moved["track"] = [[time, *_point(offset, angle, 0j, mirror)] for time, *offset in item["track"]]
    if "yaw_rate" in item and mirror:
        moved["yaw_rate"] = -item["yaw_rate"]
    return moved


def _point(point: Sequence[float], angle: float, shift: complex, mirror: bool) -> list[float]:
    moved = complex(point[0], -point[1] if mirror else point[1]) * cmath.exp(1j * angle) + complex(shift)
    return [moved.real, moved.imag]


def _pose(pose: Sequence[float], angle: float, shift: complex, mirror: bool) -> list[float]:
    return [*_point(pose, angle, shift, mirror), float((-pose[2] if mirror else pose[2]) + angle)]


def _write_map(source: Path, path: Path, angle: float, shift: complex, mirror: bool) -> str:
    description = yaml.safe_load(source.read_text())
    image: Image.Image = Image.open(source.parent / description["image"])
    x, y, yaw = description["origin"]
    if mirror:  # the top left corner becomes the origin
        corner = complex(x, y) + 1j * cmath.exp(1j * yaw) * image.height * description["resolution"]
        x, y, image = corner.real, corner.imag, ImageOps.flip(image)
    image.save(path.with_suffix(".png"))
    description |= {"image": path.with_suffix(".png").name, "origin": _pose([x, y, yaw], angle, shift, mirror)}
    path.write_text(yaml.safe_dump(description))
    return path.name
