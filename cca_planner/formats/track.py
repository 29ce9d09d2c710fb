"""Reads an obstacle's `track`."""

from itertools import chain

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_COORDINATE, check_count
from cca_planner.formats.entry import Entry
from cca_planner.scene.tracks import ScriptedTrack

MOST_TRACK_ROWS = 400_000  # of all tracks together
_SHORTEST_STEP = 1e-9  # s; keeps speeds finite


def read_track(entry: Entry) -> ScriptedTrack:
    if not isinstance(entry.value, list) or not entry.value:
        raise entry.expected("a list of one or more rows [t, x, y]")
    with entry.blamed():
        check_count(len(entry.value), MOST_TRACK_ROWS, "rows")
    rows = _plain_rows(entry.value)
    if rows is None:
        rows = np.array([row.numbers("t, x, y") for row in entry.items()])
    times = rows[:, 0].copy()
    if len(early := np.flatnonzero(np.diff(times) < _SHORTEST_STEP)):
        row = int(early[0]) + 1
        raise entry.items()[row].error(f"times must rise, but {times[row]:.12g} follows {times[row - 1]:.12g}")
    return ScriptedTrack(times, np.asfortranarray(rows[:, 1:]))


def _plain_rows(rows: list[list[float]]) -> Floats | None:
    """All rows at once, if none needs a closer look. A crowd has too many to check one by one."""
    if set(map(type, rows)) != {list} or set(map(len, rows)) != {3}:
        return None
    values = list(chain.from_iterable(rows))
    if not set(map(type, values)) <= {int, float}:
        return None
    try:
        table = np.array(values, dtype=float).reshape(-1, 3)
    except OverflowError:
        return None
    return table if (np.abs(table) <= LARGEST_COORDINATE).all() else None
