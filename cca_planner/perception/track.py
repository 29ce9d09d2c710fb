"""One thing that moves, or has just stirred: where it is, how fast, and how sure that is."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import kernel
from cca_planner.perception.beams import HIT, Beams
from cca_planner.perception.gaps import PASSABLE
from cca_planner.perception.motion import is_evidence
from cca_planner.perception.outlines import outline_of
from cca_planner.perception.velocity import UNKNOWN_SPEED, estimate, reaches_of

#: Seconds for which something that has stopped still counts as moving.
STOPPED = 8.0

# Seconds of sightings that give its outline and velocity: one step, so that both legs are in it wherever they swing.
_STEP = 0.55
# It moves once it has stirred in so many readings and for so many seconds, and has left its place by so many metres.
_READINGS, _SUSTAINED, _TRAVEL = 3, 0.45, 0.08
_SLOWEST = 0.1  # m/s
# Seconds for which it is believed without evidence, for each further second in which it has stirred.
_CREDIT = 4.0
# Metres: the most that is assumed to lie behind what is seen.
_DEPTH = 0.3
# Seconds for which a limb keeps a velocity that differs from its body's, as a foot does while it swings.
_SWING = 0.35


class _Sighting(NamedTuple):
    stamp: float
    #: For how long the track had been in view by then.
    watched: float
    outline: Floats
    reaches: Floats


class Track:
    def __init__(self, number: int, acceleration: float, velocity: Floats | None = None) -> None:
        """`velocity` is a first guess. Call `see` next."""
        self.number, self.acceleration = number, acceleration
        self.velocity: Floats = np.zeros(2) if velocity is None else velocity
        #: The bound on the error of `velocity`; and the least speed that explains its last returns.
        self.error = self.pace = UNKNOWN_SPEED
        #: How far a part may soon be ahead of its outline. For a rigid thing it is nearly nothing.
        self.swing = 0.0
        #: When it was last seen, and when it last showed evidence of motion.
        self.seen = self.stirred = -math.inf
        self.sightings, self.has_moved = 0, False
        #: Whether it is out of sight, with no prediction, or with one whose place has been seen free.
        self.is_lost = False
        #: Whether it went out of sight behind something, or into a blind side.
        self.is_occluded = False
        #: As last seen: its returns; and a convex outline, which grown by `padding` holds it.
        self.points = self.outline = self._first_points = np.empty((0, 2))
        self.padding = 0.0
        self._stirrings, self._is_coherent = 0, False
        self._stirred_for = self._still_for = 0.0
        self._recent: deque[_Sighting] = deque()

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def is_moving(self) -> bool:
        return self.has_moved and self.speed >= _SLOWEST and self._still_for < _STEP

    @property
    def credit(self) -> float:
        """Seconds for which it may stand, or fail to return. What was barely seen to move is soon given up."""
        return _CREDIT * max(self._stirred_for - _SUSTAINED, 0.0)

    @property
    def has_stirred_often(self) -> bool:
        return self._stirrings >= _READINGS

    def shift_by(self, time: float) -> Floats:
        """How far it is predicted to have gone since it was seen."""
        return self.velocity * (time - self.seen)

    def see(self, beams: Beams, stamp: float, points: Floats, noise: float, has_stirred: bool) -> None:
        """`points` are its returns, and `noise` their error. `has_stirred` if they are evidence of motion."""
        sights, recent = points - beams.eye, self._recent
        distances = np.hypot(sights[:, 0], sights[:, 1])
        self.padding = noise + 0.5 * beams.step * float(distances[0])
        depth = min(0.5 * math.dist(points[0], points[-1]), _DEPTH)
        outline = outline_of(np.concatenate([points, points + sights * (depth / distances)[:, None]]))
        # Time out of sight is left out, so that what comes back into view edge first keeps its outline.
        elapsed = min(stamp - self.seen, 0.5 * _STEP) if recent else 0.0
        watched = recent[-1].watched + elapsed if recent else 0.0
        recent.append(_Sighting(stamp, watched, outline, reaches_of(points, beams, self.padding)))
        while watched - recent[0].watched > _STEP:
            recent.popleft()
        if self.sightings:
            self._estimate()
        else:
            self._first_points = points
        self.is_lost = self.is_occluded = False
        self._stirred_for += elapsed * has_stirred
        self._still_for = 0.0 if has_stirred else self._still_for + elapsed
        self.points, self.seen, self.sightings = points, stamp, self.sightings + 1
        moved_on = [each.outline + self.velocity * (stamp - each.stamp) for each in recent]
        self.outline = outline_of(np.concatenate(moved_on))
        if has_stirred:
            self.stirred, self._stirrings = stamp, self._stirrings + 1
            self.has_moved = self.has_moved or self._has_set_off(beams)

    def _estimate(self) -> None:
        times, _, _, reaches = zip(*self._recent, strict=True)
        self.velocity, error, scatter = estimate(np.array(times), np.array(reaches), self.padding, self.velocity)
        # A mean over some time is behind by half of what the velocity can change in it.
        self.error = min(error + 0.5 * self.acceleration * (times[-1] - times[0]), UNKNOWN_SPEED)
        # While one foot stands and hides the other, legs look rigid.
        self.swing = max(_SWING * scatter, self.swing * math.exp((times[-2] - times[-1]) / STOPPED))
        self._is_coherent = self.speed > max(error, _SLOWEST)

    def _has_set_off(self, beams: Beams) -> bool:
        """A surface that only comes into view, or flickers, is still where it was."""
        if not self.has_stirred_often or self._stirred_for < _SUSTAINED or not self._is_coherent:
            return False
        first = self._first_points
        # What comes towards the sensor hides the place that it has left.
        is_vacant = beams.pass_through(first, self.padding) | beams.occlude(first, PASSABLE)
        left = int(np.count_nonzero(is_vacant & (gaps_to_hits(first, beams) > _TRAVEL + self.padding)))
        return is_evidence(left, len(first), beams.step * math.dist(first[0], beams.eye))


@kernel("f8[:, ::1], Beams")
def gaps_to_hits(points: Floats, beams: Beams) -> Floats:
    """From each point to the nearest hit."""
    squares = np.full(len(points), math.inf)
    for beam in range(len(beams.kinds)):
        for row in range(len(points) if beams.kinds[beam] == HIT else 0):
            squared = (beams.ends[beam, 0] - points[row, 0]) ** 2 + (beams.ends[beam, 1] - points[row, 1]) ** 2
            squares[row] = min(squares[row], squared)
    return np.sqrt(squares)
