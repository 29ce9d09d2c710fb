"""The gears and the end that are read from a path."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.judge.path_oracle import arcs
from cca_planner.vehicle.model import Vehicle
from cca_planner.vehicle.path import end_of, stretches_of

CAR = Vehicle()
LEGS = st.lists(st.tuples(st.floats(4, 15), st.floats(-0.2, 0.2)), min_size=1, max_size=5)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(LEGS, st.sampled_from([1, -1]), st.sampled_from([2, 3]))
def test_the_gears_of_a_drive_are_found_again_with_or_without_its_headings(legs, first, columns):
    gears = [first * (-1) ** number for number in range(len(legs))]
    path = arcs([(gear * length, bend) for gear, (length, bend) in zip(gears, legs, strict=True)])
    stretches = stretches_of(path[:, :columns], CAR, path[0, 2], path[-1, 2])
    assert [each.gear for each in stretches] == gears
    lengths = [np.ptp(each.distances) for each in stretches]
    assert lengths == pytest.approx([length for length, _ in legs], abs=0.2)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(LEGS)
def test_a_path_without_headings_ends_along_itself(legs):
    path = arcs(legs)
    for guide in (path[:, :2], path * (1, 1, 0)):
        x, y, yaw = end_of(guide, CAR, 0.0)
        zeros_fit = guide.shape[1] == 3 and yaw == 0 and np.cos(path[:, 2]).mean() > 0.997
        assert (x, y) == tuple(path[-1, :2]) and (zeros_fit or abs(math.remainder(yaw - path[-1, 2], math.tau)) < 0.05)
