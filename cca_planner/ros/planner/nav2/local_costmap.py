"""Nav2's local costmap, for a node that has a sensor of its own."""

from cca_planner.perception.occupancy import GridReader, OccupancyMap
from cca_planner.perception.store import Report
from cca_planner.settings.node import NodeSettings
from cca_planner.settings.planner import Settings


def is_second_hand(settings: NodeSettings) -> bool:
    return settings.nav2.role == "controller" and bool(settings.required.scan or settings.required.points)


class OccupiedCells(GridReader):
    """Its cells are obstacles that stand, and no more. The sensor says better what moves and what was seen.

    Nav2's keepout filter paints unseen cells free, and its rays clear cells of the walls that they graze, which then
    seem to move.
    """

    def __init__(self) -> None:
        super().__init__("costmap")

    def read(self, grid: OccupancyMap, settings: Settings, frame: str, stamp: float, received: float) -> Report:
        grid.check()
        found = self._obstacle(grid.obstacles("costmap", settings.grids), grid)
        return Report.of(frame, stamp, received, (found,))
