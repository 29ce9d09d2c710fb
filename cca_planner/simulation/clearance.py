"""The true distance from a robot to obstacles, by Shapely and not by the planner's geometry."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely

from cca_planner.base.arrays import Floats, Ints
from cca_planner.geometry.obstacle import Obstacle, Piece, displacement
from cca_planner.scene.tracks import Crowd, TrackedObstacle
from cca_planner.vehicle.model import STEERING, YAW, Vehicle, X, Y
from cca_planner.vehicle.trajectory import Trajectory

#: A robot that is no faster than this stands.
STANDING_SPEED = 1e-6

_ELLIPSE_POINTS = 720
_MOST_PAIRS = 200_000  # of a tracked obstacle and a time, placed at once
_REFINEMENTS, _REFINED_GAPS, _PARTS = 4, 24, 4


def _core(piece: Piece, origin: Floats) -> shapely.Geometry:
    """The piece without its radius. An ellipse is a fine polygon."""
    points = piece.vertices - origin
    if piece.ellipse is not None:
        spread, axes = np.linalg.eigh(piece.ellipse)
        angles = np.linspace(0.0, 2.0 * math.pi, _ELLIPSE_POINTS, endpoint=False)
        rim = (np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.maximum(spread, 0.0))) @ axes.T
        points = (points[:, None] + rim).reshape(-1, 2)
    return shapely.convex_hull(shapely.linestrings(points)) if len(points) > 1 else shapely.Point(points[0])


class _Group:
    """Obstacles that move as one, or not at all."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self._leader = obstacles[0]
        self._origin, self.moves = self._leader.center, self._leader.moves
        pieces = [piece for obstacle in obstacles for piece in obstacle.pieces]
        self.names = [obstacle.name for obstacle in obstacles for _ in obstacle.pieces]
        self._radii = np.array([piece.radius for piece in pieces])
        self._tree = shapely.STRtree([_core(piece, self._origin) for piece in pieces])
        reach = (
            max(np.hypot(*(piece.outline(8) - self._origin).T).max() for piece in pieces) if self._leader.moves else 0
        )
        self.top_speed = math.hypot(*self._leader.velocity) + abs(self._leader.yaw_rate) * 1.1 * float(reach)
        if isinstance(self._leader, TrackedObstacle):
            self.top_speed = self._leader.track.top_speed

    def distances(self, body: Floats, times: Floats, poses: Floats) -> tuple[Floats, Ints]:
        """Per pose, the distance from the parts of `body` to the nearest piece, and which that is."""
        position, yaw = (poses[:, X] - self._origin[X]) + 1j * (poses[:, Y] - self._origin[Y]), poses[:, YAW]
        if isinstance(self._leader, TrackedObstacle):
            position = position - self._leader.track.at(times) @ np.array([1.0, 1j])
        elif self._leader.moves:
            elapsed, yaw_rate = times - self._leader.stamp, self._leader.yaw_rate
            shifts = np.array([complex(*displacement(*self._leader.velocity, yaw_rate, t)) for t in elapsed.tolist()])
            position, yaw = (position - shifts) * np.exp(-1j * yaw_rate * elapsed), yaw - yaw_rate * elapsed
        corners = position[:, None, None] + np.exp(1j * yaw)[:, None, None] * (body[..., X] + 1j * body[..., Y])
        points = np.stack([corners.real, corners.imag], axis=-1)
        cars = shapely.polygons(points) if body.shape[1] > 2 else shapely.convex_hull(shapely.multipoints(points))
        cars = cars[:, 0] if len(body) == 1 else shapely.geometrycollections(cars)

        (_, nearest), distances = self._tree.query_nearest(cars, return_distance=True, all_matches=False)
        distances = distances - self._radii[nearest]
        if np.ptp(self._radii) > 0.0:
            car, piece = self._tree.query(cars, "dwithin", distance=np.maximum(distances + self._radii.max(), 0.0))
            rivals = shapely.distance(cars[car], self._tree.geometries[piece]) - self._radii[piece]
            np.minimum.at(distances, car, rivals)
            won = rivals == distances[car]
            nearest[car[won]] = piece[won]
        return distances, nearest


