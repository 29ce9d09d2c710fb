"""All obstacles packed into two arrays, which is how the kernels read them."""

import copy
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.obstacle import MOVING, Obstacle, Piece, Uncertainty, displacement

# The columns of a piece's row.
FIRST, COUNT = 0, 1  # its rows in the vertex array
RADIUS, QXX, QXY, QYY = 2, 3, 4, 5  # the ball and the ellipse added to their hull
X_MIN, Y_MIN, X_MAX, Y_MAX = 6, 7, 8, 9  # a box around all of it, at STAMP
VELOCITY_X, VELOCITY_Y, YAW_RATE, PIVOT_X, PIVOT_Y, STAMP = 10, 11, 12, 13, 14, 15
REACH = 16  # of a moving piece: no point is farther from the pivot; 0 for a static one
INDEX = 17  # its row in the whole field
KIND, SEEN, SPEED_ERROR = 18, 19, 20  # its Uncertainty; KIND is 0 if it has none and stands
COLUMNS = 21

# The SEEN of what is told, and so is always up to date.
_ALWAYS = 1e300


@group("f8[:, ::1], f8[:, ::1]")
class Surroundings(NamedTuple):
    """The pieces near a place, with that place as the origin and the present as time 0."""

    vertices: Floats
    pieces: Floats


class ObstacleField:
    """An unchanging snapshot of the world. Build a new one when something changes; unchanged obstacles pack at once.

    It pickles as its arrays, and so crosses to another process at the cost of a copy.
    """

    def __init__(self, obstacles: Iterable[Obstacle] = ()) -> None:
        self.obstacles = tuple(obstacle for obstacle in obstacles if obstacle.pieces)
        packed = [_pack(obstacle) for obstacle in self.obstacles]
        self.names = [obstacle.name for obstacle in self.obstacles]
        self._remembered = np.array([obstacle.remembered for obstacle in self.obstacles], dtype=bool)
        self._hold(
            np.concatenate([np.empty((0, 2)), *(vertices for vertices, _ in packed)]),
            np.concatenate([np.empty((0, COLUMNS)), *(pieces for _, pieces in packed)]),
            np.repeat(np.arange(len(packed)), [len(pieces) for _, pieces in packed]),
        )

    @staticmethod
    def of_hulls(
        name: str, vertices: Floats, counts: Ints, radius: float, doubt: Uncertainty | None = None
    ) -> "ObstacleField":
        """One remembered obstacle that stands: hulls of `counts` of the `vertices` each, grown by `radius`."""
        field, rows = ObstacleField.__new__(ObstacleField), np.zeros((len(counts), COLUMNS))
        rows[:, COUNT], rows[:, RADIUS], rows[:, KIND:] = counts, radius, doubt or (0.0, _ALWAYS, 0.0)
        if not _measure(vertices, rows, False):
            raise ValueError(f"obstacle {name!r} has a value that is not finite")
        field.names, field._remembered = [name], np.ones(1, dtype=bool)
        field._hold(vertices, rows, np.zeros(len(counts), np.int64))
        return field

    def _hold(self, vertices: Floats, pieces: Floats, owners: Ints) -> None:
        self.vertices, self.pieces, self._owners = vertices, pieces, owners
        pieces[:, FIRST] = np.cumsum(pieces[:, COUNT]) - pieces[:, COUNT]
        pieces[:, INDEX] = np.arange(len(pieces))
        self.has_movers = bool(pieces[:, REACH].any())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).copy().items() if name != "obstacles"}

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Those that it was built from; or, for a field that was derived or unpickled, their equals."""
        owners, firsts = np.unique(self._owners, return_index=True)
        parts = zip(owners.tolist(), np.split(self.pieces, firsts[1:]), strict=False)
        return tuple(_unpack(self.names[n], self.vertices, rows, bool(self._remembered[n])) for n, rows in parts)

    @property
    def remembered(self) -> Mask:
        """For each piece, whether its obstacle is."""
        return self._remembered[self._owners]

    def only(self, chosen: Mask) -> "ObstacleField":
        """A field of the chosen pieces."""
        field = ObstacleField.__new__(ObstacleField)
        field.names, field._remembered = self.names, self._remembered
        vertices = self.vertices[np.repeat(chosen, self.pieces[:, COUNT].astype(int))]
        field._hold(vertices, self.pieces[chosen], self._owners[chosen])
        return field

    def shrunk(self, indices: Ints, distances: Floats) -> "ObstacleField":
        """The same field, in which some pieces count as so much farther from everything. Radii may be negative."""
        field = copy.copy(self)
        field.static_signature, field.threats, field.pieces = self.static_signature, self.threats, self.pieces.copy()
        field.pieces[indices, RADIUS] -= distances
        return field

    def relieved(self, indices: Ints, reliefs: Floats) -> "ObstacleField":
        """The released name of `shrunk`."""
        return self.shrunk(indices, reliefs)

    def owners_of(self, indices: Ints) -> Ints:
        """For each INDEX, its obstacle's place in `names`."""
        return self._owners[indices]

    def plus(self, other: "ObstacleField", *more: "ObstacleField") -> "ObstacleField":
        """A field of the pieces of all."""
        field = ObstacleField.__new__(ObstacleField)
        field._join([self, other, *more])
        return field

    def _join(self, parts: Sequence["ObstacleField"]) -> None:
        firsts = accumulate((len(part.names) for part in parts), initial=0)
        self.names = [name for part in parts for name in part.names]
        self._remembered = np.concatenate([part._remembered for part in parts])
        self._hold(
            np.concatenate([part.vertices for part in parts]),
            np.concatenate([part.pieces for part in parts]),
            np.concatenate([part._owners + first for part, first in zip(parts, firsts, strict=False)]),
        )

    @cached_property
    def static_signature(self) -> int:
        """The same for two fields whose static pieces are the same."""
        static = self.pieces[:, REACH] == 0.0
        vertices = self.vertices[np.repeat(static, self.pieces[:, COUNT].astype(int))]
        return hash((self.pieces[static, COUNT : Y_MAX + 1].tobytes(), vertices.tobytes()))

    @cached_property
    def threats(self) -> "ObstacleField":
        """The pieces that move, or might."""
        return self.only(self.pieces[:, KIND] != 0.0)

    def name_of(self, index: int) -> str:
        """The name of the obstacle that owns the piece whose INDEX is `index`."""
        return self.names[self._owners[index]]

    def around(self, x: float, y: float, distance: float, time: float = 0.0, duration: float = 0.0) -> Surroundings:
        """Every piece that may come within `distance` of (x, y) in the `duration` after `time`, and perhaps more."""
        return Surroundings(*_gather(self.vertices, self.pieces, x, y, distance, time, duration))


