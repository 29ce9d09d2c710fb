"""Reads a recording from a rosbag2, without ROS."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.calibration.samples import Recording, check_duration, check_messages, checked
from cca_planner.formats.input_file import ScenarioError

STORAGE_SUFFIXES = (".db3", ".mcap")
ODOMETRY, ACKERMANN = "nav_msgs/msg/Odometry", "ackermann_msgs/msg/AckermannDriveStamped"
NO_ROSBAGS = "needs a package that is missing: pip install 'rosbags>=0.11'"
_COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped", ACKERMANN)
_ACKERMANN_FIELDS = ("steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk")
#: Seconds from a stamp to the message's arrival, within which both are taken to be of one clock.
SOONEST, LATEST = -0.005, 0.25


def read_bag(path: Path, command_topic: str | None = None, odometry_topic: str | None = None) -> Recording:
    """From a bag's folder or one of its files. A topic that is not named must be the only one of its kind."""
    try:
        from rosbags.rosbag2 import Reader
    except ImportError:
        raise ScenarioError(path, "", NO_ROSBAGS) from None
    try:
        with Reader(storage(path)) as reader:
            command = _choose(path, reader.connections, _COMMANDS, command_topic, "--command-topic")
            odometry = _choose(path, reader.connections, [ODOMETRY], odometry_topic, "--odom-topic")
            check_duration(path, 1e-9 * reader.duration)
            types = message_types()
            told, seen = (_rows(path, reader, types, connections) for connections in (command, odometry))
    except ScenarioError:
        raise
    except Exception as error:  # damage shows as an error of SQLite, of a decompressor or of a parser
        problem = f"cannot be read as a bag ({str(error)[:200]}); if it was cut short, try `ros2 bag reindex`"
        raise ScenarioError(path, "", problem) from None
    remarks = (f"Commands are from {command[0].topic}, and odometry from {odometry[0].topic}.", *_align(told, seen))
    return checked(path, told[:, 1:], seen[:, 1:], command[0].msgtype == ACKERMANN, remarks)


def message_types() -> Any:
    """Bags from before Iron hold no definitions, and these messages are the same in every distribution."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types, drive = get_typestore(Stores.ROS2_HUMBLE), ACKERMANN.removesuffix("Stamped")
    types.register(get_types_from_msg("\n".join(f"float32 {name}" for name in _ACKERMANN_FIELDS), drive))
    types.register(get_types_from_msg("std_msgs/Header header\nAckermannDrive drive", ACKERMANN))
    return types


def storage(path: Path) -> Path:
    """What to open of a rosbag2. A recorder that was killed leaves its file without metadata.yaml."""
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return path
    files = [file for file in path.iterdir() if file.suffix in STORAGE_SUFFIXES]
    if len(files) != 1:
        raise ScenarioError(path, "", f"has no metadata.yaml, and {len(files)} files of a bag (.db3 or .mcap), not one")
    return files[0]


def _choose(path: Path, connections: list[Any], kinds: Collection[str], topic: str | None, option: str) -> list[Any]:
    fitting = [each for each in connections if each.msgtype in kinds and each.msgcount]
    chosen = [each for each in fitting if topic is None or each.topic.strip("/") == topic.strip("/")]
    if len({(each.topic, each.msgtype) for each in chosen}) > 1:
        raise ScenarioError(path, "", f"has several topics that fit: {listed(chosen)}; choose one with {option}")
    if not chosen:
        wanted = " or ".join(kind.rpartition("/")[2] for kind in kinds) + (f" on {topic}" if topic else "")
        raise ScenarioError(path, "", f"has no {wanted}; it has {listed(fitting or connections) or 'no topics'}")
    check_messages(path, chosen[0].topic, sum(each.msgcount for each in chosen))
    return chosen


def listed(connections: list[Any]) -> str:
    """Topics for an error message, each with its count and type."""
    names = [f"{each.topic} ({each.msgcount:,} {each.msgtype.rpartition('/')[2]})" for each in connections]
    return ", ".join(names[:20]) + ", ..." * (len(names) > 20)


def _rows(path: Path, reader: Any, types: Any, connections: list[Any]) -> Floats:
    """The time of arrival, the stamp or 0, and the values of a Recording's row."""
    rows, kind = [], connections[0].msgtype
    for _, arrival, data in reader.messages(connections):
        message = types.deserialize_cdr(data, kind)
        stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec if hasattr(message, "header") else 0.0
        rows.append((1e-9 * arrival, stamp, *_values(message, kind)))
    check_messages(path, connections[0].topic, len(rows))
    return np.array(sorted(rows, key=lambda row: row[0]))


def _values(message: Any, kind: str) -> tuple[float, ...]:
    if kind == ACKERMANN:
        return message.drive.speed, message.drive.steering_angle
    if kind == ODOMETRY:
        place, q, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
        yaw = np.arctan2(2.0 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        return place.x, place.y, yaw, twist.linear.x, twist.angular.z
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.angular.z


def _align(commands: Floats, odometry: Floats) -> list[str]:
    """Puts the second column of both on one clock, by stamps where they are sound. Returns remarks."""
    sent, remarks = commands[:, 0], []
    if not _ticks(odometry[:, 1]):
        commands[:, 1], odometry[:, 1] = sent, odometry[:, 0]
        return ["Odometry's stamps do not rise steadily, so the delay includes the time that it took to arrive."]
    if not SOONEST <= np.median(odometry[:, 0] - odometry[:, 1]) <= LATEST:
        sent = sent + np.interp(sent, odometry[:, 0], odometry[:, 1] - odometry[:, 0])
        remarks = ["Odometry is stamped by another clock than the bag, so the delay may include its time to arrive."]
    if _ticks(commands[:, 1]) and (LATEST > np.median(sent - commands[:, 1]) >= (-LATEST if remarks else SOONEST)):
        return []
    commands[:, 1] = sent
    return remarks


def _ticks(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    return bool(np.median(steps) > 0.0 and steps.min() > -LATEST)
