"""What the layers above ask of a kind of drive. docs/architecture.md says what a new one has to provide."""

from abc import ABC, abstractmethod
from typing import ClassVar, Protocol, TypeVar

from cca_planner.base.arrays import Floats
from cca_planner.vehicle.braking import Stop
from cca_planner.vehicle.state import State

Number = TypeVar("Number", float, Floats)


class Measures(Protocol):
    """The settings of a Vehicle that models read."""

    @property
    def wheelbase(self) -> float: ...
    @property
    def reach(self) -> float: ...
    @property
    def footprint_radius(self) -> float: ...
    @property
    def length(self) -> float: ...
    @property
    def max_deceleration(self) -> float: ...
    @property
    def steers_at_rest(self) -> bool: ...


class Model(ABC):
    """A drive with two inputs: the acceleration, and the rate of its `steering`, the fifth state."""

    #: The settings that limit the steering and its rate, and a chart's title for the steering.
    LIMITS: ClassVar[tuple[str, str]]
    TITLE: ClassVar[str]
    #: It has wheels that hold their angle at rest. If not, the steering is a motion, and it can turn on the spot.
    is_steered: ClassVar[bool]

    #: Tells kernels and a Trajectory which model this is; see `kinematics`.
    wheelbase: float
    #: The length at which an error of heading counts as much as one of position.
    lever: float
    #: The sharpest bend that routes take while they drive.
    max_curvature: float
    #: Whether it obeys a steering command that has no speed.
    steers_at_rest: bool

    def __init__(self, vehicle: Measures) -> None:
        self.lock, self.rate = (float(getattr(vehicle, name)) for name in self.LIMITS)
        self._deceleration = vehicle.max_deceleration

    @abstractmethod
    def steering_of(self, speed: float, yaw_rate: float, otherwise: float = 0.0) -> float:
        """The steering that makes this motion, or `otherwise` if the motion does not tell."""

    @abstractmethod
    def pace(self, speed: Number, steering: Number) -> Number:
        """How fast it goes along its path, in m/s: 0 only at rest. It is negative in reverse if the model has gears."""

    @abstractmethod
    def at_pace(self, speed: Number, steering: Number, pace: Number) -> tuple[Number, Number]:
        """The speed and steering that take the same path at another pace."""

    @abstractmethod
    def braking_time(self, speed: Number, steering: Number) -> Number:
        """The least time to rest."""

    @abstractmethod
    def corrected(self, speed: float, steering: float, bend: float, turn: float) -> float:
        """The steering with the curvature `bend` added, and the yaw rate `turn` if it can make one."""

    @abstractmethod
    def stop(self, times: Floats, states: Floats, start: State, asked: Stop) -> tuple[State, Floats]:
        """The first state and each period's inputs of the quickest stop on the path of a plan that is at `start`."""

    def wheel_angle(self, steering: Number) -> Number:
        """The angle of the front wheels, which is also the steering that it can have at rest."""
        return steering * self.is_steered

    def pace_in(self, states: Floats) -> Floats:
        """The size of the pace, for rows of states."""
        return abs(self.pace(states[..., 3], states[..., 4]))
