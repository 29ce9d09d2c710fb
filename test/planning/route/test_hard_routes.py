"""Ways that are hard to find, or to drive."""

import math

import numpy as np
import pytest

from benchmarks.scenes.transforms import turned_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.route import navigator
from cca_planner.planning.route.job import search_route
from cca_planner.simulation.drive import drive
from driving_loop import box
from sensing_rig import arrives_untouched

# As TPCAP's case 7: the slot is 0.6 m longer than the robot.
SLOT = {
    "vehicle": {"max_steering_angle": 0.75, "max_steering_rate": 0.5, "max_speed": 2.5, "max_acceleration": 1},
    "clearance": 0.01,
    "start": [5, 2.7, 0],
    "goal": [0, 0, 0],
    "goal_tolerance": {"position": 0.05, "yaw": 0.02},
    "time_limit": 200,
    "obstacles": [box(-6, -1.3, -1, 1), box(4.0, 9, -1, 1), box(-6, 9, -1.5, -1.3)],
}


@pytest.mark.parametrize(("angle", "mirror"), [(2.3, True), (-math.pi / 4, False)])
def test_a_slot_barely_longer_than_the_car_is_found_at_any_angle(angle, mirror):
    scenario = scenario_from(turned_scene(SLOT, angle, mirror))
    field = ObstacleField(scenario.obstacles)
    assert search_route(scenario.settings, field, scenario.start_state, scenario.goal).route.reversals > 5


def test_a_car_that_takes_a_twist_gets_into_it():
    run, _, verdict = arrives_untouched(SLOT, "told")
    assert not verdict.faults and any("to and fro" in cycle.reason for cycle in run.cycles)


def test_a_search_that_gives_up_goes_on_and_says_so(monkeypatch):
    monkeypatch.setattr(navigator, "_EFFORTS", (0.001, 0.002, 1.0))
    run = drive(scenario_from(SLOT | {"time_limit": 1}))
    assert [(cycle.status, cycle.reason[:13]) for cycle in run.cycles[:2]] == [("driving", "still looking")] * 2
    assert run.cycles[2].route is not None and np.ptp(run.trajectory.states[:, 0]) > 0
