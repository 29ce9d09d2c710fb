"""Reads scans and point clouds into beams on the ground."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.base.limits import MOST_CLOUD_POINTS, MOST_SCAN_RETURNS, check_count
from cca_planner.geometry.transform import Transform
from cca_planner.perception.view import Fan, View
from cca_planner.vehicle.model import wrap

# Fewer silent beams in a row are a surface that dropped out, and not open space.
_LEAST_SILENT = 3
# From the car's heading. Behind this, beams that have never spoken are more likely masked.
_SURELY_OPEN = 0.75 * math.pi
# Returns this far apart are one surface if they line up with the next, as on a wall seen at a grazing angle.
_LONGEST_GRAZE, _IN_LINE = 2.5, math.cos(0.12)
_CLOUD_STEP = math.radians(1.0)
_FEWEST_BENDS, _ENOUGH_BENDS = 4, 40


class Scan(NamedTuple):
    """As sensor_msgs/LaserScan. Given with a pose on the ground, a sensor that is upside down negates both angles."""

    ranges: Floats
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    #: From one beam to the next. The scan's stamp is that of the first.
    time_increment: float = 0.0


class Cloud(NamedTuple):
    #: (n, 3), in the sensor's frame. Those that are not finite are passed over.
    points: Floats


class Beams(NamedTuple):
    """Beams in their order, about `step` radians apart, from `eye` to their `ends` (n, 2)."""

    eye: Floats
    ends: Floats
    step: float
    #: Nothing nearer than this is seen.
    near: float
    #: Which end on an obstacle; which prove the space before their end free; and which count as having looked there.
    hits: Mask
    clear: Mask
    looked: Mask
    #: More points on obstacles, behind those at which the beams end.
    behind: Floats
    #: The ends of beams along which something is too near to measure.
    blocked: Floats

    def fan(self, valid: Mask, wobble: float = 0.0) -> Fan:
        return Fan.between(self.eye, self.ends, valid, self.step, float(self.near), wobble)

    def range_noise(self) -> float | None:
        """The standard deviation of the ranges; None if too few neighbours have hit something to tell."""
        middles = np.flatnonzero(self.hits[:-2] & self.hits[1:-1] & self.hits[2:]) + 1
        if len(middles) < _FEWEST_BENDS:
            return None
        # A surface's own curve adds least where its points lie closest.
        chords = np.hypot(*(self.ends[middles + 1] - self.ends[middles - 1]).T)
        closest = middles[np.argsort(chords)[: max(len(middles) // 3, _ENOUGH_BENDS)]]
        bends = np.abs(np.diff(np.hypot(*(self.ends - self.eye).T), 2))[closest - 1]
        # Of white noise, the lower quartile of the second differences is 0.78 standard deviations.
        return min(float(np.sort(bends)[len(bends) // 4]) / 0.78, 0.1)

    def view(self, stamp: float, noise: float, wobble: float) -> View:
        """`noise` and `wobble` are the errors of a point and of a bearing."""
        points, adjacent = self.ends[self.hits], np.diff(np.flatnonzero(self.hits)) == 1
        ranges, steps = np.hypot(*(points - self.eye).T), np.diff(points, axis=0)
        lengths = np.hypot(*steps.T)
        both = adjacent[:-1] & adjacent[1:]
        in_line = both & (np.sum(steps[:-1] * steps[1:], axis=1) > _IN_LINE * lengths[:-1] * lengths[1:])
        # Two things behind one another line up with the beams too, but a surface's steps grow gradually.
        in_line &= (lengths[:-1] < 3.0 * lengths[1:]) & (lengths[1:] < 3.0 * lengths[:-1])
        joined = (np.append(in_line, False) | np.append(False, in_line))[: len(steps)] & (lengths < _LONGEST_GRAZE)
        return View(stamp, points, self.step * ranges, joined, noise, self.fan(self.clear, wobble), self.eye)


class Habits:
    """How one scanner says that a beam hit nothing. REP 117 asks for +inf, but many write 0 or NaN."""

    def __init__(self) -> None:
        self._keeps_to_rep = False
        self._has_spoken: Mask = np.zeros(0, dtype=bool)

    def open_among(self, silent: Mask, is_open: Mask, bearings: Floats) -> Mask:
        """Which `silent` beams hit nothing, beside those that say so. `bearings` are from the car's heading."""
        self._keeps_to_rep |= bool(is_open.any())
        self._has_spoken = ~silent | self._has_spoken if len(silent) == len(self._has_spoken) else ~silent
        if self._keeps_to_rep or len(silent) < _LEAST_SILENT:
            return np.zeros(len(silent), dtype=bool)
        window = np.ones(_LEAST_SILENT)
        runs = np.convolve(np.convolve(silent, window, "valid") == _LEAST_SILENT, window) > 0.0
        return runs & (self._has_spoken | (np.cos(bearings) >= math.cos(_SURELY_OPEN)))


