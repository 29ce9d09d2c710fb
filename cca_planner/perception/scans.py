"""Laser scans, remembered as cells and handed out as few convex pieces."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import kernel
from cca_planner.base.limits import MOST_SCAN_RETURNS, check_count
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.perception.point_hulls import cover

Points = NDArray[np.complex128]

#: Past this many remembered cells, the farthest are forgotten.
MOST_SCAN_CELLS = 200_000

# A cell's key is its tile's column and row, then its own within the tile, so sorted keys lie tile by tile.
_TILE_BITS, _INDEX_BITS = 8, 23
_IN_TILE, _MIDDLE = 2**_TILE_BITS - 1, 2 ** (_TILE_BITS + _INDEX_BITS - 1)
# In cells: from a centre to the farthest surface that it stands for, with the steps in which surfaces are traced.
_RADIUS, _TRACE_STEP = 0.8, 0.6
_DEPTH = 3.0
_BODY_PADDING = 1.5


class Scan(NamedTuple):
    """As sensor_msgs/LaserScan. For a sensor that is upside down, negate both angles."""

    ranges: Floats
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float


class ScanMemory:
    """What a laser has seen, until it sees through it or is twice `reach` away from it.

    By REP 117, +inf is free space, -inf is something nearer than `range_min`, and NaN says nothing; nor does a reading
    below `range_min`. Neighbouring returns up to `bridge` apart are one surface. Pieces contain every such surface, and
    stand out from it by at most 1.5 `resolution`, except where they span a hollow no longer than `bridge` or no deeper
    than 3 `resolution`. None is thicker than 2 `bridge`.
    """

    def __init__(self, resolution: float, reach: float, bridge: float, name: str = "scan") -> None:
        self._resolution, self._reach, self._bridge, self._name = resolution, reach, bridge, name
        self.clear()

    def clear(self) -> None:
        self._origin = complex(math.inf)
        self._keys: Ints = np.empty(0, np.int64)
        self._tiles: dict[int, list[Piece]] = {}
        self._guessed: Ints = np.empty(0, np.int64)
        self.obstacle = Obstacle(self._name, ())

    def __len__(self) -> int:
        return len(self._keys)

    def update(
        self, scan: Scan, sensor: Sequence[float] | Floats, body: Floats | None = None, body_radius: float = 0.0
    ) -> Obstacle:
        """Adds a scan taken at the pose `sensor`. Returns all that is known: the same object if nothing changed.

        `body` (n, 2), convex and anticlockwise, is the car then; returns from it are not obstacles.
        A scan that makes no sense raises ValueError and changes nothing.
        """
        _check(scan, sensor)
        place, size = complex(sensor[0], sensor[1]), self._resolution
        if abs(place - self._origin) > 0.5 * _MIDDLE * size:
            self.clear()
            self._origin = place
        # From here on, lengths are in cells and points are complex numbers.
        eye, first_angle = (place - self._origin) / size, sensor[2] + scan.angle_min
        outline = None if body is None else ((body[:, 0] + 1j * body[:, 1]) - self._origin) / size
        with np.errstate(invalid="ignore"):
            ranges = np.asarray(scan.ranges, dtype=float)
        beams = np.exp(1j * (first_angle + scan.angle_increment * np.arange(len(ranges))))
        is_valid = (ranges >= scan.range_min) & (ranges > 0.0)
        free = np.where(is_valid, np.minimum(ranges, min(scan.range_max, 2.0 * self._reach)), 0.0) / size

        points = np.asarray(eye + beams * free, dtype=np.complex128)
        padding = body_radius / size + _BODY_PADDING
        is_hit = is_valid & (ranges < min(scan.range_max, self._reach)) & ~_within(outline, padding, points)
        joined = is_hit[:-1] & is_hit[1:] & (np.abs(np.diff(points)) <= self._bridge / size)
        seen = _keys_of(np.concatenate([points[is_hit], _trace(points[:-1][joined], points[1:][joined])]))

        centers = _centers(self._keys)
        is_gone = _seen_through(centers - eye, free, first_angle, scan.angle_increment, scan.range_min / size)
        is_gone |= _within(outline, body_radius / size, centers)
        distances = np.abs(centers - eye)
        room = max(MOST_SCAN_CELLS - len(seen), 0)
        horizon = np.partition(distances, room)[room] if len(distances) > room else math.inf
        kept = self._keys[~is_gone & (distances < min(horizon, 2.0 * self._reach / size))]

        # Something too near to measure may be anywhere on its beam. That guess holds for this scan alone.
        blind = beams[ranges == -math.inf] * min(scan.range_min, self._reach) / size
        guesses = _trace(np.full(len(blind), eye), eye + blind)
        return self._rebuild(_distinct(kept, seen), _keys_of(guesses[~_within(outline, padding, guesses)]))

    def _rebuild(self, keys: Ints, guessed: Ints) -> Obstacle:
        before, after = _distinct(self._keys, self._guessed), _distinct(keys, guessed)
        self._keys, self._guessed = keys, guessed
        changed = _distinct(np.setxor1d(before, after, assume_unique=True) >> 2 * _TILE_BITS)
        for tile in changed.tolist():
            begin, end = after.searchsorted([tile << 2 * _TILE_BITS, (tile + 1) << 2 * _TILE_BITS])
            if begin < end:
                self._tiles[tile] = self._pieces(after[begin:end])
            else:
                del self._tiles[tile]
        if len(changed):
            every_piece = tuple(piece for pieces in self._tiles.values() for piece in pieces)
            self.obstacle = Obstacle(self._name, every_piece, remembered=True)
        return self.obstacle

    def _pieces(self, keys: Ints) -> list[Piece]:
        cells = np.column_stack([keys >> _TILE_BITS & _IN_TILE, keys & _IN_TILE]).astype(float)
        corner = self._origin + self._resolution * (_centers(keys[:1])[0] - complex(*cells[0]))
        bridge = max(self._bridge / self._resolution, 1.5)
        vertices, ends = cover(cells, bridge, _DEPTH, 2.0 * bridge)
        vertices = self._resolution * vertices + (corner.real, corner.imag)
        radius, bounds = _RADIUS * self._resolution, ends.tolist()
        return [Piece(vertices[begin:end], radius) for begin, end in zip([0, *bounds], bounds, strict=False)]


def _check(scan: Scan, sensor: Sequence[float] | Floats) -> None:
    check_count(len(scan.ranges), MOST_SCAN_RETURNS, "returns")
    if not math.isfinite(scan.angle_min + scan.angle_increment + scan.range_min + sum(sensor)):
        raise ValueError("has an angle, a range_min or a sensor pose that is not finite")
    if not 0.0 <= scan.range_min < scan.range_max:
        raise ValueError(f"needs 0 ≤ range_min < range_max, but has {scan.range_min:g} and {scan.range_max:g}")
    if len(scan.ranges) > 1 and not 1e-7 <= abs(scan.angle_increment) <= math.pi + 1e-6:
        raise ValueError(f"has an angle_increment of {scan.angle_increment:g}, which no scanner has")


def _distinct(*parts: Ints) -> Ints:
    keys = np.sort(np.concatenate(parts), kind="stable")
    return keys[np.diff(keys, prepend=-1) != 0]


def _keys_of(points: Points) -> Ints:
    column, row = np.rint(points.real).astype(np.int64) + _MIDDLE, np.rint(points.imag).astype(np.int64) + _MIDDLE
    tile = (column >> _TILE_BITS) << _INDEX_BITS | row >> _TILE_BITS
    return _distinct(tile << 2 * _TILE_BITS | (column & _IN_TILE) << _TILE_BITS | row & _IN_TILE)


def _centers(keys: Ints) -> Points:
    tile = keys >> 2 * _TILE_BITS
    column = (tile >> _INDEX_BITS) << _TILE_BITS | keys >> _TILE_BITS & _IN_TILE
    row = (tile & 2**_INDEX_BITS - 1) << _TILE_BITS | keys & _IN_TILE
    return (column - _MIDDLE) + 1j * (row - _MIDDLE)


def _trace(tails: Points, heads: Points) -> Points:
    """Points along each segment, its head included."""
    counts = np.ceil(np.abs(heads - tails) / _TRACE_STEP).astype(np.int64)
    segment = np.repeat(np.arange(len(counts)), counts)
    share = (np.cumsum(counts)[segment] - np.arange(len(segment))) / counts[segment]
    return tails[segment] + share * (heads - tails)[segment]


def _within(outline: Points | None, padding: float, points: Points) -> NDArray[np.bool_]:
    """Which points are within `padding` of the convex outline."""
    found = np.zeros(len(points), dtype=bool)
    if outline is not None:
        middle = outline.mean()
        near = np.flatnonzero(np.abs(points - middle) <= np.abs(outline - middle).max() + padding)
        edges, offsets = np.roll(outline, -1) - outline, points[near, None] - outline
        relative = offsets * edges.conj() / np.maximum(np.abs(edges) ** 2, 1e-18)
        distances = np.abs(offsets - np.clip(relative.real, 0.0, 1.0) * edges).min(axis=1)
        found[near] = (distances <= padding) | (relative.imag > 0.0).all(axis=1)
    return found


@kernel("c16[::1], f8[::1], f8, f8, f8")
def _seen_through(cells: Points, free: Floats, first_angle: float, increment: float, blind: float) -> NDArray[np.bool_]:
    """Which cells, given from the sensor, have every beam that touches or flanks them pass well beyond."""
    is_gone = np.zeros(len(cells), np.bool_)
    if len(free) < 2:
        return is_gone
    per_turn = 2.0 * math.pi / abs(increment)
    all_round = len(free) > per_turn - 1.5
    for cell in range(len(cells)):
        distance = abs(cells[cell])
        if distance <= max(blind, _RADIUS):
            continue
        beam = ((math.atan2(cells[cell].imag, cells[cell].real) - first_angle) / increment) % per_turn
        spread = _RADIUS / (distance * abs(increment))
        first, last = math.floor(beam - spread), math.ceil(beam + spread)
        if all_round or (first >= 0 and last < len(free)):
            while first <= last and free[first % len(free)] > distance + _DEPTH:
                first += 1
            is_gone[cell] = first > last
    return is_gone
