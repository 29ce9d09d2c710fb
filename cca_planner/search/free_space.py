"""Where a disc inside the robot can go: a quadtree that grows as it is flooded, and the cost to either end.

The robot can go nowhere that the disc cannot, and a cell counts as blocked only if all of it is. So a flood that runs
dry proves that there is no way.
"""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import RADIUS
from cca_planner.geometry.gap import piece_gap
from cca_planner.search.heap import pop, push
from cca_planner.search.motion import crowding
from cca_planner.search.world import (
    CENTER_X,
    CENTER_Y,
    HALF_X,
    HALF_Y,
    WORLD,
    Flag,
    PackedWorld,
    SearchWorld,
    next_box,
    unpacked,
)

FROM_START, FROM_GOAL = 0, 1
REACHED, DRY, FULL = 0, 1, 2

# The columns of a cell.
_X, _Y, SIZE = 0, 1, 2
POINT_X, POINT_Y, ROOM = 3, 4, 5  # a point in or beside it that stands for it
_PRICE = 6  # per metre; infinite if blocked
_COST = 7  # two columns, one for each flood
_CELL_COLUMNS = 9
# The columns of a cell's links.
_PARENT, _CHILDREN = 0, 1  # the first of four
_TOWARDS = 2  # two columns: the next cell on the way to each flood's source
_LEAF, _UNSEEN = -1, -2

_HALF_DIAGONAL = 0.7072
_NARROW_REFINEMENT = 16.0
_SIDE_SLACK = 0.02  # of a side: a point that lacks less room counts as free

#: The size of cells beside pieces and at both ends, and where those ends are.
_Grain = tuple[float, float, float, float, float]


@inner
def disc_room(world: SearchWorld, x: float, y: float, most: float) -> tuple[float, float, float]:
    """The spare room of the disc at a point, up to `most` and from above, and the direction in which it grows."""
    vertices, pieces, boxes, _, placed, car = world
    placed[0, 0], placed[0, 1] = x, y
    leaves, box = len(boxes) // 2, 1
    nearest, away_x, away_y = most + car.disc_radius, 0.0, 0.0
    while True:
        to_x = max(abs(boxes[box, CENTER_X] - x) - boxes[box, HALF_X], 0.0)
        to_y = max(abs(boxes[box, CENTER_Y] - y) - boxes[box, HALF_Y], 0.0)
        if to_x * to_x + to_y * to_y <= max(nearest, 0.0) ** 2:
            if box < leaves:
                box *= 2
                continue
            gap, normal_x, normal_y = piece_gap(placed, 1, vertices, pieces, box - leaves)
            if gap == -math.inf:
                gap, normal_x, normal_y = -pieces[box - leaves, RADIUS], 0.0, 0.0
            if gap < nearest:
                nearest, away_x, away_y = gap, normal_x, normal_y
        box = next_box(box)
        if box == 1:
            return nearest - car.disc_radius, away_x, away_y


@inner
def _settle(world: SearchWorld, cells: Floats, cell: int, grain: _Grain) -> bool:
    """Prices a cell as a leaf, unless it has to be split."""
    car, (smallest, from_x, from_y, to_x, to_y) = world.car, grain
    x, y, size = cells[cell, _X], cells[cell, _Y], cells[cell, SIZE]
    room, away_x, away_y = disc_room(world, x, y, size + car.roomy)
    price = math.inf
    if room + _HALF_DIAGONAL * size >= 0.0:
        to_end = min(math.hypot(x - from_x, y - from_y), math.hypot(x - to_x, y - to_y))
        if size > smallest and (room < size or to_end < 3.0 * size):
            return False
        if room < 0.5 * size:
            # Beside a lone piece there is room a step away; in a narrow place there is not.
            step = 0.5 * size - room
            pushed = disc_room(world, x + step * away_x, y + step * away_y, size)[0]
            if pushed < 0.25 * size and size * _NARROW_REFINEMENT > smallest:
                return False
            if pushed > room:
                x, y, room = x + step * away_x, y + step * away_y, pushed
        price = 1.0 + crowding(room, car.roomy) + (4.0 if room < 0.0 else 0.0)
    cells[cell, POINT_X], cells[cell, POINT_Y], cells[cell, ROOM], cells[cell, _PRICE] = x, y, room, price
    cells[cell, _COST + FROM_START], cells[cell, _COST + FROM_GOAL] = math.inf, math.inf
    return True


@inner
def cell_at(cells: Floats, links: Ints, cell: int, x: float, y: float) -> int:
    """The smallest cell so far around a point, looking first near `cell`; -1 outside the tree."""
    while cell >= 0 and max(abs(x - cells[cell, _X]), abs(y - cells[cell, _Y])) > 0.5 * cells[cell, SIZE]:
        cell = links[cell, _PARENT]
    while cell >= 0 and links[cell, _CHILDREN] >= 0:
        cell = links[cell, _CHILDREN] + (x > cells[cell, _X]) + 2 * (y > cells[cell, _Y])
    return cell


