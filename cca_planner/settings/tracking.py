"""Settings for a robot that is not the model."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class TrackingSettings(Declared):
    steering_lag: float = setting(
        0.0, "s", "Time constant with which the wheels follow a steering command.", low=0.0, high=2.0
    )
    calibrate: bool = setting(
        True, "", "Learn how the drive, the brakes and the steering differ from what is declared."
    )
    response_time: float = setting(
        0.5,
        "s",
        "How quickly feedback returns the robot to its plan. Raise it if the robot weaves.",
        low=0.05,
        high=10.0,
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
        "A robot that was told to stand does so below this measured speed. Observed noise widens it.",
        low=0.0,
        high=2.0,
    )
    jump_distance: float = setting(
        0.5, "m", "A step in odometry that its speed does not explain is a fault beyond this.", low=0.01, high=1000.0
    )
    jump_angle: float = setting(0.3, "rad", "The same for its heading.", low=0.01, high=4.0)
    speed_lag: float = setting(0.0, "s", "Time constant with which the speed follows its command.", low=0.0, high=3.0)
    speed_gain: float = setting(
        1.0, "", "The speed that the drive makes, over the speed it is told.", low=0.2, high=5.0
    )
    wheels_centre: bool = setting(
        False, "", "Whether a Twist without speed straightens the wheels, as with ros2_control. It is also learnt."
    )
