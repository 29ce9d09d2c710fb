"""Normalises a laser scanner's readings: from its driver's habits to beams."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import kernel
from cca_planner.base.limits import MOST_SCAN_RETURNS, check_count
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import BLIND, FREE, HIT, MISSING, Beams, Scan
from cca_planner.perception.gaps import NARROW, bridged
from cca_planner.perception.outlines import within
from cca_planner.perception.sweep import SweepMotion, deskewed
from cca_planner.settings.planner import Settings

__all__ = ["Scan", "ScanReader", "check_scan"]

# Radians from the robot's heading. Behind this, beams that have never returned are more likely masked than open.
_SURELY_OPEN = 0.75 * math.pi
# A scan without a return has failed, if this share of the last one's beams returned.
_SURROUNDED = 0.25
# Seconds for which a standing robot passes over identical scans. A simulator without noise sends nothing else.
_LONGEST_REPEAT = 0.25
# Metres of range noise: below this a scanner has none, and this is assumed until it is measured.
_NOISELESS, _USUAL_NOISE = 0.001, 0.015
# A return between two surfaces is a mixed pixel if the steps to both are this many times the beams' spacing.
_MIXED = 12.0
# Metres. Neighbouring ranges that differ by more are of two surfaces, and say nothing of noise.
_EDGE = 0.15
_SECTORS = 360
_LEARNING = 0.2  # the share of one scan in what is learnt


class ScanReader:
    """Reads one scanner's scans in their order, and learns its noise, its masks and the beams that see the robot."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: The standard deviation of a range, and the share of beams without a return.
        self.noise, self.missing = _USUAL_NOISE, 0.0
        #: How many beams of the last scan returned from the robot's own body.
        self.own_beams = 0
        #: Points, (n, 2), on the last scan's beams along which something was too near to measure.
        self.too_near: Floats = np.empty((0, 2))
        # For each sector of the scanner, since the number of beams may differ from scan to scan.
        self._own, self._has_returned = np.zeros(_SECTORS, dtype=bool), np.zeros(_SECTORS, dtype=bool)
        self._sectors: Ints = np.zeros(0, np.int64)
        self._last: Floats = np.zeros(0)
        self._returns, self._infinite, self._scans = 0.0, 0.0, 0

    def is_void(self, scan: Scan, elapsed: float, has_moved: bool) -> bool:
        """Whether a scan is a failed sweep, or repeats the last one that was read, `elapsed` seconds before."""
        ranges = _ranges(scan)
        if self._returns > _SURROUNDED and not (_returned(scan, ranges) | (ranges == -math.inf)).any():
            return True
        can_repeat = self.noise > _NOISELESS and self._returns > 0.0 and (has_moved or elapsed < _LONGEST_REPEAT)
        return can_repeat and ranges.tobytes() == self._last.tobytes()

    def read(self, scan: Scan, mount: Transform, sweep: SweepMotion, duration: float) -> Beams:
        """`mount` places the scanner in the base frame. Its last beam is `duration` seconds later than its first."""
        settings, ranges = self._settings, _ranges(scan)
        count, step = len(ranges), abs(scan.angle_increment) if len(ranges) > 1 else NARROW
        angles = scan.angle_min + scan.angle_increment * np.arange(-1.0, count + 1.0)
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ mount.rotation[:, :2].T
        self._sectors = np.floor(angles[1:-1] % math.tau * (_SECTORS / math.tau)).astype(np.int64) % _SECTORS
        self._last, self._scans = ranges, self._scans + 1
        kinds = self._kinds(scan, ranges, rays[1:-1])
        lengths = np.where(
            kinds == HIT, np.maximum(ranges, scan.range_min), min(scan.range_max, settings.sensing_range)
        )
        self._set_aside_body(ranges == -math.inf, lengths, kinds, rays[1:-1, :2], mount, sweep)
        if (noise := _range_noise(lengths, kinds)) >= 0.0:
            self.noise += max(_LEARNING, 1.0 / self._scans) * (noise - self.noise)
        lengths = _denoised(lengths, kinds, step, self.noise)

        floor, height = abs(settings.sensing.min_height), mount.translation[2]
        on_floor = height > floor and np.abs(height + rays[1:-1, 2] * lengths) < floor
        kinds[(kinds == HIT) & (on_floor | (lengths >= settings.sensing_range))] = FREE
        lengths = np.minimum(lengths, settings.sensing_range)
        # A blind beam closes each side of a view that does not go all round.
        if count * step < math.tau - NARROW or not count:
            lengths, kinds = np.concatenate([[1.0], lengths, [1.0]]), np.concatenate([[BLIND], kinds, [BLIND]])
        else:
            rays = rays[1:-1]
        phases = np.linspace(-0.5, 0.5, len(rays))
        ends = deskewed(
            mount.translation[:2] + rays[:, :2] * np.maximum(lengths, 1e-3)[:, None], duration * phases, sweep
        )
        eye = Transform.planar(sweep.pose).on_ground(mount.translation[None, :2])[0]
        return bridged(Beams.to(eye, ends, kinds, phases, step, scan.range_min, settings.sensing.thinnest / step))

    def _kinds(self, scan: Scan, ranges: Floats, rays: Floats) -> Ints:
        """REP 117 asks for +inf where nothing returns, but many drivers write 0 or NaN, as filters do for a mask."""
        returned = _returned(scan, ranges)
        infinite = (ranges == math.inf) | (np.abs(ranges - scan.range_max) <= 1e-6 * scan.range_max)
        silent = np.isnan(ranges) | (ranges == 0.0) | (ranges > scan.range_max)
        self._has_returned[self._sectors[returned]] = True
        has_returned = self._has_returned[self._sectors]
        self._returns, self.missing = _share(returned), _share(infinite | silent)
        self._infinite += _share(infinite) - _share(silent & ~infinite & has_returned)
        ahead = rays[:, 0] >= math.cos(_SURELY_OPEN)
        missing = infinite if self._infinite > 0.0 else infinite | (silent & (has_returned | ahead))
        return np.where(returned | (ranges == -math.inf), HIT, MISSING * missing)

    def _set_aside_body(
        self, too_near: Mask, lengths: Floats, kinds: Ints, rays: Floats, mount: Transform, sweep: SweepMotion
    ) -> None:
        """What is on the body at the start, or goes along at speed, is the robot. Anything else has touched it."""
        vehicle, origin, cell = self._settings.vehicle, mount.translation[:2], self._settings.surface_resolution
        body, padding = vehicle.parts_at((0.0, 0.0, 0.0)), vehicle.footprint_radius + 1.5 * cell
        on_body = (kinds == HIT) & within(body, padding, origin + rays * lengths[:, None])
        if self._scans == 1 or math.hypot(*sweep.twist[:2]) > self._settings.creep_pace:
            self._own[(self._sectors[on_body, None] + (-1, 0, 1)) % _SECTORS] = True
        own = on_body & self._own[self._sectors]
        self.own_beams = int(np.count_nonzero(own))
        outside = too_near & ~on_body
        kinds[own | outside] = BLIND
        self.too_near = np.empty((0, 2))
        if outside.any():
            steps = np.linspace(0.0, lengths[outside].max(), min(math.ceil(lengths[outside].max() / cell) + 1, 100))
            along = (origin + rays[outside] * steps[:, None, None]).reshape(-1, 2)
            self.too_near = Transform.planar(sweep.pose).on_ground(along[~within(body, padding, along)])


