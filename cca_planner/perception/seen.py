"""The ground around the car that any sensor has seen, as a window of cells that goes along with the car."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.base.compiled import group, kernel
from cca_planner.geometry.transform import Transform
from cca_planner.perception.outlines import within
from cca_planner.perception.view import Fan, Space, range_towards
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose

_CELLS_PER_WIDTH = 8
_FEWEST_CELLS, _MOST_CELLS = 256, 768
# In cells: how far beside a surface, or the car's own body, ground counts as seen.
_BESIDE = 1.5


@group("b1[:, ::1], f8, f8, f8, f8, b1")
class Seen(NamedTuple):
    """`cells[row, column]` says if its centre was seen. That of [0, 0] is (x, y), and columns run along `yaw`."""

    cells: Mask
    size: float
    x: float
    y: float
    yaw: float
    #: Whether a sensor looks behind the car, so that it sees where it reverses to.
    astern: bool = False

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
    def __init__(self, settings: Settings) -> None:
        self._vehicle = vehicle = settings.vehicle
        speed = max(vehicle.max_speed, vehicle.max_reverse_speed)
        stop = speed * (0.5 + settings.command_delay + 0.5 * speed / vehicle.max_deceleration)
        across = 2.7 * (stop + 2.0 * vehicle.length)
        self._size = max(vehicle.width / _CELLS_PER_WIDTH, across / _MOST_CELLS)
        count = max(math.ceil(across / self._size), _FEWEST_CELLS)
        self._cells = np.zeros((count, count), dtype=bool)
        self._corner: Floats | None = None

    def snapshot(self, frame: Transform, astern: bool) -> Seen | None:
        """As `frame` places it; None if no sensor has looked yet."""
        if self._corner is None:
            return None
        x, y = self._corner.tolist()
        return Seen(self._cells.copy(), self._size, *(frame @ Transform.planar((x, y, 0.0))).pose, astern)

    def _add_body(self, pose: Pose) -> Floats:
        """Where the car stands there is nothing else. The window follows it; returns the centre of cell [0, 0]."""
        vehicle, count = self._vehicle, len(self._cells)
        body, padding = vehicle.body_at(pose), vehicle.footprint_radius + _BESIDE * self._size
        wanted, ends = body.mean(axis=0) - 0.5 * count * self._size, vehicle.footprint_radius
        if self._corner is None or np.abs(wanted - self._corner).max() > count * self._size:
            self._corner, self._cells[:], ends = wanted, False, padding
        elif np.abs(shift := np.rint((wanted - self._corner) / self._size).astype(int)).max() > count // 10:
            east, north = shift.tolist()
            self._corner = self._corner + self._size * shift
            self._cells = np.pad(self._cells, count)[count + north :, count + east :][:count, :count].copy()
        window, centers = self._window(self._corner, body.min(axis=0) - padding, body.max(axis=0) + padding)
        # Ground beyond its ends is granted only once, or the car could push that before it without ever looking.
        heading = np.array([math.cos(pose[2]), math.sin(pose[2])])
        along, extent = (centers - body[0]) @ heading, (body - body[0]) @ heading
        alongside = (extent.min() - ends <= along) & (along <= extent.max() + ends)
        window |= (within(vehicle.parts_at(pose), padding, centers) & alongside).reshape(window.shape)
        return self._corner

    def add_fan(self, car: Pose, fan: Fan, surfaces: Floats) -> None:
        """`surfaces` are points on what stands. The ground at its foot hides nothing that is not avoided anyway."""
        x, y = self._add_body(car).tolist()
        _mark(Seen(self._cells, self._size, x, y, 0.0), fan, np.ascontiguousarray(surfaces))

    def forget(self, car: Pose, place: Floats, radius: float) -> None:
        """Someone may be anywhere around a place, but for where the car is."""
        vehicle = self._vehicle
        window, centers = self._window(self._add_body(car), place - radius, place + radius)
        beside = within(vehicle.parts_at(car), vehicle.footprint_radius + _BESIDE * self._size, centers)
        window &= (beside | (np.hypot(*(centers - place).T) > radius)).reshape(window.shape)

    def add_space(self, car: Pose, space: Space, frame: Transform) -> None:
        """`frame` places the `space`."""
        corner = self._add_body(car)
        rows, columns = np.nonzero(~self._cells)
        centers = corner + self._size * np.column_stack([columns, rows])
        self._cells[rows, columns] = space.clears(frame.inverse.on_ground(centers), 0.0)

    def _window(self, corner: Floats, low: Floats, high: Floats) -> tuple[Mask, Floats]:
        """The cells in a box, to write to, and their centres."""
        (left, bottom), (right, top) = np.clip(
            (np.array([low, high]) - corner) / self._size, 0, len(self._cells) - 1
        ).astype(int)
        rows, columns = np.mgrid[bottom : top + 1, left : right + 1].reshape(2, -1)
        return self._cells[bottom : top + 1, left : right + 1], corner + self._size * np.column_stack([columns, rows])


@kernel("Seen, Fan, f8[:, ::1]", long=True)
def _mark(seen: Seen, fan: Fan, surfaces: Floats) -> None:
    cells, count, farthest = seen.cells, len(seen.cells), fan.ranges.max()
    for row in range(count):
        for column in range(count):
            east, north = seen.x + column * seen.size - fan.x, seen.y + row * seen.size - fan.y
            if not cells[row, column] and east * east + north * north < farthest * farthest:
                cells[row, column] = east * east + north * north < range_towards(fan, east, north, 0.0) ** 2
    for point in range(len(surfaces)):
        x, y = (surfaces[point, 0] - seen.x) / seen.size, (surfaces[point, 1] - seen.y) / seen.size
        for row in range(max(math.ceil(y - _BESIDE), 0), min(math.floor(y + _BESIDE) + 1, count)):
            for column in range(max(math.ceil(x - _BESIDE), 0), min(math.floor(x + _BESIDE) + 1, count)):
                cells[row, column] |= (column - x) ** 2 + (row - y) ** 2 <= _BESIDE**2
