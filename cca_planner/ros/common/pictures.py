"""The shapes that explain a planning cycle in RViz. Line widths and heights scale with the robot."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from visualization_msgs.msg import Marker

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import MOVING, SHADOW, Obstacle, Piece, displacement
from cca_planner.geometry.polygons import convex_hull
from cca_planner.perception.seen import Seen
from cca_planner.ros.common.drawing import Colour, MarkerShape, area, joined, lines, segments_along, segments_around
from cca_planner.ros.common.transform import Transform
from cca_planner.vehicle.model import SPEED, Pose, Vehicle
from cca_planner.vehicle.trajectory import Trajectory

FORWARD: Colour = (0.25, 0.65, 1.0, 1.0)
REVERSE: Colour = (1.0, 0.4, 0.9, 1.0)
_UNCERTIFIED: Colour = (1.0, 0.1, 0.1, 1.0)
_STANDING: Colour = (1.0, 0.85, 0.6, 1.0)
_MOVING: Colour = (1.0, 0.5, 0.1, 1.0)
_WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
_GREEN: Colour = (0.3, 0.95, 0.45, 1.0)
_STATUS_COLOURS = {"arrived": _GREEN, "blocked": (1.0, 0.8, 0.2, 1.0), "fault": (1.0, 0.3, 0.25, 1.0)}
# From tight to roomy.
_CLEARANCE_COLOURS = np.array([[0.95, 0.25, 0.15], [1.0, 0.85, 0.15], [0.15, 0.8, 0.5]])
_PREDICTION_SECONDS = (1.0, 2.0, 3.0)
_MOST_PATH_POINTS = 2000

_edges: "WeakKeyDictionary[Obstacle, Floats]" = WeakKeyDictionary()


def _pen(vehicle: Vehicle) -> float:
    return 0.02 * vehicle.length


def swept_volume(outlines: Sequence[tuple[Floats, float]], vehicle: Vehicle, clearance: float) -> list[MarkerShape]:
    """One translucent area per interval: red at the clearance, green from a robot's width beyond it."""
    shapes = []
    for number, (outline, distance) in enumerate(outlines):
        room = min(max((distance - clearance) / vehicle.width, 0.0), 1.0)
        red, green, blue = (float(np.interp(room, (0.0, 0.4, 1.0), channel)) for channel in _CLEARANCE_COLOURS.T)
        # Areas at one height would fight for their pixels.
        height = _pen(vehicle) * (1.0 - 0.5 * number / len(outlines))
        shapes.append(area("swept_volume", [outline], (red, green, blue, 0.25), height, number))
    return shapes


def path(states: Floats, certified: bool, vehicle: Vehicle) -> list[MarkerShape]:
    """The rear axle's way through sampled states."""
    pen, reversing = _pen(vehicle), states[:-1, SPEED] + states[1:, SPEED] < 0.0
    ahead, back = _by_gear(states[:, :2], reversing)
    return [
        lines("path", ahead, FORWARD if certified else _UNCERTIFIED, 1.5 * pen, 3.0 * pen),
        lines("path in reverse", back, REVERSE if certified else _UNCERTIFIED, 1.5 * pen, 3.0 * pen),
    ]


def route(rows: Floats, vehicle: Vehicle) -> list[MarkerShape]:
    """`rows` are x, y, yaw and gear."""
    pen, (ahead, back) = _pen(vehicle), _by_gear(rows[:, :2], rows[1:, 3] < 0.0)
    return [
        lines("route", ahead, (0.7, 0.8, 0.9, 0.6), 0.6 * pen, 2.0 * pen),
        lines("route in reverse", back, (*REVERSE[:3], 0.6), 0.6 * pen, 2.0 * pen),
    ]


def global_path(guide: Floats, vehicle: Vehicle) -> MarkerShape:
    rows = np.linspace(0, len(guide) - 1, min(len(guide), _MOST_PATH_POINTS)).round().astype(int)
    return lines("global path", segments_along(guide[rows, :2]), (*_GREEN[:3], 0.5), 0.6 * _pen(vehicle), _pen(vehicle))


