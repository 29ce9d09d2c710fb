"""Occupancy grids as obstacles."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Mask
from cca_planner.geometry.obstacle import UNCHARTED, Obstacle, Piece, Uncertainty
from cca_planner.geometry.transform import Transform
from cca_planner.perception.grids import grid_pieces, with_neighbours
from cca_planner.perception.store import Report
from cca_planner.settings.inputs import Grids
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """As in nav_msgs/OccupancyGrid: `cells[row, column]` is 0 to 100 or -1, and `origin` is the corner of [0, 0]."""

    cells: NDArray[np.int8]
    resolution: float
    origin: Pose

    @property
    def occupied(self) -> Mask:
        """The cells that are obstacles in a map, by the default settings. Unknown cells are not."""
        return self.obstacles("map", Grids())

    def check(self) -> None:
        if self.cells.size and not 0.0 < self.resolution < math.inf:
            raise ValueError(f"its resolution must be positive and finite, not {self.resolution}")

    def obstacles(self, topic: str, settings: Grids) -> Mask:
        """The cells that are obstacles in a grid that came as "map" or as "costmap"."""
        # Read as unsigned, unknown (-1) is 255, and costs that were copied in unscaled count as occupied.
        values = self.cells.astype(np.int8, copy=False).view(np.uint8)
        occupied = values >= (settings.map_threshold if topic == "map" else settings.costmap_threshold)
        return occupied if settings.unknown_is_occupied else occupied & (values != 255)


class GridReader:
    """Converts one topic's grids. That takes a while for a large one, and any one thread may do it."""

    def __init__(self, topic: str = "map") -> None:
        self._topic = topic
        self._content: object = None
        self._converted = Obstacle(topic, ())

    def read(self, grid: OccupancyMap, settings: Settings, frame: str, stamp: float, received: float) -> Report:
        """Raises ValueError for a grid that makes no sense, or is past a limit."""
        grid.check()
        occupied = grid.obstacles(self._topic, settings.grids)
        return Report.of(frame, stamp, received, (self._obstacle(occupied, grid), _uncharted(grid, occupied)))

    def _obstacle(self, occupied: Mask, grid: OccupancyMap) -> Obstacle:
        """The same object for the same cells."""
        content = (occupied.shape, np.packbits(occupied).tobytes(), grid.resolution, grid.origin)
        if content != self._content:
            pieces = grid_pieces(occupied, grid.resolution, grid.origin) if occupied.size else ()
            obstacle = Obstacle(f"the {self._topic}", pieces, remembered=self._topic == "costmap")
            self._content, self._converted = content, obstacle
        return self._converted


def _uncharted(grid: OccupancyMap, occupied: Mask) -> Obstacle:
    """The map's edge, and its unknown cells but for specks."""
    if not grid.cells.size:
        return Obstacle("unmapped ground", ())
    unknown = (grid.cells == UNKNOWN) & ~occupied
    # Three in a row, in any of four directions, are no speck.
    padded, lines = np.pad(unknown, 1), np.zeros_like(unknown)
    rows, columns = unknown.shape
    for up, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        lines |= padded[1 + up :, 1 + right :][:rows, :columns] & padded[1 - up :, 1 - right :][:rows, :columns]
    unknown &= with_neighbours(lines & unknown)
    pieces: tuple[Piece, ...] = ()
    # This is only a preference, so a map that is too ragged for it is not refused.
    with contextlib.suppress(ValueError):
        pieces = grid_pieces(unknown, grid.resolution, grid.origin)
    corners = Transform.planar(grid.origin).on_ground(
        grid.resolution * np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]])
    )
    edges = tuple(Piece(corners[[side - 1, side]]) for side in range(4))
    return Obstacle("unmapped ground", pieces + edges, doubt=Uncertainty(UNCHARTED))
