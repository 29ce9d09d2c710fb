"""What a message on each obstacle topic adds, replaces or removes."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PolygonStamped
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from cca_planner.base import limits
from cca_planner.geometry.obstacle import MOVING, Obstacle, Uncertainty
from cca_planner.perception.frames import Frames
from cca_planner.perception.store import Key, ObstacleStore, Report
from cca_planner.ros.common.polygon_shapes import float32_padding, points_of, polygon_pieces, teb_obstacle
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.common.transform import Transform
from cca_planner.ros.planner.frames import frame_name
from cca_planner.ros.planner.marker_shapes import ANNOTATIONS, marker_pieces
from cca_planner.settings.node import NodeSettings

_SINGLE_BODIES = (Marker.LINE_STRIP, Marker.CUBE, Marker.SPHERE, Marker.CYLINDER)
# A stamp further ahead than this comes from another clock.
_CLOCK_SKEW = 1.0
_LOCKED_PERIOD = 0.045


class ObstacleTopics:
    """Each method takes a message and the time when it came."""

    def __init__(
        self, store: ObstacleStore, settings: Callable[[], NodeSettings], warn: Callable[[str, str], None]
    ) -> None:
        self._store, self._settings, self._warn = store, settings, warn
        self._stamps: dict[Key, float] = {}
        #: Each locked marker, when it was last placed, and when it expires.
        self._locked: dict[Key, tuple[Marker, float, float]] = {}
        #: The most that any polygon was grown by, for its rounding to float32.
        self.padding = 0.0

    def polygon_with_id(self, message: Any, received: float) -> None:
        key, points = Key("obstacle_polygons", message.polygon.id), message.polygon.polygon.points
        if points:
            self._polygon(key, f"polygon {key.identity}", message.header, points, received, tracked=True)
        else:
            self._store.remove(key)

    def polygon(self, message: PolygonStamped, received: float) -> None:
        points, stamp = message.polygon.points, seconds(message.header.stamp)
        if not points:
            self._store.clear("obstacle_polygon")
            self._stamps.clear()
            return
        # It is known by its content, so that sending it again does not pile copies up.
        content = repr([(point.x, point.y) for point in points[: limits.MOST_POLYGON_VERTICES]])
        key = Key("obstacle_polygon", (message.header.frame_id, stamp == 0.0, content))
        name = f"the polygon at ({points[0].x:.1f}, {points[0].y:.1f})"
        self._polygon(key, name, message.header, points, received, tracked=False)
        if stamp:
            self._stamps.pop(key, None)
            self._stamps[key] = stamp

    def expire_polygons(self) -> None:
        """Removes the stamped polygons that the latest one is a hold time ahead of."""
        if self._stamps:
            outdated = next(reversed(self._stamps.values())) - self._settings().inputs.hold_time + 1e-6
            for key in [key for key, stamp in self._stamps.items() if stamp <= outdated]:
                self._store.remove(key)
                del self._stamps[key]

    def restart(self, now: float) -> None:
        self._stamps = dict.fromkeys(self._stamps, now)

    def markers(self, message: MarkerArray, received: float) -> None:
        whole = Key("obstacle_markers")
        if len(message.markers) > limits.MOST_OBSTACLES:
            self._store.refuse(whole, "the markers", f"the limit is {limits.MOST_OBSTACLES:,}")
            return
        self._store.remove(whole)
        # What is deleted and then added again in one array is the same thing, and keeps its motion.
        deleted: set[Key] = set()
        for marker in message.markers:
            key = Key(whole.topic, (marker.ns, marker.id))
            if marker.action == Marker.DELETEALL:
                # As in RViz, a namespace confines it.
                held = self._store.keys(whole.topic)
                deleted |= {
                    k for k in held if not marker.ns or (isinstance(k.identity, tuple) and k.identity[0] == marker.ns)
                }
            elif marker.action == Marker.DELETE or marker.type in ANNOTATIONS:
                deleted.add(key)
            else:
                deleted.discard(key)
                self._marker(key, marker, received)
        for key in deleted:
            self._store.remove(key)

    def follow_frames(self, frames: Frames, now: float) -> None:
        """Places each `frame_locked` marker again by its frame's latest transform, as RViz does."""
        for key, (marker, placed, expires) in list(self._locked.items()):
            if key not in self._store or frames.is_anchored(frame_name(marker.header.frame_id)):
                del self._locked[key]
            elif abs(now - placed) >= _LOCKED_PERIOD:
                self._put_marker(key, marker, now, expires)

    def obstacle_array(self, message: Any, received: float) -> None:
        """A costmap_converter_msgs/ObstacleArrayMsg, which replaces the one before."""
        key, seen = Key("obstacles"), _time_seen(message.header, received)
        if not message.obstacles:
            self._store.remove(key)
            return

        def build(transform: Transform) -> tuple[Obstacle, ...]:
            limits.check_count(len(message.obstacles), limits.MOST_OBSTACLES, "obstacles")
            obstacles = []
            for each in message.obstacles:
                try:
                    self._note_padding(points_of(each.polygon.points))
                    obstacle = teb_obstacle(each, f"obstacle {each.id}", seen, transform)
                    obstacles.append(replace(obstacle, doubt=Uncertainty(MOVING, seen)) if obstacle.moves else obstacle)
                except ValueError as error:
                    raise ValueError(f"obstacle {each.id} {error}") from None
            return tuple(obstacles)

        self._store.put(key, "the obstacle array", _report(message.header, received, build))

    def _polygon(self, key: Key, name: str, header: Header, corners: Any, received: float, tracked: bool) -> None:
        try:
            points = points_of(corners)
        except ValueError as error:
            self._store.refuse(key, name, str(error))
            return
        self._note_padding(points)
        seen = _time_seen(header, received)

        def build(transform: Transform) -> tuple[Obstacle, ...]:
            return (Obstacle(name, polygon_pieces(points, transform), stamp=seen),)

        self._store.put(key, name, _report(header, received, build, tracked))

    def _marker(self, key: Key, marker: Marker, received: float) -> None:
        lifetime = seconds(marker.lifetime)
        self._put_marker(key, marker, received, received + lifetime if lifetime > 0.0 else math.inf)

    def _put_marker(self, key: Key, marker: Marker, received: float, expires: float) -> None:
        header = Header(frame_id=marker.header.frame_id) if marker.frame_locked else marker.header
        name, seen = f"marker {marker.ns[:80]}/{marker.id}", _time_seen(header, received)

        def build(transform: Transform) -> tuple[Obstacle, ...]:
            return (Obstacle(name, marker_pieces(marker, transform), stamp=seen),)

        self._store.put(key, name, _report(header, received, build, marker.type in _SINGLE_BODIES), expires)
        self._locked.pop(key, None)
        if marker.frame_locked:
            self._locked[key] = marker, received, expires

    def _note_padding(self, points: Any) -> None:
        if (padding := float32_padding(points)) > self.padding:
            self.padding = padding
            self._warn(
                "float32",
                f"polygons are padded by up to {padding:.3g} m, since their messages round to float32 this far from "
                "the origin; a nearer origin or obstacle_markers avoids that",
            )


def _time_seen(header: Header, received: float) -> float:
    stamp = seconds(header.stamp)
    return stamp if 0.0 < stamp <= received + _CLOCK_SKEW else received


def _report(
    header: Header, received: float, build: Callable[[Transform], tuple[Obstacle, ...]], tracked: bool = False
) -> Report:
    return Report(frame_name(header.frame_id), seconds(header.stamp), received, build, tracked)
