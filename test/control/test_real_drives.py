"""Field cases of the robot and its status, with a drive that is not the planner's model."""

import math

import numpy as np
import pytest

from cca_planner import DriveOptions, drive
from cca_planner.formats.scenario import scenario_from
from cca_planner.simulation.car import Imperfections
from drive_rig import DriveRig
from driving_loop import ROBOT, box, scene
from sensing_rig import arrives_untouched

RACER = {
    "wheelbase": 0.33,
    "footprint": [[0.45, 0.155], [-0.13, 0.155], [-0.13, -0.155], [0.45, -0.155]],
    "max_speed": 4,
    "max_reverse_speed": 1,
    "max_acceleration": 3,
    "max_steering_angle": 0.4,
    "max_steering_rate": 3,
}
LANE = [
    box(-3, 200, 1.5, 1.7, name="left"),
    box(-3, 200, -1.7, -1.5, name="right"),
    box(-3.2, -3, -1.5, 1.5, name="end"),
]
SLALOM = [box(3, 4, -1.5, 0.3, name="first"), box(8, 9, -0.3, 1.5, name="second")]
BAY = [box(0.5, 2.2, 1.2, 2.2, name="car"), box(5.2, 7, 1.2, 2.2, name="van"), box(0, 7, 2.35, 2.5, name="kerb")]


def large(*obstacles, **keys):
    return {"goal": [150, 0, 0], "obstacles": list(obstacles)} | keys


def wall_beyond_braking(rig, deceleration, spare):
    x = rig.car.x + 3.7 + rig.car.speed**2 / (2 * deceleration) + spare
    return box(x, x + 0.2, -1.5, 1.5, name="wall")


@pytest.mark.many_cases
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("exact", [True, False])
def test_a_close_kerb_lowers_only_its_own_distance(side, exact):
    kerb = box(-2, 3.9, -1.2, -1.02, name="kerb")
    crate = box(6, 7, 1.06, 2, name="crate") if side > 0 else box(6, 7, -2, -1.06, name="crate")
    keys = large(kerb, crate, goal=[25, 0, 0], clearance=0.3)
    if exact:
        run = drive(scenario_from(keys))
        rig = DriveRig(keys)
        for rig.car.x, rig.car.y, rig.car.yaw, *_ in run.trajectory.states:
            assert rig.car.outline().distance(rig.shapes["crate"]) >= 0.3 - 1e-6
        assert run.status == "arrived" and run.min_clearance >= 0.019
    else:
        rig = DriveRig(keys)
        rig.arrive(60)
        assert rig.least["crate"] > 0.28 and rig.least["kerb"] > 0.01


@pytest.mark.parametrize("learns", [True, False])
def test_a_drive_that_runs_fast_stops_for_a_wall_just_beyond_braking_distance(learns):
    rig = DriveRig(large(*LANE, tracking={"calibrate": learns}), gain=1.15)
    rig.run(7)
    assert rig.car.speed < (8.2 if learns else 9.21)
    rig.see(*LANE, wall_beyond_braking(rig, 4, 0.6))
    rig.until(lambda: rig.car.speed == 0)
    assert rig.least["wall"] > 0.1


@pytest.mark.parametrize("declared", [0.0, 0.4])
@pytest.mark.parametrize("goal", [1.5, 10])
def test_a_drive_that_lags_stops_before_a_wall_at_the_goal(declared, goal):
    wall = box(goal + 1.55, goal + 2, -2, 2)
    rig = DriveRig(scene(wall, goal=[goal, 0, 0], tracking={"speed_lag": declared}), lag=0.4)
    rig.arrive(15)
    assert rig.least["box"] > 0.15 and min(command.speed for command in rig.commands) >= 0
    assert rig.pilot.response.speed_lag == pytest.approx(0.4, abs=0.08)


@pytest.mark.many_cases
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(("vehicle", "dead_band"), [(ROBOT | {"max_acceleration": 0.5}, 0.3), (RACER, 0.5)])
@pytest.mark.parametrize("goal", [[10, 2, 0], [0.4, 0, 0], [-1, 1, 0]])
def test_a_drive_with_a_dead_band_arrives(vehicle, dead_band, declared, goal):
    rig = DriveRig(scene(vehicle=vehicle | {"min_speed": dead_band * declared}, goal=goal), dead_band=dead_band)
    rig.arrive(30)


def test_weak_brakes_are_noticed_and_the_car_is_driven_by_them():
    rig = DriveRig(large(*LANE, goal=[40, 0, 0]), brakes=0.55)
    rig.until(lambda: rig.pilot.response.brakes < 1)
    rig.arrive()
    assert rig.pilot.response.brakes == pytest.approx(0.55, abs=0.1)
    rig.goal = (100, 0, 0)
    rig.see(*LANE, box(104, 104.2, -1.5, 1.5, name="wall"))
    rig.pilot.set_goal(rig.goal)
    rig.arrive()
    assert rig.least["wall"] > 0.2


