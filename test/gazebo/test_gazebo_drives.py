"""The real Gazebo, bridge and launch files. GAZEBO_RUNS repeats each scenario; -s shows the figures."""

import math
import os
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np
import pytest
import shapely
import yaml

from benchmarks.judge.oracle import obstacle_geometry
from benchmarks.judge.scene_file import read_scene
from cca_planner.formats.scenario import load_scenario, scenario_path
from cca_planner.simulation.gazebo.car import car_model
from cca_planner.simulation.gazebo.chassis import chassis_of
from gazebo import drives
from gazebo.isolation import require
from gazebo.measures import (
    SPEED,
    YAW,
    YAW_RATE,
    T,
    X,
    Y,
    assert_wheels_turn,
    goal_errors,
    is_moving,
    least_clearance,
    track_error,
    tracking_errors,
)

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
ROUND = {
    "drive": "differential",
    "footprint": [],
    "footprint_radius": 0.2,
    "max_speed": 0.8,
    "max_reverse_speed": 0.2,
    "max_acceleration": 1,
    "max_deceleration": 1.5,
}
OWN = Path(__file__).parent / "own"


def written(tmp_path, **keys):
    path = tmp_path / "scene.yaml"
    path.write_text(yaml.safe_dump({"goal": [60, 0, 0]} | keys))
    return str(path)


def assert_arrives(in_gazebo, path, **arguments):
    return assert_arrived(path, driven(in_gazebo, drives.to_the_goal, path, **arguments))


def driven(in_gazebo, drive, path, **arguments):
    return in_gazebo(drive, scenario=str(path), time_limit=read_scene(path)["time_limit"], **arguments)


def assert_arrived(path, record, reckoned=None):
    """A goal lies in the odometry's frame, so where that drifts, arrival is judged by the `reckoned` pose."""
    scene = read_scene(path)
    clearance, (errors, sideways) = least_clearance(scene, record), tracking_errors(scene, record)
    distance, angle = goal_errors(scene["goal"], record, reckoned)
    moving = record.car[is_moving(record.car), T]
    print(
        f"\n{os.path.basename(path)}: {record.statuses[-1][1]} in {np.ptp(moving):.1f} s, {distance:.3f} m and "
        f"{angle:.3f} rad from the goal; least clearance {clearance:.3f} m of {scene['clearance']} m; "
        f"tracking error {np.sqrt(np.mean(errors**2)):.3f} m RMS, {errors.max():.3f} m at most, "
        f"{sideways.max():.3f} m sideways"
    )
    assert record.statuses[-1][1] == "arrived", record.output
    assert clearance > 0.0
    assert distance <= scene["goal_tolerance"]["position"] and angle <= scene["goal_tolerance"]["yaw"]
    assert abs(record.car[-1, [SPEED, YAW_RATE]]).max() < 1e-3
    assert np.diff(record.car[:, T])[record.car[1:, T] > moving[0]].max() < 0.1, "the record has a gap"
    assert (record.exit_status, record.survivors) == (0, [])
    assert "Traceback" not in record.output and "[Err]" not in record.output, record.output
    return record


@pytest.mark.parametrize("name", ["thin_wall", "slalom", "reverse_parking", "crossing_traffic"])
@pytest.mark.parametrize("run", range(RUNS))
def test_the_car_arrives_without_contact(in_gazebo, name, run):
    assert_arrives(in_gazebo, scenario_path(name))


@pytest.mark.parametrize("run", range(RUNS))
def test_a_round_robot_turns_about_and_passes_between_posts(in_gazebo, tmp_path, run):
    posts = [{"circle": {"center": centre, "radius": 0.15}} for centre in ([1, 0.1], [2, -0.5], [2, 0.45], [3, 0])]
    start = [0, 0, 3.0 - 1.3 * run]
    assert_arrives(
        in_gazebo, written(tmp_path, vehicle=ROUND, start=start, goal=[4, 0, 2], clearance=0.05, obstacles=posts)
    )


@pytest.mark.parametrize("name", ["tight_turn", "forklift"])
@pytest.mark.parametrize("run", range(RUNS))
def test_a_long_differential_robot_arrives_without_contact(in_gazebo, name, run):
    assert_arrives(in_gazebo, scenario_path(name))


def test_a_differential_robot_moves_as_it_is_told(in_gazebo, tmp_path):
    record, _ = in_gazebo(
        drives.by_hand, scenario=written(tmp_path, vehicle=ROUND), speed=0.5, yaw_rate=1.2, duration=4.0
    )
    steady = record.car[record.car[:, T] > record.car[-1, T] - 2.0]
    length = np.hypot(np.diff(steady[:, X]), np.diff(steady[:, Y])).sum()
    assert np.array([length, np.ptp(np.unwrap(steady[:, YAW]))]) / np.ptp(steady[:, T]) == pytest.approx(
        [0.5, 1.2], rel=0.01
    )


def test_a_differential_robot_stops_turning_when_the_planner_dies(in_gazebo, tmp_path):
    path = written(tmp_path, vehicle=ROUND | {"max_reverse_speed": 0}, goal=[-5, 0, 3.14])
    record, killed = in_gazebo(drives.until_the_planner_is_killed, scenario=path, yaw_rate=1.0)
    stopped = record.car[is_moving(record.car)][-1, T]
    assert 0.0 < stopped - killed < 0.25 + 1.5 / 3.0 + 0.25
    assert record.car[-1, T] - stopped > 1.0
    assert "commands have stopped" in record.output


