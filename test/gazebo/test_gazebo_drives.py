"""The real Gazebo, bridge and launch files. GAZEBO_RUNS repeats each scenario; -s shows the figures."""

import math
import os

import numpy as np
import pytest
import yaml

from benchmarks.scene_file import read_scene
from cca_planner.simulation.files.scenario import scenario_path
from gazebo import drives
from gazebo.measures import SPEED, YAW, T, X, Y, goal_errors, least_clearance, tracking_errors

pytestmark = pytest.mark.gazebo
RUNS = int(os.environ.get("GAZEBO_RUNS", "1"))
RACER = {
    "wheelbase": 0.33,
    "rear_axle_x": -0.165,
    "footprint": [[0.28, 0.15], [-0.28, 0.15], [-0.28, -0.15], [0.28, -0.15]],
    "max_speed": 2,
    "max_steering_angle": 0.4,
    "max_steering_rate": 3,
}


def written(tmp_path, **keys):
    path = tmp_path / "scene.yaml"
    path.write_text(yaml.safe_dump({"goal": [60, 0, 0]} | keys))
    return str(path)


def assert_arrives(in_gazebo, path, **arguments):
    scene = read_scene(path)
    record = in_gazebo(drives.to_the_goal, scenario=str(path), time_limit=scene["time_limit"], **arguments)
    clearance, (errors, sideways) = least_clearance(scene, record), tracking_errors(scene, record)
    distance, angle = goal_errors(scene["goal"], record)
    moving = record.car[abs(record.car[:, SPEED]) > 0.005, T]
    print(
        f"\n{os.path.basename(path)}: {record.statuses[-1][1]} in {np.ptp(moving):.1f} s, {distance:.3f} m and "
        f"{angle:.3f} rad from the goal; least clearance {clearance:.3f} m of {scene['clearance']} m; "
        f"tracking error {np.sqrt(np.mean(errors**2)):.3f} m RMS, {errors.max():.3f} m at most, "
        f"{sideways.max():.3f} m sideways"
    )
    assert record.statuses[-1][1] == "arrived", record.output
    assert clearance > 0.0
    assert distance <= scene["goal_tolerance"]["position"] and angle <= scene["goal_tolerance"]["yaw"]
    assert abs(record.car[-1, SPEED]) < 1e-3
    assert np.diff(record.car[:, T])[record.car[1:, T] > moving[0]].max() < 0.1, "the record has a gap"
    assert (record.exit_status, record.survivors) == (0, [])
    assert "Traceback" not in record.output and "[Err]" not in record.output, record.output
    return record


@pytest.mark.parametrize("name", ["thin_wall", "slalom", "reverse_parking", "crossing_traffic"])
@pytest.mark.parametrize("run", range(RUNS))
def test_the_car_arrives_without_contact(in_gazebo, name, run):
    assert_arrives(in_gazebo, scenario_path(name))


def test_a_small_car_in_a_namespace_passes_a_turning_obstacle(in_gazebo, tmp_path):
    mover = {"polygon": [[4, -2], [4.4, -2], [4.2, -1.6]], "velocity": [0, 0.3], "yaw_rate": 0.1}
    post = {"ellipse": {"center": [2, 0], "semi_axes": [0.3, 0.15], "yaw": 0.5}}
    path = written(tmp_path, vehicle=RACER, goal=[7, 0, 0], obstacles=[mover, post])
    rows = assert_arrives(in_gazebo, path, namespace="racer").traffic["obstacle_0"]
    turned = np.unwrap(rows[:, YAW])
    arc = complex(4.2, -5.6 / 3) + 3.0 * (np.exp(1j * turned) - 1)
    assert turned[-1] > 0.3
    assert abs(rows[:, X] + 1j * rows[:, Y] - arc).max() < 0.005


def test_the_car_stops_when_the_planner_dies(in_gazebo, tmp_path):
    record, killed = in_gazebo(drives.until_the_planner_is_killed, scenario=written(tmp_path), speed=4.0)
    after = record.car[record.car[:, T] >= killed]
    stopped = after[abs(after[:, SPEED]) > 0.01][-1, T]
    assert stopped - killed < 0.25 + after[:, SPEED].max() / 4.0 + 0.25
    assert after[-1, T] - stopped > 1.0
    assert "commands have stopped" in record.output
    assert record.survivors == [], record.output


def test_at_full_lock_the_car_turns_as_the_bicycle_does(in_gazebo, tmp_path):
    record, joints = in_gazebo(drives.by_hand, scenario=written(tmp_path), speed=2.0, yaw_rate=5.0, duration=6.0)
    steady = record.car[record.car[:, T] > record.car[-1, T] - 2.0]
    length = np.hypot(np.diff(steady[:, X]), np.diff(steady[:, Y])).sum()
    assert length / np.ptp(steady[:, T]) == pytest.approx(2.0, rel=0.01)
    assert np.ptp(np.unwrap(steady[:, YAW])) / length == pytest.approx(math.tan(0.6) / 2.7, rel=0.01)
    cotangents = [1 / math.tan(angle) for name, angle in joints.items() if "steering" in name]
    assert math.atan(1 / np.mean(cotangents)) == pytest.approx(0.6, abs=0.002)


@pytest.mark.parametrize(
    "obstacle",
    [
        {"polygon": [[6, -5], [6, 5]]},
        {"polygon": [[6, -4], [8, 0], [6, 4]]},
        {"circle": {"center": [7, 0], "radius": 1}},
    ],
    ids=["segment", "triangle", "circle"],
)
def test_obstacles_are_solid_where_the_scenario_puts_them(in_gazebo, tmp_path, obstacle):
    path = written(tmp_path, obstacles=[obstacle])
    record, _ = in_gazebo(drives.by_hand, scenario=path, speed=1.0, yaw_rate=0.0, duration=4.0)
    assert record.car[:, X].max() + 3.7 == pytest.approx(6.0, abs=0.03)


def test_a_missing_gazebo_is_named(in_gazebo):
    status, output = in_gazebo(drives.without_gazebo)
    assert status != 0
    assert "cannot find the `gz` command" in output and "ros-gz" in output
    assert "Traceback" not in output and "process started" not in output
