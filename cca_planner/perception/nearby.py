"""Which points lie near which, in time that grows with their number and not with its square."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import group, inner, kernel

_ROWS = 2**31


@group("f8[:, ::1], i8[::1], i8[::1], f8, f8, f8")
class Nearby(NamedTuple):
    """Points (n, 2), sorted into square cells: `points[order[k]]` has the k-th of the rising `keys`."""

    points: Floats
    order: Ints
    keys: Ints
    x: float
    y: float
    cell: float

    @classmethod
    def of(cls, points: Floats, cell: float) -> "Nearby":
        points = np.ascontiguousarray(points)
        x, y = points.min(axis=0).tolist() if len(points) else (0.0, 0.0)
        keys = ((points - (x, y)) / cell).astype(np.int64) @ (_ROWS, 1)
        order = np.argsort(keys, kind="stable")
        return cls(points, order, keys[order], x, y, float(cell))

    def nearest(self, places: Floats, radius: float) -> Ints:
        """For each place the number of the nearest point, or -1 if none is within `radius`."""
        return _nearest(self, np.ascontiguousarray(places), radius)

    def groups(self, links: Floats, joined: Mask) -> Ints:
        """A label for each point, which it shares with all within its link, and with the next if it is `joined`."""
        return _groups(self, links, joined)


@inner
def _first_from(keys: Ints, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@inner
def _columns(index: Nearby, x: float, radius: float) -> tuple[int, int]:
    return max(math.floor((x - radius - index.x) / index.cell), 0), math.floor((x + radius - index.x) / index.cell) + 1


@inner
def _stretch(index: Nearby, column: int, y: float, radius: float) -> tuple[int, int]:
    """The ranks of a column's points that may be within `radius` of `y`."""
    low, high = math.floor((y - radius - index.y) / index.cell), math.floor((y + radius - index.y) / index.cell)
    first = _first_from(index.keys, column * _ROWS + max(low, 0))
    return first, _first_from(index.keys, column * _ROWS + max(high + 1, 0))


@kernel("Nearby, f8[:, ::1], f8", long=True)
def _nearest(index: Nearby, places: Floats, radius: float) -> Ints:
    found = np.full(len(places), -1, np.int64)
    for place in range(len(places)):
        x, y, least = places[place, 0], places[place, 1], radius * radius
        left, right = _columns(index, x, radius)
        for column in range(left, right):
            first, end = _stretch(index, column, y, radius)
            for point in index.order[first:end]:
                squared = (index.points[point, 0] - x) ** 2 + (index.points[point, 1] - y) ** 2
                if squared <= least:
                    found[place], least = point, squared
    return found


@inner
def _root(parents: Ints, point: int) -> int:
    while parents[point] != point:
        parents[point] = parents[parents[point]]
        point = parents[point]
    return point


@kernel("Nearby, f8[::1], b1[::1]", long=True)
def _groups(index: Nearby, links: Floats, joined: Mask) -> Ints:
    parents = np.arange(len(links))
    for point in range(len(links)):
        x, y, link = index.points[point, 0], index.points[point, 1], links[point]
        if point < len(joined) and joined[point]:
            parents[_root(parents, point + 1)] = _root(parents, point)
        left, right = _columns(index, x, link)
        for column in range(left, right):
            first, end = _stretch(index, column, y, link)
            for other in index.order[first:end]:
                if other > point and (index.points[other, 0] - x) ** 2 + (index.points[other, 1] - y) ** 2 <= link**2:
                    parents[_root(parents, other)] = _root(parents, point)
    for point in range(len(links)):
        parents[point] = _root(parents, point)
    return parents
