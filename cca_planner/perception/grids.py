"""Occupied cells into few convex pieces.

The cells are first covered exactly by boxes. Each piece then starts from the largest box left, and takes in touching
boxes for as long as its hull reaches no farther than the cells next to occupied ones.
"""

from collections.abc import Sequence

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel
from cca_planner.base.limits import LARGEST_COORDINATE, MOST_CELLS, MOST_GRID_RUNS, MOST_PIECES, check_count
from cca_planner.geometry.obstacle import Piece, rotation

# The columns of runs and boxes, in cells; right and top are exclusive. A run is a box one cell high.
_LEFT, _RIGHT, _BOTTOM, _TOP = range(4)
# Bounds on a merged piece, which keep the cost of testing a merge constant.
_MOST_ROWS, _MOST_CORNERS = 512, 16


def grid_pieces(occupied: Mask, resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)) -> tuple[Piece, ...]:
    """Convex pieces that cover every occupied cell, and besides them only parts of their eight neighbours.

    So a gap three cells wide stays open. `occupied[row, column]` is laid out as in nav_msgs/OccupancyGrid: `origin`
    (x, y, yaw) is the outer corner of cell [0, 0], and columns run along its x axis. Raises ValueError on bad input.
    """
    if np.ndim(occupied) != 2:
        raise ValueError("must have rows and columns")
    check_count(np.size(occupied), MOST_CELLS, "cells")
    if not 0.0 < resolution <= 1e3:
        raise ValueError(f"the resolution must be above 0 and at most 1000 m, not {resolution!r}")
    if len(origin) != 3 or not all(abs(value) <= LARGEST_COORDINATE for value in origin):
        raise ValueError(f"the origin must be x, y and yaw, finite and within ±{LARGEST_COORDINATE:g}")
    occupied = np.asarray(occupied, dtype=bool)
    runs = _runs(occupied)
    if len(runs) == 0:
        return ()
    boxes, box_of_run = _boxes(runs)
    areas = (boxes[:, _RIGHT] - boxes[:, _LEFT]) * (boxes[:, _TOP] - boxes[:, _BOTTOM])
    allowed = _runs(with_neighbours(occupied))
    corners, ends = _merge(
        boxes,
        np.argsort(-areas, kind="stable"),
        *_touching_boxes(runs, box_of_run, len(boxes)),
        allowed,
        np.searchsorted(allowed[:, _BOTTOM], np.arange(len(occupied) + 1)),
    )
    check_count(len(ends), MOST_PIECES, "separate patches of occupied cells")
    vertices: Floats = resolution * corners @ rotation(origin[2]).T + origin[:2]
    bounds = [0, *ends.tolist()]
    return tuple(Piece(vertices[bounds[index] : bounds[index + 1]]) for index in range(len(ends)))


def exact_pieces(occupied: Mask, resolution: float, origin: Sequence[float]) -> tuple[Piece, ...]:
    """Boxes that cover the occupied cells and nothing else, to measure against, of a grid that `grid_pieces` took."""
    runs = _runs(occupied)
    if len(runs) == 0:
        return ()
    corners = _boxes(runs)[0][:, [[_LEFT, _BOTTOM], [_RIGHT, _BOTTOM], [_RIGHT, _TOP], [_LEFT, _TOP]]]
    return tuple(map(Piece, np.ascontiguousarray(resolution * corners @ rotation(origin[2]).T + origin[:2])))


