"""Moves a path gently sideways where it passes too near something, or too near to be driven at its speed."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.path.course import GEAR, spells, write_geometry
from cca_planner.planning.path.smoothing import blurred
from cca_planner.planning.route.leg import CEILING, CURVATURE, DISTANCE, OFF_PATH, ROOM, rooms_at, waste_of
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, X, Y
from cca_planner.vehicle.path import points_of

# In robot widths: the shifts that are tried; and the most for a place without room, beyond which it takes a detour.
_SHIFTS, _MOST_NEEDED = np.array([0.03, 0.07, 0.12, 0.18, 0.26, 0.36, 0.5, 0.7, 0.95]), 0.5
# The share of the lateral acceleration, and of full lock, that a nudge may add.
_GENTLE = 0.12


class Nudger:
    """Works on a course's samples, whose ROOM it counts beyond the distance `keep`."""

    def __init__(self, samples: Floats, settings: Settings, field: ObstacleField, keep: float) -> None:
        self._samples, self._settings, self._vehicle, self._field, self._keep = (
            samples,
            settings,
            settings.vehicle,
            field,
            keep,
        )
        samples[:, ROOM] = self._rooms(samples)

    def nudge(self) -> None:
        samples, width = self._samples, self._vehicle.width
        if len(samples) < 3 or samples[:, ROOM].min() >= width:
            return
        wished = self._room_for_speed()
        for share, most in ((1.0, math.inf), (0.4, math.inf), (0.0, _MOST_NEEDED * width)):
            wanted, shifts = share * wished, width * _SHIFTS
            shifts = shifts[shifts <= min(most, self._settings.path.max_deviation)]
            for begin, end in spells(samples[:, ROOM] < 0.7 * wanted) if len(shifts) else ():
                if (samples[begin:end, ROOM] < 0.7 * wanted[begin:end]).any():
                    self._clear(slice(begin, end), wanted, shifts)

    def _rooms(self, poses: Floats) -> Floats:
        return rooms_at(self._vehicle, self._field, self._keep, poses)

    def _room_for_speed(self) -> Floats:
        samples, vehicle, along = self._samples, self._vehicle, self._samples[:, DISTANCE]
        speeds = np.sqrt(vehicle.max_lateral_acceleration / np.maximum(np.abs(samples[:, CURVATURE]), 1e-9))
        tops = np.where(samples[:, GEAR] > 0.0, vehicle.max_speed, vehicle.max_reverse_speed)
        steps = self._settings.interval * np.minimum(np.minimum(speeds, tops), samples[:, CEILING])
        turned = np.append(0.0, np.cumsum(np.abs(np.diff(samples[:, YAW]))))
        turns = np.interp(along + 0.5 * steps, along, turned) - np.interp(along - 0.5 * steps, along, turned)
        # The path's two ends stay where they are.
        free = np.clip(np.minimum(along - along[0], along[-1] - along) / (4.0 * vehicle.length) - 1.0, 0.0, 1.0)
        return free * np.minimum(waste_of(turns, steps, vehicle.reach), 0.9 * vehicle.width)

    def _clear(self, rows: slice, wanted: Floats, shifts: Floats) -> None:
        sides = (self._needs(self._samples[rows], wanted[rows], side * shifts) for side in (1.0, -1.0))
        needs = min(sides, key=lambda each: np.abs(each).max())
        for haste in (1.0, 0.5, 0.25) if np.isfinite(needs).all() else ():
            if self._shift(rows.start, needs, haste, wanted):
                return

    def _needs(self, samples: Floats, wanted: Floats, shifts: Floats) -> Floats:
        """For each sample, the least of the shifts to the left that gives it the room wanted; else infinity."""
        poses = np.tile(samples[:, : YAW + 1], (len(shifts), 1, 1))
        poses[..., X] -= shifts[:, None] * np.sin(samples[:, YAW])
        poses[..., Y] += shifts[:, None] * np.cos(samples[:, YAW])
        is_free = self._rooms(poses.reshape(-1, 3)).reshape(len(shifts), -1) >= np.maximum(wanted, 0.5 * abs(shifts[0]))
        return np.where(is_free.any(axis=0), shifts[is_free.argmax(axis=0)], math.inf)

    def _shift(self, first: int, needs: Floats, haste: float, wanted: Floats) -> bool:
        """Shifts samples from `first` on by their needs, over a ramp that `haste` shortens. False if that does harm."""
        samples, vehicle = self._samples, self._vehicle
        bend = _GENTLE * min(vehicle.max_curvature, vehicle.max_lateral_acceleration / vehicle.max_speed**2)
        ramp = haste * max(math.sqrt(6.0 * np.abs(needs).max() / bend), vehicle.length)
        width = math.ceil(0.5 * ramp * len(samples) / max(np.ptp(samples[:, DISTANCE]), vehicle.length))
        rows = slice(max(first - 2 * width - 2, 0), first + len(needs) + 2 * width + 2)
        part, before = samples[rows].copy(), samples[rows, ROOM]
        if len(part) < 3 or np.ptp(part[:, GEAR]):
            return False
        offsets, least = np.zeros(len(part)), np.minimum(before, 0.5 * wanted[rows])
        own = slice(first - rows.start, first - rows.start + len(needs))
        least[before < 0.0] = -math.inf
        offsets[own], least[own] = np.abs(needs), 0.0
        widest = np.lib.stride_tricks.sliding_window_view(np.pad(offsets, width), 2 * width + 1).max(axis=1)
        offsets = np.sign(needs[0]) * blurred(widest, width)
        write_geometry(part, points_of(part) + 1j * offsets * np.exp(1j * part[:, YAW]), self._settings)
        part[:, YAW] += math.tau * round((samples[rows.start, YAW] - part[0, YAW]) / math.tau)
        part[:, ROOM], part[:, OFF_PATH] = self._rooms(part), part[:, OFF_PATH] + np.abs(offsets)
        is_drivable = np.abs(part[:, CURVATURE]).max() <= 1.05 * vehicle.max_curvature
        if (
            is_drivable
            and (part[:, ROOM] >= least).all()
            and part[:, OFF_PATH].max() <= self._settings.path.max_deviation
        ):
            samples[rows] = part
            return True
        return False
