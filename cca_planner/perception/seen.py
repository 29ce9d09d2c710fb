"""The ground around the robot that any sensor has lately seen, as a window of cells that goes along with it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.base.compiled import group, kernel
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import Beams, quadrant_angle
from cca_planner.perception.outlines import within
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose

#: Seconds for which ground that was seen counts as free.
FRESH = 2.0
#: Seconds: how old a report is taken to get, if no sensor has shown that.
USUAL_AGE = 0.1

_CELLS_PER_WIDTH = 8
_FEWEST_CELLS, _MOST_CELLS = 256, 768
_SECTORS = 2048


@group("b1[:, ::1], f8, f8, f8, f8, b1, f8, f8")
class Seen(NamedTuple):
    """`cells[row, column]` says if its centre was seen. That of [0, 0] is (x, y), and columns run along `yaw`."""

    cells: Mask
    size: float
    x: float
    y: float
    yaw: float
    #: Whether a sensor looks behind the robot, so that it sees where it reverses to.
    astern: bool = False
    #: After this time a sensor is overdue, and nothing counts as seen.
    until: float = math.inf
    #: Seconds: how old the last reading usually is when the next one comes.
    age: float = USUAL_AGE

    def hides(self, gear: float, hidden_speed: float) -> bool:
        """Whether someone may have come onto the ground in that direction since it was seen."""
        return hidden_speed > 0.0 and gear < 0.0 and not self.astern

    def has(self, places: Floats) -> Mask:
        """Which places, (n, 2), lie in a cell that was seen."""
        local = Transform.planar((self.x, self.y, self.yaw)).inverse.on_ground(places)
        columns, rows = np.rint(local / self.size).astype(np.int64).T
        inside = (np.minimum(rows, columns) >= 0) & (rows < self.cells.shape[0]) & (columns < self.cells.shape[1])
        return inside & self.cells[rows * inside, columns * inside]

    def strips(self) -> Floats:
        """The seen ground as anticlockwise rectangles, (n, 4, 2), to draw."""
        rows, columns = np.nonzero(np.diff(self.cells, axis=1, prepend=False, append=False))
        left, right, bottom = columns[::2], columns[1::2], rows[::2]
        corners = np.array([(left, bottom), (right, bottom), (right, bottom + 1), (left, bottom + 1)]).transpose(
            2, 0, 1
        )
        placed = Transform.planar((self.x, self.y, self.yaw)).on_ground(self.size * (corners.reshape(-1, 2) - 0.5))
        return placed.reshape(-1, 4, 2)


class SeenGround:
    """Keeps the time at which each cell was last seen free, or lay under the robot."""

    def __init__(self, settings: Settings) -> None:
        self._vehicle = vehicle = settings.vehicle
        across = 2.7 * (settings.stopping_distance + 2.0 * vehicle.length)
        self._size = max(vehicle.width / _CELLS_PER_WIDTH, across / _MOST_CELLS)
        count = max(math.ceil(across / self._size), _FEWEST_CELLS)
        self._times = np.full((count, count), -math.inf)
        self._corner: Floats | None = None

    def add(self, beams: Beams, stamp: float, robot: Pose) -> None:
        vehicle, count = self._vehicle, len(self._times)
        body = vehicle.body_at(robot)
        wanted = body.mean(axis=0) - 0.5 * count * self._size
        if self._corner is None or np.abs(wanted - self._corner).max() > count * self._size:
            self._corner, self._times[:] = wanted, -math.inf
        elif np.abs(shift := np.rint((wanted - self._corner) / self._size).astype(int)).max() > count // 10:
            (east, north), before = shift.tolist(), self._times
            self._corner, self._times = self._corner + self._size * shift, np.full_like(before, -math.inf)
            self._times[_kept(-north, count), _kept(-east, count)] = before[_kept(north, count), _kept(east, count)]
        _mark(self._times, self._corner[0], self._corner[1], self._size, beams, stamp)
        radius = vehicle.footprint_radius
        rows, columns, centers = self._window(body.min(axis=0) - radius, body.max(axis=0) + radius)
        under = within(vehicle.parts_at(robot), radius, centers.reshape(-1, 2))
        self._times[rows, columns][under.reshape(centers.shape[:2])] = stamp

    def snapshot(self, frame: Transform, now: float, hiding: Iterable[tuple[Floats, float, float]]) -> Seen | None:
        """As `frame` places it; None if no sensor has looked yet.

        In each disc of `hiding` (centre, radius and a time), only what has been seen since that time counts.
        """
        if self._corner is None:
            return None
        cells = self._times >= now - FRESH
        for center, radius, since in hiding:
            column, row = ((center - self._corner) / self._size).tolist()
            _hide(cells, self._times, column, row, radius / self._size, since)
        x, y = self._corner.tolist()
        return Seen(cells, self._size, *(frame @ Transform.planar((x, y, 0.0))).pose)

    def _window(self, low: Floats, high: Floats) -> tuple[slice, slice, Floats]:
        """The rows and columns of the cells in a box, and their centres."""
        assert self._corner is not None
        corners = np.clip((np.array([low, high]) - self._corner) / self._size, 0, len(self._times) - 1)
        (left, bottom), (right, top) = corners.astype(int).tolist()
        centers = np.empty((top + 1 - bottom, right + 1 - left, 2))
        centers[..., 0], centers[..., 1] = np.arange(left, right + 1), np.arange(bottom, top + 1)[:, None]
        return slice(bottom, top + 1), slice(left, right + 1), self._corner + self._size * centers


def _kept(shift: int, count: int) -> slice:
    return slice(max(shift, 0), count + min(shift, 0))


@kernel("f8[:, ::1], f8, f8, f8, Beams, f8")
def _mark(times: Floats, x: float, y: float, size: float, beams: Beams, stamp: float) -> None:
    """The ground between two beams is free as far as both are."""
    squares, before, farthest = np.full(_SECTORS + 1, math.inf), 0, 0.0
    for beam in range(-1, len(beams.kinds)):
        angle = beams.yaw + beams.bearings[beam]
        sector = int(0.25 * _SECTORS * quadrant_angle(math.cos(angle), math.sin(angle)))
        if beam >= 0:
            free = min(beams.free[beam], beams.free[beam - 1], beams.sight)
            for turn in range(before, before + (sector - before) % _SECTORS + 1):
                squares[turn % _SECTORS] = min(squares[turn % _SECTORS], free * free)
            farthest = max(farthest, free)
        before = sector
    squares[_SECTORS] = squares[0]
    for row in range(len(times)):
        north = y + row * size - beams.y
        half = math.sqrt(max(farthest * farthest - north * north, 0.0))
        first, last = math.ceil((beams.x - half - x) / size), math.floor((beams.x + half - x) / size)
        for column in range(max(first, 0), min(last + 1, len(times))):
            east = x + column * size - beams.x
            squared = east * east + north * north
            # Nothing gets into the zone that is too near to see without crossing ground that is seen.
            if squared < squares[int(0.25 * _SECTORS * quadrant_angle(east, north))] < math.inf and (
                squared > beams.near**2 or times[row, column] >= stamp - FRESH
            ):
                times[row, column] = stamp


@kernel("b1[:, ::1], f8[:, ::1], f8, f8, f8, f8")
def _hide(cells: Mask, times: Floats, x: float, y: float, radius: float, since: float) -> None:
    for row in range(max(math.ceil(y - radius), 0), min(math.floor(y + radius) + 1, len(cells))):
        half = math.sqrt(max(radius * radius - (row - y) ** 2, 0.0))
        for column in range(max(math.ceil(x - half), 0), min(math.floor(x + half) + 1, len(cells))):
            cells[row, column] &= times[row, column] >= since
