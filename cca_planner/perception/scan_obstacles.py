"""A scan memory that suits the car."""

from collections.abc import Sequence

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.perception.scans import Scan, ScanMemory
from cca_planner.settings.planner import Settings


class ScanObstacles:
    """Turns one laser's scans into one obstacle. See `ScanMemory` for what is kept."""

    def __init__(self, settings: Settings) -> None:
        vehicle, sensing = settings.vehicle, settings.sensing
        self._vehicle = vehicle
        self._memory = ScanMemory(
            resolution=max(sensing.scan_resolution or vehicle.width / 50.0, 0.001),
            reach=sensing.scan_range or max(10.0 * vehicle.length, settings.horizon.duration * vehicle.max_speed),
            bridge=0.5 * vehicle.width,
        )

    def update(
        self, scan: Scan, sensor_pose: Sequence[float] | Floats, base_pose: Sequence[float] | Floats
    ) -> Obstacle:
        """Poses are in the planning frame, at the scan's stamp. The result is the same object until it changes."""
        body = self._vehicle.body_at(base_pose)
        return self._memory.update(scan, sensor_pose, body, self._vehicle.footprint_radius)

    def clear(self) -> None:
        self._memory.clear()
