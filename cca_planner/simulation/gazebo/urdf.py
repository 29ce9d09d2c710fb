"""A vehicle as a URDF, for RViz. Its moving links and joints are those of its model in Gazebo."""

from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np

from cca_planner.simulation.gazebo import sdf
from cca_planner.simulation.gazebo.bodywork import Looks, body_looks, wheel_looks
from cca_planner.simulation.gazebo.car import BASE_FRAME
from cca_planner.simulation.gazebo.chassis import chassis_of
from cca_planner.simulation.gazebo.sdf import add, text_of
from cca_planner.vehicle.model import Vehicle


def vehicle_urdf(vehicle: Vehicle, folder: Path) -> str:
    """A part of the body that is no box or cylinder is written into `folder`, as a mesh."""
    chassis, robot = chassis_of(vehicle), Element("robot", name="car")
    _add_link(robot, BASE_FRAME, body_looks(chassis), folder)
    for wheel in chassis.wheels:
        carrier, hub = BASE_FRAME, (vehicle.rear_axle_x + wheel.x, wheel.y, chassis.wheel_radius)
        if wheel.steers:
            knuckle = f"{wheel.name}_knuckle"
            add(robot, "link", name=knuckle)
            _add_hinge(robot, wheel.steering_joint, carrier, knuckle, hub, "0 0 1")
            carrier, hub = knuckle, (0.0, 0.0, 0.0)
        _add_link(robot, f"{wheel.name}_wheel", wheel_looks(chassis), folder)
        _add_hinge(robot, wheel.axle_joint, carrier, f"{wheel.name}_wheel", hub, "0 1 0")
    indent(robot)
    return tostring(robot, encoding="unicode")


def add_joint(robot: Element, name: str, kind: str, parent: str, child: str) -> Element:
    joint = add(robot, "joint", name=name, type=kind)
    add(joint, "parent", link=parent)
    add(joint, "child", link=child)
    return joint


def _add_hinge(robot: Element, name: str, parent: str, child: str, place: tuple[float, ...], axis: str) -> None:
    joint = add_joint(robot, name, "continuous", parent, child)
    add(joint, "origin", xyz=text_of(place))
    add(joint, "axis", xyz=axis)


def _add_link(robot: Element, name: str, looks: Looks, folder: Path) -> None:
    """Each shape gets a link of its own, since RViz paints all of a link in one colour."""
    add(robot, "link", name=name)
    for part, (solid, colour) in looks.items():
        add_joint(robot, f"{name}_{part}_joint", "fixed", name, f"{name}_{part}")
        visual, shape = add(add(robot, "link", name=f"{name}_{part}"), "visual"), solid.geometry[0]
        add(visual, "origin", xyz=text_of(solid.pose[:3]), rpy=text_of(solid.pose[3:]))
        if shape.tag == "polyline":
            mesh = folder / f"{part}.stl"
            mesh.write_text(_extruded(solid), encoding="ascii")
            add(visual, "geometry/mesh", filename=mesh.absolute().as_uri())
        else:
            add(visual, f"geometry/{shape.tag}", None, **{size.tag: size.text or "" for size in shape})
        add(add(visual, "material", name=part), "color", rgba=text_of((*colour, 1)))


def _extruded(solid: sdf.Solid) -> str:
    """A convex, anticlockwise polyline as STL."""
    points, height = [each.text for each in solid.geometry.iter("point")], solid.geometry.findtext("polyline/height")
    low, high = ([f"{point} {level}" for point in points] for level in (0, height))
    triangles = [(high[0], *pair) for pair in pairwise(high[1:])] + [(*pair, low[0]) for pair in pairwise(low[:0:-1])]
    for this in range(len(points)):
        triangles += [(low[this - 1], low[this], high[this]), (low[this - 1], high[this], high[this - 1])]
    return "\n".join(["solid part", *map(_facet, triangles), "endsolid part\n"])


def _facet(corners: tuple[str, ...]) -> str:
    first, second, third = np.array([corner.split() for corner in corners], dtype=float)
    normal = np.cross(second - first, third - first)
    vertices = "".join(f"vertex {corner}\n" for corner in corners)
    return f"facet normal {text_of(normal / (np.linalg.norm(normal) or 1.0))}\nouter loop\n{vertices}endloop\nendfacet"
