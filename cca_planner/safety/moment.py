"""What one cycle plans from."""

from typing import NamedTuple

from cca_planner.geometry.field import ObstacleField
from cca_planner.safety.certificate import Standoff
from cca_planner.vehicle.model import State

#: A slower robot counts as standing.
REST_SPEED = 1e-3


class Moment(NamedTuple):
    time: float
    state: State
    #: Pieces that the robot is too near are shrunk, so that it may keep the distance that it has.
    field: ObstacleField
    #: What the certificate demands.
    standoff: Standoff
    #: What the optimiser aims for near the robot, and the field in which it does.
    aimed_standoff: float
    aimed_field: ObstacleField
    #: The most by which a piece of `field` is shrunk.
    relief: float
    #: The state's, by the vehicle's model.
    pace: float

    @property
    def standing(self) -> bool:
        return abs(self.pace) < REST_SPEED
