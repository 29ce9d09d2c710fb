"""A costmap as a sensor: its cells are obstacles, and beams cast through it show what moves and what was seen."""

import math
from dataclasses import replace

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import kernel
from cca_planner.geometry.field import X_MAX, X_MIN, Y_MAX, Y_MIN, ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import FREE, HIT, Beams, Cells
from cca_planner.perception.occupancy import UNKNOWN, GridReader, OccupancyMap
from cca_planner.perception.outlines import within
from cca_planner.perception.store import Report
from cca_planner.settings.planner import Settings

_BEAMS = 720
# Cells. Less unknown ground than this along a beam lies between two rays of the costmap's own sensor.
_SPECK = 2.0


class CostmapReader(GridReader):
    def __init__(self) -> None:
        super().__init__("costmap")

    def read(self, grid: OccupancyMap, settings: Settings, frame: str, stamp: float, received: float) -> Report:
        grid.check()
        occupied = grid.obstacles("costmap", settings.grids)
        report = Report.of(frame, stamp, received, (self._obstacle(occupied, grid),))
        known = np.ascontiguousarray(grid.cells != UNKNOWN)
        cells = Cells(occupied & known, known, grid.resolution, Transform.planar(grid.origin))
        return replace(report, cells=cells) if grid.cells.size else report


def costmap_beams(cells: Cells, body: Floats, radius: float, reach: float) -> Beams:
    """From the middle of the robot, whose convex parts are `body` grown by `radius`. Cells under it are passed over."""
    eye, local = body.mean(axis=(0, 1)), cells.origin.inverse
    occupied, (x, y) = cells.occupied.copy(), local.on_ground(eye[None])[0] / cells.resolution
    rows, columns = np.nonzero(occupied)
    under = within(body, radius, cells.origin.on_ground(cells.resolution * (np.column_stack([columns, rows]) + 0.5)))
    occupied[rows[under], columns[under]] = False
    bearings = (np.arange(_BEAMS) + 0.5) * (math.tau / _BEAMS) - math.pi
    ranges, free, kinds = _cast(occupied, cells.known, x, y, bearings, reach / cells.resolution)
    ranges, free, yaw = cells.resolution * ranges, cells.resolution * free, cells.origin.pose[2]
    ends = eye + ranges[:, None] * np.column_stack([np.cos(bearings + yaw), np.sin(bearings + yaw)])
    arrays = bearings, ranges, free, kinds, ends, np.zeros(_BEAMS)
    return Beams(float(eye[0]), float(eye[1]), yaw, *arrays, math.tau / _BEAMS, 0.0, math.inf)


def without_movers(cells: Obstacle, movers: list[Obstacle]) -> Obstacle:
    """A costmap's pieces, less those that touch a mover and are not much larger than it."""
    if not movers or not cells.pieces:
        return cells
    field = ObstacleField([cells])
    low, high = field.pieces[:, [X_MIN, Y_MIN]], field.pieces[:, [X_MAX, Y_MAX]]
    is_mover = np.zeros(len(low), dtype=bool)
    for outline in (piece.vertices for mover in movers for piece in mover.pieces):
        least, most = outline.min(axis=0), outline.max(axis=0)
        overlaps = (low <= most).all(axis=1) & (high >= least).all(axis=1)
        is_mover |= overlaps & (np.hypot(*(high - low).T) <= 2.0 * math.dist(least, most))
    return replace(cells, pieces=tuple(cells.pieces[row] for row in np.flatnonzero(~is_mover)))


@kernel("b1[:, ::1], b1[:, ::1], f8, f8, f8[::1], f8")
def _cast(
    occupied: Mask, known: Mask, x: float, y: float, bearings: Floats, reach: float
) -> tuple[Floats, Floats, Ints]:
    """In cells: each beam's range and its free length, which ends at unknown ground; and its kind."""
    ranges, free, kinds = np.empty(len(bearings)), np.empty(len(bearings)), np.full(len(bearings), FREE, np.int64)
    for beam in range(len(bearings)):
        cos, sin, column, row = math.cos(bearings[beam]), math.sin(bearings[beam]), math.floor(x), math.floor(y)
        distance, known_until = 0.0, 0.0
        while distance < reach and 0 <= row < known.shape[0] and 0 <= column < known.shape[1]:
            if occupied[row, column]:
                kinds[beam] = HIT
                break
            is_seen = known[row, column] and distance - known_until < _SPECK
            across, up = (column + (cos > 0.0) - x) / cos, (row + (sin > 0.0) - y) / sin
            if across < up:
                distance, column = across, column + (1 if cos > 0.0 else -1)
            else:
                distance, row = up, row + (1 if sin > 0.0 else -1)
            known_until = distance if is_seen else known_until
        ranges[beam], free[beam] = max(distance, 1e-3), known_until
    return ranges, free, kinds