def test_the_tines_are_solid_and_the_gap_between_them_is_not(in_gazebo, tmp_path):
    vehicle = yaml.safe_load(scenario_path("forklift").read_text())["vehicle"]
    for y, touching_at in ((0.0, 0.7), (0.26, 1.8)):
        path = written(tmp_path, vehicle=vehicle, obstacles=[{"polygon": [[2.2, y - 0.1], [2.4, y], [2.2, y + 0.1]]}])
        record, _ = in_gazebo(drives.by_hand, scenario=path, speed=0.5, yaw_rate=0.0, duration=4.0)
        stopped = record.car[(record.car[:, X] > 0.2) & (record.car[:, SPEED] < 0.25)][0]
        assert stopped[X] + touching_at == pytest.approx(2.2, abs=0.03)


def test_by_lidar_alone_under_other_topic_names(in_gazebo):
    path, names = (
        OWN / "yard.yaml",
        {f"{topic}_topic": f"my/{topic}" for topic in ("odom", "scan", "cmd_vel", "goal_pose")},
    )
    record, scans, told = driven(in_gazebo, drives.by_lidar, path, **names)
    assert_arrived(path, record)
    assert not told and len(scans) > 50
    crate = obstacle_geometry(read_scene(path)["obstacles"][0])[0].exterior
    for stamp, angles, ranges in scans[-50:]:
        x, y, yaw = (np.interp(stamp, record.car[:, T], record.car[:, column]) for column in (X, Y, YAW))
        hits = complex(x, y) + ranges[np.isfinite(ranges)] * np.exp(1j * (yaw + angles[np.isfinite(ranges)]))
        assert shapely.distance(shapely.points(hits.real, hits.imag), crate).max() < 0.001


@pytest.mark.parametrize("run", range(RUNS))
def test_people_walk_their_tracks_and_the_car_passes_them_by_lidar(in_gazebo, run):
    path = scenario_path("people")
    record, _, told = driven(in_gazebo, drives.by_lidar, path)
    items = enumerate(read_scene(path)["obstacles"])
    errors = [track_error(item, record.traffic[f"obstacle_{index}"]) for index, item in items if item.get("track")]
    print(f"\nthe people kept within {max(errors):.3f} m of their tracks")
    assert len(errors) == 6 and max(errors) < 0.1 and not told
    assert_arrived(path, record)


@pytest.mark.parametrize("run", range(RUNS))
def test_a_users_car_with_gazebos_ackermann_steering_drives_a_scenario(in_gazebo, run):
    assert_arrives(in_gazebo, OWN / "yard.yaml", model=OWN / "cart.sdf", params_file=OWN / "cart.yaml")


@pytest.mark.parametrize("run", range(RUNS))
def test_it_drives_in_a_users_world_on_its_wheels_odometry(in_gazebo, tmp_path, run):
    entries = yaml.safe_load((OWN.parents[2] / "config" / "own_world_bridge.yaml").read_text())
    odometry = next(each for each in entries if each["ros_topic_name"] == "odom")
    bridge = tmp_path / "bridge.yaml"
    bridge.write_text(yaml.safe_dump([*entries, odometry | {"ros_topic_name": "truth", "gz_topic_name": "/truth"}]))
    files = {"world": OWN / "yard.sdf", "params_file": OWN / "cart.yaml", "urdf": OWN / "cart.urdf"}
    record, reckoned = driven(
        in_gazebo, drives.in_a_world_of_ones_own, OWN / "yard.yaml", bridge_config=bridge, **files
    )
    print(f"\nthe odometry has drifted by {goal_errors(reckoned, record)[0]:.3f} m")
    assert_arrived(OWN / "yard.yaml", record, reckoned)


def test_a_users_robot_with_gazebos_diff_drive_drives_a_scenario(in_gazebo, tmp_path):
    path = written(tmp_path, vehicle=ROUND, start=[1, 1, 2], goal=[3, 0, 0], obstacles=[{"polygon": [[2, 0], [2, 1]]}])
    root, model = Element("sdf", version="1.9"), car_model(chassis_of(load_scenario(path).settings.vehicle), (0, 0, 0))
    model[:] = [each for each in model if not each.get("name", "").endswith("Publisher")]
    root.append(model)
    (tmp_path / "robot.sdf").write_bytes(tostring(root))
    assert_arrives(in_gazebo, path, model=tmp_path / "robot.sdf")


@pytest.mark.parametrize("own", [(), ("urdf",), ("model",), ("urdf", "model")], ids=str)
def test_the_wheels_of_the_description_turn(in_gazebo, own):
    require([], ["robot_state_publisher"])
    files = {name: path for name, path in (("urdf", OWN / "cart.urdf"), ("model", OWN / "cart.sdf")) if name in own}
    assert_wheels_turn(*in_gazebo(drives.with_its_description, sim="gazebo", scenario=OWN / "yard.yaml", **files))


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
    status, output = in_gazebo(drives.refused, hide_gazebo=True)
    assert status != 0
    assert "cannot find the `gz` command" in output and "ros-gz" in output
    assert "Traceback" not in output and "process started" not in output


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([f"world:={OWN}/yard.sdf", "lidar:=true"], "lidar:=true does not go with `world`"),
        ([f"world:={OWN}/cart.sdf"], "A robot alone is given as `model`"),
        ([f"model:={OWN}/yard.sdf"], "A whole world is given as `world`"),
        ([f"model:={OWN}/cart.sdf", "scenario:=tight_turn"], "vehicle.drive to ackermann"),
        (["bridge_config:=mine.yaml"], "is for a `world` of your own"),
    ],
)
def test_files_that_do_not_go_together_are_refused(in_gazebo, arguments, said):
    status, output = in_gazebo(drives.refused, arguments=arguments)
    assert status != 0 and said in output, output
    assert "Traceback" not in output and "process started" not in output
