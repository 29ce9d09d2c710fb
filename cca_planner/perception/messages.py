"""Reads LaserScan and PointCloud2 messages into arrays. Any object with their fields will do, so ROS is not needed."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Ints
from cca_planner.base.limits import MOST_CLOUD_POINTS, check_count
from cca_planner.perception.beams import Cloud, Scan

#: A larger cloud is thinned to about this many points.
KEPT_POINTS = 150_000

# By PointField's `datatype`.
_FLOATS = {7: "f4", 8: "f8"}
_NUMBERS = {5: "i4", 6: "u4", **_FLOATS}
# Ouster writes `t` in nanoseconds after the stamp, and Velodyne `time` in seconds after it or before. `timestamp` is a
# clock's reading: in seconds from Hesai and RoboSense, and in nanoseconds from Livox.
_TIME_FIELDS = ("t", "time", "timestamp", "time_stamp", "offset_time")
_SHORTEST_SWEEP, _LONGEST_SWEEP = 1e-3, 1.0  # s
_GOLDEN_TURN = np.uint32(2654435769)  # 2³² / φ


def stamp_of(message: Any) -> float:
    """The stamp of a message's header, in seconds."""
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


def scan_of(message: Any) -> Scan:
    """A LaserScan's ranges, as the driver wrote them."""
    with np.errstate(invalid="ignore"):
        ranges = np.array(message.ranges, dtype=float)
    limits = message.range_min, message.range_max
    return Scan(ranges, message.angle_min, message.angle_increment, *limits, message.time_increment)


def cloud_of(message: Any) -> Cloud:
    """A PointCloud2's points in their order, thinned evenly to about KEPT_POINTS. They share no memory with it.

    Points are a C-contiguous (n, 3) array: float32 if the message has that, or else float64. Times are float32 (n,), or
    None if it has none that make sense. Raises ValueError if its layout makes no sense.
    """
    count = message.height * message.width
    check_count(count, MOST_CLOUD_POINTS, "points")
    if not count:
        return Cloud(np.empty((0, 3), np.float32))
    fields = {field.name: field for field in message.fields}
    if not all(name in fields and fields[name].datatype in _FLOATS for name in "xyz"):
        raise ValueError("needs the fields x, y and z, as float32 or float64")
    clock = next((fields[name] for name in _TIME_FIELDS if name in fields and fields[name].datatype in _NUMBERS), None)
    with np.errstate(invalid="ignore", over="ignore"):
        points = _points(message, [fields[name] for name in "xyz"])
        if clock is None or clock.offset + _kind(message, clock).itemsize > message.point_step:
            return Cloud(points)
        return Cloud(points, _times(_column(message, clock.offset, _kind(message, clock)), stamp_of(message)))


def _points(message: Any, axes: list[Any]) -> NDArray[Any]:
    first, layout = axes[0].offset, [(axis.offset, _kind(message, axis)) for axis in axes]
    if layout == [(first + 4 * axis, np.dtype(np.float32)) for axis in range(3)]:
        # As nearly every driver lays them out. One copy of 12 bytes is quicker than three of 4.
        return _column(message, first, np.dtype("V12")).view(np.float32).reshape(-1, 3)
    return np.column_stack([_column(message, *each).astype(each[1].newbyteorder("=")) for each in layout])


def _kind(message: Any, field: Any) -> np.dtype[Any]:
    return np.dtype((">" if message.is_bigendian else "<") + _NUMBERS[field.datatype])


def _column(message: Any, offset: int, kind: np.dtype[Any]) -> NDArray[Any]:
    """A copy of one field of the points that are kept."""
    rows, columns, step = message.height, message.width, message.point_step
    row_step = message.row_step or columns * step  # some drivers leave it at 0
    if offset + kind.itemsize > step or (rows - 1) * row_step + columns * step > len(message.data):
        raise ValueError(f"has {len(message.data):,} bytes, which do not fit {columns} × {rows} points of {step}")
    values: NDArray[Any] = np.ndarray((rows, columns), kind, message.data, offset, (row_step, step)).reshape(-1)
    return values[_kept(len(values))] if len(values) > KEPT_POINTS else values.copy()


@lru_cache(maxsize=4)
def _kept(count: int) -> Ints:
    """Every n-th point would drop whole rings of a lidar. Steps of the golden ratio fall in with no period."""
    return np.flatnonzero(np.arange(count, dtype=np.uint32) * _GOLDEN_TURN < np.uint32(2**32 * KEPT_POINTS // count))


def _times(values: NDArray[Any], stamp: float) -> NDArray[Any] | None:
    """Seconds after the stamp. Drivers use one name for different units, so the length of the sweep tells the unit."""
    first, last = float(values.min()), float(values.max())
    if (unit := _unit(last - first)) is None:
        # A point without a return may have no time either.
        timed = np.isfinite(values) & (values != 0)
        if timed.all() or not timed.any():
            return None
        return _times(np.where(timed, values, values[timed].min()), stamp)
    if abs(unit * first) <= min(_LONGEST_SWEEP, abs(unit * first - stamp)):
        return values.astype(np.float32) * np.float32(unit)
    # If the sensor's clock is not the stamp's, only the differences mean anything.
    origin = stamp / unit if abs(unit * first - stamp) <= _LONGEST_SWEEP else first
    return (values.astype(float, copy=False) - origin).astype(np.float32) * np.float32(unit)


def _unit(span: float) -> float | None:
    return next((unit for unit in (1.0, 1e-9) if _SHORTEST_SWEEP <= unit * span <= _LONGEST_SWEEP), None)