def _runs(mask: Mask) -> Ints:
    """The unbroken stretches of each row, in reading order."""
    changes = np.diff(mask, axis=1, prepend=False, append=False)
    check_count(int(np.count_nonzero(changes)) // 2, MOST_GRID_RUNS, "stretches of occupied cells")
    rows, columns = np.divmod(np.flatnonzero(changes), changes.shape[1])
    return np.column_stack([columns[::2], columns[1::2], rows[::2], rows[::2] + 1])


def with_neighbours(mask: Mask) -> Mask:
    wide = mask.copy()
    wide[:, 1:] |= mask[:, :-1]
    wide[:, :-1] |= mask[:, 1:]
    grown = wide.copy()
    grown[1:] |= wide[:-1]
    grown[:-1] |= wide[1:]
    return grown


def _boxes(runs: Ints) -> tuple[Ints, Ints]:
    """Stacks of equal runs, and the stack that each run is in."""
    order = np.lexsort((runs[:, _BOTTOM], runs[:, _RIGHT], runs[:, _LEFT]))
    stacked = runs[order]
    starts = np.concatenate([[True], (np.diff(stacked, axis=0) != (0, 0, 1, 1)).any(axis=1)])
    boxes = stacked[starts]
    boxes[:, _TOP] = stacked[np.roll(starts, -1), _TOP]
    box_of_run = np.empty(len(runs), np.int64)
    box_of_run[order] = np.cumsum(starts) - 1
    return boxes, box_of_run


def _touching_boxes(runs: Ints, box_of_run: Ints, box_count: int) -> tuple[Ints, Ints]:
    """Lists of the boxes that share an edge or a corner with each box, and where each list starts."""
    stride = int(runs[:, _RIGHT].max()) + 1
    row, next_row = runs[:, _BOTTOM] * stride, runs[:, _TOP] * stride
    firsts = np.searchsorted(row + runs[:, _RIGHT], next_row + runs[:, _LEFT], side="left")
    counts = np.searchsorted(row + runs[:, _LEFT], next_row + runs[:, _RIGHT], side="right") - firsts
    lower = np.repeat(box_of_run, counts)
    upper = box_of_run[np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]
    differ = lower != upper
    owners, others = np.concatenate([lower[differ], upper[differ]]), np.concatenate([upper[differ], lower[differ]])
    order = np.argsort(owners, kind="stable")
    return others[order], np.searchsorted(owners[order], np.arange(box_count + 1))


@kernel("i8[:, ::1], i8[::1], i8[::1], i8[::1], i8[:, ::1], i8[::1]", long=True)
def _merge(
    boxes: Ints, order: Ints, touching: Ints, first_touching: Ints, allowed: Ints, first_allowed: Ints
) -> tuple[Ints, Ints]:
    """The pieces' corners, one piece after another, and where each piece ends."""
    corners, ends = np.empty((4 * len(boxes), 2), np.int64), np.empty(len(boxes), np.int64)
    points, hull = np.empty((_MOST_CORNERS + 4, 2), np.int64), np.empty((2 * _MOST_CORNERS + 8, 2), np.int64)
    taken, queue = np.zeros(len(boxes), np.int64), np.empty(len(touching) + 1, np.int64)
    pieces, first = 0, 0
    for seed in order:
        queue[0] = seed
        head, tail, count = 0, 1, 0
        while head < tail:
            box = queue[head]
            head += 1
            if taken[box]:
                continue
            for corner in range(count):
                points[corner, 0], points[corner, 1] = corners[first + corner, 0], corners[first + corner, 1]
            for corner in range(4):
                points[count + corner, 0] = boxes[box, _LEFT + corner % 2]
                points[count + corner, 1] = boxes[box, _BOTTOM + corner // 2]
            size = _hull(points, count + 4, hull)
            if count and not (size <= _MOST_CORNERS and _stays_within(hull, size, allowed, first_allowed)):
                continue
            taken[box], count = 1, size
            for corner in range(count):
                corners[first + corner, 0], corners[first + corner, 1] = hull[corner, 0], hull[corner, 1]
            for entry in range(first_touching[box], first_touching[box + 1]):
                queue[tail] = touching[entry]
                tail += 1
        if count:
            first += count
            ends[pieces] = first
            pieces += 1
    return corners[:first], ends[:pieces]


@inner
def _hull(points: Ints, count: int, hull: Ints) -> int:
    """Writes the hull of the first `count` points, anticlockwise from the bottom left, and returns its size."""
    for unsorted in range(1, count):
        x, y, place = points[unsorted, 0], points[unsorted, 1], unsorted
        while place > 0 and (points[place - 1, 1] > y or (points[place - 1, 1] == y and points[place - 1, 0] > x)):
            points[place, 0], points[place, 1] = points[place - 1, 0], points[place - 1, 1]
            place -= 1
        points[place, 0], points[place, 1] = x, y
    size, fixed = 0, 1
    for step in range(2 * count - 1):
        if step == count:
            fixed = size
        point = min(step, 2 * count - 2 - step)
        x, y = points[point, 0], points[point, 1]
        while size > fixed:
            from_x, from_y = hull[size - 2, 0], hull[size - 2, 1]
            if (hull[size - 1, 0] - from_x) * (y - from_y) > (hull[size - 1, 1] - from_y) * (x - from_x):
                break
            size -= 1
        hull[size, 0], hull[size, 1] = x, y
        size += 1
    return size - 1


@inner
def _stays_within(hull: Ints, size: int, allowed: Ints, first_allowed: Ints) -> bool:
    """Whether, in every row, the hull lies within one allowed run. hull[size] repeats hull[0]."""
    bottom, top = hull[0, 1], hull[0, 1]
    for corner in range(size):
        top = max(top, hull[corner, 1])
    if top - bottom > _MOST_ROWS:
        return False
    rising, falling = 0, size
    for row in range(bottom, top):
        while hull[rising + 1, 1] <= row:
            rising += 1
        while hull[falling - 1, 1] <= row:
            falling -= 1
        left = min(_x_at(hull, falling, falling - 1, row), _x_at(hull, falling, falling - 1, row + 1))
        right = max(_x_at(hull, rising, rising + 1, row), _x_at(hull, rising, rising + 1, row + 1))
        low, high = first_allowed[row], first_allowed[row + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if allowed[middle, _LEFT] <= left else (low, middle)
        if left < allowed[low, _LEFT] or right > allowed[low, _RIGHT]:
            return False
    return True


@inner
def _x_at(hull: Ints, lower: int, upper: int, y: int) -> float:
    run, rise = hull[upper, 0] - hull[lower, 0], hull[upper, 1] - hull[lower, 1]
    return hull[lower, 0] + run * (y - hull[lower, 1]) / rise
