"""Something that has come up against the car is hidden by it, and must be neither driven off with nor swung into."""

import math

import numpy as np

from cca_planner.geometry.obstacle import MOVES, Doubt, Obstacle, Piece
from cca_planner.geometry.transform import Transform
from cca_planner.perception.outlines import OwnBody
from cca_planner.perception.view import View
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose

# Seconds for which it is waited for after its last sign, unless beams show that it has gone.
_LINGERING = 1.5
# So many more returns from the body than before are not the body's.
_MORE_RETURNS = 3
# Seconds for which it may then stand beside the tail, and the optimiser's margins that the tail may swing meanwhile.
_BESIDE_TAIL, _SWING = 8.0, 4.0


class Touch:
    def __init__(self) -> None:
        self._last_sign = -math.inf
        self._usual_returns = math.inf

    def update(self, view: View, body: OwnBody, touches: bool, own_returns: int) -> list[Obstacle]:
        """An obstacle on the car itself, for as long as what touched it may still be there."""
        now, lingers = view.stamp, 0.0 <= view.stamp - self._last_sign < _LINGERING
        if touches:
            self._last_sign = now
        elif not lingers:
            self._usual_returns = min(own_returns, self._usual_returns + 1.0)
            return []
        elif own_returns >= self._usual_returns + _MORE_RETURNS:
            self._last_sign = now
        elif not view.is_solid and view.space.clears(body.rim(), 0.0).all():
            self._last_sign = -math.inf
            return []
        return [Obstacle("whatever touched the car", (Piece(view.eye[None]),), doubt=Doubt(MOVES, now))]


class Flanks:
    """After a touch, the sides of the tail that a sensor cannot see are taken, so the car sets off straight."""

    def __init__(self) -> None:
        self._touched = -math.inf
        self._sides: list[Obstacle] = []

    def update(self, view: View, touched: bool, car: Pose, settings: Settings) -> list[Obstacle]:
        if touched:
            vehicle = settings.vehicle
            rear_axle = Transform.planar(vehicle.to_rear_axle(car))
            (tail, right), (_, left) = vehicle.body.min(axis=0), vehicle.body.max(axis=0)
            gap = vehicle.footprint_radius + settings.clearance + _SWING * settings.margin
            sides = (np.array([[tail, y], [max(tail, 0.0), y]]) for y in (left + gap, right - gap))
            self._sides = [Obstacle("what may stand by the tail", (Piece(rear_axle.on_ground(s)),)) for s in sides]
            self._touched = view.stamp
        if not 0.0 <= view.stamp - self._touched < _BESIDE_TAIL:
            return []
        self._sides = [side for side in self._sides if not view.space.clears(side.pieces[0].vertices, 0.0).all()]
        return self._sides