def _by_gear(points: Floats, reversing: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    segments, back = segments_along(points), np.repeat(reversing, 2)
    return segments[~back], segments[back]


@lru_cache(maxsize=4)
def body_outlines(vehicle: Vehicle) -> list[Floats]:
    """Of its convex parts, in the base frame."""
    parts = vehicle.parts + np.array([vehicle.rear_axle_x, 0.0])
    return [Piece(convex_hull(part), vehicle.footprint_radius).outline(24) for part in parts]


def footprint(namespace: str, pose: Pose, vehicle: Vehicle, colour: Colour = _WHITE) -> MarkerShape:
    """The body's outline, with a chevron that points ahead."""
    outlines, size = body_outlines(vehicle), 0.25 * vehicle.width
    tip = max(outline[:, 0].max() for outline in outlines) - size
    chevron = segments_along(np.array([[tip - size, size], [tip, 0.0], [tip - size, -size]]))
    points = Transform.planar(pose).on_ground(joined([*map(segments_around, outlines), chevron]))
    return lines(namespace, points, colour, _pen(vehicle), 3.0 * _pen(vehicle))


def goal(pose: Pose, vehicle: Vehicle) -> MarkerShape:
    return footprint("goal", pose, vehicle, _GREEN)


def status_text(status: str, reason: str, pose: Pose, vehicle: Vehicle) -> MarkerShape:
    text = "\n".join([status, *textwrap.wrap(reason, 40, max_lines=4)])
    beside = (pose[0], pose[1] + 1.1 * vehicle.length, 0.0)
    colour, size = _STATUS_COLOURS.get(status, _WHITE), 0.2 * vehicle.length
    return MarkerShape(
        "status",
        Marker.TEXT_VIEW_FACING,
        colour,
        scale=(0.4 * size, 0.0, size),
        height=4 * size,
        pose=beside,
        text=text,
    )


def separating_lines(planes: Floats, vehicle: Vehicle) -> MarkerShape:
    """`planes` are rows of a point and a unit normal. A tick marks the robot's side."""
    point, normal = planes[:, :2], planes[:, 2:]
    along = 0.5 * vehicle.length * normal[:, ::-1] * (-1.0, 1.0)
    ends = np.stack([point - along, point + along, point, point + 0.05 * vehicle.length * normal], axis=1)
    return lines("separating lines", ends.reshape(-1, 2), (0.4, 0.95, 1.0, 0.8), 0.4 * _pen(vehicle), 2 * _pen(vehicle))


def standing_obstacles(obstacles: Iterable[Obstacle], vehicle: Vehicle) -> MarkerShape:
    pen = _pen(vehicle)
    return lines("obstacles", joined(_edges_of(each, pen) for each in obstacles), _STANDING, 0.7 * pen, 2.0 * pen)


def moving_obstacles(obstacles: Iterable[Obstacle], now: float, vehicle: Vehicle) -> list[MarkerShape]:
    """Each where it is now, fainter where it will be in the next seconds, and the way there."""
    pen, present, future = _pen(vehicle), [], []
    for obstacle in obstacles:
        edges = _edges_of(obstacle, pen) - obstacle.center
        poses = []
        for ahead in (0.0, *_PREDICTION_SECONDS):
            elapsed = now + ahead - obstacle.stamp
            x, y = obstacle.center + displacement(*obstacle.velocity, obstacle.yaw_rate, elapsed)
            poses.append((x, y, math.remainder(obstacle.yaw_rate * elapsed, math.tau)))
        present.append(Transform.planar(poses[0]).on_ground(edges))
        future += [Transform.planar(pose).on_ground(edges) for pose in poses[1:]]
        future.append(segments_along(np.array(poses)[:, :2]))
    return [
        lines("moving obstacles", joined(present), _MOVING, pen, 2.0 * pen),
        lines("predictions", joined(future), (*_MOVING[:3], 0.4), 0.6 * pen, 2.0 * pen),
    ]


def _edges_of(obstacle: Obstacle, dot: float) -> Floats:
    if obstacle not in _edges:
        _edges[obstacle] = joined(segments_around(piece.outline(24), dot) for piece in obstacle.pieces)
    return _edges[obstacle]


def seen_ground(seen: Seen, vehicle: Vehicle) -> MarkerShape:
    triangles = seen.strips()[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 2)
    return MarkerShape("seen", Marker.TRIANGLE_LIST, (0.5, 0.75, 1.0, 0.12), triangles, height=-_pen(vehicle))


def reaches(threats: Iterable[Obstacle], time: float, acceleration: float, vehicle: Vehicle) -> MarkerShape:
    """Around each threat, how far it could have got by `time`."""
    outlines = []
    for threat in threats:
        kind, seen, speed = threat.doubt or (MOVING, time, 0.0)
        age = max(time - seen, 0.0)
        reach = age * (speed + 0.5 * acceleration * age * (kind != SHADOW))
        outlines += [replace(piece, radius=piece.radius + reach).outline(32) for piece in threat.at(time).pieces]
    pen = _pen(vehicle)
    return lines("reach", joined(map(segments_around, outlines)), (1.0, 0.25, 0.2, 0.85), 0.8 * pen, 2.0 * pen)


def stop(motion: Trajectory, is_limiting: bool, vehicle: Vehicle) -> MarkerShape:
    """Where the robot would stand if it braked after the next command."""
    return footprint("stop", vehicle.to_base(motion.states[-1]), vehicle, (1.0, 0.3 if is_limiting else 0.8, 0.2, 0.8))
