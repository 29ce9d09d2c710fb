"""The evidence of motion: a return lies where free space was seen beyond doubt, or behind what has just left."""

import math
from collections import deque

import numpy as np

from cca_planner.base.arrays import Ints, Mask
from cca_planner.base.compiled import kernel
from cca_planner.perception.beams import BLIND, FREE, HIT, Beams, locate, passage, passage_at
from cca_planner.perception.surfaces import Tolerance

# Seconds. The last reading is asked, and the latest that are at least so old.
_AGES = (0.0, 0.15, 0.35, 0.7, 1.4)
# One reading proves little.
_WITNESSES = 2
# Metres behind what has left, within which a return may be the same thing.
_RECEDED = 1.0


class FreeSpace:
    """The space that one sensor's latest readings showed to be free, as exactly as its beams did."""

    def __init__(self) -> None:
        self._past: deque[tuple[float, Beams, Tolerance]] = deque()

    def moved(self, beams: Beams, stamp: float, asked: Mask, tolerance: Tolerance) -> Mask:
        """Which of the `asked` hits have moved. It then remembers the beams."""
        past, votes = self._past, np.zeros(len(asked), np.int64)
        while len(past) > 1 and stamp - past[1][0] >= _AGES[-1]:
            past.popleft()
        stamps, rows = np.array([each[0] for each in past]), np.flatnonzero(asked)
        witnesses = set(np.maximum(stamps.searchsorted(stamp - np.array(_AGES)) - 1, 0).tolist()) if past else set()
        for _, earlier, then in map(past.__getitem__, witnesses):
            _vote(earlier, beams, rows, max(tolerance.moved, then.moved), max(tolerance.wobble, then.wobble), votes)
        past.append((stamp, beams, tolerance))
        return votes >= _WITNESSES


@kernel("Beams, Beams, i8[::1], f8, f8, i8[::1]")
def _vote(earlier: Beams, beams: Beams, rows: Ints, margin: float, wobble: float, votes: Ints) -> None:
    for beam in rows:
        after, bearing, distance = locate(earlier, beams.ends[beam, 0], beams.ends[beam, 1])
        if distance <= max(earlier.near, margin):
            continue
        if passage(earlier, after, bearing, distance + margin, margin / distance + wobble) != BLIND:
            votes[beam] += 1
        elif earlier.kinds[after] == HIT and margin < distance - earlier.ranges[after] < _RECEDED:
            x, y = earlier.ends[after, 0], earlier.ends[after, 1]
            is_near = math.hypot(x - beams.ends[beam, 0], y - beams.ends[beam, 1]) < _RECEDED
            votes[beam] += is_near and passage_at(beams, x, y, margin, wobble) >= FREE
