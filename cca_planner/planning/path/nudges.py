"""Moves a path gently sideways where it passes too near something, as one planned for another footprint does."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.path.course import GEAR, spells, write_geometry
from cca_planner.planning.path.smoothing import blurred
from cca_planner.planning.route.leg import CURVATURE, DISTANCE, OFF_PATH, ROOM, rooms_at
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, X, Y
from cca_planner.vehicle.path import points_of

# In car widths. More is a detour.
_SHIFTS = np.array([0.03, 0.07, 0.12, 0.18, 0.26, 0.36, 0.5])
# The share of the lateral acceleration, and of full lock, that a nudge may add.
_GENTLE = 0.12


def nudge(samples: Floats, settings: Settings, field: ObstacleField, keep: float) -> None:
    """Fills in the ROOM of a course's samples beyond the distance `keep`, and moves those that lack it, if it can."""
    vehicle = settings.vehicle
    samples[:, ROOM] = rooms_at(vehicle, field, keep, samples)
    shifts = _SHIFTS[_SHIFTS * vehicle.width <= settings.path.max_deviation] * vehicle.width
    for begin, end in spells(samples[:, ROOM] < 0.0) if len(shifts) and len(samples) > 2 else ():
        if (samples[begin:end, ROOM] < 0.0).any():
            needs = min(
                (_needs(samples[begin:end], side * shifts, settings, field, keep) for side in (1.0, -1.0)),
                key=lambda each: np.abs(each).max(),
            )
            for haste in (1.0, 0.5, 0.25) if np.isfinite(needs).all() else ():
                if _shift(samples, begin, needs, haste, settings, field, keep):
                    break


def _needs(samples: Floats, shifts: Floats, settings: Settings, field: ObstacleField, keep: float) -> Floats:
    """For each sample, the least of the shifts to the left that gives it room, with some to spare; else infinity."""
    poses = np.tile(samples[:, : YAW + 1], (len(shifts), 1, 1))
    poses[..., X] -= shifts[:, None] * np.sin(samples[:, YAW])
    poses[..., Y] += shifts[:, None] * np.cos(samples[:, YAW])
    is_free = rooms_at(settings.vehicle, field, keep, poses.reshape(-1, 3)).reshape(len(shifts), -1) >= 0.5 * abs(
        shifts[0]
    )
    return np.where(is_free.any(axis=0), shifts[is_free.argmax(axis=0)], math.inf)


def _shift(
    samples: Floats, first: int, needs: Floats, haste: float, settings: Settings, field: ObstacleField, keep: float
) -> bool:
    """Shifts samples from `first` on by their needs, over a ramp that `haste` shortens. False if that does not do."""
    from scipy.ndimage import maximum_filter1d

    vehicle, step = settings.vehicle, float(np.median(np.diff(samples[:, DISTANCE]))) or 1.0
    bend = _GENTLE * min(vehicle.max_curvature, vehicle.max_lateral_acceleration / vehicle.max_speed**2)
    width = math.ceil(0.5 * haste * max(math.sqrt(6.0 * np.abs(needs).max() / bend), vehicle.length) / step)
    begin, end = max(first - 2 * width - 2, 0), min(first + len(needs) + 2 * width + 2, len(samples))
    part, offsets = samples[begin:end].copy(), np.zeros(end - begin)
    if len(part) < 3 or np.ptp(part[:, GEAR]):
        return False
    offsets[first - begin :][: len(needs)] = np.abs(needs)
    offsets = np.sign(needs[0]) * blurred(maximum_filter1d(offsets, 2 * width + 1), width)
    write_geometry(part, points_of(part) + 1j * offsets * np.exp(1j * part[:, YAW]), settings)
    part[:, YAW] += math.tau * round((samples[begin, YAW] - part[0, YAW]) / math.tau)
    part[:, ROOM], part[:, OFF_PATH] = rooms_at(vehicle, field, keep, part), part[:, OFF_PATH] + np.abs(offsets)
    lacked = samples[begin:end, ROOM] < 0.0
    lacked[first - begin :][: len(needs)] = False
    is_drivable = np.abs(part[:, CURVATURE]).max() <= 1.1 * vehicle.max_curvature
    if not (
        is_drivable
        and ((part[:, ROOM] >= 0.0) | lacked).all()
        and part[:, OFF_PATH].max() <= settings.path.max_deviation
    ):
        return False
    samples[begin:end] = part
    return True
