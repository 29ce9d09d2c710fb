"""A global path as poses of the rear axle, close together, with the places that the robot cannot drive."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.planning.goal import Goal
from cca_planner.planning.path.smoothing import smoothed
from cca_planner.planning.route.leg import ALONG_PATH, CEILING, COLUMNS, CURVATURE, DISTANCE, blend_length
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.kinematics import fastest_between_bends
from cca_planner.vehicle.model import YAW, State, Vehicle, X, Y, wrap
from cca_planner.vehicle.path import Points, Stretch, distances_of, jitter_of, points_of, stretches_of

#: One more column of a sample: the gear in which the robot comes to it.
GEAR = COLUMNS

_MOST_SAMPLES = 500_000
# Radians: a bend that asks for no more beyond full lock is driven as it is; and headings that are about the same.
_OVERTURN, _ALIGNED = 0.1, 0.3
#: In robot widths: how far smoothing may move a path that has no jitter.
TUBE = 0.07
# In robot widths: by how much a plan may miss the course between its knots; and the shares of top speed that are tried.
_STRAYING, _PACES = 0.1, 0.85 ** np.arange(10)
# In samples.
_SMOOTHING = 8.0


@dataclass(frozen=True, eq=False)
class Course:
    #: As a leg's, with GEAR. DISTANCE counts from the path's start.
    samples: Floats
    #: The samples at which the robot cannot follow the path, whatever the obstacles.
    undrivable: Mask
    #: The goal in whose frame it lies.
    goal: Goal

    @classmethod
    def of(cls, goal: Goal, settings: Settings, first_yaw: float) -> "Course":
        assert goal.guide is not None
        vehicle, any_yaw = settings.vehicle, settings.goal_tolerance.yaw >= math.pi
        stretches = stretches_of(goal.guide, vehicle, first_yaw, None if any_yaw else goal.pose[YAW])
        tube = max(TUBE * vehicle.width, 0.7 * jitter_of(points_of(goal.guide), vehicle))
        total = stretches[-1].distances[-1] if stretches else 0.0
        spacing = max(min(0.1 * vehicle.length, 0.1 / vehicle.max_curvature), total / _MOST_SAMPLES)
        parts, yaws = [], _joints(stretches, None if any_yaw else goal.pose[YAW])
        for stretch, ends in zip(stretches, zip([None, *yaws], yaws, strict=False), strict=True):
            parts.append(_samples(stretch, ends, settings, spacing, tube))
        # The goal is the last sample. Where the path does not end there, it cannot be driven to.
        last = np.zeros((1, GEAR + 1))
        last[0, : YAW + 1], last[0, [ALONG_PATH, GEAR, CEILING]] = (
            vehicle.to_rear_axle(goal.pose),
            (total, 1.0, math.inf),
        )
        if not parts or goal.miss(settings, parts[-1][-1]) > 0.3:
            parts.append(last)
        samples, undrivable = np.concatenate(parts), np.concatenate([_too_sharp(part, vehicle) for part in parts])
        for joint, yaw in zip(np.cumsum([len(part) for part in parts[:-1]]), yaws, strict=False):
            undrivable[joint] |= yaw is None or (parts[-1] is last and joint == len(samples) - 1)
        samples[:, YAW] = np.unwrap(samples[:, YAW])
        samples[:, DISTANCE] = distances_of(points_of(samples))
        samples[:, CURVATURE] = np.clip(samples[:, CURVATURE], -vehicle.max_curvature, vehicle.max_curvature)
        return cls(samples, undrivable, goal)

    def moved_to(self, goal: Goal) -> "Course":
        """The same course, after its frame has moved."""
        if goal.pose == self.goal.pose:
            return self
        samples = self.samples.copy()
        self.goal.carry(samples, goal)
        return replace(self, samples=samples, goal=goal)

    def row_at(self, distance: float) -> int:
        """The last sample that is no farther along the path."""
        return max(int(self.samples[:, ALONG_PATH].searchsorted(distance, side="right")) - 1, 0)

    def joined_at(self, state: State, vehicle: Vehicle) -> float:
        """Where a robot takes up the path: where that first comes nearest, unless it is plainly on a later part."""
        samples, length = self.samples, vehicle.length
        away = np.abs(points_of(samples) - complex(state.x, state.y))
        first = int(np.argmax(np.append(away[1:] > np.minimum.accumulate(away)[:-1] + 0.1 * length, True)))
        first = int(away[: first + 1].argmin())
        is_on = (away < 0.5 * vehicle.width + 0.1 * length) & (np.cos(samples[:, YAW] - state.yaw) > 0.7)
        is_about_there = away[first] < length and (math.cos(samples[first, YAW] - state.yaw) > 0.0 or first == 0)
        if is_on.any() and not is_about_there:
            first = int(is_on.argmax())
            first += int(away[first:][: int(np.argmin(np.append(is_on[first:], False)))].argmin())
        return float(samples[first, ALONG_PATH])


def _joints(stretches: list[Stretch], last_yaw: float | None) -> list[float | None]:
    """The heading at each stretch's end; None where what follows does not go on from it."""
    yaws: list[float | None] = []
    for stretch, following in zip(stretches, [*(each.yaws[0] for each in stretches[1:]), last_yaw], strict=False):
        turn = math.inf if following is None else wrap(following - stretch.yaws[1])
        yaws.append(
            stretch.yaws[1] + turn * (1.0 if stretch is stretches[-1] else 0.5) if abs(turn) < _ALIGNED else None
        )
    return yaws