@inner
def _leaf_at(
    world: SearchWorld, cells: Floats, links: Ints, used: int, cell: int, x: float, y: float, grain: _Grain
) -> tuple[int, int]:
    """As `cell_at`, but splits cells down to a leaf. Returns it, or -1 if there is none, and the cells now used."""
    while used + 4 <= len(cells):
        cell = cell_at(cells, links, cell, x, y)
        if cell < 0 or links[cell, _CHILDREN] == _LEAF:
            return cell, used
        if _settle(world, cells, cell, grain):
            links[cell, _CHILDREN] = _LEAF
            return cell, used
        links[cell, _CHILDREN], size = used, 0.5 * cells[cell, SIZE]
        for child in range(4):
            cells[used, _X] = cells[cell, _X] + (child % 2 - 0.5) * size
            cells[used, _Y] = cells[cell, _Y] + (child // 2 - 0.5) * size
            cells[used, SIZE], links[used, _PARENT], links[used, _CHILDREN] = size, cell, _UNSEEN
            used += 1
    return -1, used


@inner
def _may_cross(world: SearchWorld, cells: Floats, one: int, other: int) -> bool:
    """Whether the side between two cells may have a free point. Each may be open only on its own side of a wall."""
    small, large = (one, other) if cells[one, SIZE] <= cells[other, SIZE] else (other, one)
    x, y, size = cells[small, _X], cells[small, _Y], cells[small, SIZE]
    if cells[small, ROOM] >= size:
        return True
    east, north = cells[large, _X] - x, cells[large, _Y] - y
    is_beside = abs(east) > abs(north)
    out_x, out_y = math.copysign(size, east) * is_beside, math.copysign(size, north) * (not is_beside)
    along = -0.5
    while along <= 0.5:
        room = disc_room(world, x + 0.5 * out_x - along * out_y, y + 0.5 * out_y + along * out_x, size)[0]
        if room >= -_SIDE_SLACK * size:
            return True
        # No free point is nearer than the room that is lacking here.
        along -= room / size
    return False


@inner
def cost_from(cells: Floats, links: Ints, cell: int, flood: int, x: float, y: float) -> float:
    """The cost between a point in `cell` and the flood's source; infinite where the flood did not come."""
    if cell < 0 or links[cell, _CHILDREN] != _LEAF or cells[cell, _COST + flood] == math.inf:
        return math.inf
    # Measured to a cell further on, the cost falls steadily across this one.
    towards = links[cell, _TOWARDS + flood]
    distance = math.sqrt((x - cells[towards, POINT_X]) ** 2 + (y - cells[towards, POINT_Y]) ** 2)
    return cells[towards, _COST + flood] + distance * 0.5 * (cells[cell, _PRICE] + cells[towards, _PRICE])


@kernel(f"{WORLD}, f8[:, ::1], i8[:, ::1], i8, i8, f8[:, ::1], f8[:, ::1], f8, f8, i1[::1]", long=True)
def _flood(
    packed: PackedWorld, cells: Floats, links: Ints, used: int, flood: int, sources: Floats, sinks: Floats,
    smallest: float, detour: float, cancel: Flag,
) -> tuple[int, int, float]:  # fmt: skip
    """A* from `sources` until it is a `detour` past `sinks`. Returns how it ended, the cells used, and that cost."""
    world = unpacked(packed)
    heaps = np.empty((1, 2 * len(cells)), np.int64)
    grain = (smallest, sources[0, 0], sources[0, 1], sinks[0, 0], sinks[0, 1])
    heaps[0, 0], unit, cost = 0, smallest / 64.0, _COST + flood
    done, is_sink = np.zeros(len(cells), np.bool_), np.zeros(len(cells), np.bool_)
    for row in range(len(sinks) + len(sources)):
        points, point = (sinks, row) if row < len(sinks) else (sources, row - len(sinks))
        cell, used = _leaf_at(world, cells, links, used, 0, points[point, 0], points[point, 1], grain)
        if cell >= 0 and row < len(sinks):
            is_sink[cell] = True
        elif cell >= 0:
            cells[cell, cost], links[cell, _TOWARDS + flood] = 0.0, cell
            push(heaps, 0, 0.0, cell)
    bound = math.inf
    while heaps[0, 0] > 0 and used + 4 <= len(cells) and not cancel[0]:
        priority, cell = pop(heaps, 0)
        if priority * unit > bound:
            break
        if done[cell]:
            continue
        done[cell] = True
        if is_sink[cell] and bound == math.inf:
            bound = cells[cell, cost] + min(0.15 * cells[cell, cost], detour) + detour
        half = 0.5 * cells[cell, SIZE] + smallest / (16.0 * _NARROW_REFINEMENT)
        for side in range(4):
            # Along each side from its corner, neighbour by neighbour.
            sign, offset = 1.0 - 2.0 * (side // 2), -half
            while offset < 0.5 * cells[cell, SIZE]:
                x = cells[cell, _X] + sign * (offset if side % 2 else half)
                y = cells[cell, _Y] + sign * (half if side % 2 else -offset)
                other, used = _leaf_at(world, cells, links, used, cell, x, y, grain)
                if other < 0:
                    offset += cells[cell, SIZE] if offset > -half else 2.0 * half - cells[cell, SIZE]
                    continue
                passed = sign * (cells[other, _X] - x if side % 2 else y - cells[other, _Y])
                offset += passed + half - 0.5 * (cells[cell, SIZE] - cells[other, SIZE])
                point_x, point_y = cells[other, POINT_X], cells[other, POINT_Y]
                distance = math.sqrt((point_x - cells[cell, POINT_X]) ** 2 + (point_y - cells[cell, POINT_Y]) ** 2)
                total = cells[cell, cost] + (distance + unit) * 0.5 * (cells[cell, _PRICE] + cells[other, _PRICE])
                if total < cells[other, cost] and not done[other] and _may_cross(world, cells, cell, other):
                    cells[other, cost], links[other, _TOWARDS + flood] = total, cell
                    rest = math.sqrt((point_x - sinks[0, 0]) ** 2 + (point_y - sinks[0, 1]) ** 2)
                    push(heaps, 0, (total + rest) / unit, other)
    if bound < math.inf:
        return REACHED, used, bound
    return (DRY if heaps[0, 0] == 0 and used + 4 <= len(cells) else FULL), used, bound


class FreeSpace:
    """The quadtree, in at most `most_cells`. Until it is flooded it knows nothing."""

    def __init__(self, most_cells: int) -> None:
        self.cells: Floats = np.empty((most_cells, _CELL_COLUMNS))
        self.links: Ints = np.empty((most_cells, 4), np.int64)
        self._clear(0.0)
        #: For each flood, the least cost of a way through a place that it did not come to.
        self.bounds = [0.0, 0.0]
        #: The end that is walled in, if one is.
        self.enclosed: int | None = None
        self._ends = (np.zeros((1, 2)), np.zeros((1, 2)))

    def flood(self, world: SearchWorld, start: Floats, goals: Floats, detour: float, cancel: Flag) -> None:
        """Between the disc's places at the start, (1, 2), and at the goals, (n, 2), on ways up to `detour` longer."""
        self._ends = (start, goals)
        smallest = max(0.8 * (world.car.disc_radius + world.car.grown), 0.02 * world.car.length)
        while not cancel[0] and not self._fill(world, smallest, detour, cancel):
            smallest *= 2.0

    def _clear(self, size: float) -> None:
        self.cells[0, [_X, _Y, SIZE]], self.links[0, [_PARENT, _CHILDREN]] = (0.0, 0.0, size), (-1, _UNSEEN)

    def _fill(self, world: SearchWorld, smallest: float, detour: float, cancel: Flag) -> bool:
        """False if the cells ran out before anything was known."""
        extent = float(np.abs(np.vstack(self._ends)).max())
        if len(world.pieces):
            root = world.boxes[1]
            extent = max(extent, float(np.max(np.abs(root[[CENTER_X, CENTER_Y]]) + root[[HALF_X, HALF_Y]])))
        size = smallest * 2.0 ** math.ceil(math.log2(2.0 * (extent + detour) / smallest + 8.0))
        # A small enclosure at either end must not wait for the flood of all the world around it.
        for first, share in ((FROM_START, 8), (FROM_GOAL, 1)):
            self._clear(size)
            used, room = 1, len(self.cells) // share
            for flood in (first, 1 - first):
                outcome, used, self.bounds[flood] = _flood(
                    world.packed(), self.cells[:room], self.links[:room], used, flood, self._ends[flood],
                    self._ends[1 - flood], smallest * 1.001, detour, cancel,
                )  # fmt: skip
                if outcome == DRY and flood == first:
                    self.enclosed = 1 - flood if self._is_outside(flood, used) else flood
                    return True
                if outcome == FULL or used + 4 > room:
                    break
                room = len(self.cells)
            else:
                return True
        return False

    def _is_outside(self, flood: int, used: int) -> bool:
        """Whether a flood came to the tree's edge."""
        leaves = self.cells[:used][self.links[:used, _CHILDREN] == _LEAF]
        wet = leaves[leaves[:, _COST + flood] < math.inf]
        return bool(np.any(np.abs(wet[:, [_X, _Y]]).max(axis=1) + wet[:, SIZE] > 0.5 * self.cells[0, SIZE]))

    def path(self) -> Floats:
        """The rows of the cells on the disc's best way from the start to a goal."""
        cell = int(cell_at(self.cells, self.links, 0, *self._ends[FROM_START][0]))
        way = []
        while cell >= 0 and self.links[cell, _CHILDREN] == _LEAF and self.cells[cell, _COST + FROM_GOAL] < math.inf:
            way.append(cell)
            cell = int(self.links[cell, _TOWARDS + FROM_GOAL])
            if cell == way[-1]:
                break
        return self.cells[way]