class ClearanceMeter:
    """Distances are infinite without obstacles, and 0 or less in contact. Poses are of the rear axle."""

    def __init__(self, vehicle: Vehicle, obstacles: Iterable[Obstacle]) -> None:
        self.vehicle = vehicle
        present = [obstacle for obstacle in obstacles if obstacle.pieces]
        static = [obstacle for obstacle in present if not obstacle.moves]
        self._groups = [_Group([each]) for each in present if each.moves and not isinstance(each, TrackedObstacle)]
        if static:
            self._groups.append(_Group(static))
        self._untracked, self._crowd = len(self._groups), Crowd(present)
        self._groups += [_Group([member]) for member in self._crowd.members]

    def at(self, time: float, pose: Sequence[float] | Floats) -> float:
        return self.nearest(time, pose)[0]

    def nearest(self, time: float, pose: Sequence[float] | Floats) -> tuple[float, str]:
        """The distance to the nearest obstacle, and its name."""
        least, name = np.array([math.inf]), ""
        for number, _, distances, pieces in self._measured(np.array([time]), np.array([pose]), least):
            least[0], name = min((least[0], name), (distances[0], self._groups[number].names[pieces[0]]))
        return float(least[0]) - self.vehicle.footprint_radius, name

    def touched(self, time: float, pose: Sequence[float] | Floats) -> list[tuple[int, str, bool]]:
        """What the robot touches: a number that is its own, its name, and whether it moves. All that stands is one."""
        radius = self.vehicle.footprint_radius
        return [
            (number, self._groups[number].names[pieces[0]], self._groups[number].moves)
            for number, _, distances, pieces in self._measured(np.array([time]), np.array([pose]), np.array([radius]))
            if distances[0] <= radius
        ]

    def along(self, times: Floats, poses: Floats) -> Floats:
        """The distance at each of `times`, given rows that start with x, y and yaw."""
        least = np.full(len(times), math.inf)
        for _, rows, distances, _ in self._measured(times, poses, least):
            least[rows] = np.minimum(least[rows], distances)
        return least - self.vehicle.footprint_radius

    def _measured(self, times: Floats, poses: Floats, ceiling: Floats) -> Iterator[tuple[int, Ints, Floats, Ints]]:
        """A group's number, some rows, and its `distances` there.

        A tracked obstacle is left out where it is surely farther than `ceiling`, which the caller may lower meanwhile.
        """
        body, every = self.vehicle.parts, np.arange(len(times))
        for number in range(self._untracked):
            yield number, every, *self._groups[number].distances(body, times, poses)
        if not self._crowd.members:
            return
        batch = max(_MOST_PAIRS // len(self._crowd.members), 1)
        for first in range(0, len(times), batch):
            part = every[first : first + batch]
            bounds = self._crowd.gaps(self._crowd.offsets(times[part]), poses[part, :YAW]) - self.vehicle.reach
            lowest = bounds.min(axis=1)
            for member in np.argsort(lowest).tolist():
                if lowest[member] > ceiling[part].max():
                    break
                if len(rows := part[bounds[member] <= ceiling[part]]):
                    number = self._untracked + member
                    yield number, rows, *self._groups[number].distances(body, times[rows], poses[rows])

    def least(self, trajectory: Trajectory, at_rows: Floats, while_moving: bool = False) -> tuple[float, float]:
        """The least distance and its time, given `along` the rows. It looks between them where it may be least.

        With `while_moving`, the times for which the robot stands are left out.
        """
        vehicle, times, distances = self.vehicle, trajectory.times, at_rows
        sharpest, wheelbase = float(np.abs(trajectory.states[:, STEERING]).max()), trajectory.wheelbase
        others = max((group.top_speed for group in self._groups), default=0.0)
        for remaining in reversed(range(_REFINEMENTS + 1)):
            speeds = vehicle.model.pace_in(
                np.column_stack([np.interp(times, trajectory.times, each) for each in trajectory.states.T])
            )
            fastest = np.maximum(speeds[:-1], speeds[1:])
            counted = fastest > STANDING_SPEED
            ends = np.append(counted, False) | np.append(False, counted)
            candidates = np.where(ends, distances, math.inf) if while_moving else distances
            if not remaining or not math.isfinite(candidates.min()):
                break
            closing = fastest * (1.0 + vehicle.reach * math.tan(sharpest) / wheelbase if wheelbase else 1.0) + others
            bounds = 0.5 * (distances[:-1] + distances[1:] - closing * np.diff(times))
            possible = np.flatnonzero((bounds < candidates.min() - 1e-6) & (counted | (not while_moving)))
            lowest_end = np.minimum(distances[:-1], distances[1:])[possible]
            # Those that could hide the most, and those that are lowest already.
            picks = np.union1d(np.argsort(bounds[possible])[:_REFINED_GAPS], np.argsort(lowest_end)[:_REFINED_GAPS])
            gaps = possible[picks]
            if not len(gaps):
                break
            added = (times[gaps, None] + np.diff(times)[gaps, None] * np.arange(1, _PARTS) / _PARTS).ravel()
            found = self.along(added, np.array([trajectory.state_at(time) for time in added.tolist()]))
            order = np.argsort(np.concatenate([times, added]))
            times, distances = np.concatenate([times, added])[order], np.concatenate([distances, found])[order]
        return float(candidates.min()), float(times[candidates.argmin()])
