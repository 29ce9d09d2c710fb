"""What one cycle plans from."""

from typing import NamedTuple

from cca_planner.geometry.field import ObstacleField
from cca_planner.safety.certificate import Standoff
from cca_planner.vehicle.model import State

#: A slower car counts as standing.
REST_SPEED = 1e-3


class Moment(NamedTuple):
    time: float
    state: State
    #: Pieces that the car is too near have a RELIEF.
    field: ObstacleField
    #: What the certificate demands.
    standoff: Standoff
    #: What the optimiser aims for near the car; and what it keeps beyond the relieved distance from a piece.
    aimed_standoff: float
    spare: float
    #: The state's, by the vehicle's model.
    pace: float

    @property
    def standing(self) -> bool:
        return abs(self.pace) < REST_SPEED
