"""The flaws of the simulated robot."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class Imperfections(Declared):
    """How the simulated robot differs from the planner's model. By default it does not."""

    delay: float = setting(0.0, "s", "Time until the robot acts on a command.", low=0.0, high=2.0)
    steering_lag: float = setting(0.0, "s", "Time constant of its steering.", low=0.0, high=2.0)
    noise: float = setting(
        0.0,
        "m",
        "Standard deviation of odometry's x and y. Speed gets as much per second, and yaw a quarter as much per metre.",
        low=0.0,
        high=10.0,
    )
    slip: bool = setting(False, "", "Let the tyres slip, by the single-track model of commonroad-vehicle-models.")
    seed: int = setting(0, "", "Seed of the noise.", low=0, high=2**31 - 1)
    speed_gain: float = setting(
        1.0, "", "The speed that its drive makes, over the speed it is told.", low=0.2, high=5.0
    )
    speed_lag: float = setting(0.0, "s", "Time constant of its speed.", low=0.0, high=3.0)
    dead_band: float = setting(
        0.0, "m/s", "Its drive ignores less, or less than `vehicle.min_speed`.", low=0.0, high=10.0
    )
    brakes: float = setting(1.0, "", "The share of `vehicle.max_deceleration` that it has.", low=0.1, high=5.0)
    slope: float = setting(0.0, "", "The ground's rise per metre along x.", low=-0.3, high=0.3)
    drift: float = setting(
        0.0, "", "Odometry counts this share too far, and turns by as many radians per 10 m.", low=-0.5, high=0.5
    )
    centres: bool = setting(False, "", "A Twist without speed straightens its wheels.")
    held_from: float = setting(0.0, "s", "When an emergency stop takes hold of it.", low=0.0, high=86_400.0)
    held_for: float = setting(0.0, "s", "For how long it is held.", low=0.0, high=86_400.0)
    turn_drift: float = setting(0.0, "", "Odometry counts this share too much of every turn.", low=-0.5, high=0.5)
    wander: float = setting(
        0.0,
        "rad/m",
        "Standard deviation of a random drift of odometry's yaw, which changes over 1 m.",
        low=0.0,
        high=0.5,
    )
