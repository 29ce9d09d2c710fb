"""Poses for a route to pass: along a guide, and in gaps so narrow that a search would hardly hit them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cca_planner.base.arrays import Floats
from cca_planner.search.free_space import POINT_X, POINT_Y, ROOM, FreeSpace
from cca_planner.search.motion import rooms_at
from cca_planner.search.world import SearchWorld

_MOST_GUIDE_POINTS = 20_000
_POINTS_PER_SPACING = 8
# In the room that the robot likes to have: how far an anchor may be moved sideways off the guide.
_SHIFTS = np.array([0.0, 0.5, -0.5, 1.0, -1.0, 1.5, -1.5, 2.25, -2.25, 3.0, -3.0])
# A gap is narrow if it has less than this share of that room.
_NARROW = 0.35
_MOST_GATES = 24


def _resampled(points: Floats, spacing: float, most: int) -> Floats:
    distances = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    even = np.linspace(0.0, distances[-1], min(int(distances[-1] / spacing) + 2, most))
    return np.column_stack([np.interp(even, distances, points[:, 0]), np.interp(even, distances, points[:, 1])])


def guide_ahead(guide: Floats, spacing: float) -> Floats:
    """Points of the guide, several per `spacing`, from where it first comes about nearest to the origin."""
    points = _resampled(guide, spacing / _POINTS_PER_SPACING, _MOST_GUIDE_POINTS)
    # The mean over a stretch irons out the steps of a grid planner's path.
    padded = np.pad(points, ((_POINTS_PER_SPACING // 2,) * 2, (0, 0)), mode="edge")
    means = sliding_window_view(padded, _POINTS_PER_SPACING + 1, axis=0).mean(axis=-1)
    points = _resampled(np.vstack([points[0], means, points[-1]]), spacing / _POINTS_PER_SPACING, _MOST_GUIDE_POINTS)
    away = np.hypot(*points.T)
    first = int(np.argmax(away <= away.min() + 0.5 * spacing))
    return points[first + int(np.argmin(away[first : first + _POINTS_PER_SPACING])) :]


def guide_anchors(world: SearchWorld, points: Floats) -> Floats:
    """Free poses along the points of `guide_ahead`, but none near its ends, its sharp corners, or what blocks it."""
    step, half = _POINTS_PER_SPACING, _POINTS_PER_SPACING // 2
    chosen = np.arange(2 * step, len(points) - 2 * step, step)
    chords = points[chosen + half] - points[chosen - half]
    yaws = np.arctan2(chords[:, 1], chords[:, 0])
    lengths = np.hypot(*np.diff(points, axis=0).T)
    smooth = np.hypot(*(points[chosen + step] - points[chosen - step]).T) > 1.7 * step * lengths.max(initial=0.0)

    ahead, aside = np.column_stack([np.cos(yaws), np.sin(yaws)]), np.column_stack([-np.sin(yaws), np.cos(yaws)])
    shifted = points[chosen, None] + world.car.roomy * _SHIFTS[:, None] * aside[:, None]
    rooms = np.full(shifted.shape[:2], world.car.roomy)
    for forward in (0.0, -0.5, 0.5):
        places = (shifted + forward * world.car.length * ahead[:, None]).reshape(-1, 2)
        poses = np.column_stack([places, np.repeat(yaws, len(_SHIFTS))])
        rooms = np.minimum(rooms, rooms_at(world.packed(), poses).reshape(rooms.shape))
    worth = np.where(rooms < 0.0, -np.inf, np.sqrt(np.abs(rooms) / world.car.roomy) - 0.25 * np.abs(_SHIFTS))
    anchors = np.column_stack([shifted[np.arange(len(chosen)), worth.argmax(axis=1)], yaws])
    free = np.pad(rooms.max(axis=1) >= 0.0, 1, constant_values=True)
    return anchors[smooth & free[1:-1] & free[:-2] & free[2:]]


def narrows(world: SearchWorld, space: FreeSpace, share: float = 1.0) -> list[int]:
    """The rows of the disc's way, tightest first, of gaps with less than a `share` of the room that the robot likes."""
    car, (way, distances) = world.car, _way_of(space)
    # The ends have trees of their own.
    rooms = np.where(np.minimum(distances, distances[-1] - distances) > car.length, way[:, ROOM], np.inf)
    found: list[int] = []
    while len(found) < _MOST_GATES and rooms.min(initial=np.inf) <= share * car.roomy:
        found.append(int(np.argmin(rooms)))
        rooms[np.abs(distances - distances[found[-1]]) < 2.0 * car.length] = np.inf
    return found


def _way_of(space: FreeSpace) -> tuple[Floats, Floats]:
    way = space.path()
    return way, np.append(0.0, np.cumsum(np.hypot(*np.diff(way[:, [POINT_X, POINT_Y]], axis=0).T)))


def gates(world: SearchWorld, space: FreeSpace) -> Floats:
    """A free pose, centred and square on, in each narrow gap on the disc's way."""
    car, (way, distances), found = world.car, _way_of(space), []
    points = way[:, [POINT_X, POINT_Y]]
    for row in sorted(narrows(world, space, _NARROW)):
        around = distances[row] + np.array([-0.5, 0.5]) * car.disc_radius - [0.1 * car.length, -0.1 * car.length]
        x, y = (np.diff(np.interp(around, distances, points[:, axis]))[0] for axis in range(2))
        pose = _centred(world, points[row], float(np.arctan2(y, x)))
        if rooms_at(world.packed(), pose[None])[0] >= 0.0:
            found.append(pose)
    return np.reshape(found, (-1, 3))


def _centred(world: SearchWorld, point: Floats, yaw: float) -> Floats:
    """The pose near a point in which the body's middle line is farthest from every piece."""
    car = world.car
    line = np.array([[-car.half_length, 0.0], [car.half_length, 0.0]])
    measures = car._replace(center_x=0.0, center_y=0.0, roomy=car.half_width + car.roomy, parts=1.0)
    thin = world._replace(body=line, placed=np.empty_like(line), car=measures)
    shifts, turns = (grid.ravel() for grid in np.meshgrid(*[np.array([0.0, -0.5, 0.5, -1.0, 1.0])] * 2))
    best = np.array([*point, yaw])
    for size in 0.6 ** np.arange(16):
        aside = size * car.roomy * shifts
        poses = best + np.column_stack([-aside * np.sin(best[2]), aside * np.cos(best[2]), 0.6 * size * turns])
        best = poses[np.argmax(rooms_at(thin.packed(), poses))]
    cos, sin = np.cos(best[2]), np.sin(best[2])
    return best - [cos * car.center_x - sin * car.center_y, sin * car.center_x + cos * car.center_y, 0.0]
