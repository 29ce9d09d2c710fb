"""A scan memory that suits the car."""

from collections.abc import Sequence

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.perception.scans import Scan, ScanMemory
from cca_planner.settings.planner import Settings


def sensing_reach(settings: Settings) -> float:
    """What is farther from a sensor is ignored."""
    vehicle = settings.vehicle
    return settings.sensing.scan_range or max(10.0 * vehicle.length, settings.horizon.duration * vehicle.max_speed)


def scan_memory(settings: Settings) -> ScanMemory:
    width, narrowest = settings.vehicle.width, settings.vehicle.narrowest
    return ScanMemory(
        max(settings.sensing.scan_resolution or width / 50.0, 0.001), sensing_reach(settings), 0.5 * narrowest
    )


class ScanObstacles:
    """Turns one laser's scans into one obstacle that stands. `Perception` also finds what moves, and what was seen."""

    def __init__(self, settings: Settings) -> None:
        self._vehicle, self._memory = settings.vehicle, scan_memory(settings)

    def update(
        self, scan: Scan, sensor_pose: Sequence[float] | Floats, base_pose: Sequence[float] | Floats
    ) -> Obstacle:
        """Poses are in the planning frame, at the scan's stamp. The result is the same object until it changes."""
        body = self._vehicle.parts_at(base_pose)
        return self._memory.update(scan, sensor_pose, body, self._vehicle.footprint_radius)

    def clear(self) -> None:
        self._memory.clear()
