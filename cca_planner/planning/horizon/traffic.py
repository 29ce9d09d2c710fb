"""Decides whether to go, slow down, wait or pass: a local solve cannot make that choice, so tactics are tried in bulk.

Each is followed to twice the horizon, so that the robot does not come to rest where something is about to pass.
"""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import REACH, Surroundings
from cca_planner.perception.world import seen_in
from cca_planner.planning.horizon.foresight import Caution
from cca_planner.planning.horizon.reference import (
    Pace,
    Tactic,
    offset_at,
)
from cca_planner.planning.horizon.sketch import Sketch
from cca_planner.planning.horizon.tactic_cost import Scene, Wishes, cheapest
from cca_planner.planning.route.leg import Leg
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings

_LOOK_AHEAD = 2  # horizons
_SPEED_SHARES = (1.0, 0.7, 0.45, 0.25)
_STOP_SHARES = (0.0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.65)  # of what the robot could cover in one horizon
_OFFSETS = (0.7, 1.3, 1.8, 2.4, 3.5, 5.0, 7.0)  # robot widths, to either side
# Metres: however small the robot, lanes reach this far, and cost no more than those of one this wide.
_WIDEST_BERTH, _LEAST_WIDTH = 2.1, 0.6
_BUFFER = 0.3  # robot widths that are kept beyond the clearance where that costs little

# Costs, against progress, which is 1 for the unhindered robot and 0 for one that stands.
_PER_WIDTH_ASIDE = 0.12
_CHANGE_OF_MIND, _CHANGE_OF_LANE, _CHANGE_OF_SIDE = 0.03, 0.05, 0.2
# All tactics are compared again after this many seconds, or once the present one costs this much more.
_REVIEW_PERIOD, _SURPRISE = 0.19, 0.15
# An unhurried change of lane is so many times as long as the shortest. One that can wait does so for these seconds.
_UNHURRIED, _POSTPONED = 2.5, 1.0
# What it costs not to wait, and as much again to hurry.
_HASTE = 0.005


