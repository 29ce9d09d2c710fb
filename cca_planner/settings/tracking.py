"""Settings for a car that is not the model."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class TrackingSettings(Declared):
    steering_lag: float = setting(
        0.0, "s", "Time constant with which the wheels follow a steering command.", low=0.0, high=2.0
    )
    calibrate: bool = setting(
        True, "", "Learn the steering's gain and bias, tyre slip, and up to 0.3 s of delay or lag beyond the declared."
    )
    response_time: float = setting(
        0.5, "s", "How quickly feedback returns the car to its plan. Raise it if the car weaves.", low=0.05, high=10.0
    )
    tolerance: float = setting(
        0.5,
        "",
        "The share of `clearance` by which the body may stray from its plan before plans start afresh from odometry.",
        low=0.0,
        high=1.0,
    )
    steering_reserve: float = setting(
        0.0, "", "The share of the steering's angle and rate that plans leave to feedback.", low=0.0, high=0.5
    )
    standstill_speed: float = setting(
        0.05,
        "m/s",
        "A car that was told to stand does so below this measured speed. Observed noise widens it.",
        low=0.0,
        high=2.0,
    )
    jump_distance: float = setting(
        0.5, "m", "A step in odometry that its speed does not explain is a fault beyond this.", low=0.01, high=1000.0
    )
    jump_angle: float = setting(0.3, "rad", "The same for its heading.", low=0.01, high=4.0)