_packed: "WeakKeyDictionary[Obstacle, tuple[Floats, Floats]]" = WeakKeyDictionary()


def _pack(obstacle: Obstacle) -> tuple[Floats, Floats]:
    if obstacle in _packed:
        return _packed[obstacle]
    vertices = np.concatenate([piece.vertices for piece in obstacle.pieces], dtype=float)
    rows = np.zeros((len(obstacle.pieces), COLUMNS))
    rows[:, COUNT : RADIUS + 1] = [(len(piece.vertices), piece.radius) for piece in obstacle.pieces]
    for row, piece in enumerate(obstacle.pieces):
        if piece.ellipse is not None:
            rows[row, QXX : QYY + 1] = piece.ellipse[0, 0], piece.ellipse[0, 1], piece.ellipse[1, 1]
    if moves := obstacle.moves:
        rows[:, VELOCITY_X : STAMP + 1] = *obstacle.velocity, obstacle.yaw_rate, *obstacle.center, obstacle.stamp
    rows[:, KIND:] = obstacle.doubt or (MOVING * moves, _ALWAYS, 0.0)
    # NaN compares false with everything, so the kernels would take such an obstacle for free space.
    if not _measure(np.ascontiguousarray(vertices), rows, moves):
        raise ValueError(f"obstacle {obstacle.name!r} has a value that is not finite")
    _packed[obstacle] = vertices, rows
    return vertices, rows


@kernel("f8[:, ::1], f8[:, ::1], b1")
def _measure(vertices: Floats, rows: Floats, moves: bool) -> bool:
    """Fills in each piece's box and reach. Returns whether all is finite."""
    first, zero = 0, 0.0
    for piece in range(len(rows)):
        row, left, bottom, right, top, reach = rows[piece], math.inf, math.inf, -math.inf, -math.inf, 0.0
        for vertex in range(first, first + int(row[COUNT])):
            x, y = vertices[vertex, 0], vertices[vertex, 1]
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
            reach, zero = max(reach, math.hypot(x - row[PIVOT_X], y - row[PIVOT_Y])), zero + 0.0 * x + 0.0 * y
        first += int(row[COUNT])
        wider, taller = row[RADIUS] + np.sqrt(row[QXX]), row[RADIUS] + np.sqrt(row[QYY])
        row[X_MIN], row[Y_MIN], row[X_MAX], row[Y_MAX] = left - wider, bottom - taller, right + wider, top + taller
        row[REACH] = reach + row[RADIUS] + np.sqrt(row[QXX] + row[QYY]) + 1e-12 if moves else 0.0
        for column in range(COLUMNS):
            zero += 0.0 * row[column]
    return zero == 0.0