def _samples(
    stretch: Stretch, yaws: tuple[float | None, float | None], settings: Settings, spacing: float, tube: float
) -> Floats:
    vehicle, along, gear = settings.vehicle, distances_of(stretch.points), stretch.gear
    even, step = np.linspace(0.0, along[-1], max(math.ceil(along[-1] / spacing), 4) + 1, retstep=True)
    first, last = (None if yaw is None else gear * step * cmath.exp(1j * yaw) for yaw in yaws)
    points = smoothed(np.interp(even, along, stretch.points), _SMOOTHING, tube, (first, last))
    if vehicle.rear_axle_x:
        # In a bend the body is turned against the way that its base frame goes.
        headings, curvatures = geometry_of(points, gear)
        slips = np.arcsin(np.clip(vehicle.rear_axle_x * curvatures, -0.7, 0.7)) * np.minimum(
            np.minimum(even, even[::-1]) / abs(vehicle.rear_axle_x), 1.0
        )
        points = smoothed(
            points + vehicle.rear_axle_x * np.exp(1j * (headings + slips)), 0.5 * _SMOOTHING, tube, (first, last)
        )
    samples = np.zeros((len(points), GEAR + 1))
    samples[:, GEAR], samples[:, ALONG_PATH] = gear, np.interp(even, along, stretch.distances)
    write_geometry(samples, points, settings)
    return samples


def geometry_of(points: Points, gear: float) -> tuple[Floats, Floats]:
    """The heading at each point, and the curvature from it to the next."""
    headings = np.unwrap(np.angle(gear * np.gradient(points, edge_order=2)))
    curvatures = gear * np.diff(headings) / np.maximum(np.abs(np.diff(points)), 1e-9)
    return headings, np.append(curvatures, curvatures[-1])


def write_geometry(samples: Floats, points: Points, settings: Settings) -> None:
    """For at least three samples in one gear: their poses and curvatures, and the speed at which plans can follow."""
    headings, curvatures = geometry_of(points, float(samples[-1, GEAR]))
    samples[:, X], samples[:, Y], samples[:, YAW], samples[:, CURVATURE] = (
        points.real,
        points.imag,
        headings,
        curvatures,
    )
    samples[:, CEILING] = _ceilings(distances_of(points), curvatures, settings)


def _ceilings(along: Floats, curvatures: Floats, settings: Settings) -> Floats:
    vehicle, most = settings.vehicle, settings.vehicle.max_curvature
    curvatures = np.clip(curvatures, -most, most)

    def around(values: Floats, distance: float) -> tuple[Floats, Floats]:
        return np.interp(along - distance, along, values), np.interp(along + distance, along, values)

    blend = blend_length(most, 0.05 * vehicle.width, vehicle.reach, vehicle.width)
    before, after = around(curvatures, 0.5 * blend)
    ceilings = fastest_between_bends(before, after, blend, 0.8 * vehicle.model.rate, vehicle.model.wheelbase)
    # A plan steers evenly through each interval, so over a step h it strays by about h²/12 times what is uneven.
    for speed in vehicle.max_speed * _PACES:
        step = speed * settings.interval
        uneven = np.abs(curvatures - 0.5 * sum(around(curvatures, 0.5 * step)))
        strays = np.cumsum(uneven * step * step / 12.0 > _STRAYING * vehicle.width)
        ceilings[(np.subtract(*around(strays, 0.5 * step)) < 0.0) & (ceilings > 0.85 * speed)] = 0.85 * speed
    return ceilings


def spells(mask: Mask) -> list[list[int]]:
    """The first row of each unbroken run of true values, and the row after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def _too_sharp(samples: Floats, vehicle: Vehicle) -> Mask:
    steps = np.abs(np.diff(points_of(samples), append=complex(*samples[-1, :YAW])))
    excess = (np.abs(samples[:, CURVATURE]) - vehicle.max_curvature) * steps
    mask = np.zeros(len(samples), dtype=bool)
    for begin, end in spells(excess > 0.0):
        mask[begin:end] = excess[begin:end].sum() > _OVERTURN
    return mask
