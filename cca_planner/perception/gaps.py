"""A few beams without a return, between beams that have one, are taken to show what their neighbours do."""

import math

from cca_planner.base.compiled import kernel
from cca_planner.perception.beams import FREE, MISSING, Beams, apart

#: Radians. A narrower gap is a dropout or one of the robot's posts, and not an opening or a blind side.
NARROW = 0.15
#: Metres. Someone fits through a wider gap, so it may be open however narrow it looks.
PASSABLE = 0.3


def bridged(beams: Beams) -> Beams:
    """Each narrow gap is then MISSING, and free as far as the nearer of its two neighbours."""
    _bridge(beams, FREE, PASSABLE)
    _bridge(beams, MISSING, math.inf)
    return beams


@kernel("Beams, i8, f8")
def _bridge(beams: Beams, least: int, widest: float) -> None:
    """Fills the narrow gaps, up to `widest` metres, between beams of at least this kind."""
    count, before = len(beams.kinds), -1
    for turn in range(2 * count):
        beam = turn % count
        if beams.kinds[beam] < least:
            continue
        other = before % count
        angle, free = apart(beams.bearings[beam], beams.bearings[other]), min(beams.free[beam], beams.free[other])
        if before >= 0 and 1 < turn - before < count // 2 and angle < NARROW and angle * free < widest:
            for between in range(before + 1, turn):
                beams.kinds[between % count], beams.free[between % count] = MISSING, free
        if turn >= count:
            break
        before = turn
