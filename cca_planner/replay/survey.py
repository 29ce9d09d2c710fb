"""A first look through a bag: its sensors, where they are mounted, and all of its odometry."""

import math
from array import array
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from cca_planner.formats.input_file import ScenarioError
from cca_planner.geometry.transform import Transform, checked_position, unit_quaternion
from cca_planner.perception.messages import stamp_of
from cca_planner.replay.bag import Bag, Topic
from cca_planner.replay.tf_tree import TfTree, frame_name
from cca_planner.replay.topics import Topics, choose_topics
from cca_planner.replay.way import ARRIVAL, YAW_RATE, RecordedWay
from cca_planner.settings.planner import Settings

_BASE_FRAMES = ("base_footprint", "base_link")
_FIRST_READINGS = 15
# Seconds between a reading's stamp and its arrival, beyond which the stamp is taken to be of another clock.
_OTHER_CLOCK = 2.0


class Choices(NamedTuple):
    """What the user has said about the bag. The rest is found."""

    scan_topics: tuple[str, ...] = ()
    odom_topic: str | None = None
    #: Takes odometry from tf, as the pose of this frame's child.
    odom_frame: str | None = None
    #: The one sensor's place in the base frame, in place of what tf says.
    mount: Transform | None = None


class RecordedSensor(NamedTuple):
    topic: Topic
    frame: str
    #: In the base frame, at the start of the bag.
    mount: Transform
    #: Whether tf says where it is, so that the mount may change.
    follows_tf: bool
    #: Whether its stamps are of the odometry's clock.
    is_in_time: bool


class Survey(NamedTuple):
    sensors: list[RecordedSensor]
    #: The odometry's frame, the robot's, and where in the bag the odometry is.
    planning: str
    base: str
    source: str
    way: RecordedWay
    transforms: list[Topic]
    #: As it was once it held every mount.
    tree: TfTree
    remarks: list[str]


def survey(bag: Bag, choices: Choices, settings: Settings, progress: Callable[[float], None]) -> Survey:
    """Raises ScenarioError, which says what the bag lacks. `progress` gets the recorder's time as reading goes on."""
    topics = choose_topics(bag, choices.scan_topics, choices.odom_topic, wants_odometry=not choices.odom_frame)
    if choices.mount and len(topics.sensors) > 1:
        raise ScenarioError("--mount", "", "is for one sensor; several need their mounts in tf")
    firsts = [_first_readings(bag, topic) for topic in topics.sensors]
    frames = [frame for frame, _ in firsts]
    if len(set(frames)) < len(frames):
        raise ScenarioError(bag.path, "--scan-topic", "two of these topics are in one frame; choose one for a sensor")
    tree, planning, base = _connect(bag, topics, frames, choices, progress)
    source = topics.odometry.topic if topics.odometry else "tf"
    way, remarks = _read_way(bag, topics, (planning, base), settings, progress)

    sensors = []
    for topic, (frame, times) in zip(topics.sensors, firsts, strict=True):
        if frame in tree.lineage(planning):
            problem = f"is in the frame {frame!r}, which is not on the robot; choose the topic that the driver writes"
            raise ScenarioError(bag.path, topic.topic, problem)
        if (mount := choices.mount or tree.between(base, frame)) is None:
            problem = f"has no transform from {base!r} to {frame!r}, the frame of {topic.topic}"
            raise ScenarioError(bag.path, "", f"{problem}; record /tf and /tf_static, or give --mount")
        lag = float(np.median([way.clock(arrival) - stamp if stamp else 0.0 for arrival, stamp in times]))
        if abs(lag) > _OTHER_CLOCK:
            remarks.append(
                f"The stamps of {topic.topic} are {abs(lag):,.1f} s off the odometry's, so the node could not use it. "
                "Set the driver to ROS's clock. Here, the times at which it was recorded are used."
            )
        sensors.append(RecordedSensor(topic, frame, mount, choices.mount is None, abs(lag) <= _OTHER_CLOCK))
    return Survey(sensors, planning, base, source, way, topics.transforms, tree, topics.remarks + remarks)


