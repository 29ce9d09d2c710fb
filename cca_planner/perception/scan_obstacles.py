"""What stands around one laser, without the rest of perception."""

import math
from collections.abc import Sequence

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.point_hulls import NO_HULLS, Hulls, hulls_around
from cca_planner.perception.scans import Scan, ScanReader, check_scan
from cca_planner.perception.surfaces import Surfaces, Tolerance
from cca_planner.perception.sweep import SweepMotion
from cca_planner.settings.planner import Settings

# Seconds. Its scans have no stamps, so they are taken to come at this period.
_PERIOD = 0.1


class ScanObstacles:
    """Turns one laser's scans into one obstacle that stands. `Perception` also finds what moves, and what was seen."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._hulls: Hulls
        self.clear()

    def update(
        self, scan: Scan, sensor_pose: Sequence[float] | Floats, base_pose: Sequence[float] | Floats
    ) -> Obstacle:
        """Poses are in the planning frame, at the scan's stamp. The result is the same object until it changes.

        A scan that makes no sense raises ValueError and changes nothing.
        """
        check_scan(scan)
        (x, y, yaw), (base_x, base_y, base_yaw) = map(float, sensor_pose), map(float, base_pose)
        if not math.isfinite(x + y + yaw + base_x + base_y + base_yaw):
            raise ValueError("has a sensor pose that is not finite")
        base, reader, surfaces = (base_x, base_y, base_yaw), self._reader, self._surfaces
        vehicle, resolution = self._settings.vehicle, self._settings.surface_resolution
        mount = Transform.planar(base).inverse @ Transform.planar((x, y, yaw))
        beams = reader.read(scan, mount, SweepMotion.standing(base), 0.0)
        surfaces.add(
            beams, surfaces.compare(beams, _PERIOD, Tolerance.of(resolution, reader.noise, 0.0, 0.0)), beams.hits
        )
        surfaces.clear_body(vehicle.parts_at(base), vehicle.footprint_radius)
        hulls = Hulls.joined([surfaces.hulls, hulls_around(reader.too_near, beams.eye, resolution, 0.0)])
        if not all(map(np.array_equal, hulls, self._hulls)):
            found = ObstacleField.of_hulls("scan", *hulls, surfaces.radius).obstacles
            self._hulls, self._obstacle = hulls, found[0] if found else Obstacle("scan", ())
        return self._obstacle

    def clear(self) -> None:
        self._reader = ScanReader(self._settings)
        self._surfaces = Surfaces(self._settings, self._settings.surface_resolution)
        self._hulls, self._obstacle = NO_HULLS, Obstacle("scan", ())
