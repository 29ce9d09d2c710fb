"""Normalises a 3-D lidar's or a depth camera's cloud into beams."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import kernel
from cca_planner.base.limits import MOST_CLOUD_POINTS, check_count
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import BLIND, FREE, HIT, Beams, Cloud, quadrant_angle, quadrant_direction
from cca_planner.perception.gaps import bridged
from cca_planner.perception.outlines import within
from cca_planner.perception.sweep import SweepMotion, deskewed
from cca_planner.settings.planner import Settings

_BEAMS = 720


def cloud_times(cloud: Cloud) -> tuple[float, float]:
    """Seconds from the stamp to the cloud's middle, and from its first point to its last."""
    if cloud.times is None or not len(cloud.times):
        return 0.0, 0.0
    first, last = float(np.min(cloud.times)), float(np.max(cloud.times))
    return (0.5 * (first + last), last - first) if math.isfinite(first + last) else (0.0, 0.0)


def cloud_beams(cloud: Cloud, mount: Transform, sweep: SweepMotion, settings: Settings) -> Beams:
    """A beam in each direction: to the nearest point between the heights, or else as far as any point was seen.

    `mount` places the sensor in the base frame. Raises ValueError for a cloud that is past the limit.
    """
    check_count(len(cloud.points), MOST_CLOUD_POINTS, "points")
    sensing, vehicle, (middle, duration) = settings.sensing, settings.vehicle, cloud_times(cloud)
    points = np.require(cloud.points, np.float32, ["C", "W"]).reshape(-1, 3)
    body, padding = vehicle.parts_at((0.0, 0.0, 0.0)), vehicle.footprint_radius + 1.5 * settings.surface_resolution
    low, high = body.min(axis=(0, 1)) - padding, body.max(axis=(0, 1)) + padding
    rotation, origin = np.ascontiguousarray(mount.rotation), np.ascontiguousarray(mount.translation)
    beside = _in_box(points, rotation, origin, np.concatenate([low, high]))
    own = np.zeros(len(points), dtype=bool)
    own[beside] = within(body, padding, mount.on_ground(points[beside].astype(float)))
    limits = sensing.min_height, sensing.max_height, settings.sensing_range
    ends, kinds, chosen, steepest = _nearest_by_bearing(points, own, rotation, origin, *limits)
    times = np.asarray(cloud.times, dtype=float)[chosen] - middle if duration else np.zeros(_BEAMS)
    eye = Transform.planar(sweep.pose).on_ground(origin[None, :2])[0]
    # Something low passes below the steepest beam as the robot comes near, and has not gone for that.
    near = min(max(origin[2] - sensing.min_height, 0.0) / max(steepest, 1e-9), settings.sensing_range)
    step, ends = math.tau / _BEAMS, deskewed(ends, times * (kinds != BLIND), sweep)
    return bridged(Beams.to(eye, ends, kinds, np.zeros(_BEAMS), step, near * (steepest > 0.0), sensing.thinnest / step))


@kernel("f4[:, ::1], f8[:, ::1], f8[::1], f8[::1]", long=True)
def _in_box(points: Floats, rotation: Floats, origin: Floats, box: Floats) -> Ints:
    found, count = np.empty(len(points), np.int64), 0
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        ahead = origin[0] + rotation[0, 0] * x + rotation[0, 1] * y + rotation[0, 2] * z
        left = origin[1] + rotation[1, 0] * x + rotation[1, 1] * y + rotation[1, 2] * z
        if box[0] <= ahead <= box[2] and box[1] <= left <= box[3] and (x != 0.0 or y != 0.0 or z != 0.0):
            found[count] = row
            count += 1
    return found[:count]


@kernel("f4[:, ::1], b1[::1], f8[:, ::1], f8[::1], f8, f8, f8", long=True)
def _nearest_by_bearing(
    points: Floats, own: Mask, rotation: Floats, origin: Floats, lowest: float, highest: float, reach: float
) -> tuple[Floats, Ints, Ints, float]:
    """For each beam its end in the base frame, its kind and its point's row; and the steepest slope downward."""
    ends, kinds, chosen = np.empty((_BEAMS, 2)), np.zeros(_BEAMS, np.int64), np.zeros(_BEAMS, np.int64)
    ranges, steepest = np.zeros(_BEAMS), 0.0
    for beam in range(_BEAMS):
        ends[beam, 0], ends[beam, 1] = quadrant_direction(4.0 * (beam + 0.5) / _BEAMS)
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        ahead = rotation[0, 0] * x + rotation[0, 1] * y + rotation[0, 2] * z
        left = rotation[1, 0] * x + rotation[1, 1] * y + rotation[1, 2] * z
        up = rotation[2, 0] * x + rotation[2, 1] * y + rotation[2, 2] * z
        distance = math.sqrt(ahead * ahead + left * left)
        if own[row] or not 1e-6 < distance < math.inf:
            continue
        beam = min(int(0.25 * _BEAMS * quadrant_angle(ahead, left)), _BEAMS - 1)
        steepest = max(steepest, -up / distance)
        if lowest <= origin[2] + up <= highest and distance < reach:
            if kinds[beam] == HIT and distance >= ranges[beam]:
                continue
            kinds[beam] = HIT
        elif kinds[beam] == HIT or distance <= ranges[beam]:
            continue
        else:
            kinds[beam] = FREE
        share = min(reach / distance, 1.0)
        ends[beam, 0], ends[beam, 1], ranges[beam], chosen[beam] = share * ahead, share * left, distance, row
    for beam in range(_BEAMS):
        ends[beam, 0], ends[beam, 1] = origin[0] + ends[beam, 0], origin[1] + ends[beam, 1]
    return ends, kinds, chosen, steepest
