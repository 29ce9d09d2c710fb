"""One thing that moves, with its velocity and a bound on that velocity's error.

A sensor sees a different part of a thing each time, so centres mislead. What is followed is how far the thing reaches
in each of 16 directions, and only in those in which free space is seen just beyond it.
"""

import math
from collections import deque

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import kernel
from cca_planner.perception.beams import BLIND, HIT, Beams, passage_at
from cca_planner.perception.motion import is_evidence
from cca_planner.perception.outlines import AROUND, farthest, outline_of

#: How fast something is taken to be until its velocity is known: a brisk walk.
UNKNOWN_SPEED = 2.0
#: Seconds for which something that has stopped still counts as moving.
STOPPED = 8.0

_DIRECTIONS = np.ascontiguousarray(AROUND[::2])
# Seconds of returns that make up its outline: one step, so that both legs are in it wherever they swing.
_STEP = 0.55
# Standard deviations in the bound on the velocity's error.
_SIGMAS = 2.0
# It moves once it has stirred in so many readings and for so many seconds, and has left its first place by so many metres.
_READINGS, _SUSTAINED, _TRAVEL = 3, 0.45, 0.08
_SLOWEST = 0.1  # m/s
# Metres: how far beyond a side free space is looked for, and the most that is assumed to lie behind what is seen.
_PROBE, _DEPTH = 0.12, 0.3
# Seconds for which a limb keeps a velocity that differs from its body's, as a foot does while it swings.
_SWING = 0.3
_LEARNING = 0.3  # the share of one sighting in the scatter


class Track:
    def __init__(self, number: int, acceleration: float, velocity: Floats | None = None) -> None:
        """`velocity` is a first guess. Call `see` next."""
        self.number, self._acceleration = number, acceleration
        self.velocity: Floats = np.zeros(2) if velocity is None else velocity
        self._covariance = UNKNOWN_SPEED**2 * np.eye(2)
        #: The variance of one sighting's velocity, which is large for legs; and how much of that the sensor causes.
        self._scatter = self._noise = 0.0
        #: When it was last seen, and when it last showed evidence of motion.
        self.seen = self.stirred = -math.inf
        self.sightings, self.has_moved = 0, False
        #: For how many seconds it has shown such evidence; and the least speed that explains its last returns.
        self.stirred_for, self.pace = 0.0, UNKNOWN_SPEED
        self._stirrings = 0
        #: As last seen: its returns; and a convex outline, which grown by `padding` holds it.
        self.points = self.outline = self._anchor = np.empty((0, 2))
        self.padding = 0.0
        self._reaches = np.full(len(_DIRECTIONS), math.nan)
        self._outlines: deque[tuple[float, Floats]] = deque()

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def is_moving(self) -> bool:
        return self.has_moved and self.speed >= _SLOWEST and self.seen - self.stirred < _STEP

    @property
    def error(self) -> float:
        """The bound on the error of `velocity`."""
        (xx, xy), (_, yy) = self._covariance.tolist()
        return min(_SIGMAS * math.sqrt(0.5 * (xx + yy) + math.hypot(0.5 * (xx - yy), xy)), UNKNOWN_SPEED)

    @property
    def swing(self) -> float:
        """How far a part may soon be ahead of its outline. For a rigid thing it is nearly nothing."""
        return _SWING * math.sqrt(max(self._scatter - self._noise, 0.0))

    def shift_by(self, time: float) -> Floats:
        """How far it is predicted to have gone since it was seen."""
        return self.velocity * (time - self.seen)

    def see(self, beams: Beams, stamp: float, points: Floats, noise: float, has_stirred: bool) -> None:
        """`points` are its returns, and `noise` their error. `has_stirred` if they are evidence of motion."""
        sights = points - beams.eye
        distances = np.hypot(*sights.T)
        self.padding = noise + 0.5 * beams.step * float(distances[0])
        reaches = _reaches(points, _DIRECTIONS, beams, _PROBE + 2.0 * self.padding)
        if self.sightings:
            self._estimate(reaches - self._reaches, stamp - self.seen)
            self.stirred_for += (stamp - self.seen) * has_stirred
        else:
            self._anchor = points
        self.points, self._reaches, self.seen, self.sightings = points, reaches, stamp, self.sightings + 1
        if has_stirred:
            self.stirred, self._stirrings = stamp, self._stirrings + 1
            self.has_moved = self.has_moved or self._has_set_off(beams)

        depth = min(0.5 * math.dist(points.min(axis=0), points.max(axis=0)), _DEPTH)
        self._outlines.append((stamp, outline_of(np.vstack([points, points + sights * (depth / distances)[:, None]]))))
        while stamp - self._outlines[0][0] > _STEP:
            self._outlines.popleft()
        self.outline = outline_of(np.vstack([each + self.velocity * (stamp - when) for when, each in self._outlines]))

    def _has_set_off(self, beams: Beams) -> bool:
        """A surface that only comes into view, or flickers, is still where it was."""
        is_sustained = self._stirrings >= _READINGS and self.stirred_for >= _SUSTAINED and self.speed >= _SLOWEST
        if not is_sustained:
            return False
        left = int(np.count_nonzero(gaps_to_hits(self._anchor, beams) > _TRAVEL + self.padding))
        return is_evidence(left, len(self._anchor), beams.step * math.dist(self._anchor[0], beams.eye))

    def _estimate(self, steps: Floats, elapsed: float) -> None:
        """A Kalman filter on how far each side has come. NaN stands for a side that was not seen both times."""
        covariance = self._covariance + (self._acceleration * elapsed) ** 2 * np.eye(2)
        known = steps == steps
        if known.any():
            directions = _DIRECTIONS[known]
            surprises = steps[known] / elapsed - directions @ self.velocity
            if self.sightings > 1:
                # A side that leaps has gained or lost a part.
                surprises = np.clip(surprises, -UNKNOWN_SPEED, UNKNOWN_SPEED)
                share = max(_LEARNING, 1.0 / (self.sightings - 1))
                self._scatter += share * (float(surprises @ surprises) / len(surprises) - self._scatter)
            # The sides that face the sensor are together one measurement of each component.
            self._noise = (self.padding / elapsed) ** 2
            weight = 4.0 / (len(_DIRECTIONS) * (self._scatter + self._noise))
            covariance = _inverse(_inverse(covariance) + weight * directions.T @ directions)
            self.velocity = self.velocity + weight * covariance @ (surprises @ directions)
        self._covariance = covariance


