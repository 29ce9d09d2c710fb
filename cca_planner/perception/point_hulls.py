"""Covers points on surfaces with few convex hulls that leave the room between the surfaces free."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner, kernel

# In steps of the lattice that points are rounded to: a tile's side, and the deepest hollow that a hull may fill.
TILE, _DEPTH = 512, 6.0
_TILE_BITS, _INDEX_BITS = 9, 22


class Hulls(NamedTuple):
    #: (n, 2), hull after hull, each anticlockwise; and how many each has.
    vertices: Floats
    counts: Ints

    @classmethod
    def joined(cls, parts: "list[Hulls]") -> "Hulls":
        return cls(*map(np.concatenate, zip(NO_HULLS, *parts, strict=True)))


NO_HULLS = Hulls(np.empty((0, 2)), np.empty(0, np.int64))


def hulls_around(points: Floats, origin: Floats, step: float, bridge: float) -> Hulls:
    """Hulls that come within 0.71 `step` of every point. The points must lie within 10⁹ steps of `origin`.

    None is thicker than 2 `bridge`, or spans a hollow that is both longer than `bridge` and deeper than 6 `step`.
    """
    middle = 2 ** (_TILE_BITS + _INDEX_BITS - 1)
    column, row = np.rint((points - origin) / step).astype(np.int64).T + middle
    tile = (column >> _TILE_BITS) << _INDEX_BITS | row >> _TILE_BITS
    keys = np.sort(tile << 2 * _TILE_BITS | (column & TILE - 1) << _TILE_BITS | row & TILE - 1)
    vertices, counts = _cover_tiles(keys, max(bridge / step, 3.0))
    return Hulls(origin + step * (vertices - middle), counts)


@inner
def _long_axis(points: Floats, begin: int, end: int) -> tuple[float, float]:
    """Joins two points that are about as far apart as any."""
    one = other = begin
    for _ in range(2):
        one, farthest = other, -1.0
        for row in range(begin, end):
            distance = (points[row, 0] - points[one, 0]) ** 2 + (points[row, 1] - points[one, 1]) ** 2
            if distance > farthest:
                farthest, other = distance, row
    if one == other:
        return 1.0, 0.0
    return points[other, 0] - points[one, 0], points[other, 1] - points[one, 1]


@inner
def _ranking(keys: Floats) -> Ints:
    """The indices in rising order of key, by buckets and then insertion: about linear for cells along an axis."""
    low, high = math.inf, -math.inf
    for key in keys:
        low, high = min(low, key), max(high, key)
    scale = (len(keys) - 1) / max(high - low, 1e-12)
    starts, order = np.zeros(len(keys) + 1, np.int64), np.empty(len(keys), np.int64)
    for key in keys:
        starts[int((key - low) * scale) + 1] += 1
    for bucket in range(len(keys)):
        starts[bucket + 1] += starts[bucket]
    for index in range(len(keys)):
        bucket = int((keys[index] - low) * scale)
        order[starts[bucket]] = index
        starts[bucket] += 1
    for rank in range(1, len(keys)):
        index, place = order[rank], rank
        while place > 0 and keys[order[place - 1]] > keys[index]:
            order[place], place = order[place - 1], place - 1
        order[place] = index
    return order


@inner
def _sort_along(points: Floats, begin: int, end: int, x: float, y: float) -> tuple[float, float, int]:
    """Sorts the rows along (x, y). Returns their extent, their widest gap and the row after it."""
    keys, unsorted = np.empty(end - begin), np.empty((end - begin, 2))
    for row in range(begin, end):
        unsorted[row - begin, 0], unsorted[row - begin, 1] = points[row, 0], points[row, 1]
        # Whole numbers make the first term exact, and the second only breaks its ties.
        keys[row - begin] = (points[row, 0] * x + points[row, 1] * y) + 1e-7 * (points[row, 1] * x - points[row, 0] * y)
    order, widest, after = _ranking(keys), 0.0, begin
    for rank in range(end - begin):
        points[begin + rank, 0], points[begin + rank, 1] = unsorted[order[rank], 0], unsorted[order[rank], 1]
        if rank > 0 and keys[order[rank]] - keys[order[rank - 1]] > widest:
            widest, after = keys[order[rank]] - keys[order[rank - 1]], begin + rank
    length = math.hypot(x, y)
    return (keys[order[end - begin - 1]] - keys[order[0]]) / length, widest / length, after


@inner
def _left_of(points: Floats, tail: int, head: int, row: int) -> float:
    along_x, along_y = points[head, 0] - points[tail, 0], points[head, 1] - points[tail, 1]
    return along_x * (points[row, 1] - points[tail, 1]) - along_y * (points[row, 0] - points[tail, 0])


@inner
def _hull(points: Floats, begin: int, end: int, corners: Ints) -> int:
    """Andrew's chain on sorted rows. Writes the hull's rows anticlockwise, the first again last; returns how many."""
    count, floor = 0, 1
    for step in range(2 * (end - begin) - 1):
        row = begin + step if begin + step < end else 2 * end - begin - 2 - step
        while count > floor and _left_of(points, corners[count - 2], corners[count - 1], row) <= 0.0:
            count -= 1
        corners[count] = row
        count += 1
        if row == end - 1:
            floor = count
    return count


@inner
def _deepest_hollow(points: Floats, corners: Ints, count: int, bridge: float, depth: float) -> int:
    """The row farthest behind an edge that runs for more than `bridge` with no point within `depth`, else -1."""
    found, deepest = -1, 0.0
    for edge in range(count - 1):
        tail, head = corners[edge], corners[edge + 1]
        length = math.hypot(points[head, 0] - points[tail, 0], points[head, 1] - points[tail, 1])
        step, support, is_hollow, farthest, behind = (1 if head > tail else -1), tail, False, max(tail, head), 1e-9
        for row in range(tail + step, head + step, step):
            inside = _left_of(points, tail, head, row) / length
            if inside <= depth:
                is_hollow |= (
                    math.hypot(points[row, 0] - points[support, 0], points[row, 1] - points[support, 1]) > bridge
                )
                support = row
            elif inside > behind:
                farthest, behind = row, inside
        if is_hollow and behind > deepest:
            found, deepest = farthest, behind
    return found


@inner
def _cover(points: Floats, bridge: float, depth: float, thickness: float) -> tuple[Floats, Ints]:
    """Hulls that contain distinct points with whole coordinates below 1000, which it reorders.

    No hull is thicker than `thickness`, or spans a hollow both longer than `bridge` and deeper than `depth`.
    Returns their vertices, anticlockwise, and where each hull's vertices end.
    """
    vertices, ends = np.empty((len(points), 2)), np.empty(len(points), np.int64)
    corners, cuts = np.empty(2 * len(points), np.int64), np.empty(len(points) + 1, np.int64)
    begin, pending, filled, hulls = 0, 0, 0, 0
    cuts[0] = len(points)
    while begin < len(points):
        end = cuts[pending]
        x, y = _long_axis(points, begin, end)
        across, gap, cut = _sort_along(points, begin, end, -y, x)
        count = 0
        if gap <= bridge:
            _, gap, cut = _sort_along(points, begin, end, x, y)
        if gap <= bridge:
            count = _hull(points, begin, end, corners)
            cut = _deepest_hollow(points, corners, count, bridge, depth)
            if cut < 0 and across > thickness:
                cut = (begin + end) // 2
        if cut > begin:
            pending += 1
            cuts[pending] = cut
            continue
        for corner in range(max(count - 1, 1)):
            vertices[filled, 0], vertices[filled, 1] = points[corners[corner], 0], points[corners[corner], 1]
            filled += 1
        ends[hulls] = filled
        begin, pending, hulls = end, pending - 1, hulls + 1
    return vertices[:filled], ends[:hulls]


@kernel("i8[::1], f8")
def _cover_tiles(keys: Ints, bridge: float) -> tuple[Floats, Ints]:
    """A key is a point's tile, then its column and row within that, so sorted keys lie tile by tile."""
    vertices, counts, points = np.empty((len(keys), 2)), np.empty(len(keys), np.int64), np.empty((len(keys), 2))
    filled, hulls, count = 0, 0, 0
    for rank in range(len(keys)):
        key, following = keys[rank], keys[rank + 1] if rank + 1 < len(keys) else -1
        if key != following:
            points[count, 0], points[count, 1] = key >> _TILE_BITS & TILE - 1, key & TILE - 1
            count += 1
        tile = key >> 2 * _TILE_BITS
        if tile != following >> 2 * _TILE_BITS:
            corners, ends = _cover(points[:count], bridge, _DEPTH, 2.0 * bridge)
            for corner in range(len(corners)):
                vertices[filled + corner, 0] = corners[corner, 0] + TILE * (tile >> _INDEX_BITS)
                vertices[filled + corner, 1] = corners[corner, 1] + TILE * (tile & 2**_INDEX_BITS - 1)
            for hull in range(len(ends)):
                counts[hulls + hull] = ends[hull] - (ends[hull - 1] if hull else 0)
            filled, hulls, count = filled + len(corners), hulls + len(ends), 0
    return vertices[:filled], counts[:hulls]
