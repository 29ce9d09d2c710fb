"""Something that has come up against the car is hidden by it, and must not be driven off with."""

import math

from cca_planner.geometry.obstacle import MOVES, Doubt, Obstacle, Piece
from cca_planner.perception.view import View

# Seconds for which it is waited for after its last sign.
_LINGERING = 1.5
# So many more returns from the body than before are not the body's.
_MORE_RETURNS = 3


class Touch:
    def __init__(self) -> None:
        self._last_sign = -math.inf
        self._usual_returns = math.inf

    def update(self, view: View, touches: bool, own_returns: int) -> list[Obstacle]:
        """An obstacle on the car itself, for as long as what touched it may still be there."""
        now, lingers = view.stamp, 0.0 <= view.stamp - self._last_sign < _LINGERING
        if touches:
            self._last_sign = now
        elif not lingers:
            self._usual_returns = min(own_returns, self._usual_returns + 1.0)
            return []
        elif own_returns >= self._usual_returns + _MORE_RETURNS:
            self._last_sign = now
        return [Obstacle("whatever touched the car", (Piece(view.eye[None]),), doubt=Doubt(MOVES, now))]
