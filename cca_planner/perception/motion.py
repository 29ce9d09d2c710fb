"""The evidence of motion: a return lies where free space was seen beyond doubt, or behind what has just left."""

import math
from collections import deque

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel
from cca_planner.perception.beams import BLIND, HIT, Beams, locate, passage, passage_at
from cca_planner.perception.surfaces import Tolerance, least_motion

# Seconds. The last reading is asked, and the latest that are at least so old.
_AGES = (0.0, 0.15, 0.35, 0.7, 1.4)
# One reading proves little.
_WITNESSES = 2
#: m/s. Nothing faster is followed from one reading to the next.
FASTEST = 8.0
# Metres behind what has left, beyond which a return is never the same thing.
_RECEDED = 2.0
# Metres by which two surfaces are apart, beyond what the beams can tell.
_LEAST_GAP = 0.03
# Returns are evidence if they are as wide (m) as a child's leg and a good share of their surface, or as wide as a body.
_LEG, _SHARE, _BODY = 0.04, 0.4, 0.25


class MotionDetector:
    """The space that one sensor's latest readings showed to be free, as exactly as its beams did."""

    def __init__(self) -> None:
        self._past: deque[tuple[float, Beams, Tolerance]] = deque()

    def moved(self, beams: Beams, proved: Floats, stamp: float, asked: Mask, tolerance: Tolerance) -> tuple[Mask, Mask]:
        """Which of the `asked` hits have moved, and which are on a surface that has.

        It then remembers the beams, each as far as it has `proved` free space.
        """
        past, votes = self._past, np.zeros(len(asked), np.int64)
        while len(past) > 1 and stamp - past[1][0] >= _AGES[-1]:
            past.popleft()
        stamps, rows = np.array([each[0] for each in past]), np.flatnonzero(asked)
        witnesses = set(np.maximum(stamps.searchsorted(stamp - np.array(_AGES)) - 1, 0).tolist()) if past else set()
        for when, earlier, then in map(past.__getitem__, witnesses):
            farthest = min(FASTEST * (stamp - when), _RECEDED)
            _vote(earlier, beams, rows, Tolerance(*map(max, tolerance, then)), farthest, votes)
        past.append((stamp, beams._replace(free=proved), tolerance))
        moved = votes >= _WITNESSES
        surfaces = asked & _whole_surfaces(beams, moved.copy(), _LEAST_GAP + tolerance.same)
        return moved & surfaces, surfaces


@inner
def is_evidence(count: int, total: int, spacing: float) -> bool:
    """Whether `count` of a thing's returns are more than a flickering edge, a mixed pixel or a chair's leg."""
    return count >= 2 and count * spacing >= _LEG and (count >= _SHARE * total or count * spacing >= _BODY)


@kernel("Beams, b1[::1], f8")
def _whole_surfaces(beams: Beams, moved: Mask, gap: float) -> Mask:
    """A surface has moved as a whole or not at all. One that is dark, shiny or tilted comes into view bit by bit."""
    first, last, count, total = 0, -1, 0, 0
    for beam in range(len(moved) + 1):
        if beam < len(moved) and beams.kinds[beam] != HIT:
            continue
        spacing, ends = beams.step * beams.ranges[last], beams.ends
        if (
            beam == len(moved)
            or math.hypot(ends[beam, 0] - ends[last, 0], ends[beam, 1] - ends[last, 1]) > gap + spacing
        ):
            moved[first:beam] = count == total or is_evidence(count, total, spacing)
            first, count, total = beam, 0, 0
        if beam < len(moved):
            last, count, total = beam, count + moved[beam], total + 1
    return moved


@kernel("Beams, Beams, i8[::1], Tolerance, f8, i8[::1]")
def _vote(earlier: Beams, beams: Beams, rows: Ints, tolerance: Tolerance, farthest: float, votes: Ints) -> None:
    for beam in rows:
        after, bearing, distance = locate(earlier, beams.ends[beam, 0], beams.ends[beam, 1])
        margin, wobble = least_motion(tolerance, distance), tolerance.wobble
        if distance <= max(earlier.near, margin):
            continue
        if passage(earlier, after, bearing, distance + margin, margin / distance + wobble) != BLIND:
            votes[beam] += 1
        elif earlier.kinds[after] == HIT and margin < distance - earlier.ranges[after] < farthest:
            x, y = earlier.ends[after, 0], earlier.ends[after, 1]
            is_near = math.hypot(x - beams.ends[beam, 0], y - beams.ends[beam, 1]) < farthest
            votes[beam] += is_near and passage_at(beams, x, y, margin, wobble) != BLIND
