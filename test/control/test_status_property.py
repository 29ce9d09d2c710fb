"""Whatever happens to the robot and whatever it is told, its status is true."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from drive_rig import DriveRig
from driving_loop import box, scene

POSTS = [box(4, 4.6, 0.2, 1.4, name="post"), box(7, 7.6, -2, -0.8, name="bin")]
GOALS = [(10, 0, 0), (6, 3, 1.5), (0, 0, 0), (4.3, 0.8, 0)]
EVENTS = st.one_of(
    st.tuples(st.just("goal"), st.sampled_from(GOALS)),
    st.tuples(st.sampled_from(["hold", "fault", "twist", "joints", "wall", "mute"]), st.booleans()),
    st.tuples(st.just("cancel"), st.none()),
)
FLAWS = st.fixed_dictionaries(
    {
        "gain": st.floats(0.8, 1.2),
        "lag": st.floats(0, 0.4),
        "delay": st.floats(0, 0.15),
        "dead_band": st.sampled_from([0, 0, 0.25]),
        "centres": st.booleans(),
    }
)


def apply(rig, event, value):
    if event == "goal":
        rig.goal = value
        rig.pilot.set_goal(value)
    elif event == "cancel":
        rig.pilot.cancel()
    elif event == "hold":
        rig.car.held = value
    elif event == "fault":
        rig.pilot.set_fault("test", "a fault" if value else None)
    elif event == "twist":
        rig.twist_factor = float(not value)
    elif event == "joints":
        rig.joints = (lambda angle: 0.0) if value else float
    elif event == "mute":
        rig.sends_odometry = not value
    else:
        x, y = rig.car.x + 2.6 * math.cos(rig.car.yaw), rig.car.y + 2.6 * math.sin(rig.car.yaw)
        rig.see(*POSTS, *[box(x - 0.2, x + 0.2, y - 0.6, y + 0.6, name="wall")] * value)


def plan_is_clear(rig, cycle):
    """By Shapely, at five places in each interval."""
    times = np.linspace(cycle.plan.times[0], cycle.plan.times[-1], 5 * len(cycle.plan.times))
    states = np.array([cycle.plan.state_at(time) for time in times])
    corners = (states[:, :2] @ [1, 1j])[:, None] + np.exp(1j * states[:, [2]]) * (
        np.array(rig.car.vehicle.footprint) @ [1, 1j]
    )
    bodies = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    return not shapely.intersects(bodies, shapely.union_all(list(rig.shapes.values()))).any()


@pytest.mark.sweep
@settings(max_examples=20, deadline=None, derandomize=True)
@given(FLAWS, st.lists(st.tuples(EVENTS, st.sampled_from([0.3, 1.0, 2.5, 5.0])), min_size=3, max_size=6))
def test_driving_means_certified_and_getting_on_and_arrived_means_at_rest_at_the_goal(flaws, script):
    rig, places, has_arrived = DriveRig(scene(*POSTS), **flaws), [], False
    for (event, value), seconds in [(("wall", False), 1.0), *script]:
        apply(rig, event, value)
        for tick in range(round(20 * seconds)):
            rig.tick()
            car, status, reason, cycle = rig.car, rig.pilot.status, rig.pilot.reason, rig.cycles[-1]
            places = [*places[-70:], (car.x, car.y)] if status == "driving" and (tick or event != "goal") else []
            if status == "driving":
                assert cycle.certified and (tick % 5 or plan_is_clear(rig, cycle))
                has_stood = len(places) > 70 and np.ptp(places, axis=0).max() < 0.01 and abs(car.speed) < 0.01
                assert not has_stood or "waiting" in reason
            else:
                assert reason
            if status == "arrived" and not has_arrived:
                assert abs(car.speed) < 0.02 and math.dist((car.x, car.y), rig.goal[:2]) <= 0.1
                assert abs(math.remainder(car.yaw - rig.goal[2], math.tau)) <= 0.05
            has_arrived = status == "arrived"
