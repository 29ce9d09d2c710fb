"""The elements of SDF that the car and the world share."""

import math
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import Piece

Colour = tuple[float, float, float]
Value = str | float | Iterable[float]

# Two shapes collide if their masks share a bit. Tyres meet only the ground, and the body only obstacles.
TYRES_AND_GROUND, STANDING_OBSTACLES, BODY = 0x0001, 0x0002, 0xFFFE

#: The radius given to a point or a segment, which a physics engine cannot touch.
THINNEST = 0.005


class Solid(NamedTuple):
    """A `geometry` element, and the pose of its frame as x, y, z, roll, pitch, yaw."""

    geometry: Element
    pose: tuple[float, ...]


def add(parent: Element, path: str, value: Value | None = None, **attributes: str) -> Element:
    """Appends the element at `path`, such as "axis/limit/lower", below those on the way that exist already."""
    *way, tag = path.split("/")
    for step in way:
        found = parent.find(step)
        parent = SubElement(parent, step) if found is None else found
    element = SubElement(parent, tag, attributes)
    if value is not None:
        element.text = text_of(value)
    return element


def text_of(value: Value) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(f"{number:.12g}" for number in (value if isinstance(value, Iterable) else [value]))


def add_system(parent: Element, name: str, **settings: Value) -> Element:
    """One of Gazebo's own systems, by the name of its class."""
    library = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    plugin = add(parent, "plugin", filename=f"gz-sim{library}-system", name=f"gz::sim::systems::{name}")
    for key, value in settings.items():
        add(plugin, key, value)
    return plugin


def solid(kind: str, pose: tuple[float, ...] = (0, 0, 0, 0, 0, 0), **sizes: Value) -> Solid:
    geometry = Element("geometry")
    for key, value in sizes.items():
        add(geometry, f"{kind}/{key}", value)
    return Solid(geometry, pose)


def prism(piece: Piece, bottom: float, top: float) -> Solid:
    """The piece, upright between two heights: a cylinder or a box where it is one, since those collide fastest."""
    middle, height = 0.5 * (bottom + top), top - bottom
    if piece.ellipse is None and len(piece.vertices) == 1:
        return solid(
            "cylinder", (*piece.vertices[0], middle, 0, 0, 0), radius=max(piece.radius, THINNEST), length=height
        )
    outline = _outline(piece)
    centre = outline.mean(axis=0)
    if _is_rectangle(outline):
        along, across = outline[1] - outline[0], outline[2] - outline[1]
        pose = (*centre, middle, 0, 0, math.atan2(along[1], along[0]))
        return solid("box", pose, size=(math.hypot(*along), math.hypot(*across), height))
    extruded = solid("polyline", (*centre, bottom, 0, 0, 0), height=height)
    for point in outline - centre:
        add(extruded.geometry, "polyline/point", point)
    return extruded


def _outline(piece: Piece) -> Floats:
    hull = shapely.MultiPoint(piece.outline()).convex_hull
    if hull.area <= THINNEST * hull.length / 4.0:
        hull = hull.buffer(THINNEST, cap_style="square", join_style="bevel")
    return np.array(shapely.geometry.polygon.orient(hull).exterior.coords[:-1])


def _is_rectangle(outline: Floats) -> bool:
    radii = np.hypot(*(outline - outline.mean(axis=0)).T)
    return len(outline) == 4 and bool(np.ptp(radii) < 1e-9)


def add_visual(link: Element, name: str, shape: Solid, colour: Colour) -> None:
    visual = _add_placed(link, "visual", name, shape)
    add(visual, "material/ambient", (*colour, 1))
    add(visual, "material/diffuse", (*colour, 1))


def add_collision(link: Element, name: str, shape: Solid, mask: int, friction: float | None = None) -> None:
    collision = _add_placed(link, "collision", name, shape)
    add(collision, "surface/contact/collide_bitmask", mask)
    if friction is not None:
        add(collision, "surface/friction/ode/mu", friction)
        add(collision, "surface/friction/ode/mu2", friction)


def _add_placed(link: Element, tag: str, name: str, shape: Solid) -> Element:
    element = add(link, tag, name=f"{name}_{tag}")
    add(element, "pose", shape.pose)
    element.append(shape.geometry)
    return element


def add_inertia(
    link: Element, mass: float, size: tuple[float, float, float], centre: tuple[float, float, float] = (0, 0, 0)
) -> None:
    """That of a uniform box."""
    add(link, "inertial/pose", (*centre, 0, 0, 0))
    add(link, "inertial/mass", mass)
    for name, side in zip(("ixx", "iyy", "izz"), size, strict=True):
        add(link, f"inertial/inertia/{name}", mass * (sum(each**2 for each in size) - side**2) / 12.0)
