"""What stands around one sensor: points on surfaces, each with how long it was seen and how long missed."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.perception.beams import BLIND, HIT, MISSING, Beams, apart, locate, passage
from cca_planner.perception.outlines import within
from cca_planner.perception.point_hulls import NO_HULLS, TILE, Hulls, hulls_around
from cca_planner.perception.registration import error_growth
from cca_planner.settings.planner import Settings

#: Past this many points, the farthest are forgotten.
MOST_POINTS = 200_000
#: Seconds for which something must be seen in one place to stand there. A foot rests for less in each stride.
SETTLED = 0.9

# The columns of a point: its place; the seconds for which it has been seen; the evidence that it has gone, which
# removes it at 1; the seconds since it was last seen; and whether it is an obstacle, and not just a guess or a track's.
_X, _Y, _SEEN_FOR, _GONE, _UNSEEN_FOR, _IS_OBSTACLE = range(6)
# What a beam that passes through a point adds to _GONE; and one without a return, for each second.
_PER_PASS, _PER_SECOND_MISSING = 0.5, 1.0
# The least share that a new return has in its point's place.
_AVERAGING = 0.2
# Metres: the least motion that is noticed. Radians by which a bearing may always be off, and seconds by which a time.
_LEAST_MOTION, _WOBBLE, _JITTER = 0.03, 0.002, 0.01
_SIGMAS = 2.5


@group("f8, f8, f8, f8")
class Tolerance(NamedTuple):
    """How well a reading agrees with what stands."""

    #: Metres within which a return is the same as a remembered point.
    same: float
    #: The standard deviation of a range, and `Match.misfit`.
    noise: float
    misfit: float
    #: Radians by which a bearing may be off.
    wobble: float

    @classmethod
    def of(cls, resolution: float, noise: float, misfit: float, yaw_rate: float) -> "Tolerance":
        return cls(max(resolution, _SIGMAS * max(noise, misfit)), noise, misfit, _WOBBLE + _JITTER * abs(yaw_rate))


@inner
def least_motion(tolerance: Tolerance, distance: float) -> float:
    """Metres by which a return from so far away must differ, to have moved."""
    return _LEAST_MOTION + _SIGMAS * max(tolerance.noise, tolerance.misfit * error_growth(distance))


class Comparison(NamedTuple):
    #: For each beam, the row of the point that it has hit again, or -1; and whether it has hit what has SETTLED.
    rows: Ints
    settled: Mask
    #: Points of obstacles towards which no beam has returned, (n, 2).
    out_of_sight: Floats
    #: How far each beam proves the ground free. One without a return proves nothing beyond a point.
    free: Floats


class Surfaces:
    """Points about 2 `resolution` apart. Those out of range are put away, tile by tile, until they are near again."""

    def __init__(self, settings: Settings, resolution: float) -> None:
        self._resolution, self._reach, self._bridge = (
            resolution,
            settings.sensing_range,
            0.5 * settings.vehicle.narrowest,
        )
        #: `hulls` grown by this cover every return.
        self.radius = 1.4 * resolution
        self._points = np.empty((0, 6))
        self._far: dict[tuple[int, int], tuple[Floats, Hulls]] = {}
        self._far_hulls = NO_HULLS
        self._origin = self._paged_at = np.full(2, math.inf)

    def __len__(self) -> int:
        return len(self._points) + sum(len(points) for points, _ in self._far.values())

    @property
    def landmarks(self) -> Floats:
        """Points of obstacles that were seen more than once, and lately, (n, 2)."""
        points = self._points
        return points[(points[:, _UNSEEN_FOR] < SETTLED) & (points[:, _IS_OBSTACLE] * points[:, _SEEN_FOR] > 0.0), :2]

    @property
    def hulls(self) -> Hulls:
        near = self._hulls_of(self._points)
        return Hulls.joined([self._far_hulls, near]) if self._far else near

    def compare(self, beams: Beams, elapsed: float, tolerance: Tolerance) -> Comparison:
        """Confirms the points that are hit and weakens those that are passed. Call `add` next."""
        if not math.dist(beams.eye, self._paged_at) < 0.1 * self._reach:
            self._page(beams.eye)
        rows, settled, out_of_sight, free = _compare(self._points, beams, elapsed, self._resolution, tolerance)
        return Comparison(rows, settled, self._points[out_of_sight, :2], free)

    def add(self, beams: Beams, compared: Comparison, obstacles: Mask) -> None:
        """Remembers the hits. Those that are no `obstacles` are kept only for as long as they are hit again."""
        points, rows, is_new = self._points, compared.rows, beams.hits & (compared.rows < 0)
        points[rows[obstacles & (rows >= 0)], _IS_OBSTACLE] = 1.0
        is_kept = (points[:, _GONE] < 1.0) & ((points[:, _IS_OBSTACLE] > 0.0) | (points[:, _UNSEEN_FOR] < SETTLED))
        self._points = np.concatenate(
            [points[is_kept], _new_points(beams.ends[is_new], obstacles[is_new], self._resolution)]
        )

    def withdraw(self, outline: Floats, padding: float) -> None:
        """What has not settled within a mover's outline was the mover."""
        points = self._points
        rows = np.flatnonzero((points[:, _SEEN_FOR] < SETTLED) & (points[:, _IS_OBSTACLE] > 0.0))
        points[rows[within(outline, padding, points[rows, :2])], _IS_OBSTACLE] = 0.0

    def clear_body(self, body: Floats, radius: float) -> None:
        """Where the robot stands there is nothing, unless it is still being seen there."""
        points = self._points
        points[(points[:, _UNSEEN_FOR] > SETTLED) & within(body, radius, points[:, :2]), _GONE] = 1.0

    def _hulls_of(self, points: Floats) -> Hulls:
        places = points[points[:, _IS_OBSTACLE] > 0.0, :2]
        return hulls_around(places, self._origin, 0.5 * self._resolution, self._bridge)

    def _page(self, eye: Floats) -> None:
        side = 0.5 * self._resolution * TILE
        if not math.dist(eye, self._origin) < 1e6 * side:
            self._origin, self._points, self._far = eye, self._points[:0], {}

        def distances(tiles: Floats) -> Floats:
            return np.hypot(*(self._origin + side * (np.reshape(tiles, (-1, 2)) + 0.5) - eye).T)

        farthest, tiles = 1.1 * self._reach + side, np.floor((self._points[:, :2] - self._origin) / side)
        leaves = distances(tiles) > farthest
        for tile in np.unique(tiles[leaves], axis=0):
            points = self._points[(tiles == tile).all(axis=1)]
            self._far[int(tile[0]), int(tile[1])] = points, self._hulls_of(points)
        ranked = sorted(zip(distances(np.array(list(self._far))).tolist(), self._far, strict=True))
        near = [self._far.pop(tile)[0] for distance, tile in ranked if distance <= farthest]
        self._points, self._paged_at = np.concatenate([self._points[~leaves], *near]), eye
        excess = len(self) - MOST_POINTS
        while excess > 0 and self._far:
            excess -= len(self._far.pop(ranked.pop()[1])[0])
        self._far_hulls = Hulls.joined([hulls for _, hulls in self._far.values()])


