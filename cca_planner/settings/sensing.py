"""Settings for turning what sensors report into obstacles."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class SensingSettings(Declared):
    scan_resolution: float = setting(
        0.0, "m", "The detail kept of scanned surfaces; 0 takes a fiftieth of the car's width.", low=0.0, high=2.0
    )
    scan_range: float = setting(
        0.0,
        "m",
        "Returns farther from the sensor are ignored, and forgotten at twice this; 0 suits the car's size and speed.",
        low=0.0,
        high=500.0,
    )
    jitter: float = setting(
        0.02, "m", "How far an obstacle's outline may jump between messages without having moved.", low=0.0, high=5.0
    )
