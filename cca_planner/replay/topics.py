"""Chooses the topics of a bag that hold the scans, the odometry and the transforms."""

from collections.abc import Sequence
from typing import NamedTuple

from cca_planner.calibration.bag import ODOMETRY, listed
from cca_planner.formats.input_file import ScenarioError
from cca_planner.replay.bag import TF, Bag, Topic

SCAN, CLOUD = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"


class Topics(NamedTuple):
    sensors: list[Topic]
    #: None if the bag has no Odometry, or it is not wanted.
    odometry: Topic | None
    transforms: list[Topic]
    #: Sentences on the topics that would have fitted too.
    remarks: list[str]


def choose_topics(bag: Bag, scan_topics: Sequence[str], odom_topic: str | None, wants_odometry: bool) -> Topics:
    """Those that are named; or else the only one of its kind, or the one with the name that the node listens to."""
    sensors, odometry, transforms = (
        [each for each in bag.topics if each.msgtype in kinds and each.msgcount]
        for kinds in ((SCAN, CLOUD), (ODOMETRY,), (TF,))
    )
    if not sensors:
        lacks = "no scans (LaserScan or PointCloud2)" + " and no odometry" * (not odometry and not transforms)
        raise ScenarioError(bag.path, "", f"has {lacks}; it has {listed(bag.topics) or 'no topics'}")
    if not odometry and not transforms:
        raise ScenarioError(bag.path, "", f"has no odometry (Odometry or tf); it has {listed(bag.topics)}")
    remarks: list[str] = []
    named = [_named(bag, sensors, name, "LaserScan or PointCloud2") for name in scan_topics]
    chosen = [each for each in sensors if each in named]
    chosen = chosen or [_usual(bag, sensors, ("scan", "points"), "--scan-topic", remarks)]
    if odom_topic:
        return Topics(chosen, _named(bag, odometry, odom_topic, "Odometry"), transforms, remarks)
    usual = _usual(bag, odometry, ("odom",), "--odom-topic", remarks) if odometry and wants_odometry else None
    return Topics(chosen, usual, transforms, remarks)


def _named(bag: Bag, fitting: list[Topic], name: str, kind: str) -> Topic:
    for topic in fitting:
        if topic.topic.strip("/") == name.strip("/"):
            return topic
    raise ScenarioError(bag.path, "", f"has no {kind} on {name}; it has {listed(fitting or bag.topics)}")


def _usual(bag: Bag, fitting: list[Topic], names: Sequence[str], option: str, remarks: list[str]) -> Topic:
    if len(fitting) == 1:
        return fitting[0]
    for name in names:
        usual = [each for each in fitting if each.topic == f"/{name}"]
        usual = usual or [each for each in fitting if each.topic.endswith(f"/{name}")]
        if len(usual) == 1:
            remarks.append(f"Not used: {listed([each for each in fitting if each not in usual])}; see {option}.")
            return usual[0]
    raise ScenarioError(bag.path, "", f"has several topics that fit: {listed(fitting)}; choose with {option}")
