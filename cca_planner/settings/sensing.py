"""Settings for turning what sensors report into obstacles."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, SettingError, setting


@dataclass(frozen=True)
class SensingSettings(Declared):
    scan_resolution: float = setting(
        0.0, "m", "The detail kept of scanned surfaces; 0 takes a fiftieth of the robot's width.", low=0.0, high=2.0
    )
    scan_range: float = setting(
        0.0,
        "m",
        "Returns farther from the sensor are ignored; 0 suits the robot's size and speed.",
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
    thinnest: float = setting(
        0.05,
        "m",
        "The thinnest thing that must not fall between two beams. Ground counts as seen only where they lie closer.",
        low=0.001,
        high=100.0,
    )
    timeout: float = setting(
        0.5,
        "s",
        "The robot stops when a sensor that has spoken is silent for this long, or for three of its periods if that "
        "is longer.",
        low=0.01,
        high=3600.0,
    )
    sweep: str = setting(
        "learn",
        "",
        "Whether a scanner takes its beams in the order of its array, or against it.",
        choices=("learn", "with_array", "against_array"),
    )
    stamp: str = setting(
        "learn",
        "",
        "Which beam of a sweep, in time, a scan's stamp belongs to.",
        choices=("learn", "first_beam", "last_beam"),
    )
    delay: float = setting(
        0.0,
        "s",
        "By how much a sensor's stamps are late against odometry's. With `stamp: learn`, it is the first guess.",
        low=-1.0,
        high=1.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_height <= self.min_height:
            raise SettingError("max_height", f"must be above min_height, which is {self.min_height:g} m")