@kernel("f8[:, ::1], b1[::1], f8")
def _new_points(places: Floats, obstacles: Mask, spacing: float) -> Floats:
    """A row for each place, but for those within `spacing` of the last."""
    points, count = np.zeros((len(places), 6)), 0
    for place in range(len(places)):
        x, y, last = places[place, 0], places[place, 1], count - 1
        if count == 0 or math.hypot(x - points[last, _X], y - points[last, _Y]) > spacing:
            points[count, _X], points[count, _Y] = x, y
            count += 1
        points[count - 1, _IS_OBSTACLE] = max(points[count - 1, _IS_OBSTACLE], 1.0 if obstacles[place] else 0.0)
    return points[:count]


@inner
def _average(
    point: Floats, beams: Beams, after: int, bearing: float, distance: float, elapsed: float, same: float
) -> bool:
    """Moves a point along its line of sight towards the surface between two hits, if it lies on that."""
    if beams.kinds[after] != HIT or beams.kinds[after - 1] != HIT:
        return False
    before, behind = apart(beams.bearings[after - 1], bearing), apart(beams.bearings[after], bearing)
    error = (behind * beams.ranges[after - 1] + before * beams.ranges[after]) / (before + behind + 1e-12) - distance
    if abs(error) > same:
        return False
    if abs(beams.ranges[after] - beams.ranges[after - 1]) < 2.0 * same:
        share = max(elapsed / (point[_SEEN_FOR] + 2.0 * elapsed), _AVERAGING) * error / distance
        point[_X] += share * (point[_X] - beams.x)
        point[_Y] += share * (point[_Y] - beams.y)
    return True


@kernel("f8[:, ::1], Beams, f8, f8, Tolerance")
def _compare(
    points: Floats, beams: Beams, elapsed: float, resolution: float, tolerance: Tolerance
) -> tuple[Ints, Mask, Mask, Floats]:
    count = len(beams.kinds)
    rows, settled, out_of_sight = (
        np.full(count, -1, np.int64),
        np.zeros(count, np.bool_),
        np.zeros(len(points), np.bool_),
    )
    free = beams.free.copy()
    for row in range(len(points)):
        point = points[row]
        after, bearing, distance = locate(beams, point[_X], point[_Y])
        point[_UNSEEN_FOR] += elapsed
        beside = max(resolution / (distance + 1e-9), 0.6 * beams.step)
        moved = least_motion(tolerance, distance)
        around = max(moved / (distance + 1e-9), beams.step) + tolerance.wobble
        is_hit = distance > 0.0 and _average(point, beams, after, bearing, distance, elapsed, tolerance.same)
        for direction in (-1, 1):
            beam = after if direction > 0 else after - 1
            for _ in range(count // 2 + 1):
                angle, depth = apart(beams.bearings[beam], bearing), abs(beams.ranges[beam] - distance)
                if angle > around:
                    break
                if beams.kinds[beam] == MISSING and point[_IS_OBSTACLE]:
                    free[beam] = min(free[beam], distance)
                if beams.kinds[beam] == HIT and depth <= max(moved, tolerance.same):
                    settled[beam] |= point[_SEEN_FOR] >= SETTLED
                    if angle <= beside and depth <= tolerance.same:
                        rows[beam], is_hit = row, True
                beam = (beam + direction) % count
        if is_hit:
            point[_SEEN_FOR], point[_GONE], point[_UNSEEN_FOR] = point[_SEEN_FOR] + elapsed, 0.0, 0.0
        elif distance > beams.near:
            passed = passage(beams, after, bearing, distance + tolerance.same, tolerance.wobble)
            if passed != BLIND:
                point[_GONE] += min(_PER_SECOND_MISSING * elapsed, _PER_PASS) if passed == MISSING else _PER_PASS
        is_covered = distance > beams.near and max(beams.kinds[after], beams.kinds[after - 1]) > MISSING
        out_of_sight[row] = point[_IS_OBSTACLE] > 0.0 and not is_covered
    return rows, settled, out_of_sight, free