def _unpack(name: str, vertices: Floats, rows: Floats, remembered: bool) -> Obstacle:
    pieces = []
    for first, count, radius, xx, xy, yy in rows[:, : QYY + 1].tolist():
        ellipse = np.array([[xx, xy], [xy, yy]]) if xx or yy else None
        pieces.append(Piece(vertices[int(first) : int(first + count)], radius, ellipse))
    east, north, yaw_rate, x, y, stamp, reach = rows[0, VELOCITY_X : REACH + 1].tolist()
    kind, seen, speed = rows[0, KIND:].tolist()
    pivot, doubt = (x, y) if reach else None, Uncertainty(int(kind), seen, speed) if seen != _ALWAYS else None
    return Obstacle(name, tuple(pieces), (east, north), yaw_rate, pivot, stamp, remembered, doubt)


@inner
def box_distance(pieces: Floats, piece: int, x_min: float, y_min: float, x_max: float, y_max: float) -> float:
    """A lower bound on the distance between a piece, where it lies at its stamp, and a box; 0 if they may touch."""
    across = max(pieces[piece, X_MIN] - x_max, x_min - pieces[piece, X_MAX], 0.0)
    along = max(pieces[piece, Y_MIN] - y_max, y_min - pieces[piece, Y_MAX], 0.0)
    return math.sqrt(across * across + along * along)


@inner
def place_piece(vertices: Floats, pieces: Floats, piece: int, time: float, out: Floats, row: int) -> None:
    """Writes the piece's vertices, as predicted for `time`, into `out` from `row` on."""
    elapsed, yaw_rate = time - pieces[piece, STAMP], pieces[piece, YAW_RATE]
    shift_x, shift_y = displacement(pieces[piece, VELOCITY_X], pieces[piece, VELOCITY_Y], yaw_rate, elapsed)
    cos, sin = math.cos(yaw_rate * elapsed), math.sin(yaw_rate * elapsed)
    pivot_x, pivot_y, first = pieces[piece, PIVOT_X], pieces[piece, PIVOT_Y], int(pieces[piece, FIRST])
    for vertex in range(int(pieces[piece, COUNT])):
        x, y = vertices[first + vertex, 0] - pivot_x, vertices[first + vertex, 1] - pivot_y
        out[row + vertex, 0] = pivot_x + shift_x + cos * x - sin * y
        out[row + vertex, 1] = pivot_y + shift_y + sin * x + cos * y


@inner
def ellipse_at(pieces: Floats, piece: int, time: float) -> tuple[float, float, float]:
    """The entries xx, xy and yy of the piece's ellipse, as predicted for `time`."""
    xx, xy, yy = pieces[piece, QXX], pieces[piece, QXY], pieces[piece, QYY]
    if pieces[piece, YAW_RATE] == 0.0:
        return xx, xy, yy
    twice = 2.0 * pieces[piece, YAW_RATE] * (time - pieces[piece, STAMP])
    mean, spread = 0.5 * (xx + yy), 0.5 * (xx - yy)
    turned = spread * math.cos(twice) - xy * math.sin(twice)
    return mean + turned, spread * math.sin(twice) + xy * math.cos(twice), mean - turned


@kernel("f8[:, ::1], f8[:, ::1], f8, f8, f8, f8, f8")
def _gather(
    vertices: Floats, pieces: Floats, x: float, y: float, distance: float, time: float, duration: float
) -> tuple[Floats, Floats]:
    chosen = np.empty(len(pieces), np.int64)
    count, vertex_count = 0, 0
    for piece in range(len(pieces)):
        if pieces[piece, REACH] == 0.0:
            away = box_distance(pieces, piece, x, y, x, y)
        else:
            speed = math.hypot(pieces[piece, VELOCITY_X], pieces[piece, VELOCITY_Y])
            travel = speed * (abs(time - pieces[piece, STAMP]) + duration)
            away = math.hypot(pieces[piece, PIVOT_X] - x, pieces[piece, PIVOT_Y] - y) - pieces[piece, REACH] - travel
        if away <= distance:
            chosen[count] = piece
            count += 1
            vertex_count += int(pieces[piece, COUNT])

    near_vertices, near = np.empty((vertex_count, 2)), np.empty((count, COLUMNS))
    filled = 0
    for row in range(count):
        piece = chosen[row]
        for column in range(COLUMNS):
            near[row, column] = pieces[piece, column]
        near[row, FIRST] = filled
        for vertex in range(int(pieces[piece, FIRST]), int(pieces[piece, FIRST] + pieces[piece, COUNT])):
            near_vertices[filled, 0], near_vertices[filled, 1] = vertices[vertex, 0] - x, vertices[vertex, 1] - y
            filled += 1
        for column in (X_MIN, X_MAX, PIVOT_X):
            near[row, column] -= x
        for column in (Y_MIN, Y_MAX, PIVOT_Y):
            near[row, column] -= y
        near[row, STAMP] -= time
        near[row, SEEN] -= time
    return near_vertices, near
