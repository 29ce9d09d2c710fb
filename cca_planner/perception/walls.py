"""Which returns are known to be fixed: those on a wall too long to be anything else, and those on what was declared."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import COUNT, FIRST, KIND, RADIUS, ObstacleField, box_distance, ellipse_at
from cca_planner.geometry.gap import hull_gap
from cca_planner.perception.beams import Beams

# Metres between two returns, beyond which they are not known to be one surface.
_WIDEST_GAP = 0.3
# Seconds for which a wall stays one while less of it is in view.
_MEMORY = 2.0
# Splitting may cut a wall in its middle. Pieces of this share of its length are grown again.
_SEED = 0.3


class Walls:
    """The straight runs of returns, at least `length` long, that one sensor has lately seen."""

    def __init__(self, length: float) -> None:
        self._length = length
        #: Segments, (n, 2, 2), and when each was seen.
        self._segments, self._times = np.empty((0, 2, 2)), np.empty(0)

    def add(self, beams: Beams, time: float, hits: Mask, tolerance: float) -> None:
        """No return between a wall's ends strays from it by `tolerance`."""
        points, is_kept = beams.ends[hits], self._times >= time - _MEMORY
        if len(points):
            # The beams go round, so a wall may lie across their start. It does not lie across the farthest return.
            start = int(beams.ranges[hits].argmax())
            points = np.concatenate([points[start:], points[: start + 1]])
        found = points[_straight_runs(points, self._length, tolerance)]
        self._segments = np.concatenate([self._segments[is_kept], found])
        self._times = np.append(self._times[is_kept], [time] * len(found))

    def have(self, points: Floats, tolerance: float) -> Mask:
        """Which points, (n, 2), are within `tolerance` of a wall."""
        return _on_segments(points, self._segments, tolerance)


def on_fixed(points: Floats, declared: ObstacleField, tolerance: float) -> Mask:
    """Which points, (n, 2), are within `tolerance` of a piece that is not expected to move."""
    if not len(points) or not len(declared.pieces):
        return np.zeros(len(points), dtype=bool)
    low, high = points.min(axis=0), points.max(axis=0)
    x, y = (0.5 * (low + high)).tolist()
    return _on_pieces(points - (x, y), *declared.around(x, y, math.dist(low, high) + tolerance), tolerance)


@kernel("f8[:, ::1], f8[:, :, ::1], f8")
def _on_segments(points: Floats, walls: Floats, tolerance: float) -> Mask:
    is_on = np.zeros(len(points), np.bool_)
    for row in range(len(points)):
        for wall in range(len(walls) - 1, -1, -1):
            if _stray(points[row], walls[wall, 0], walls[wall, 1]) <= tolerance * tolerance:
                is_on[row] = True
                break
    return is_on


@inner
def _stray(point: Floats, tail: Floats, head: Floats) -> float:
    """The squared distance from a point to a segment."""
    east, north, x, y = head[0] - tail[0], head[1] - tail[1], point[0] - tail[0], point[1] - tail[1]
    share = min(max((x * east + y * north) / (east * east + north * north + 1e-18), 0.0), 1.0)
    return (x - share * east) ** 2 + (y - share * north) ** 2


@inner
def _distance(points: Floats, one: int, other: int) -> float:
    return math.sqrt((points[one, 0] - points[other, 0]) ** 2 + (points[one, 1] - points[other, 1]) ** 2)


@inner
def _extended(points: Floats, first: int, last: int, tolerance: float, gap: float) -> tuple[int, int]:
    """A straight run, with the points that go on in its line at both ends, each within `gap` of the one before."""
    for step in (1, -1):
        start = end = last
        while 0 <= end + step < len(points) and _distance(points, end, end + step) <= gap:
            tail, head = points[first], points[end + step]
            if max(_stray(points[end], tail, head), _stray(points[start], tail, head)) > (0.5 * tolerance) ** 2:
                break
            end += step
        first, last = end, first
    return first, last


@kernel("f8[:, ::1], f8, f8")
def _straight_runs(points: Floats, length: float, tolerance: float) -> Ints:
    """Splits at gaps, and then at the point farthest from the chord, until what is left is straight or short."""
    runs, pending = np.empty((len(points), 2), np.int64), np.empty((len(points), 2), np.int64)
    count, waiting, first = 0, 0, 0
    for last in range(len(points)):
        following = min(last + 1, len(points) - 1)
        if following == last or _distance(points, last, following) > _WIDEST_GAP:
            pending[waiting, 0], pending[waiting, 1], waiting, first = first, last, waiting + 1, following
    while waiting:
        waiting -= 1
        first, last = pending[waiting, 0], pending[waiting, 1]
        corner, farthest = -1, tolerance * tolerance
        for row in range(first + 1, last):
            stray = _stray(points[row], points[first], points[last])
            if stray > farthest:
                corner, farthest = row, stray
        if corner >= 0:
            pending[waiting, 1], pending[waiting + 1, 0], pending[waiting + 1, 1] = corner, corner, last
            waiting += 2
        elif _distance(points, first, last) >= _SEED * length:
            first, last = _extended(points, first, last, tolerance, _WIDEST_GAP)
            if _distance(points, first, last) >= length and not (
                count and runs[count - 1, 0] <= first < last <= runs[count - 1, 1]
            ):
                # Far along a wall, its returns lie far apart.
                runs[count, 0], runs[count, 1] = _extended(points, first, last, tolerance, math.inf)
                count += 1
    return runs[:count]


@kernel("f8[:, ::1], f8[:, ::1], f8[:, ::1], f8")
def _on_pieces(points: Floats, vertices: Floats, pieces: Floats, tolerance: float) -> Mask:
    is_on = np.zeros(len(points), np.bool_)
    for piece in range(len(pieces)):
        first, count, ellipse = int(pieces[piece, FIRST]), int(pieces[piece, COUNT]), ellipse_at(pieces, piece, 0.0)
        for row in range(len(points) if pieces[piece, KIND] == 0.0 else 0):
            x, y = points[row, 0], points[row, 1]
            if not is_on[row] and box_distance(pieces, piece, x, y, x, y) <= tolerance:
                gap = hull_gap(points[row : row + 1], 1, vertices, first, count, ellipse)[0]
                is_on[row] = gap - pieces[piece, RADIUS] <= tolerance
    return is_on
