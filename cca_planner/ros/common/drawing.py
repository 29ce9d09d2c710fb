"""Publishes shapes as markers that RViz takes without error, flicker or leftovers."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from cca_planner.base.arrays import Floats
from cca_planner.ros.common.transform import write_pose
from cca_planner.vehicle.model import Pose

Colour = tuple[float, float, float, float]

_PLACEHOLDER = Point(x=1.2345e300, y=-2.3456e300, z=3.4567e300)
_ONE_PLACEHOLDER = struct.pack("=Iddd", 1, _PLACEHOLDER.x, _PLACEHOLDER.y, _PLACEHOLDER.z)


@dataclass(frozen=True, eq=False)
class MarkerShape:
    """One marker. `points` is (n, 2), drawn at `height`; None for the kinds that have a pose and no points."""

    namespace: str
    kind: int
    colour: Colour
    points: Floats | None = None
    number: int = 0
    scale: tuple[float, float, float] = (1.0, 1.0, 1.0)
    height: float = 0.0
    pose: Pose = field(default=(0.0, 0.0, 0.0))
    text: str = ""


def lines(namespace: str, segments: Floats, colour: Colour, width: float, height: float = 0.0) -> MarkerShape:
    """`segments` holds both ends of each line."""
    return MarkerShape(namespace, Marker.LINE_LIST, colour, segments, scale=(width, 0.0, 0.0), height=height)


def area(
    namespace: str, outlines: Iterable[Floats], colour: Colour, height: float = 0.0, number: int = 0
) -> MarkerShape:
    """Convex, anticlockwise outlines, filled."""
    fans = [
        np.stack([np.broadcast_to(outline[0], outline[2:].shape), outline[1:-1], outline[2:]], axis=1).reshape(-1, 2)
        for outline in outlines
        if len(outline) >= 3
    ]
    return MarkerShape(namespace, Marker.TRIANGLE_LIST, colour, joined(fans), number, height=height)


def joined(parts: Iterable[Floats]) -> Floats:
    return np.concatenate([np.empty((0, 2)), *parts])


def segments_along(points: Floats) -> Floats:
    return np.repeat(points, 2, axis=0)[1:-1]


def segments_around(outline: Floats, dot: float = 0.05) -> Floats:
    """The edges of a closed outline. A single point becomes a cross of half-width `dot`, so that it shows."""
    if len(outline) == 1:
        return outline + dot * np.array([[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]])
    return segments_along(np.concatenate([outline, outline[:1]]))


class MarkerCanvas:
    """One MarkerArray topic. Each `show` replaces the whole picture, and sends only the shapes that are new objects."""

    def __init__(self, node: Node, topic: str) -> None:
        self._publisher = node.create_publisher(MarkerArray, topic, 10)
        self._shown: dict[tuple[str, int], MarkerShape] = {}
        self._frame, self._watchers = "", 0

    @property
    def watched(self) -> bool:
        watchers = self._publisher.get_subscription_count()
        if watchers != self._watchers:
            self._watchers = watchers
            self.resend()
        return watchers > 0

    def resend(self) -> None:
        """The next `show` sends every shape."""
        self._frame = ""

    def show(self, frame: str, shapes: Sequence[MarkerShape]) -> None:
        wanted = {(shape.namespace, shape.number): shape for shape in shapes if _drawable(shape)}
        fresh = [shape for key, shape in wanted.items() if frame != self._frame or self._shown.get(key) is not shape]
        gone = [Marker(ns=name, id=number, action=Marker.DELETE) for name, number in self._shown.keys() - wanted.keys()]
        self._shown, self._frame = wanted, frame
        if fresh or gone:
            message = MarkerArray(markers=[*map(_marker, fresh), *gone])
            for marker in message.markers:
                marker.header.frame_id = frame
            self._publisher.publish(_with_points(message, [shape for shape in fresh if shape.points is not None]))


def _drawable(shape: MarkerShape) -> bool:
    return shape.points is None or (len(shape.points) > 0 and bool(np.isfinite(shape.points).all()))


def _marker(shape: MarkerShape) -> Marker:
    # The stamp stays zero, so that RViz uses its latest transform and never waits for one.
    marker = Marker(ns=shape.namespace, id=shape.number, type=shape.kind, text=shape.text, frame_locked=True)
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = map(float, shape.colour)
    marker.scale.x, marker.scale.y, marker.scale.z = map(float, shape.scale)
    write_pose(marker.pose, shape.pose)
    if shape.points is None:
        marker.pose.position.z = float(shape.height)
    else:
        marker.points = [_PLACEHOLDER]
    return marker


def _with_points(message: MarkerArray, shapes: Sequence[MarkerShape]) -> bytes:
    """The serialised message, with each placeholder replaced by its shape's points.

    Through Point objects a vertex costs 6 µs under the GIL, and a picture more than a planning cycle. In CDR a
    sequence of points is a count and then the doubles, and any number of them keeps the alignment of what follows.
    """
    *heads, tail = serialize_message(message).split(_ONE_PLACEHOLDER)
    parts = []
    for head, shape in zip(heads, shapes, strict=True):
        assert shape.points is not None
        points = np.full((len(shape.points), 3), float(shape.height))
        points[:, :2] = shape.points
        parts += [head, struct.pack("=I", len(points)), points.tobytes()]
    return b"".join([*parts, tail])