@pytest.mark.parametrize("event", ["cancel", "fault"])
def test_a_car_that_is_stopping_swerves_for_what_appears(event):
    rig = DriveRig(large())
    rig.run(5)
    rig.pilot.cancel() if event == "cancel" else rig.pilot.set_fault("scan", "silent")
    rig.tick()
    rig.see(box(rig.car.x + 10, rig.car.x + 11, 0.6, 2))
    rig.run(3)
    assert rig.car.speed == 0 and rig.least["box"] > 0.09 and rig.car.y < -0.1


def test_a_stop_that_cannot_be_proved_is_not_called_idle():
    rig = DriveRig(large())
    rig.run(5)
    rig.pilot.cancel()
    rig.see(box(rig.car.x + 6, rig.car.x + 7, -20, 20, name="wall"))
    rig.tick()
    assert rig.pilot.status == "blocked" and "wall" in rig.pilot.reason


@pytest.mark.sweep
@pytest.mark.parametrize("after", [0, 3])
def test_a_held_car_says_so_and_sets_off_gently(after):
    rig = DriveRig(scene(goal=[15, 0, 0]))
    rig.run(after)
    rig.car.held = True
    rig.run(4)
    for _ in range(56):
        rig.run(1)
        assert rig.pilot.status == "blocked" and "held" in rig.pilot.reason
    rig.car.held, rig.commands = False, rig.commands[-1:]
    rig.arrive()
    speeds = [command.speed for command in rig.commands]
    assert speeds[0] < 0.15 and np.diff(speeds).max() < 0.16


def test_a_twist_that_is_always_zero_is_set_aside():
    healthy, rig = DriveRig(scene(*SLALOM, goal=[13, 0, 0])), DriveRig(scene(*SLALOM, goal=[13, 0, 0]))
    rig.twist_factor = 0.0
    healthy.arrive()
    rig.arrive()
    assert rig.now < 1.15 * healthy.now and min(rig.least.values()) > 0.07
    assert "twist" in rig.pilot.warnings["odometry"] and not healthy.pilot.warnings


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("joints", "fits"),
    [(lambda angle: 0.0, False), (lambda angle: -angle, False), (lambda angle: 2.2 * angle, False), (float, True)],
)
def test_joint_angles_that_do_not_fit_are_set_aside(joints, fits):
    rig = DriveRig(scene(box(9, 10, -0.5, 0.5), goal=[14, 0, 0]) | {"goal": [14, 6, 3]})
    rig.joints = joints
    rig.arrive()
    assert ("steering" not in rig.pilot.warnings) == fits and rig.least["box"] > 0.05


@pytest.mark.many_cases
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("centres", [False, True])
def test_wheels_that_centre_at_a_stop_are_allowed_for(centres, declared):
    keys = scene(*BAY, goal=[3.1, 1.75, 0], tracking={"wheels_centre": declared and centres})
    rig = DriveRig(keys, centres=centres, delay=0.1)
    for _ in range(2):
        rig.until(lambda: abs(rig.car.steering) > 0.4 and abs(rig.car.speed) > 0.3)
        rig.pilot.set_fault("pause", "a pause")
        rig.run(1.5)
        rig.pilot.set_fault("pause", None)
    rig.arrive(60)
    assert min(rig.least.values()) > 0.085
    assert rig.pilot.response.centres == centres


@pytest.mark.parametrize(
    ("gain", "steers", "words"), [(-1, 1, "against its commands"), (1, -1, "steered"), (1, 0, "steered")]
)
def test_a_car_that_does_not_do_as_it_is_told_is_stopped_with_the_cause(gain, steers, words):
    rig = DriveRig(scene(goal=[10, 6, 0]), gain=gain)
    rig.car.steers = steers
    rig.until(lambda: rig.pilot.status == "fault", 10)
    rig.run(3)
    assert rig.car.speed == 0 and words in rig.pilot.reason and math.hypot(rig.car.x, rig.car.y) < 6


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(6))
def test_it_pulls_away_from_a_wall_with_noisy_odometry(seed):
    keys = {
        "vehicle": RACER | {"steers_at_rest": True},
        "frequency": 40,
        "horizon": {"duration": 3.0},
        "tracking": {"steering_reserve": 0.1, "response_time": 0.3},
        "goal_tolerance": {"position": 0.1, "yaw": 0.15},
        "goal": [10, 1, 0],
        "obstacles": [{"polygon": [[-2, -0.215], [12, -0.215]]}],
    }
    _, _, verdict = arrives_untouched(keys, "told", delay=0.03, steering_lag=0.05, noise=0.01, seed=seed)
    assert verdict.duration < 5.5 and verdict.clearance > 0.04


def test_a_car_whose_odometry_drifts_keeps_clear_by_its_lidar():
    scenario = scenario_from(scene(*SLALOM, goal=[13, 0, 0]))
    run = drive(scenario, DriveOptions(Imperfections(drift=0.03), sense="lidar"))
    assert run.status == "arrived" and run.min_clearance > 0.05
    assert 0.2 < math.dist(run.trajectory.states[-1, :2], (13, 0)) < 0.8
