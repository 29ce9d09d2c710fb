"""Clouds as the drivers of 3-D lidars lay them out."""

from types import SimpleNamespace

import numpy as np
import pytest

from cca_planner.perception.messages import KEPT_POINTS, cloud_of


def message(count, name, kind, times):
    points = np.zeros(count, [("x", "f4"), ("y", "f4"), ("z", "f4"), (name, kind)])
    points["x"], points[name] = np.arange(count), times
    codes = {"f4": 7, "f8": 8, "u4": 6}
    fields = [
        SimpleNamespace(name=n, offset=at, datatype=codes[t.str[1:]]) for n, (t, at) in points.dtype.fields.items()
    ]
    layout = {"height": 1, "width": count, "point_step": points.itemsize, "row_step": 0, "is_bigendian": False}
    header = SimpleNamespace(stamp=SimpleNamespace(sec=1000, nanosec=0))
    return SimpleNamespace(header=header, fields=fields, data=points.tobytes(), **layout)


@pytest.mark.parametrize(
    ("name", "kind", "origin", "unit"),
    [("t", "u4", 0, 1e9), ("time", "f4", 0, 1), ("timestamp", "f8", 1000, 1), ("timestamp", "f8", 1000, 1e9)],
)
def test_times_become_seconds_after_the_stamp(name, kind, origin, unit):
    times = np.linspace(0, 0.1, 50)
    assert cloud_of(message(50, name, kind, unit * (origin + times))).times == pytest.approx(times, abs=1e-6)


def test_a_large_cloud_is_thinned_without_losing_a_ring():
    rings = np.bincount(cloud_of(message(128 * 4096, "t", "u4", 0)).points[:, 0].astype(int) % 128)
    assert rings.sum() == pytest.approx(KEPT_POINTS, rel=0.01) and rings.min() > 0.9 * rings.max()


def test_one_that_is_too_short_is_refused():
    cloud = message(50, "t", "u4", 0)
    cloud.data = cloud.data[:-1]
    with pytest.raises(ValueError, match="do not fit"):
        cloud_of(cloud)
