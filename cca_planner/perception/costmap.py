"""A costmap as a sensor: what moves in it, what it has seen, and what has rolled out of its window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.geometry.obstacle import SHADOW, Doubt, Obstacle
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.cells import CellMemory
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.perception.grids import grid_pieces, with_neighbours
from cca_planner.perception.occupancy import UNKNOWN, GridReader, OccupancyMap
from cca_planner.perception.outlines import OwnBody
from cca_planner.perception.scan_obstacles import sensing_reach
from cca_planner.perception.store import Report
from cca_planner.perception.tracker import Tracker
from cca_planner.perception.view import View
from cca_planner.settings.planner import Settings

_MOST_REMEMBERED = 400_000
# Of occupied cells, only so many of the nearest are searched for motion.
_MOST_TRACKED = 20_000


@dataclass(frozen=True, eq=False)
class _Cells:
    """A Space of the `free` cells of a grid."""

    free: Mask
    resolution: float
    origin: Transform

    def clears(self, places: Floats, margin: float) -> Mask:
        local = self.origin.inverse.on_ground(places) / self.resolution
        spread = max(margin / self.resolution, 1.0) if margin else 0.0
        is_free, (height, width) = np.ones(len(places), dtype=bool), self.free.shape
        for east in {-spread, 0.0, spread}:
            for north in {-spread, 0.0, spread}:
                columns, rows = np.floor(np.add(local, (east, north))).astype(np.int64).T
                inside = (np.minimum(rows, columns) >= 0) & (rows < height) & (columns < width)
                is_free &= inside & self.free[rows * inside, columns * inside]
        return is_free

    def centers(self, rows: Ints, columns: Ints) -> Floats:
        return self.origin.on_ground((np.column_stack([columns, rows]) + 0.5) * self.resolution)


class CostmapReader(GridReader):
    """Motion and memory need a frame that is fixed to the world. In any other, each costmap stands alone."""

    def __init__(self, frames: Frames) -> None:
        super().__init__("costmap")
        self._frames = frames
        self._start_over(None)

    def _start_over(self, layout: tuple[object, ...] | None, acceleration: float = 0.0) -> None:
        self._layout, self._tracker = layout, Tracker(acceleration, "costmap track")
        self._memory: CellMemory | None = None
        #: The last costmap's standing obstacles.
        self._before: _Cells | None = None
        self._knows_free = False

    def read(self, grid: OccupancyMap, settings: Settings, frame: str, stamp: float, received: float) -> Report:
        grid.check()
        if not grid.cells.size:
            self._start_over(None)
            return Report(frame, stamp, received, lambda _: ())
        occupied, known = grid.obstacles("costmap", settings.grids), grid.cells != UNKNOWN
        window = _Cells(known, grid.resolution, Transform.planar(grid.origin))
        others: list[Obstacle] = []
        if (body := self._body_in(frame, settings)) is not None:
            if (layout := (frame, grid.resolution, settings.safety.mover_acceleration)) != self._layout:
                self._start_over(layout, settings.safety.mover_acceleration)
            others = self._take_out_movers(occupied, window, body, settings, stamp or received)
            others.append(self._remember(occupied & known, window, settings))
        if speed := settings.safety.hidden_speed:
            edges = with_neighbours(np.pad(~known, 1, constant_values=True))[1:-1, 1:-1] & known & ~occupied
            pieces = grid_pieces(edges & ~with_neighbours(occupied), grid.resolution, grid.origin)
            others.append(Obstacle("a shadow", pieces, doubt=Doubt(SHADOW, stamp or received, speed)))
        found = self._obstacle(occupied, grid), *others

        def build(transform: Transform) -> tuple[Obstacle, ...]:
            return found if transform is IDENTITY else tuple(map(transform.carry, found))

        return Report(
            frame, stamp, received, build, seen=replace(window, free=known | with_neighbours(occupied & known))
        )

    def _body_in(self, frame: str, settings: Settings) -> Floats | None:
        try:
            if (car := self._frames.car) is not None and self._frames.is_anchored(frame):
                return np.array([*map(self._frames.lookup(frame).inverse.on_ground, settings.vehicle.parts_at(car))])
        except NoTransformError:
            pass
        return None

    def _take_out_movers(
        self, occupied: Mask, window: _Cells, body: Floats, settings: Settings, stamp: float
    ) -> list[Obstacle]:
        """Clears their cells in `occupied`, and returns them."""
        rows, columns = np.nonzero(occupied & window.free)
        points = window.centers(rows, columns)
        distances = np.hypot(*(points - body.mean(axis=(0, 1))).T)
        near = np.flatnonzero(distances < 2.0 * sensing_reach(settings))
        if len(near) > _MOST_TRACKED:
            near = near[np.argpartition(distances[near], _MOST_TRACKED)[:_MOST_TRACKED]]
        self._knows_free |= not window.free.all()
        size, space = window.resolution, replace(window, free=window.free & ~occupied)
        view = View(
            stamp,
            points[near],
            np.full(len(near), size),
            np.zeros(0, bool),
            0.15 * size,
            space,
            body.mean(axis=(0, 1)),
            True,
            self._knows_free,
        )
        # A costmap clears the cells under the car, so what touches it shows only beside it.
        tracked = self._tracker.update(view, OwnBody(body, settings.vehicle.footprint_radius + 1.5 * size))
        occupied[rows[near], columns[near]] = tracked.standing
        return tracked.obstacles

    def _remember(self, occupied: Mask, window: _Cells, settings: Settings) -> Obstacle:
        """What earlier costmaps had where this one knows nothing."""
        before, self._before = self._before, replace(window, free=occupied)
        height, width = occupied.shape
        middle = window.centers(np.array([height // 2]), np.array([width // 2]))[0]
        if self._memory is None:
            self._memory = CellMemory(window.resolution, 0.5 * settings.vehicle.width, "what the costmap had")
            self._memory.clear(middle)
        points = np.empty((0, 2)) if before is None else before.centers(*np.nonzero(before.free))
        reach = math.hypot(height, width) * window.resolution
        self._memory.update(
            points[~window.clears(points, 0.0)],
            lambda cells: window.clears(cells, 0.0),
            middle,
            reach,
            _MOST_REMEMBERED,
        )
        return self._memory.obstacle
