"""Reads LaserScan and PointCloud2 messages into arrays."""

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from cca_planner.base.limits import MOST_CLOUD_POINTS, check_count
from cca_planner.perception.beams import Cloud, Scan

_NUMBERS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def scan_of(message: LaserScan) -> Scan:
    with np.errstate(invalid="ignore"):
        ranges = np.array(message.ranges, dtype=float)
    limits = message.range_min, message.range_max
    return Scan(ranges, message.angle_min, message.angle_increment, *limits, message.time_increment)


def cloud_of(message: PointCloud2) -> Cloud:
    """Raises ValueError if its layout makes no sense."""
    rows, columns, step = message.height, message.width, message.point_step
    check_count(rows * columns, MOST_CLOUD_POINTS, "points")
    if not rows * columns:
        return Cloud(np.empty((0, 3)))
    fields = {field.name: field for field in message.fields}
    if not all(name in fields and fields[name].datatype in _NUMBERS for name in "xyz"):
        raise ValueError("needs the fields x, y and z, as float32 or float64")
    # Some drivers leave row_step at 0.
    strides, order = (message.row_step or columns * step, step), ">" if message.is_bigendian else "<"
    points = np.empty((rows, columns, 3))
    for axis, field in enumerate(map(fields.__getitem__, "xyz")):
        kind = np.dtype(order + _NUMBERS[field.datatype])
        if field.offset + kind.itemsize > step or (rows - 1) * strides[0] + columns * step > len(message.data):
            raise ValueError(f"has {len(message.data):,} bytes, which do not fit {columns} × {rows} points of {step}")
        with np.errstate(invalid="ignore"):
            points[..., axis] = np.ndarray((rows, columns), kind, message.data, field.offset, strides)
    return Cloud(points.reshape(-1, 3))
