"""What one look of a sensor shows, whatever the sensor: points on surfaces, and the free space before them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.base.compiled import group, inner, kernel


class Space(Protocol):
    def clears(self, places: Floats, margin: float) -> Mask:
        """Which places, (n, 2), were seen to be free, with all that is within `margin` of them."""


@dataclass(frozen=True, eq=False)
class View:
    stamp: float
    #: (n, 2), and for each the distance to its neighbours on a surface that faces the sensor.
    points: Floats
    spacing: Floats
    #: Whether each point lies on one surface with the next, however far that is. It may be shorter than `points`.
    joined: Mask
    #: The standard deviation of a point.
    noise: float
    space: Space
    #: Where it is seen from. Only the near side of a thing is sure to be up to date.
    eye: Floats
    #: Whether the points are all of a thing, and not only its near side.
    is_solid: bool = False
    #: False if it calls free what it has merely not seen, as a costmap may.
    knows_free: bool = True

    @property
    def blind_from(self) -> Floats | None:
        """The place from which the far sides of things are missing."""
        return None if self.is_solid else self.eye


@group("f8, f8, f8[::1], f8, f8")
class Fan(NamedTuple):
    """Free space around (x, y): from `near` to `ranges[k]` in the k-th of equal sectors from the x axis."""

    x: float
    y: float
    ranges: Floats
    near: float
    #: By how many radians its bearings may be off.
    wobble: float

    @classmethod
    def between(cls, eye: Floats, ends: Floats, valid: Mask, step: float, near: float, wobble: float) -> "Fan":
        """Of beams in their order, `step` radians apart. The space between two is free as far as both are."""
        east, north = (ends - eye).T
        ranges = np.where(valid, np.hypot(east, north), 0.0)
        sectors = min(max(round(math.tau / step), 8), 4096)
        return cls(float(eye[0]), float(eye[1]), _sectors(np.arctan2(north, east), ranges, sectors, step), near, wobble)

    def clears(self, places: Floats, margin: float) -> Mask:
        return self.sees_through(places, margin, margin)

    def sees_through(self, places: Floats, radius: float, depth: float) -> Mask:
        """Which places have every beam that comes within `radius` of them pass `depth` beyond."""
        return _sees_through(self, np.ascontiguousarray(places), radius, depth)


@kernel("f8[::1], f8[::1], i8, f8")
def _sectors(bearings: Floats, ranges: Floats, count: int, step: float) -> Floats:
    sectors, width = np.full(count, math.inf), 2.0 * math.pi / count
    for beam in range(len(bearings)):
        following = (beam + 1) % len(bearings)
        turn = (bearings[following] - bearings[beam] + math.pi) % (2.0 * math.pi) - math.pi
        # The last beam and the first are neighbours only in a scanner that goes all round.
        if abs(turn) <= (3.0 * step if following == 0 else 3.0 * step + 0.2):
            low, high = bearings[beam] + min(turn, 0.0), bearings[beam] + max(turn, 0.0)
            for sector in range(math.floor(low / width), math.floor(high / width) + 1):
                sectors[sector % count] = min(sectors[sector % count], ranges[beam], ranges[following])
    for sector in range(count):
        if sectors[sector] == math.inf:
            sectors[sector] = 0.0
    return sectors


@inner
def range_towards(fan: Fan, east: float, north: float, spread: float) -> float:
    """The least range within `spread` radians of a direction."""
    per_radian, bearing, least = len(fan.ranges) / (2.0 * math.pi), math.atan2(north, east), math.inf
    for sector in range(math.floor((bearing - spread) * per_radian), math.floor((bearing + spread) * per_radian) + 1):
        least = min(least, fan.ranges[sector % len(fan.ranges)])
    return least


@kernel("Fan, f8[:, ::1], f8, f8")
def _sees_through(fan: Fan, places: Floats, radius: float, depth: float) -> Mask:
    is_free = np.zeros(len(places), np.bool_)
    for place in range(len(places)):
        east, north = places[place, 0] - fan.x, places[place, 1] - fan.y
        distance = math.sqrt(east * east + north * north)
        if distance > max(fan.near, radius):
            spread = radius / distance + fan.wobble if radius > 0.0 else 0.0
            is_free[place] = range_towards(fan, east, north, spread) > distance + depth
    return is_free
