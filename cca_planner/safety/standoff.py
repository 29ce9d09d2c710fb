"""The distance that a plan must keep: the clearance, but from what the car is already too near, the distance it has."""

import numpy as np

from cca_planner.geometry.crowding import crowding
from cca_planner.geometry.field import REACH, X_MIN, Y_MAX, ObstacleField
from cca_planner.safety.certificate import Standoff
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import State

# A car that turns away from a wall swings its tail towards it, so it is allowed this share of the margin, once.
_TAIL_SWING = 0.1
_ROUNDING = 1e-7


class StandoffKeeper:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: For each piece that is too near, by its obstacle's name and its box: the most distance that the car has had.
        self._bests: dict[tuple[str, bytes], float] = {}

    def moment(self, time: float, state: State, field: ObstacleField, doubt: float = 0.0) -> Moment:
        """What to plan from. The car may be up to `doubt` from `state`, and may swing by so much more."""
        vehicle, clearance, margin = self._settings.vehicle, self._settings.clearance, self._settings.margin
        radius, ahead = vehicle.footprint_radius, 2.0 * vehicle.length + 1.0 / vehicle.max_curvature
        indices, gaps = crowding(field, vehicle.parts, state, radius + clearance + margin, 0.0, time)
        aim = float(np.clip(gaps.min(initial=np.inf) - radius, clearance + 0.5 * margin, clearance + margin))
        before, self._bests, swing = self._bests, {}, _TAIL_SWING * margin
        if (gaps < radius + clearance + _ROUNDING).any():
            indices, gaps = crowding(field, vehicle.parts, state, radius + clearance + _ROUNDING, ahead, time)
            swing += min(doubt, 0.25 * max(float(gaps.min()) - radius, 0.0))
            floors = [self._floor(field, *each, swing, before) for each in zip(indices, gaps - radius, strict=True)]
            field = field.relieved(indices, clearance - np.array(floors))
        standoff = Standoff(clearance, clearance, self._settings.prediction.margin_growth)
        spare = 0.75 * _TAIL_SWING * margin + 0.25 * (swing - _TAIL_SWING * margin)
        return Moment(time, state, field, standoff, aim, spare, vehicle.model.pace(state.speed, state.steering))

    def _floor(
        self, field: ObstacleField, index: int, distance: float, swing: float, before: dict[tuple[str, bytes], float]
    ) -> float:
        """It rises as the car leaves. Only noise or a new obstacle can have put the car below it."""
        name, piece = field.name_of(index), field.pieces[index]
        key = name, b"" if piece[REACH] else piece[X_MIN : Y_MAX + 1].tobytes()
        of_obstacle = min((best for (owner, _), best in before.items() if owner == name), default=0.0)
        kept = [best for best in (before.get(key, 0.0), of_obstacle) if best - swing + _ROUNDING <= distance]
        self._bests[key] = max([distance, *kept])
        return max(self._bests[key] - swing, 0.0)
