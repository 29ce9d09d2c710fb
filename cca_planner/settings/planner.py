"""Every setting of the planner."""

import math
from dataclasses import dataclass, field

from cca_planner.base.declaration import Declared, setting
from cca_planner.settings.inputs import Grids, Inputs
from cca_planner.settings.path import PathSettings
from cca_planner.settings.safety import SafetySettings
from cca_planner.settings.sensing import SensingSettings
from cca_planner.settings.tracking import TrackingSettings
from cca_planner.vehicle.model import Vehicle


@dataclass(frozen=True)
class GoalTolerance(Declared):
    position: float = setting(0.1, "m", "How near the goal the base frame must come to rest.", low=0.001, high=100.0)
    yaw: float = setting(0.05, "rad", "How near the goal's heading; π or more takes any.", low=0.001, high=100.0)


@dataclass(frozen=True)
class Horizon(Declared):
    duration: float = setting(
        6.0,
        "s",
        "The least time that a plan looks ahead. It is lengthened to 1.5 times the braking time.",
        low=1.0,
        high=60.0,
    )
    intervals: int = setting(16, "", "Intervals of constant input in a plan.", low=6, high=100)
    obstacles: int = setting(
        4,
        "",
        "The nearest obstacles of each interval that the optimiser sees. The certificate sees them all.",
        low=2,
        high=12,
    )


@dataclass(frozen=True)
class Solver(Declared):
    name: str = setting("fatrop", "", "The NLP solver.", choices=("fatrop", "ipopt"))
    max_iterations: int = setting(
        5,
        "",
        "Iterations of a warm solve; a cold one gets ten times as many. An unfinished solve goes on next cycle.",
        low=1,
        high=3000,
    )
    tolerance: float = setting(1e-2, "", "When a solve has converged. Safety does not rest on it.", low=1e-9, high=0.1)
    compile: bool = setting(True, "", "Compile the NLP's functions in the background, where there is a C compiler.")
    radius_model: str = setting(
        "", "", "A file from `cca-planner fit-radius`, used in the NLP in place of the proved radius. Empty for none."
    )


@dataclass(frozen=True)
class Prediction(Declared):
    margin_growth: float = setting(
        0.0, "m/s", "Extra clearance from a moving obstacle, per second of looking ahead.", low=0.0, high=10.0
    )


@dataclass(frozen=True)
class Settings(Declared):
    frequency: float = setting(20.0, "Hz", "Planning cycles and commands per second.", low=1.0, high=200.0)
    clearance: float = setting(0.1, "m", "The distance kept from every obstacle at every instant.", low=0.0, high=20.0)
    odom_timeout: float = setting(0.5, "s", "Odometry older than this brakes the robot.", low=0.01, high=60.0)
    command_delay: float = setting(
        0.0, "s", "Time from sending a command until the robot acts on it.", low=0.0, high=2.0
    )
    vehicle: Vehicle = field(default_factory=Vehicle)
    goal_tolerance: GoalTolerance = field(default_factory=GoalTolerance)
    horizon: Horizon = field(default_factory=Horizon)
    solver: Solver = field(default_factory=Solver)
    prediction: Prediction = field(default_factory=Prediction)
    tracking: TrackingSettings = field(default_factory=TrackingSettings)
    sensing: SensingSettings = field(default_factory=SensingSettings)
    inputs: Inputs = field(default_factory=Inputs)
    grids: Grids = field(default_factory=Grids)
    safety: SafetySettings = field(default_factory=SafetySettings)
    path: PathSettings = field(default_factory=PathSettings)
    patience: float = setting(
        30.0,
        "s",
        "How long the robot waits for something that closes its way and may move, before it takes a long way round.",
        low=0.0,
        high=86_400.0,
    )

    @property
    def margin(self) -> float:
        """What the optimiser keeps beyond the clearance, so that an inexact solution still passes the certificate."""
        return 0.001 * self.vehicle.length

    @property
    def surface_resolution(self) -> float:
        """The detail that is kept of what sensors see."""
        return max(self.sensing.scan_resolution or self.vehicle.width / 50.0, 0.001)

    @property
    def sensing_range(self) -> float:
        """What is farther from a sensor is ignored."""
        return self.sensing.scan_range or max(
            10.0 * self.vehicle.length, self.horizon.duration * self.vehicle.max_speed
        )

    @property
    def stopping_distance(self) -> float:
        """From the top speed, with half a second to spare."""
        speed = max(self.vehicle.max_speed, self.vehicle.max_reverse_speed)
        return speed * (0.5 + self.command_delay + 0.5 * speed / self.vehicle.max_deceleration)

    @property
    def creep_pace(self) -> float:
        """The pace of the last resort, at which the stop allows only for what is seen to move."""
        return min(self.safety.unseen_speed, 0.5 * self.vehicle.max_speed)

    @property
    def interval(self) -> float:
        """The length of a plan's intervals, a whole number of cycles. Only the first is shorter."""
        braking = max(self.vehicle.max_speed, self.vehicle.max_reverse_speed) / self.vehicle.max_deceleration
        duration = max(self.horizon.duration, 1.5 * braking)
        return math.ceil(duration / (self.horizon.intervals - 1) * self.frequency - 1e-9) / self.frequency
