"""Occupancy grids as obstacles."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Mask
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.grids import grid_pieces
from cca_planner.perception.store import Report
from cca_planner.settings.inputs import Grids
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

    def obstacles(self, topic: str, settings: Grids) -> Mask:
        """The cells that are obstacles in a grid that came as "map" or as "costmap"."""
        # Read as unsigned, unknown (-1) is 255, and costs that were copied in unscaled count as occupied.
        values = self.cells.astype(np.int8, copy=False).view(np.uint8)
        occupied = values >= (settings.map_threshold if topic == "map" else settings.costmap_threshold)
        return occupied if settings.unknown_is_occupied else occupied & (values != 255)


class GridReader:
    """Converts one topic's grids. That takes a while for a large one, and any one thread may do it."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._content: object = None
        self._obstacle = Obstacle(topic, ())

    def report(self, grid: OccupancyMap, settings: Grids, frame: str, stamp: float, received: float) -> Report:
        """Raises ValueError for a grid that makes no sense, or is past a limit."""
        if grid.cells.size and not 0.0 < grid.resolution < math.inf:
            raise ValueError(f"its resolution must be positive and finite, not {grid.resolution}")
        occupied = grid.obstacles(self._topic, settings)
        content = (occupied.shape, np.packbits(occupied).tobytes(), grid.resolution, grid.origin)
        if content != self._content:
            pieces = grid_pieces(occupied, grid.resolution, grid.origin) if occupied.size else ()
            self._content, self._obstacle = content, Obstacle(f"the {self._topic}", pieces)
        obstacle = self._obstacle

        def build(transform: Transform) -> tuple[Obstacle, ...]:
            return (obstacle if transform is IDENTITY else transform.carry(obstacle),)

        return Report(frame, stamp, received, build)
