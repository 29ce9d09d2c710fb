"""Something that has come up against the robot is hidden by it, so the robot waits before it sets off again."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import MOVING, Obstacle, Piece, Uncertainty
from cca_planner.perception.beams import Beams
from cca_planner.perception.outlines import within
from cca_planner.perception.track import Track

# It waits for these seconds after the last sign, and for as long as it takes to pass its length at this speed.
_PAUSE, _STROLL = 1.0, 1.0


class TouchHold:
    def __init__(self, length: float) -> None:
        """`length` is the robot's."""
        self._wait, self._last_sign = _PAUSE + length / _STROLL, -math.inf

    def update(
        self, tracks: list[Track], beams: Beams, now: float, body: Floats, radius: float
    ) -> tuple[Obstacle, ...]:
        """An obstacle on the robot itself, for as long as what has touched it may still be there.

        `body` is its convex parts, which grown by `radius` hold all that cannot be told from it.
        """
        signs = [each.points + each.shift_by(now) for each in tracks if each.has_moved and not each.is_lost]
        if now - self._last_sign < self._wait:
            signs.append(beams.ends[beams.hits])
        if signs and within(body, radius, np.concatenate(signs)).any():
            self._last_sign = now
        if now - self._last_sign >= self._wait:
            return ()
        middle = Piece(body[0].mean(axis=0, keepdims=True))
        return (Obstacle("whatever touched the robot", (middle,), doubt=Uncertainty(MOVING, now)),)