class Mounting(NamedTuple):
    """The sensor's place at its first beam and at its last, and the base frame's."""

    first: Transform
    last: Transform
    base: Transform


def scan_beams(scan: Scan, mounting: Mounting, reach: float, floor: float, habits: Habits | None = None) -> Beams:
    """Returns beyond `reach` are left out, and so are those below `floor` of a beam that points down.

    Without `habits`, a reading outside the scan's limits says nothing. Raises ValueError for a bad scan.
    """
    _check(scan)
    with np.errstate(invalid="ignore"):
        ranges = np.asarray(scan.ranges, dtype=float)
    first, last, base = mounting
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ first.rotation[:, :2].T
    shares = np.linspace(0.0, 1.0, len(ranges))
    flat = (rays[:, 0] + 1j * rays[:, 1]) * np.exp(1j * wrap(last.pose[2] - first.pose[2]) * shares)
    origins = first.translation[:2] + shares[:, None] * (last.translation - first.translation)[:2]

    def ends(lengths: Floats | float) -> Floats:
        return origins + (flat * lengths)[:, None].view(float)

    is_open = (ranges == math.inf) | np.isclose(ranges, scan.range_max, rtol=1e-6, atol=0.0)
    returned = (ranges >= scan.range_min) & (ranges > 0.0) & (ranges < scan.range_max) & ~is_open
    silent = np.zeros(len(ranges), dtype=bool)
    if habits is not None:
        unread = np.isnan(ranges) | (ranges == 0.0) | (~is_open & (ranges > scan.range_max))
        silent = habits.open_among(unread, is_open, np.angle(flat) - base.pose[2])
    lengths = np.minimum(np.where(returned, ranges, scan.range_max), reach)
    height = first.translation[2] - base.translation[2]
    on_floor = (height > floor) & (np.abs(height + rays[:, 2] * lengths) < floor)
    hits = returned & (ranges < reach) & ~on_floor
    # Filters write range_max + 1 over what they have removed, so that never proves anything gone.
    clear = returned | is_open | (silent & ~(ranges > scan.range_max))
    blocked = ends(min(scan.range_min, reach))[ranges == -math.inf]
    step = abs(scan.angle_increment) if len(ranges) > 1 else _CLOUD_STEP
    eye = 0.5 * (first.translation + last.translation)[:2]
    return Beams(eye, ends(lengths), step, scan.range_min, hits, clear, clear | silent, np.empty((0, 2)), blocked)


def cloud_beams(cloud: Cloud, mounting: Mounting, reach: float, heights: tuple[float, float]) -> Beams:
    """A beam for each degree: to the nearest point between the heights, or else as far as any point was seen."""
    check_count(len(cloud.points), MOST_CLOUD_POINTS, "points")
    sensor, count = mounting.first, round(math.tau / _CLOUD_STEP)
    points = cloud.points[np.isfinite(cloud.points).all(axis=1) & cloud.points.any(axis=1)] @ sensor.rotation.T
    eye, height = sensor.translation[:2], sensor.translation[2] - mounting.base.translation[2]
    flat = points[:, 0] + 1j * points[:, 1]
    ranges, sectors = np.abs(flat), np.rint(np.angle(flat) / _CLOUD_STEP).astype(np.int64) % count
    solid = (points[:, 2] + height >= heights[0]) & (points[:, 2] + height <= heights[1]) & (ranges < reach)
    nearest, farthest = np.full(count, math.inf), np.zeros(count)
    np.minimum.at(nearest, sectors[solid], ranges[solid])
    np.maximum.at(farthest, sectors, np.minimum(ranges, reach))
    ends = np.exp(1j * _CLOUD_STEP * np.arange(count)) * np.where(farthest > 0.0, farthest, reach)
    first = solid & (ranges == nearest[sectors])
    ends[sectors[first]] = flat[first]
    # Something low passes below the steepest beam as the car comes near, and has not gone for that.
    steepest = float((-points[:, 2] / np.maximum(ranges, 1e-9)).max(initial=0.0))
    near = min(max(height - heights[0], 0.0) / max(steepest, 1e-9), reach)
    behind, looked = eye + points[solid & ~first, :2], farthest > 0.0
    places = eye + ends[:, None].view(float)
    return Beams(eye, places, _CLOUD_STEP, near, nearest < math.inf, looked, looked, behind, np.empty((0, 2)))


def _check(scan: Scan) -> None:
    check_count(len(scan.ranges), MOST_SCAN_RETURNS, "returns")
    if not math.isfinite(scan.angle_min + scan.angle_increment + scan.range_min):
        raise ValueError("has an angle or a range_min that is not finite")
    if not 0.0 <= scan.range_min < scan.range_max:
        raise ValueError(f"needs 0 ≤ range_min < range_max, but has {scan.range_min:g} and {scan.range_max:g}")
    if len(scan.ranges) > 1 and not 1e-7 <= abs(scan.angle_increment) <= math.pi + 1e-6:
        raise ValueError(f"has an angle_increment of {scan.angle_increment:g}, which no scanner has")
