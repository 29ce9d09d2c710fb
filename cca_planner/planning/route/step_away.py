"""A robot that is stuck against something would be sent past the same corner by every search from where it stands."""

import numpy as np

from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.route.leg import rooms_at
from cca_planner.safety.moment import REST_SPEED
from cca_planner.search.route import Route
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State

_STEP = 0.2  # robot lengths
_SAMPLES = 20


def step_away(settings: Settings, field: ObstacleField, state: State) -> Route | None:
    """For a robot that stands: a short straight drive in either gear that gives it more room, if there is one."""
    if abs(state.speed) >= REST_SPEED:
        return None
    vehicle, best, most = settings.vehicle, None, settings.margin
    for gear in filter(vehicle.top_speed, (1.0, -1.0)):
        step = Route.of(state, [(gear * _STEP * vehicle.length, 0.0)])
        rooms = rooms_at(vehicle, field, settings.clearance, step.at(np.linspace(0.0, step.length, _SAMPLES)))
        if rooms.min() >= min(rooms[0], settings.margin) and rooms[-1] - rooms[0] > most:
            best, most = step, rooms[-1] - rooms[0]
    return best