def _inverse(matrix: Floats) -> Floats:
    (xx, xy), (_, yy) = matrix.tolist()
    return np.array([[yy, -xy], [-xy, xx]]) / (xx * yy - xy * xy)


@kernel("f8[:, ::1], f8[:, ::1], Beams, f8")
def _reaches(points: Floats, directions: Floats, beams: Beams, probe: float) -> Floats:
    """How far the points reach in each direction; NaN where the thing may reach farther, out of sight."""
    reaches = np.full(len(directions), math.nan)
    for side in range(len(directions)):
        cos, sin = directions[side, 0], directions[side, 1]
        tip = farthest(points, cos, sin)[0]
        x, y = points[tip, 0], points[tip, 1]
        faces_sensor = (beams.x - x) * cos + (beams.y - y) * sin > -0.2 * math.hypot(beams.x - x, beams.y - y)
        probe_here = min(probe, 0.5 * math.hypot(beams.x - x, beams.y - y))
        if faces_sensor and passage_at(beams, x + probe_here * cos, y + probe_here * sin, 0.0, 0.0) != BLIND:
            reaches[side] = x * cos + y * sin
    return reaches


@kernel("f8[:, ::1], Beams")
def gaps_to_hits(points: Floats, beams: Beams) -> Floats:
    """From each point to the nearest hit."""
    squares = np.full(len(points), math.inf)
    for beam in range(len(beams.kinds)):
        for row in range(len(points) if beams.kinds[beam] == HIT else 0):
            squared = (beams.ends[beam, 0] - points[row, 0]) ** 2 + (beams.ends[beam, 1] - points[row, 1]) ** 2
            squares[row] = min(squares[row], squared)
    return np.sqrt(squares)
