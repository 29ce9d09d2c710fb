"""A rolling costmap, made from scans as Nav2's obstacle layer makes it."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import kernel
from cca_planner.perception.beams import Scan
from cca_planner.perception.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from cca_planner.vehicle.model import Pose, Vehicle, X, Y


class RollingCostmap:
    """A square of side `size` around the base frame, which moves by whole cells and forgets what leaves it.

    In Nav2's terms, `track_unknown_space`, `inf_is_valid` and `footprint_clearing_enabled` are on, it marks and clears
    as far as the lidar reaches, and nothing is inflated.
    """

    def __init__(self, vehicle: Vehicle, size: float, resolution: float) -> None:
        self._vehicle, self._resolution = vehicle, resolution
        self._side = round(size / resolution)
        self._cells: NDArray[np.int8] = np.full((self._side, self._side), UNKNOWN, np.int8)
        # The column and row of cells[0, 0], counted from the frame's origin.
        self._corner: Ints = np.zeros(2, np.int64)

    def update(self, scan: Scan, sensor_pose: Sequence[float] | Floats, base_pose: Pose) -> OccupancyMap:
        """The costmap after this scan. Later updates leave the result as it is."""
        self._roll(base_pose)
        origin = self._resolution * self._corner
        x, y, yaw = sensor_pose
        sensor = (np.array([x, y]) - origin) / self._resolution
        valid = np.flatnonzero(
            (scan.ranges >= scan.range_min) & ((scan.ranges <= scan.range_max) | np.isinf(scan.ranges))
        )
        ranges, angles = scan.ranges[valid], yaw + scan.angle_min + scan.angle_increment * valid
        lengths = np.minimum(ranges, scan.range_max) / self._resolution
        ends = np.floor(sensor + lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])).astype(np.int64)
        # All beams clear before any marks, so that none erases its neighbour's return.
        _clear_rays(self._cells, math.floor(sensor[X]), math.floor(sensor[Y]), ends, FREE)
        hits = ends[(ranges < scan.range_max) & ((ends >= 0) & (ends < self._side)).all(axis=1)]
        self._cells[hits[:, Y], hits[:, X]] = OCCUPIED
        self._clear_footprint((self._vehicle.parts_at(base_pose) - origin) / self._resolution)
        return OccupancyMap(self._cells, self._resolution, (float(origin[X]), float(origin[Y]), 0.0))

    def _roll(self, base_pose: Pose) -> None:
        side = self._side
        corner = np.rint(np.array(base_pose[:2]) / self._resolution - 0.5 * side).astype(np.int64)
        east, north = np.clip(corner - self._corner, -side, side).tolist()

        def kept(shift: int) -> slice:
            return slice(max(shift, 0), side + min(shift, 0))

        cells = np.full_like(self._cells, UNKNOWN)
        cells[kept(-north), kept(-east)] = self._cells[kept(north), kept(east)]
        self._cells, self._corner = cells, corner

    def _clear_footprint(self, body: Floats) -> None:
        """Frees the cells whose centres the body covers. `body` is in cells."""
        parts = shapely.convex_hull(shapely.multipoints(body))
        outline = shapely.union_all(shapely.buffer(parts, self._vehicle.footprint_radius / self._resolution))
        if outline.is_empty:
            return
        left, bottom, right, top = np.clip(outline.bounds, 0, self._side - 1).astype(int).tolist()
        rows, columns = np.mgrid[bottom : top + 1, left : right + 1]
        covered = shapely.contains_xy(outline, columns + 0.5, rows + 0.5)
        self._cells[rows[covered], columns[covered]] = FREE


@kernel("i1[:, ::1], i8, i8, i8[:, ::1], i8")
def _clear_rays(cells: NDArray[np.int8], column: int, row: int, ends: Ints, free: int) -> None:
    """Bresenham's line from the sensor's cell to each of `ends`, as far as it stays in the grid."""
    for beam in range(len(ends)):
        east, north = ends[beam, 0] - column, ends[beam, 1] - row
        steps = max(abs(east), abs(north), 1)
        for step in range(steps + 1):
            x, y = column + math.floor(step * east / steps + 0.5), row + math.floor(step * north / steps + 0.5)
            if not (0 <= x < cells.shape[1] and 0 <= y < cells.shape[0]):
                break
            cells[y, x] = free
