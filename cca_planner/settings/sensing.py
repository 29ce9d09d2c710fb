"""Settings for turning what sensors report into obstacles."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, SettingError, setting


@dataclass(frozen=True)
class SensingSettings(Declared):
    scan_resolution: float = setting(
        0.0, "m", "The detail kept of scanned surfaces; 0 takes a fiftieth of the car's width.", low=0.0, high=2.0
    )
    scan_range: float = setting(
        0.0,
        "m",
        "Returns farther from the sensor are ignored; 0 suits the car's size and speed.",
        low=0.0,
        high=500.0,
    )
    jitter: float = setting(
        0.02, "m", "How far an obstacle's outline may jump between messages without having moved.", low=0.0, high=5.0
    )
    min_height: float = setting(
        0.1,
        "m",
        "Lower `points`, and lower returns of a scanner that looks down, are floor. From the base frame.",
        low=-10.0,
        high=10.0,
    )
    max_height: float = setting(2.0, "m", "Higher `points` are overhead. From the base frame.", low=-10.0, high=50.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_height <= self.min_height:
            raise SettingError("max_height", f"must be above min_height, which is {self.min_height:g} m")