class Traffic:
    """Chooses the tactic for one leg, cycle after cycle."""

    def __init__(self, settings: Settings, leg: Leg) -> None:
        self._settings, self._leg, width = settings, leg, settings.vehicle.width
        sizes = [widths * width for widths in _OFFSETS if widths <= 3.5 or widths * width <= _WIDEST_BERTH + 1e-9]
        self._offsets = [0.0, *(side * size for size in sizes if size <= leg.leeway for side in (1.0, -1.0))]
        #: When all tactics were last compared, and what the best then cost.
        self._reviewed = -math.inf, 0.0

    def choose(
        self, moment: Moment, progress: float, pace: Pace, current: Tactic, knots: Floats
    ) -> tuple[Tactic, Floats]:
        """The best tactic, and its `Schedule.caps`. `knots` are the horizon's, from 0."""
        if not len(moment.field.threats.pieces) and current == Tactic():
            return current, np.full(len(knots), math.inf)
        scene = self._scene(moment, progress, pace, knots)
        here = offset_at(current.lane, progress, self._leg.length)
        if here == 0.0:
            current = current if current.offset else Tactic(current.speed_share, current.stop)
            cost, caps = _cost_of(Tactic(), scene)
            if cost <= 0.0:
                return Tactic(), caps
        cost, caps = _cost_of(current, scene)
        if abs(moment.time - self._reviewed[0]) < _REVIEW_PERIOD and cost < self._reviewed[1] + _SURPRISE:
            return current, caps

        shortest = progress + 0.6 * pace.speed**2 / pace.ramp.deceleration
        stops = [
            shortest + share * min(pace.top_speed * knots[-1], self._leg.length - shortest) for share in _STOP_SHARES
        ]
        paces = [(current.speed_share, current.stop)]
        paces += [(share, math.inf) for share in _SPEED_SHARES] + [(1.0, float(stop)) for stop in stops]
        lanes = [current.lane] + [
            (progress, _change_length(self._settings, abs(offset - here), pace.speed), here, offset)
            for offset in self._offsets
            if offset != current.offset
        ]
        prices = self._prices(len(paces), np.array([lane[-1] for lane in lanes]))
        row, column, cost, caps = cheapest(np.array(paces), np.array(lanes), prices, scene)
        self._reviewed = moment.time, cost - prices[row, column]
        best = Tactic(*paces[row], *lanes[column])
        return self._calmest(best, scene) if best.change_at >= progress and best.offset != here else (best, caps)

    def _calmest(self, tactic: Tactic, scene: Scene) -> tuple[Tactic, Floats]:
        """The same change of lane, as late and as gentle as costs nothing."""
        progress, pace, shift = scene.way.progress, scene.pace, abs(tactic.offset - tactic.offset_from)
        # What may be a person often turns out to be a thing. What moves may change its course, so it gets room at once.
        wait = 0.0 if tactic.offset_from or len(scene.movers.pieces) else _POSTPONED * pace.top_speed
        gentle = _UNHURRIED * _change_length(self._settings, shift, pace.top_speed)
        changes = [(progress + wait, gentle), (progress, gentle), tactic.lane[:2]]
        lanes = [(*change, tactic.offset_from, tactic.offset) for change in changes]
        _, column, _, caps = cheapest(np.array([tactic[:2]]), np.array(lanes), _HASTE * np.arange(3.0)[None], scene)
        return Tactic(*tactic[:2], *lanes[column]), caps

    def _prices(self, paces: int, offsets: Floats) -> Floats:
        """The first pace and the first lane are the present ones."""
        prices = np.zeros((paces, len(offsets)))
        prices += _PER_WIDTH_ASIDE * np.abs(offsets) / max(self._settings.vehicle.width, _LEAST_WIDTH)
        prices += _CHANGE_OF_SIDE * (offsets * offsets[0] < 0.0)
        prices[1:] += _CHANGE_OF_MIND
        # However little a lane costs, it is left once it has no use.
        prices[:, 1:] += np.where(offsets[1:], _CHANGE_OF_LANE, min(_CHANGE_OF_LANE, 0.5 * prices[0, 0]))
        return prices

    def _scene(self, moment: Moment, progress: float, pace: Pace, knots: Floats) -> Scene:
        settings, vehicle, (time, state, field) = self._settings, self._leg.vehicle, moment[:3]
        times = np.concatenate(
            [knots, knots[-1] + (knots[-1] - knots[-2]) * np.arange(1, (_LOOK_AHEAD - 1) * len(knots))]
        )
        keep, buffer = settings.clearance + vehicle.footprint_radius, _BUFFER * vehicle.width
        reach = (
            min(pace.top_speed * times[-1], self._leg.length - progress)
            + vehicle.reach
            + keep
            + 2.0 * max(self._offsets)
        )
        near, threats = (each.around(state.x, state.y, reach, time, times[-1]) for each in (field, field.threats))
        moves = near.pieces[:, REACH] > 0.0
        standing, movers = (Sketch.of(Surroundings(near.vertices, near.pieces[chosen])) for chosen in (~moves, moves))
        wishes = Wishes(keep, buffer, settings.prediction.margin_growth, vehicle.max_curvature)
        way, caution = self._leg.way(progress, state), Caution.of(settings, vehicle, threats, buffer, seen_in(field))
        return Scene(way, pace, times, len(knots), vehicle.body, wishes, standing, movers, caution)


def _cost_of(tactic: Tactic, scene: Scene) -> tuple[float, Floats]:
    return cheapest(np.array([tactic[:2]]), np.array([tactic.lane]), np.zeros((1, 1)), scene)[2:]


def _change_length(settings: Settings, shift: float, speed: float) -> float:
    """Long enough for the steering angle, the lateral acceleration and the steering rate."""
    vehicle = settings.vehicle
    pace = max(speed, 0.5 * vehicle.max_speed)
    curvature = min(0.7 * vehicle.max_curvature, vehicle.max_lateral_acceleration / pace**2)
    by_rate = (24.0 * shift * (vehicle.model.wheelbase or pace) * pace / vehicle.model.rate) ** (1 / 3)
    return max(math.sqrt(6.0 * shift / curvature), by_rate, 4.0 * shift, vehicle.length)
