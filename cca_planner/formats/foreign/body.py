"""The footprint and the clearance, which TEB and Nav2 each split in their own way."""

import numpy as np

from cca_planner.formats.entry import Entry
from cca_planner.formats.foreign.section import Section
from cca_planner.formats.foreign.stack import Stack
from cca_planner.formats.parameter_file import Finding
from cca_planner.vehicle.footprint import Footprint, read_footprint

_CENTRE = ((0.0, 0.0),)


def body(stack: Stack) -> list[Finding]:
    outline = _of_costmap(stack.costmap)
    if stack.kind != "TEB":
        margin = stack.controller.get("ObstaclesCritic.collision_margin_distance")
        used = "ObstaclesCritic" in stack.controller.names("critics")
        return outline + ([Finding("clearance", margin.number(), f"From {margin.key}.")] if margin and used else [])
    model, distance = stack.controller.under("footprint_model"), stack.controller.get("min_obstacle_dist")
    if (shape := model.get("type")) is None:
        return outline
    points, radius = _of_model(model, shape)
    source = f"From {shape.key}, {shape.value}"
    if shape.value not in ("point", "line"):
        clearance = [Finding("clearance", distance.number(), f"From {distance.key}.")] if distance else []
        return _outline(points, radius, f"{source}.") + clearance
    if outline or not distance:
        return outline
    source += ", widened by min_obstacle_dist, which holds both the body and a margin. The true outline is better."
    return _outline(points, distance.number(), source)


def _of_costmap(costmap: Section) -> list[Finding]:
    padding = entry.number() if (entry := costmap.get("footprint_padding")) else 0.0
    padded = f", with a footprint_padding of {padding:g}." if padding else "."
    if (entry := costmap.get("footprint")) and str(entry.value).replace(" ", "") not in ("", "[]"):
        points = np.array(_points(entry))
        points = (points + padding * np.sign(points)).round(9)
        return _outline(tuple(map(tuple, points.tolist())), 0.0, f"From {entry.key}{padded}")
    if entry := costmap.get("robot_radius"):
        return _outline(_CENTRE, round(entry.number() + padding, 9), f"A circle, from {entry.key}{padded}")
    return []


def _of_model(model: Section, shape: Entry) -> tuple[Footprint, float]:
    def needed(name: str) -> Entry:
        if entry := model.get(name):
            return entry
        raise shape.error(f"is {shape.value}, which needs footprint_model.{name}")

    match shape.value:
        case "point":
            return _CENTRE, 0.0
        case "circular":
            return _CENTRE, needed("radius").number()
        case "line":
            return _points(needed("line_start")) + _points(needed("line_end")), 0.0
        case "two_circles":
            centres = (needed("front_offset").number(), 0.0), (-needed("rear_offset").number(), 0.0)
            return centres, max(needed("front_radius").number(), needed("rear_radius").number())
        case "polygon":
            return _points(needed("vertices")), 0.0
    raise shape.expected("point, circular, line, two_circles or polygon")


def _points(entry: Entry) -> Footprint:
    with entry.blamed():
        return read_footprint(entry.value)


def _outline(points: Footprint, radius: float, source: str) -> list[Finding]:
    return [Finding("vehicle.footprint", points, source), Finding("vehicle.footprint_radius", radius)]
