"""A few beams without a return, between beams that have one, are taken to show what their neighbours do."""

from cca_planner.base.compiled import kernel
from cca_planner.perception.beams import FREE, MISSING, Beams, apart

#: Radians. A narrower gap is a dropout or one of the robot's posts, and not an opening or a blind side.
NARROW = 0.15


def bridged(beams: Beams) -> Beams:
    """Each narrow gap is then MISSING, and free as far as the nearer of its two neighbours."""
    _bridge(beams, FREE)
    _bridge(beams, MISSING)
    return beams


@kernel("Beams, i8")
def _bridge(beams: Beams, least: int) -> None:
    """Fills the narrow gaps between beams of at least this kind."""
    count, before = len(beams.kinds), -1
    for turn in range(2 * count):
        beam = turn % count
        if beams.kinds[beam] < least:
            continue
        other = before % count
        if (
            before >= 0
            and 1 < turn - before < count // 2
            and apart(beams.bearings[beam], beams.bearings[other]) < NARROW
        ):
            for between in range(before + 1, turn):
                beams.kinds[between % count] = MISSING
                beams.free[between % count] = min(beams.free[beam], beams.free[other])
        if turn >= count:
            break
        before = turn
