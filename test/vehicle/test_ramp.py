"""Speeds within a limit on jerk."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cca_planner.vehicle.ramp import Ramp, next_acceleration

ramps = st.tuples(st.sampled_from([0.02, 0.05, 0.1]), st.floats(2, 30), st.floats(0.5, 5), st.floats(0.5, 8)).map(
    lambda limits: Ramp(*limits)
)


def assert_within_limits(ramp, speeds):
    accelerations = np.diff([speeds[0], *speeds, speeds[-1]]) / ramp.period
    assert -ramp.deceleration - 1e-6 <= accelerations.min() <= accelerations.max() <= ramp.acceleration + 1e-6
    assert np.abs(np.diff(accelerations)).max() <= ramp.jerk * ramp.period + 1e-6
    assert min(speeds) >= -1e-9


@settings(max_examples=200, deadline=None, derandomize=True)
@given(ramps, st.floats(0.001, 10))
def test_a_stop_keeps_every_limit_and_ends_at_rest(ramp, speed):
    speeds = ramp.stop(speed)
    assert speeds[-1] == 0.0
    assert_within_limits(ramp, speeds)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(ramps, st.floats(0.3, 6), st.floats(0.5, 15))
def test_a_plan_that_never_slows_is_still_eased_into_the_top_speed_and_the_end(ramp, top, room):
    times, speeds, acceleration = np.array([0, ramp.period, 0.4, 0.8]), [0.0], 0.0
    while len(speeds) == 1 or speeds[-1] > 1e-9:
        plan = np.array([speeds[-1], *[top] * 3])
        acceleration = next_acceleration(
            ramp._replace(least=acceleration, most=acceleration), times, plan, plan, (top, top), room
        )
        speeds.append(speeds[-1] + acceleration * ramp.period)
        room -= 0.5 * (speeds[-2] + speeds[-1]) * ramp.period
    assert_within_limits(ramp, speeds)
    assert max(speeds) <= top + 1e-9 and -1e-9 <= room < 0.03
