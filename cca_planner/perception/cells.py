"""Surfaces remembered as small cells, and handed out as few convex pieces."""

import math
from collections.abc import Callable

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.perception.point_hulls import cover

#: In cells: from a centre to the farthest surface that it stands for, and the deepest hollow that a piece may fill.
RADIUS, DEPTH = 0.8, 3.0

# A cell's key is its tile's column and row, then its own within the tile, so sorted keys lie tile by tile.
_TILE_BITS, _INDEX_BITS = 8, 23
_IN_TILE, _MIDDLE = 2**_TILE_BITS - 1, 2 ** (_TILE_BITS + _INDEX_BITS - 1)
_NO_KEYS: Ints = np.empty(0, np.int64)


class CellMemory:
    """Pieces cover every cell, and stand out from it by at most 1.5 `resolution`, except where they span a hollow no
    longer than `bridge` or no deeper than 3 `resolution`. None is thicker than 2 `bridge`.
    """

    def __init__(self, resolution: float, bridge: float, name: str) -> None:
        self.resolution, self._bridge, self._name = resolution, bridge, name
        self.clear()

    def clear(self, origin: Floats | None = None) -> None:
        """A cell will have its centre at `origin`; by default, where the next update is made from."""
        self._origin = np.full(2, math.inf) if origin is None else origin
        self._keys: dict[int, Ints] = {}
        self._pieces: dict[int, list[Piece]] = {}
        self.obstacle = Obstacle(self._name, ())

    def __len__(self) -> int:
        return sum(map(len, self._keys.values()))

    def update(self, seen: Floats, is_gone: Callable[[Floats], Mask], place: Floats, reach: float, most: int) -> None:
        """Drops the cells whose centres are gone, asking of all within `reach` of `place`, and adds the points `seen`.

        Past `most` cells, the farthest tiles are forgotten. `obstacle` stays the same object unless something changes.
        """
        if not math.dist(place, self._origin) <= 0.5 * _MIDDLE * self.resolution:
            self.clear(place)
        tiles = np.array(list(self._keys), dtype=np.int64)
        middle = 2 ** (2 * _TILE_BITS - 1) + 2 ** (_TILE_BITS - 1)
        distances = np.hypot(*(self._centers(tiles << 2 * _TILE_BITS | middle) - place).T)
        near = tiles[distances <= reach + 2**_TILE_BITS * self.resolution].tolist()
        before, added = np.concatenate([_NO_KEYS, *map(self._keys.__getitem__, near)]), self._keys_of(seen)
        others = [
            self._keys[tile]
            for tile in set(_distinct(added >> 2 * _TILE_BITS).tolist()) - set(near)
            if tile in self._keys
        ]
        after = _distinct(before[~is_gone(self._centers(before))], added, *others)
        tiles_after, firsts = np.unique(after >> 2 * _TILE_BITS, return_index=True)
        renewed = dict.fromkeys(near, _NO_KEYS) | dict(
            zip(tiles_after.tolist(), np.split(after, firsts[1:]), strict=False)
        )
        changed = [self._hold(tile, keys) for tile, keys in renewed.items()]
        excess = len(self) - most
        for tile in tiles[np.argsort(-distances)].tolist() if excess > 0 else ():
            if excess > 0 and tile not in added >> 2 * _TILE_BITS:
                excess -= len(self._keys.get(tile, ()))
                changed.append(self._hold(tile, _NO_KEYS))
        if any(changed):
            pieces = tuple(piece for pieces in self._pieces.values() for piece in pieces)
            self.obstacle = Obstacle(self._name, pieces, remembered=True)

    def _hold(self, tile: int, keys: Ints) -> bool:
        """Whether that changed it."""
        if np.array_equal(self._keys.get(tile, _NO_KEYS), keys):
            return False
        if len(keys):
            self._keys[tile], self._pieces[tile] = keys.copy(), self._covering(keys)
        else:
            del self._keys[tile], self._pieces[tile]
        return True

    def _covering(self, keys: Ints) -> list[Piece]:
        cells = np.empty((len(keys), 2))
        cells[:, 0], cells[:, 1] = keys >> _TILE_BITS & _IN_TILE, keys & _IN_TILE
        column, row = divmod(int(keys[0]) >> 2 * _TILE_BITS, 2**_INDEX_BITS)
        corner = (column << _TILE_BITS) - _MIDDLE, (row << _TILE_BITS) - _MIDDLE
        bridge = max(self._bridge / self.resolution, 1.5)
        vertices, ends = cover(cells, bridge, DEPTH, 2.0 * bridge)
        vertices = self._origin + self.resolution * (vertices + corner)
        radius, bounds = RADIUS * self.resolution, ends.tolist()
        return [Piece(vertices[begin:end], radius) for begin, end in zip([0, *bounds], bounds, strict=False)]

    def _keys_of(self, points: Floats) -> Ints:
        column, row = np.rint((points - self._origin) / self.resolution).astype(np.int64).T + _MIDDLE
        tile = (column >> _TILE_BITS) << _INDEX_BITS | row >> _TILE_BITS
        return _distinct(tile << 2 * _TILE_BITS | (column & _IN_TILE) << _TILE_BITS | row & _IN_TILE)

    def _centers(self, keys: Ints) -> Floats:
        tile = keys >> 2 * _TILE_BITS
        column = (tile >> _INDEX_BITS) << _TILE_BITS | keys >> _TILE_BITS & _IN_TILE
        row = (tile & 2**_INDEX_BITS - 1) << _TILE_BITS | keys & _IN_TILE
        return self._origin + self.resolution * (np.column_stack([column, row]) - _MIDDLE)


def _distinct(*parts: Ints) -> Ints:
    keys = np.sort(np.concatenate(parts), kind="stable")
    return keys[np.diff(keys, prepend=-1) != 0]
