"""A scenario's `lidar` and `costmap`. A key that is not given is None, and whoever simulates the sensor chooses."""

import math
from dataclasses import dataclass, replace
from typing import Any

from cca_planner.base.limits import MOST_SCAN_RETURNS
from cca_planner.formats.entry import Entry
from cca_planner.scene.lidar import Lidar
from cca_planner.scene.lidar_models import PRESETS, LidarModel
from cca_planner.vehicle.model import Vehicle

_ALL_ROUND = 6.28
_FARTHEST = 10_000.0  # m
# Cells along a costmap's side.
_FEWEST_CELLS, _MOST_CELLS, _MOST_DEFAULT_CELLS = 4, 4000, 500
_LIDAR_NUMBERS = {
    "range": (0.01, _FARTHEST),
    "field_of_view": (0.001, 360.0),
    "beams": (1, MOST_SCAN_RETURNS),
    "noise": (0.0, 10.0),
    "relative_noise": (0.0, 1.0),
    "rate": (1.0, 100.0),
    "latency": (0.0, 2.0),
    "poll": (0.0, 1.0),
    "jitter": (0.0, 1.0),
    "dropouts": (0.0, 1.0),
    "mixed_pixels": (0.0, 1.0),
    "false_returns": (0.0, 1000.0),
    "failures": (0.0, 1.0),
}
_LIDAR_FLAGS = ("sweeps", "clockwise", "publishes_failures")
_NO_RETURNS = {"inf": math.inf, "nan": math.nan, "zero": 0.0}
_LIDAR_CHOICES = {"model": tuple(PRESETS), "stamp": ("start", "delivery"), "no_return": tuple(_NO_RETURNS)}


@dataclass(frozen=True)
class LidarKeys:
    range: float | None = None
    field_of_view: float | None = None
    beams: int | None = None
    noise: float | None = None
    #: One of PRESETS.
    model: str | None = None
    #: The other fields of a LidarModel that were given, each with its value.
    habits: tuple[tuple[str, Any], ...] = ()

    def model_for(self, ideal: Lidar) -> LidarModel:
        """The preset with the given keys in place of its own. `ideal` has the measures of the preset of that name."""
        preset = PRESETS[self.model or "ideal"]
        if preset is not PRESETS["ideal"]:
            ideal = Lidar(preset.beams, preset.field_of_view, preset.range, preset.noise)
        lidar = self.applied_to(ideal)
        # A lidar that sees only part of the way round looks ahead.
        middle = preset.middle if lidar.field_of_view >= _ALL_ROUND else 0.0
        preset = replace(preset, beams=lidar.beams, field_of_view=lidar.field_of_view, middle=middle)
        return replace(preset, range=lidar.range_max, noise=lidar.noise, **dict(self.habits))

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
        """The side and the resolution. By default the robot can stop well inside it, and is 16 cells wide."""
        braking = 0.5 * max(vehicle.max_speed, vehicle.max_reverse_speed) ** 2 / vehicle.max_deceleration
        size = self.size or 2.0 * max(3.0 * vehicle.length, vehicle.length + 1.5 * braking)
        usual = min(max(vehicle.width / 16.0, size / _MOST_DEFAULT_CELLS), size / _FEWEST_CELLS)
        return size, self.resolution or usual


def read_lidar(entry: Entry) -> LidarKeys:
    given = {} if entry.value is None else entry.keys([*_LIDAR_NUMBERS, *_LIDAR_FLAGS, *_LIDAR_CHOICES])
    values: dict[str, Any] = {name: _lidar_value(name, each) for name, each in given.items()}
    if "beams" in values:
        if not values["beams"].is_integer():
            raise given["beams"].expected("a whole number")
        values["beams"] = int(values["beams"])
    if "no_return" in values:
        values["no_return"] = _NO_RETURNS[values["no_return"]]
    named = {name: values.pop(name, None) for name in ("range", "field_of_view", "beams", "noise", "model")}
    return LidarKeys(**named, habits=tuple(values.items()))


def _lidar_value(name: str, entry: Entry) -> float | bool | str:
    if name in _LIDAR_NUMBERS:
        return entry.number(*_LIDAR_NUMBERS[name])
    return entry.flag() if name in _LIDAR_FLAGS else entry.choice(_LIDAR_CHOICES[name])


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
