"""What sensors send, and the one form in which the rest of perception reads it."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.transform import Transform

# What a beam shows, from the weakest evidence of free space to the strongest.
#: Nothing: it is masked, invalid, or ends on the robot.
BLIND = 0
#: No return. The way may be open, or the surface dark.
MISSING = 1
#: It ended on no obstacle: on the floor, or beyond the range that is used.
FREE = 2
HIT = 3


class Scan(NamedTuple):
    """As sensor_msgs/LaserScan. Given with a pose on the ground, a sensor that is upside down negates both angles."""

    ranges: Floats
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    #: Seconds from one beam to the next; 0 if all are taken at once.
    time_increment: float = 0.0


class Cloud(NamedTuple):
    #: (n, 3), in the sensor's frame. Those that are not finite are passed over.
    points: Floats
    #: Each point's seconds after the stamp, if the driver gives them.
    times: Floats | None = None


class Cells(NamedTuple):
    """A costmap, as masks [row, column]. `origin` places the outer corner of cell [0, 0]."""

    occupied: Mask
    known: Mask
    resolution: float
    origin: Transform

    def knows(self, places: Floats) -> Mask:
        columns, rows = np.floor(self.origin.inverse.on_ground(places) / self.resolution).astype(np.int64).T
        inside = (np.minimum(rows, columns) >= 0) & (rows < self.known.shape[0]) & (columns < self.known.shape[1])
        return inside & self.known[rows * inside, columns * inside]


@group("f8, f8, f8, f8[::1], f8[::1], f8[::1], i8[::1], f8[:, ::1], f8[::1], f8, f8, f8")
class Beams(NamedTuple):
    """One reading as beams on the ground, all round the sensor at (x, y), with the robot's motion taken out."""

    x: float
    y: float
    yaw: float
    #: Rising from -π to π, from `yaw`. The last and the first are neighbours.
    bearings: Floats
    #: How far each beam goes, and how far it shows the ground to be free.
    ranges: Floats
    free: Floats
    kinds: Ints
    #: (n, 2).
    ends: Floats
    #: Each beam's place in the driver's array, from -½ to ½.
    phases: Floats
    #: The usual angle between two beams.
    step: float
    #: Nothing nearer than `near` is seen, and beyond `sight` a thin obstacle may fall between two beams.
    near: float
    sight: float

    @classmethod
    def to(
        cls, eye: Floats, ends: Floats, kinds: Ints, phases: Floats, step: float, near: float, sight: float
    ) -> "Beams":
        """From ends (n, 2) in any order, each free for its whole length unless it is BLIND."""
        east, north = ends[:, 0] - eye[0], ends[:, 1] - eye[1]
        bearings = np.arctan2(north, east)
        order = bearings.argsort(kind="stable")
        ranges, kinds = np.sqrt(east * east + north * north)[order], kinds[order]
        beams = bearings[order], ranges, ranges * (kinds != BLIND), kinds, ends[order], phases[order]
        return cls(float(eye[0]), float(eye[1]), 0.0, *beams, float(step), float(near), float(sight))

    @property
    def eye(self) -> Floats:
        return np.array([self.x, self.y])

    @property
    def hits(self) -> Mask:
        return self.kinds == HIT

    def moved(self, transform: Transform) -> "Beams":
        x, y, yaw = (transform @ Transform.planar((self.x, self.y, self.yaw))).pose
        return self._replace(x=x, y=y, yaw=yaw, ends=transform.on_ground(self.ends))

    def pass_through(self, places: Floats, margin: float = 0.0) -> Mask:
        """Which places, (n, 2), the beams show to be free, with all that is within `margin` of them."""
        return _pass_through(self, np.ascontiguousarray(places), margin)

    def occlude(self, places: Floats, depth: float) -> Mask:
        """Which places, (n, 2), lie at least `depth` behind a return, or where no beam looks."""
        return _occlude(self, np.ascontiguousarray(places), depth)


@inner
def locate(beams: Beams, x: float, y: float) -> tuple[int, float, float]:
    """The first beam anticlockwise of a place, and the place's bearing and range. Beam -1 is the last."""
    east, north = x - beams.x, y - beams.y
    bearing = math.atan2(north, east) - beams.yaw
    bearing -= math.tau * math.floor(bearing / math.tau + 0.5)
    low, high = 0, len(beams.bearings)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if beams.bearings[middle] < bearing else (low, middle)
    return low if low < len(beams.bearings) else 0, bearing, math.sqrt(east * east + north * north)


@inner
def apart(one: float, other: float) -> float:
    """The angle between two bearings."""
    angle = abs(one - other)
    return min(angle, math.tau - angle)


@inner
def quadrant_angle(x: float, y: float) -> float:
    """From 0 to 4, rising with the angle of (x, y) by one in each quadrant. It is far cheaper than the angle."""
    share = y / (abs(x) + abs(y) + 1e-300)
    return 2.0 - share if x < 0.0 else share + 4.0 * (y < 0.0)


@inner
def quadrant_direction(angle: float) -> tuple[float, float]:
    """A vector that has this `quadrant_angle`."""
    x = abs(angle - 2.0) - 1.0
    return x, math.copysign(1.0 - abs(x), 2.0 - angle)


@inner
def passage(beams: Beams, after: int, bearing: float, distance: float, spread: float) -> int:
    """The weakest kind of the beams within or next to `spread` of a bearing; BLIND unless all pass `distance`."""
    count, weakest = len(beams.bearings), HIT
    for direction in (-1, 1):
        beam = after if direction > 0 else after - 1
        for _ in range(count):
            if beams.free[beam] <= distance:
                return BLIND
            weakest = min(weakest, beams.kinds[beam])
            if apart(beams.bearings[beam], bearing) >= spread:
                break
            beam = (beam + direction) % count
    return weakest


@inner
def passage_at(beams: Beams, x: float, y: float, margin: float, wobble: float) -> int:
    """The `passage` through a disc around a place, whose bearing may be off by `wobble`."""
    after, bearing, distance = locate(beams, x, y)
    if distance <= max(beams.near, margin):
        return BLIND
    return passage(beams, after, bearing, distance + margin, margin / distance + wobble)


@kernel("Beams, f8[:, ::1], f8")
def _pass_through(beams: Beams, places: Floats, margin: float) -> Mask:
    is_free = np.empty(len(places), np.bool_)
    for place in range(len(places)):
        is_free[place] = passage_at(beams, places[place, 0], places[place, 1], margin, 0.0) != BLIND
    return is_free


@kernel("Beams, f8[:, ::1], f8")
def _occlude(beams: Beams, places: Floats, depth: float) -> Mask:
    is_occluded = np.empty(len(places), np.bool_)
    for place in range(len(places)):
        beam, _, distance = locate(beams, places[place, 0], places[place, 1])
        is_behind = beams.kinds[beam] == HIT and beams.ranges[beam] < distance - depth
        is_occluded[place] = is_behind or beams.kinds[beam] == BLIND
    return is_occluded
