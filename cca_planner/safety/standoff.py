"""The distance that a plan must keep: the clearance, or from what is too near already, the distance that it has."""

import math

import numpy as np

from cca_planner.geometry.crowding import TAIL_SWING, crowding
from cca_planner.geometry.field import ObstacleField
from cca_planner.safety.certificate import Standoff
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State

# The most of its distance that a robot may lose to the error of its pose, and to that of its sensors.
_SHARE_FOR_ERRORS = 0.25
_ROUNDING = 1e-7


class StandoffKeeper:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: The most distance that the robot has had since it came inside its clearance.
        self._best = 0.0

    def moment(self, time: float, state: State, field: ObstacleField, position_error: float = 0.0) -> Moment:
        """What to plan from. The robot may be up to `position_error` from `state`."""
        settings, vehicle = self._settings, self._settings.vehicle
        clearance, margin, radius = settings.clearance, settings.margin, vehicle.footprint_radius
        gaps = crowding(field, vehicle.parts, state, radius + clearance + margin, time=time)[1]
        distance = float(gaps.min(initial=math.inf)) - radius
        aim = min(max(distance, clearance + 0.5 * margin), clearance + margin)
        standoff = Standoff(clearance, clearance, settings.prediction.margin_growth)
        moment = Moment(time, state, field, standoff, aim, field, 0.0, vehicle.model.pace(state.speed, state.steering))
        if distance >= clearance + _ROUNDING:
            self._best = 0.0
            return moment
        return self._inside_clearance(moment, max(distance, 0.0), position_error)

    def _inside_clearance(self, moment: Moment, distance: float, position_error: float) -> Moment:
        settings, vehicle, field = self._settings, self._settings.vehicle, moment.field
        tail, most = TAIL_SWING * settings.margin, _SHARE_FOR_ERRORS * distance
        swing, roughness = tail + min(position_error, most), min(settings.surface_resolution, most)
        keep = vehicle.footprint_radius + settings.clearance + _ROUNDING
        indices, gaps = crowding(
            field, vehicle.parts, moment.state, keep, settings.sensing_range, moment.time, roughness
        )
        allowance = swing + roughness * bool(field.remembered[indices].any())
        # Only noise or a new obstacle can have cost the robot more than that.
        self._best = max(self._best, distance) if self._best - allowance + _ROUNDING <= distance else distance
        floor = max(self._best - allowance, 0.0)
        reliefs = settings.clearance - np.maximum(gaps - vehicle.footprint_radius - swing, floor)
        # The NLP keeps a little more than the certificate demands.
        unaimed = moment.aimed_standoff - settings.clearance - 0.5 * tail - 0.25 * swing
        return moment._replace(
            field=field.shrunk(indices, reliefs),
            aimed_field=field.shrunk(indices, reliefs + unaimed),
            relief=float(reliefs.max(initial=0.0)),
        )