def _first_readings(bag: Bag, topic: Topic) -> tuple[str, list[tuple[float, float]]]:
    """The sensor's frame, and when each was recorded and stamped."""
    frame, times = "", []
    for _, arrival, message in islice(bag.messages([topic]), _FIRST_READINGS):
        frame = frame or frame_name(message.header.frame_id)
        times.append((arrival, stamp_of(message)))
    if not frame:
        raise ScenarioError(bag.path, topic.topic, "names no frame" if times else "has no scans that can be read")
    return frame, times


def _connect(
    bag: Bag, topics: Topics, frames: list[str], choices: Choices, progress: Callable[[float], None]
) -> tuple[TfTree, str, str]:
    """Reads tf until it holds every mount, or ends. Returns it, with the odometry's frame and the base frame."""
    tree, named = TfTree(), None
    for _, _, message in islice(bag.messages([topics.odometry] if topics.odometry else []), 1):
        named = frame_name(message.header.frame_id) or "odom", frame_name(message.child_frame_id) or "base_link"
    found = named
    for _, arrival, message in bag.messages(topics.transforms):
        progress(arrival)
        tree.note(message)
        found = named or _odometry_link(tree, frames[0], choices.odom_frame)
        if found and (choices.mount or all(tree.between(found[1], frame) for frame in frames)):
            break
    if found is None:
        wanted = repr(choices.odom_frame) if choices.odom_frame else "a frame named like 'odom'"
        problem = f"has no odometry: no Odometry is read, and tf does not lead from {wanted} to the robot"
        above = " < ".join(tree.lineage(frames[0])[:20])
        raise ScenarioError(bag.path, "", f"{problem} (it has {above}); see --odom-frame")
    return tree, *found


def _odometry_link(tree: TfTree, sensor: str, odom_frame: str | None) -> tuple[str, str] | None:
    """The link of tf that is the odometry: above the sensor, or above a base frame that the sensor is not tied to."""
    for start in (sensor, *_BASE_FRAMES):
        lineage = tree.lineage(start)
        for child, parent in pairwise(lineage):
            if parent == frame_name(odom_frame) if odom_frame else "odom" in parent.rpartition("/")[2].lower():
                return parent, child
    return None


def _read_way(
    bag: Bag, topics: Topics, link: tuple[str, str], settings: Settings, progress: Callable[[float], None]
) -> tuple[RecordedWay, list[str]]:
    values, refused = array("d"), 0
    for arrival, message, place, turn, twist in _poses(bag, topics, link):
        progress(arrival)
        try:
            (east, north, _), (x, y, z, w) = checked_position(place), unit_quaternion(turn)
        except ValueError:
            refused += 1
            continue
        yaw = math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
        values.extend((arrival, stamp_of(message), east, north, yaw, *twist))
    rows = np.array(values).reshape(-1, YAW_RATE + 1)
    if len(np.unique(rows[:, ARRIVAL])) < 2:
        raise ScenarioError(bag.path, "", f"has no odometry: fewer than two valid poses of {link[1]!r} in {link[0]!r}")
    way = RecordedWay(rows[np.argsort(rows[:, ARRIVAL], kind="stable")], settings)
    return way, way.remarks + [f"Left out: {refused:,} of odometry's messages, which hold no pose."] * bool(refused)


def _poses(
    bag: Bag, topics: Topics, link: tuple[str, str]
) -> Iterator[tuple[float, Any, Any, Any, tuple[float, float]]]:
    """The arrival, what has the header, the position, the orientation, and the speed with the yaw rate."""
    for _, arrival, message in bag.messages([topics.odometry] if topics.odometry else topics.transforms):
        if topics.odometry:
            pose, twist = message.pose.pose, message.twist.twist
            yield arrival, message, pose.position, pose.orientation, (twist.linear.x, twist.angular.z)
            continue
        for each in message.transforms:
            if (frame_name(each.header.frame_id), frame_name(each.child_frame_id)) == link:
                yield arrival, each, each.transform.translation, each.transform.rotation, (math.nan, math.nan)