def check_scan(scan: Scan) -> None:
    """Raises ValueError for a scan that makes no sense."""
    check_count(len(scan.ranges), MOST_SCAN_RETURNS, "returns")
    if not math.isfinite(scan.angle_min + scan.angle_increment + scan.range_min):
        raise ValueError("has an angle or a range_min that is not finite")
    if not 0.0 <= scan.range_min < scan.range_max:
        raise ValueError(f"needs 0 ≤ range_min < range_max, but has {scan.range_min:g} and {scan.range_max:g}")
    if len(scan.ranges) > 1 and not 1e-7 <= abs(scan.angle_increment) <= math.pi + 1e-6:
        raise ValueError(f"has an angle_increment of {scan.angle_increment:g}, which no scanner has")


def _ranges(scan: Scan) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.array(scan.ranges, dtype=float)


def _returned(scan: Scan, ranges: Floats) -> Mask:
    return (ranges >= max(scan.range_min, 1e-9)) & (ranges < (1.0 - 1e-6) * scan.range_max)


def _share(mask: Mask) -> float:
    return np.count_nonzero(mask) / max(len(mask), 1)


@kernel("f8[::1], i8[::1]")
def _range_noise(ranges: Floats, kinds: Ints) -> float:
    """The standard deviation, from third differences, in which smooth surfaces vanish; -1 if too few beams hit."""
    differences, count, run = np.empty(len(ranges)), 0, 0
    for beam in range(len(ranges)):
        is_joined = abs(ranges[beam] - ranges[beam - 1]) < _EDGE
        run = (run * is_joined + 1) * (kinds[beam] == HIT)
        if run >= 4:
            differences[count] = abs(ranges[beam] - 3.0 * (ranges[beam - 1] - ranges[beam - 2]) - ranges[beam - 3])
            count += 1
    # For white noise their lower quartile is 1.42 standard deviations. Corners spoil the higher ones.
    return np.sort(differences[:count])[count // 4] / 1.42 if count >= 8 else -1.0


@kernel("f8[::1], i8[::1], f8, f8")
def _denoised(ranges: Floats, kinds: Ints, step: float, noise: float) -> Floats:
    """Averages returns that lie within the noise of one another, and makes mixed pixels BLIND."""
    smooth, count = ranges.copy(), len(ranges)
    for beam in range(1, count - 1):
        if kinds[beam] != HIT:
            continue
        here, total, width = ranges[beam], ranges[beam], 1
        while width <= min(beam, count - 1 - beam, 2.5 * noise / (step * here + 1e-9)):
            before, after = ranges[beam - width], ranges[beam + width]
            if min(kinds[beam - width], kinds[beam + width]) != HIT or abs(before + after - 2.0 * here) > 8.0 * noise:
                break
            total, width = total + before + after, width + 1
        smooth[beam] = total / (2 * width - 1)
        rise, next_rise = here - ranges[beam - 1], ranges[beam + 1] - here
        is_between = rise * next_rise > 0.0 and kinds[beam - 1] != MISSING and kinds[beam + 1] != MISSING
        if is_between and min(abs(rise), abs(next_rise)) > max(_MIXED * step * here, 4.0 * noise):
            kinds[beam] = BLIND
    return smooth
