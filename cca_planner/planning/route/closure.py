"""The policy for a closed way.

The robot goes round at once if that is quick. Otherwise it drives up to what closes the way, and if that may move, it
waits there for its `patience` first. With no way round it waits there for good, since only there can it see it open.
"""

import math
from typing import NamedTuple

import numpy as np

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


class Closure(NamedTuple):
    #: The rear axle's pose that has least room.
    pose: Pose
    #: The samples of the way that is closed, from a viewpoint a robot length before that.
    way: Floats

    @classmethod
    def on(cls, samples: Floats, length: float, least: float = 0.0) -> "Closure | None":
        """The first stretch of samples that has less ROOM than `least`, for a robot of this length."""
        closed = samples[:, ROOM] < least
        if not closed.any():
            return None
        first, along = int(closed.argmax()), distances_of(points_of(samples))
        stretch = samples[first : first + int(np.append(closed[first:], False).argmin())]
        x, y, yaw = stretch[stretch[:, ROOM].argmin(), : YAW + 1].tolist()
        return cls((x, y, yaw), samples[along.searchsorted(along[first] - length) :])

    def holds_in(self, field: ObstacleField, settings: Settings) -> bool:
        return bool(rooms_at(settings.vehicle, field, settings.clearance, np.array([self.pose]))[0] < 0.0)

    def may_open(self, field: ObstacleField, settings: Settings) -> bool:
        """Whether what closes the way may move."""
        may_move = (field.pieces[:, KIND] != 0.0) | (field.remembered & (settings.safety.may_move == "anything"))
        return bool(may_move[_closing(self.pose, field, settings)[:1]].any())


def opened_at(pose: Pose, field: ObstacleField, settings: Settings) -> ObstacleField | None:
    """The field less the remembered pieces that close a pose of the rear axle; None if there are none."""
    closes = np.zeros(len(field.pieces), dtype=bool)
    closes[_closing(pose, field, settings)] = True
    closes &= field.remembered
    return field.only(~closes) if closes.any() else None


def is_quick(way_round: Floats, way_through: Floats, world: ObstacleField, settings: Settings) -> bool:
    """Whether going round is likely to be quicker than waiting. Both ways are samples, and have one end."""
    round_by, through = (distances_of(points_of(way)) for way in (way_round, way_through))
    way_in = math.dist(way_round[0, :YAW], way_through[0, :YAW])
    # What closes the way hides the end of any way round it.
    is_known = is_in_sight(way_round[round_by <= 0.5 * round_by[-1]], world)
    most = settings.patience if is_known else _QUICK_UNSEEN
    return bool(round_by[-1] - way_in - through[-1] <= most * settings.vehicle.max_speed)


def is_in_sight(places: Floats, world: ObstacleField) -> bool:
    """Whether all of some rows that begin with x and y have lately been seen."""
    seen = seen_in(world)
    return seen is None or bool(seen.has(places[:, :YAW]).all())


def _closing(pose: Pose, field: ObstacleField, settings: Settings) -> Ints:
    """INDEXes, the nearest first."""
    vehicle = settings.vehicle
    keep = vehicle.footprint_radius + settings.clearance + _BESIDE * vehicle.width
    indices, gaps = crowding(field, vehicle.parts, pose, keep)
    return indices[gaps.argsort()]
