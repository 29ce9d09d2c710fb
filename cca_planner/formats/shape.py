"""A scenario's obstacles as they are written."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_RADIUS, LARGEST_SPEED, MOST_POLYGON_VERTICES
from cca_planner.formats.entry import Entry
from cca_planner.formats.track import read_track
from cca_planner.geometry.obstacle import Obstacle, Piece, displacement, rotation
from cca_planner.geometry.polygons import convex_pieces
from cca_planner.scene.tracks import ScriptedTrack, TrackedObstacle

_KINDS = ("polygon", "circle", "ellipse")
_KEYS = (*_KINDS, "radius", "velocity", "yaw_rate", "track", "name", "dark")


@dataclass(frozen=True, eq=False)
class ShapeEntry:
    """One obstacle at time 0, before its track is added. `points` is a polygon's outline, or else the one centre."""

    name: str
    kind: Literal["polygon", "circle", "ellipse"]
    points: Floats
    radius: float = 0.0
    semi_axes: tuple[float, float] = (0.0, 0.0)
    yaw: float = 0.0
    velocity: tuple[float, float] = (0.0, 0.0)
    yaw_rate: float = 0.0
    track: ScriptedTrack | None = None
    #: The share of a lidar's beams that it swallows.
    dark: float = 0.0

    @cached_property
    def pivot(self) -> Floats:
        """The point that moves with `velocity` and about which the shape turns: the mean of its distinct points."""
        distinct = set(map(tuple, self.points.tolist()))
        return np.array([math.fsum(values) / len(distinct) for values in zip(*distinct, strict=True)])

    @cached_property
    def obstacle(self) -> Obstacle:
        if self.kind == "polygon":
            pieces = convex_pieces(self.points, self.radius)
        elif self.kind == "circle":
            pieces = (Piece.circle(self.points[0], self.radius),)
        else:
            pieces = (Piece.oval(self.points[0], self.semi_axes, self.yaw),)
        if self.track is not None:
            start = self.track.at(0.0)
            pieces = tuple(Piece(piece.vertices + start, piece.radius, piece.ellipse) for piece in pieces)
            return TrackedObstacle(self.name, pieces, track=ScriptedTrack(self.track.times, self.track.offsets - start))
        pivot = (float(self.pivot[0]), float(self.pivot[1]))
        return Obstacle(self.name, pieces, self.velocity, self.yaw_rate, pivot)

    def points_at(self, time: float) -> Floats:
        """Where `points` are at `time`; an ellipse's yaw is then yaw + yaw_rate · time."""
        if self.track is not None:
            return self.points + self.track.at(time)
        if not self.obstacle.moves:
            return self.points
        shift = displacement(*self.velocity, self.yaw_rate, time)
        return (self.points - self.pivot) @ rotation(self.yaw_rate * time).T + (self.pivot + shift)


def read_shape(entry: Entry) -> ShapeEntry:
    """One item of a scenario's `obstacles`, or ScenarioError. Without a name it is called by its key."""
    keys = entry.keys(_KEYS)
    shape = _read_outline_and_motion(entry, keys)
    return replace(shape, dark=keys["dark"].number(0.0, 1.0)) if "dark" in keys else shape


def _read_outline_and_motion(entry: Entry, keys: dict[str, Entry]) -> ShapeEntry:
    if sum(kind in keys for kind in _KINDS) != 1:
        raise entry.error("must have exactly one of polygon, circle and ellipse")
    if "radius" in keys and "polygon" not in keys:
        raise keys["radius"].error("goes beside a polygon, or inside a circle")
    if "track" in keys and ("velocity" in keys or "yaw_rate" in keys):
        raise keys["track"].error("gives the whole motion, so it cannot go with velocity or yaw_rate")
    track = read_track(keys["track"]) if "track" in keys else None
    name = keys["name"].text() if "name" in keys else entry.key
    along, across = (
        keys["velocity"].numbers("x, y", -LARGEST_SPEED, LARGEST_SPEED) if "velocity" in keys else (0.0, 0.0)
    )
    velocity = along, across
    yaw_rate = keys["yaw_rate"].number(-LARGEST_SPEED, LARGEST_SPEED) if "yaw_rate" in keys else 0.0

    if "circle" in keys:
        circle = keys["circle"].keys(("center", "radius"), required=("center", "radius"))
        center, radius = np.array([circle["center"].numbers("x, y")]), circle["radius"].number(0.0, LARGEST_RADIUS)
        return ShapeEntry(name, "circle", center, radius, velocity=velocity, yaw_rate=yaw_rate, track=track)
    if "ellipse" in keys:
        ellipse = keys["ellipse"].keys(("center", "semi_axes", "yaw"), required=("center", "semi_axes"))
        center = np.array([ellipse["center"].numbers("x, y")])
        along, across = ellipse["semi_axes"].numbers("along, across", 0.0, LARGEST_RADIUS)
        yaw = ellipse["yaw"].number() if "yaw" in ellipse else 0.0
        return ShapeEntry(name, "ellipse", center, 0.0, (along, across), yaw, velocity, yaw_rate, track)

    corners = keys["polygon"].items()
    if not 1 <= len(corners) <= MOST_POLYGON_VERTICES:
        raise keys["polygon"].error(f"must have from 1 to {MOST_POLYGON_VERTICES:,} points, not {len(corners):,}")
    points = np.array([corner.numbers("x, y") for corner in corners])
    radius = keys["radius"].number(0.0, LARGEST_RADIUS) if "radius" in keys else 0.0
    return ShapeEntry(name, "polygon", points, radius, velocity=velocity, yaw_rate=yaw_rate, track=track)
