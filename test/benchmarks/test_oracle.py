"""The judge is judged on motions whose answers are known in closed form."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.judge.oracle import judge

# From rest to rest along 32 m of the x axis in 8 s, with rows far apart.
STRAIGHT = np.array([[0, 0, 0, 0, 0, 0, 2, 0], [4, 16, 0, 0, 8, 0, -2, 0], [8, 32, 0, 0, 0, 0, 0, 0]], float)


def scene(*obstacles, **keys):
    return {"goal": [32, 0, 0], "obstacles": list(obstacles)} | keys


def test_a_clean_run_passes():
    verdict = judge(scene({"circle": {"center": [9, 3], "radius": 0.5}}), STRAIGHT)
    assert verdict.passed
    assert (verdict.clearance, verdict.duration, verdict.reversals, verdict.length) == pytest.approx((1.5, 8, 0, 32))


def test_a_wall_between_two_rows_is_a_contact():
    verdict = judge(scene({"polygon": [[9, -5], [9, 5]]}), STRAIGHT)
    assert verdict.contact and not verdict.passed


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("obstacle", "clearance"),
    [
        ({"polygon": [[9, 1.05], [10, 3], [8, 3]]}, 0.05),
        ({"polygon": [[9, 1.5]], "radius": 0.45}, 0.05),
        ({"ellipse": {"center": [9, 3.05], "semi_axes": [2, 1], "yaw": math.pi / 2}}, 0.05),
        ({"circle": {"center": [40, 1.55], "radius": 0.5}, "velocity": [-30, 0]}, 0.05),
        ({"polygon": [[17, 3.05], [21, 3.05]], "yaw_rate": math.pi / 8}, 0.05),
        ({"polygon": [[17, 5.05]], "velocity": [-math.pi / 2, 0], "yaw_rate": math.pi / 4}, 0.05),
    ],
)
def test_a_near_miss_is_measured_and_breaks_the_clearance(obstacle, clearance):
    verdict = judge(scene(obstacle), STRAIGHT)
    assert verdict.clearance == pytest.approx(clearance, abs=1e-4)
    assert [fault.split(":")[0] for fault in verdict.faults] == ["clearance"]


def test_a_turn_is_replayed_about_the_rear_axle():
    steering, radius = math.atan(0.27), 10
    rows = np.array([[0, 1, 0, 0, 5, steering, 0, 0], [math.pi, radius, radius + 1, math.pi / 2, 5, steering, 0, 0]])
    car = {"footprint": [[2.7, 1], [-2, 1], [-2, -1], [2.7, -1]], "rear_axle_x": -1}
    verdict = judge(scene({"polygon": [[0, radius]]}, vehicle=car, start=[1, 0, 0], start_speed=5), rows)
    assert verdict.faults == () and not verdict.arrived
    assert verdict.clearance == pytest.approx(radius - 1)


@pytest.mark.parametrize("limit", ["max_speed", "max_acceleration", "max_deceleration"])
def test_a_broken_limit_is_named(limit):
    assert [fault.split(":")[0] for fault in judge(scene(vehicle={limit: 1.9}), STRAIGHT).faults] == [limit]


def test_in_reverse_gaining_speed_is_acceleration():
    rows = STRAIGHT * [1, -1, 1, 1, -1, 1, -1, 1]
    faults = judge(scene(vehicle={"max_acceleration": 1.9}), rows).faults
    assert [fault.split(":")[0] for fault in faults] == ["max_reverse_speed", "max_acceleration"]


def test_rows_that_the_inputs_do_not_explain_are_a_fault():
    rows = STRAIGHT.copy()
    rows[1, 2] = 0.001
    assert [fault.split(":")[0] for fault in judge(scene(), rows).faults] == ["dynamics"]


def test_arrival_needs_the_goal_rest_and_the_time_limit():
    assert not judge(scene(goal=[32.2, 0, 0]), STRAIGHT).arrived
    assert not judge(scene(goal=[32, 0, 0.1]), STRAIGHT).arrived
    assert not judge(scene(goal=[16, 0, 0]), STRAIGHT[:2]).arrived
    assert not judge(scene(time_limit=7), STRAIGHT).arrived


def test_the_oracle_imports_nothing_of_the_planner():
    check = "import sys, benchmarks.judge.oracle; sys.exit('cca_planner' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=Path(__file__).parents[2], check=False).returncode == 0
