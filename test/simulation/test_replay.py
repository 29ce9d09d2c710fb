"""`cca-planner replay`, on bags of a simulated drive by hand."""

import json
import math

import numpy as np
import pytest
from PIL import Image

from cca_planner.cli.main import main
from cca_planner.formats.scenario import scenario_from
from cca_planner.scene.lidar_driver import LidarDriver
from cca_planner.scene.lidar_models import PRESETS
from cca_planner.scene.true_world import TrueWorld
from driving_loop import box, scene

pytest.importorskip("rosbags")

ROOM = [box(-3, 9, 3, 3.2), box(-3, 9, -3.2, -3), box(9, 9.2, -3, 3), box(-3.2, -3, -3, 3), box(2, 3, 2, 3)]
BIN = {"circle": {"center": [4, -0.7], "radius": 0.15}}
SCALE = 1.05  # by which odometry counts too far


def record(path, version=2, without=()):
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if version == 1 else Stores.ROS2_HUMBLE)
    if "tf2_msgs/msg/TFMessage" not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
    kinds = {name.rpartition("/")[2]: kind for name, kind in store.types.items() if name != "std_msgs/msg/Time"}

    def new(kind, *fields):
        return kinds[kind](*fields)

    def header(time, frame):
        return new("Header", *[0] * (version == 1), new("Time", int(time), int(time % 1 * 1e9)), frame)

    def turned(yaw):
        return new("Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))

    mount = new("Transform", new("Vector3", 0.1, 0.0, 0.2), turned(0))
    messages = [("/tf_static", 100, new("TFMessage", [new("TransformStamped", header(100, "base"), "laser", mount)]))]
    driver, truth, place = LidarDriver(PRESETS["rplidar"]), TrueWorld(scenario_from(scene(*ROOM, BIN)).obstacles), 0j
    for elapsed in np.arange(0, 8, 0.02).tolist():
        time, yaw = 100 + elapsed, 0.4 * math.cos(2 * elapsed)
        place += 0.02 * 0.8 * np.exp(1j * yaw)
        pose = new("Pose", new("Point", SCALE * place.real, SCALE * place.imag, 0.0), turned(yaw))
        twist = new("Twist", new("Vector3", 0.8, 0.0, 0.0), new("Vector3", 0.0, 0.0, -0.8 * math.sin(2 * elapsed)))
        state = new("PoseWithCovariance", pose, np.zeros(36)), new("TwistWithCovariance", twist, np.zeros(36))
        messages.append(("/robot/odom", time, new("Odometry", header(time, "odom"), "base", *state)))
        eye = place + 0.1 * np.exp(1j * yaw)
        for stamp, scan, _ in driver.advance(truth, time, (eye.real, eye.imag, yaw), elapsed):
            angles = scan.angle_min, -scan.angle_min, scan.angle_increment
            rest = scan.time_increment, 0.1, scan.range_min, scan.range_max, scan.ranges.astype("f4"), np.zeros(0, "f4")
            messages.append(("/lidar", time, new("LaserScan", header(stamp, "laser"), *angles, *rest)))
    encode, connections = store.serialize_ros1 if version == 1 else store.serialize_cdr, {}
    with rosbag1.Writer(path) if version == 1 else rosbag2.Writer(path, version=8) as writer:
        for topic, time, message in (each for each in messages if each[0] not in without):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], round(1e9 * time), encode(message, message.__msgtype__))
    return str(path)


@pytest.mark.parametrize(("version", "name"), [(1, "drive.bag"), (2, "drive")])
def test_it_reports_the_lidar_the_drift_and_the_braking(tmp_path, capsys, version, name):
    assert main(["replay", record(tmp_path / name, version), "--out", str(tmp_path), "--no-animation"]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    (lidar,) = report["sensors"]
    assert lidar["no_return"] == {"+inf": 1.0} and lidar["period"] == pytest.approx(0.1, abs=0.01)
    assert lidar["sweep"] < -0.05
    assert report["odometry"]["distance_scale"] == pytest.approx(SCALE - 1, abs=0.015)
    assert report["stop"]["occasions"] and all(3.5 < each["start"] < 6.5 for each in report["stop"]["occasions"])
    assert all(each["beyond_clearance"] < 0.01 * each["returns"] for each in report["may_be_occupied"]["after"])
    assert "could start to move" in capsys.readouterr().out


def test_it_draws_an_animation(tmp_path):
    assert main(["replay", record(tmp_path / "drive"), "--out", str(tmp_path), "--duration", "1.5"]) == 0
    with Image.open(tmp_path / "animation.gif") as animation:
        assert animation.n_frames >= 5


@pytest.mark.parametrize(
    ("topic", "words"), [("/lidar", "no scans"), ("/robot/odom", "no odometry"), ("/tf_static", "no transform")]
)
def test_a_bag_that_lacks_something_gets_a_line_that_says_what(tmp_path, capsys, topic, words):
    assert main(["replay", record(tmp_path / "drive", without=[topic]), "--out", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(("kept", "words"), [(0, "not a bag"), (5000, "rosbag reindex")])
def test_a_file_that_was_cut_short_is_refused(tmp_path, capsys, kept, words):
    record(path := tmp_path / "drive.bag", 1)
    path.write_bytes(path.read_bytes()[:kept])
    assert main(["replay", str(path), "--out", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err
