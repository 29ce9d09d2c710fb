"""The policy for a closed way.

The robot goes round at once if that is quick. Otherwise it drives up to what closes the way, and if that may move, it
waits there for its `patience` first. With no way round it waits there for good, since only there can it see it open.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from cca_planner.base.arrays import Floats, Ints
from cca_planner.geometry.crowding import crowding
from cca_planner.geometry.field import KIND, ObstacleField
from cca_planner.perception.world import seen_in
from cca_planner.planning.route.leg import ROOM, rooms_at
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, Pose
from cca_planner.vehicle.path import distances_of, points_of

# Seconds that a way round may cost and be quick, if it leads out of sight, where it may turn out to be far longer.
_QUICK_UNSEEN = 3.0
_BESIDE = 0.25  # robot widths beyond the clearance, within which something is part of a closure


def closure_on(samples: Floats, least: float = 0.0) -> Pose | None:
    """Of the first stretch of a leg's samples that has less ROOM than `least`, the pose that has least."""
    closed = samples[:, ROOM] < least
    if not closed.any():
        return None
    first = int(closed.argmax())
    stretch = samples[first : first + int(np.append(closed[first:], False).argmin())]
    x, y, yaw = stretch[stretch[:, ROOM].argmin(), : YAW + 1].tolist()
    return x, y, yaw


def is_closed(pose: Pose, field: ObstacleField, settings: Settings) -> bool:
    return bool(rooms_at(settings.vehicle, field, settings.clearance, np.array([pose]))[0] < 0.0)


def opened_at(poses: Sequence[Pose], field: ObstacleField, settings: Settings) -> ObstacleField | None:
    """The field less the remembered pieces that close some poses of the rear axle; None if there are none."""
    closes = np.zeros(len(field.pieces), dtype=bool)
    for pose in poses:
        closes[_closing(pose, field, settings)] = True
    closes &= field.remembered
    return field.only(~closes) if closes.any() else None


def may_open(pose: Pose, field: ObstacleField, settings: Settings) -> bool:
    """Whether what closes a pose of the rear axle may move."""
    may_move = (field.pieces[:, KIND] != 0.0) | (field.remembered & (settings.safety.may_move == "anything"))
    return bool(may_move[_closing(pose, field, settings)[:1]].any())


def is_quick(way_round: Floats, way_through: Floats, world: ObstacleField, settings: Settings) -> bool:
    """Whether going round is likely to be quicker than waiting. Both ways are rows that begin with x and y."""
    lengths = [distances_of(points_of(way))[-1] for way in (way_round, way_through)]
    line = shapely.LineString(np.vstack([way_through[0, :YAW], way_through[:, :YAW]]))
    farthest = way_round[shapely.distance(line, shapely.points(way_round[:, :YAW])).argmax(), :YAW]
    most = settings.patience if is_in_sight(farthest, world) else _QUICK_UNSEEN
    return bool(lengths[0] - lengths[1] <= most * settings.vehicle.max_speed)


def is_in_sight(place: Sequence[float] | Floats, world: ObstacleField) -> bool:
    seen = seen_in(world)
    return seen is None or bool(seen.has(np.array([place[:YAW]]))[0])


def _closing(pose: Pose, field: ObstacleField, settings: Settings) -> Ints:
    """INDEXes, the nearest first."""
    vehicle = settings.vehicle
    keep = vehicle.footprint_radius + settings.clearance + _BESIDE * vehicle.width
    indices, gaps = crowding(field, vehicle.parts, pose, keep)
    return indices[gaps.argsort()]
