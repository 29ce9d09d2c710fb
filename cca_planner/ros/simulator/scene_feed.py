"""Tells a planner about a scenario over topics: its obstacles, its map, and its goal or path."""

import array
import math

import numpy as np
import shapely
from geometry_msgs.msg import Point, Point32, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import Header, String
from visualization_msgs.msg import Marker, MarkerArray

from cca_planner.base.arrays import Floats
from cca_planner.formats.occupancy_map import OccupancyMap
from cca_planner.formats.scenario import Scenario
from cca_planner.formats.shape import ShapeEntry
from cca_planner.ros.common.distro import PolygonInstanceStamped
from cca_planner.ros.common.polygon_shapes import float32_padding
from cca_planner.ros.common.subscriptions import LATCHED
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.common.transform import write_pose

FRAME, BASE_FRAME = "odom", "base_link"
_MOVER_PERIOD = 0.05
# Topics are not ordered among themselves, so the obstacles get a head start on the goal.
HEAD_START = 1.0
_GOAL_PERIOD = 1.0
_POLYGONS_PER_CALL = 250
_ARC_SEGMENTS = 8


class SceneFeed:
    """Call `publish` often. Obstacles are sent again for each new listener, and the goal until a planner takes it."""

    def __init__(self, node: Node, scenario: Scenario, send_goal: bool = True, send_obstacles: bool = True) -> None:
        self._goal_due = send_goal
        self._shapes = dict(enumerate(scenario.shapes)) if send_obstacles else {}
        self._movers = [number for number, shape in self._shapes.items() if shape.obstacle.moves]
        self._polygons = PolygonInstanceStamped and node.create_publisher(
            PolygonInstanceStamped, "obstacle_polygons", len(self._shapes) + 100
        )
        self._markers = node.create_publisher(MarkerArray, "obstacle_markers", 100)
        self._target = _target(scenario)
        self._goal = node.create_publisher(type(self._target), "goal_pose" if scenario.path is None else "plan", 1)
        node.create_subscription(String, "cca_planner/status", self._on_status, LATCHED)
        if scenario.map and send_obstacles:
            self._map = node.create_publisher(OccupancyGrid, "map", LATCHED)
            self._map.publish(grid_message(scenario.map))
        #: The planner's, or None until it has given one.
        self.status: str | None = None
        self._listeners: tuple[int, ...] = ()
        self._unsent: list[int] = []
        self._told_at = math.inf
        self._moved_at = self._asked_at = -math.inf

    def is_ready(self, now: float) -> bool:
        """Whether a planner has had time to take in the whole scene."""
        return now - self._told_at >= HEAD_START

    def publish(self, now: float, elapsed: float, hold_goal: bool = False) -> None:
        """`elapsed` is the scenario's own time, which places what moves."""
        listeners = tuple(each.get_subscription_count() for each in (self._polygons, self._markers, self._goal) if each)
        if listeners != self._listeners:
            self._listeners, self._unsent = listeners, list(self._shapes)
            if not self.is_ready(now):
                self._told_at = math.inf
        numbers, self._unsent = self._unsent[:_POLYGONS_PER_CALL], self._unsent[_POLYGONS_PER_CALL:]
        if not 0.0 <= now - self._moved_at < _MOVER_PERIOD - 1e-6:
            self._moved_at, numbers = now, list(dict.fromkeys(numbers + self._movers))
        header = Header(stamp=stamp_of(now), frame_id=FRAME)
        self._send(numbers, header, elapsed)
        if listeners[-1] and not self._unsent:
            self._told_at = min(self._told_at, now)
        if self._goal_due and self.is_ready(now) and not hold_goal and not 0.0 <= now - self._asked_at < _GOAL_PERIOD:
            self._asked_at, self._target.header = now, header
            self._goal.publish(self._target)

    def _send(self, numbers: list[int], header: Header, elapsed: float) -> None:
        markers = []
        for number in numbers:
            shape = self._shapes[number]
            outline = _outline(shape, elapsed)
            if shape.kind != "polygon" or float32_padding(outline) or not self._polygons:
                markers.append(_marker(shape, number, header, outline, elapsed))
                continue
            message = PolygonInstanceStamped(header=header)
            message.polygon.id = number
            message.polygon.polygon.points = [Point32(x=x, y=y) for x, y in outline.tolist()]
            self._polygons.publish(message)
        if markers:
            self._markers.publish(MarkerArray(markers=markers))

    def _on_status(self, message: String) -> None:
        self.status = message.data
        if self.status in ("driving", "blocked", "arrived") and self._asked_at > -math.inf:
            self._goal_due = False


def grid_message(occupancy: OccupancyMap, frame: str = FRAME) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", occupancy.cells.astype(np.int8).tobytes()))
    message.header.frame_id, message.info.resolution = frame, float(occupancy.resolution)
    message.info.height, message.info.width = occupancy.cells.shape
    write_pose(message.info.origin, occupancy.origin)
    return message


def _target(scenario: Scenario) -> PoseStamped | Path:
    """The goal, or the path that ends with it. A point without a heading gets an all-zero quaternion."""
    rows = [] if scenario.path is None else scenario.path.tolist()
    if rows and tuple(rows[-1][:2]) == scenario.goal[:2]:
        rows.pop()
    poses = [PoseStamped() for _ in range(len(rows) + 1)]
    for message, (x, y, *heading) in zip(poses, [*rows, scenario.goal], strict=True):
        write_pose(message.pose, (x, y, heading[0] if heading else 0.0))
        message.pose.orientation.w *= bool(heading)
    return poses[0] if scenario.path is None else Path(poses=poses)


def _outline(shape: ShapeEntry, elapsed: float) -> Floats:
    """A polygon message has no radius, so a rounded polygon is sent as one that contains it."""
    points = shape.points_at(elapsed)
    if shape.kind != "polygon" or not shape.radius:
        return points
    ring = shapely.LineString(np.concatenate([points, points[:1]]))
    grown = ring.buffer(shape.radius / math.cos(0.5 * math.pi / _ARC_SEGMENTS), quad_segs=_ARC_SEGMENTS)
    return shapely.get_coordinates(grown.exterior)[:-1]


def _marker(shape: ShapeEntry, number: int, header: Header, outline: Floats, elapsed: float) -> Marker:
    marker = Marker(header=header, ns="scenario", id=number)
    marker.color.r = marker.color.g = marker.color.b = marker.color.a = 0.6
    if shape.kind == "polygon":
        # The line's width counts as obstacle.
        marker.type, marker.scale.x = Marker.LINE_STRIP, 0.001
        marker.points = [Point(x=x, y=y) for x, y in [*outline.tolist(), outline[0].tolist()]]
        return marker
    along, across = shape.semi_axes if shape.kind == "ellipse" else (shape.radius, shape.radius)
    marker.type, marker.scale.x, marker.scale.y, marker.scale.z = Marker.CYLINDER, 2.0 * along, 2.0 * across, 1.0
    x, y = outline[0]
    write_pose(marker.pose, (x, y, shape.yaw + shape.yaw_rate * elapsed))
    return marker
