"""A scenario's `lidar` and `costmap`. A key that is not given is None, and whoever simulates the sensor chooses."""

import math
from dataclasses import dataclass

from cca_planner.base.limits import MOST_SCAN_RETURNS
from cca_planner.simulation.files.entry import Entry
from cca_planner.simulation.lidar import Lidar
from cca_planner.vehicle.model import Vehicle

_ALL_ROUND = 6.28
_FARTHEST = 10_000.0  # m
# Cells along a costmap's side.
_FEWEST_CELLS, _MOST_CELLS, _MOST_DEFAULT_CELLS = 4, 4000, 500


@dataclass(frozen=True)
class LidarKeys:
    range: float | None = None
    field_of_view: float | None = None
    beams: int | None = None
    noise: float | None = None

    def applied_to(self, default: Lidar) -> Lidar:
        view = self.field_of_view or default.field_of_view
        return Lidar(
            self.beams or default.beams,
            2.0 * math.pi if view >= _ALL_ROUND else view,
            self.range or default.range_max,
            default.noise if self.noise is None else self.noise,
        )


@dataclass(frozen=True)
class CostmapKeys:
    size: float | None = None
    resolution: float | None = None

    def layout(self, vehicle: Vehicle) -> tuple[float, float]:
        """The side and the resolution. By default the car can stop well inside it, and is 16 cells wide."""
        braking = 0.5 * max(vehicle.max_speed, vehicle.max_reverse_speed) ** 2 / vehicle.max_deceleration
        size = self.size or 2.0 * max(3.0 * vehicle.length, vehicle.length + 1.5 * braking)
        usual = min(max(vehicle.width / 16.0, size / _MOST_DEFAULT_CELLS), size / _FEWEST_CELLS)
        return size, self.resolution or usual


def read_lidar(entry: Entry) -> LidarKeys:
    limits = {
        "range": (0.01, _FARTHEST),
        "field_of_view": (0.001, 360.0),
        "beams": (1, MOST_SCAN_RETURNS),
        "noise": (0.0, 10.0),
    }
    values = _numbers(entry, limits)
    beams = values.get("beams")
    if beams is not None and not beams.is_integer():
        raise entry.keys()["beams"].expected("a whole number")
    return LidarKeys(values.get("range"), values.get("field_of_view"), int(beams or 0) or None, values.get("noise"))


def read_costmap(entry: Entry, vehicle: Vehicle) -> CostmapKeys:
    keys = CostmapKeys(**_numbers(entry, {"size": (0.01, _FARTHEST), "resolution": (0.001, 100.0)}))
    size, resolution = keys.layout(vehicle)
    if not _FEWEST_CELLS <= (cells := round(size / resolution)) <= _MOST_CELLS:
        raise entry.error(
            f"a size of {size:g} m at a resolution of {resolution:g} m is {cells:,} cells a side; "
            f"it must be from {_FEWEST_CELLS} to {_MOST_CELLS:,}"
        )
    return keys


def _numbers(entry: Entry, limits: dict[str, tuple[float, float]]) -> dict[str, float]:
    given = {} if entry.value is None else entry.keys(limits)
    return {name: each.number(*limits[name]) for name, each in given.items()}
