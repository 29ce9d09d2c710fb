"""The distance that a plan must keep: the clearance, or for a car already inside it, the distance that it has."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import kernel
from cca_planner.geometry.field import REACH, ObstacleField
from cca_planner.geometry.gap import hull_gap, place_body
from cca_planner.safety.certificate import Standoff
from cca_planner.safety.hulls import room_for_sweeps, sweep_piece
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State

# A car that turns away from a wall swings its tail towards it, so it is allowed this share of the margin, once.
_TAIL_SWING = 0.1
_ROUNDING = 1e-7


class StandoffKeeper:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._floors = [0.0, 0.0]

    def update(self, time: float, state: State, field: ObstacleField) -> tuple[Standoff, float]:
        """What the certificate is to demand, and what the optimiser is to aim for near the car."""
        vehicle, clearance, margin = self._settings.vehicle, self._settings.clearance, self._settings.margin
        near = field.around(state.x, state.y, vehicle.reach + vehicle.footprint_radius + clearance + margin, time)
        aim, swing = clearance + margin, _TAIL_SWING * margin
        for kind, gap in enumerate(_gaps(vehicle.body, state.yaw, *near)):
            distance, floor = gap - vehicle.footprint_radius, self._floors[kind]
            if distance >= clearance + _ROUNDING:
                self._floors[kind], aim = clearance, min(aim, max(distance, clearance + 0.5 * margin))
            else:
                # Only noise or a new obstacle can have put the car below the floor.
                lowest = floor if floor + _ROUNDING <= distance else 0.0
                self._floors[kind] = max(lowest, distance - swing)
                aim = min(aim, self._floors[kind] + 0.75 * swing)
        static, moving = self._floors
        growth = self._settings.prediction.margin_growth if moving == clearance else 0.0
        return Standoff(static, moving, growth), aim


@kernel("f8[:, ::1], f8, f8[:, ::1], f8[:, ::1]")
def _gaps(body: Floats, yaw: float, vertices: Floats, pieces: Floats) -> tuple[float, float]:
    """From the body at the origin to the nearest static piece and to the nearest moving one."""
    car, swept = np.empty((len(body), 2)), room_for_sweeps(pieces)
    place_body(body, 0.0, 0.0, yaw, car, 0)
    static, moving = math.inf, math.inf
    for piece in range(len(pieces)):
        count, ellipse, radius = sweep_piece(vertices, pieces, piece, 0.0, 0.0, swept)
        gap = hull_gap(car, len(car), swept, 0, count, ellipse)[0] - radius
        if pieces[piece, REACH] > 0.0:
            moving = min(moving, gap)
        else:
            static = min(static, gap)
    return static, moving
