"""What the doctor makes of what it has heard."""

from dataclasses import replace

import numpy as np
import pytest

from cca_planner.base.declaration import updated
from cca_planner.ros.doctor.checks import Heard, Stream, problems
from cca_planner.settings.node import NodeSettings

TWIST = "geometry_msgs/msg/Twist"
SETTINGS = updated(
    NodeSettings(), {"vehicle.footprint": [[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]], "required.scan": 0.5}
)
ROOM = 3.0 * np.column_stack([np.cos(np.arange(360)), np.sin(np.arange(360))])


def stream(name, kind, rate=20.0, age=0.01):
    return Stream(name, {kind}, list(np.arange(10) / rate), [age] * 10)


ODOMETRY, SCAN = stream("/odom", "nav_msgs/msg/Odometry"), stream("/scan", "sensor_msgs/msg/LaserScan")
HEALTHY = Heard(ODOMETRY, SCAN, SETTINGS, False, False, ("/cmd_vel", TWIST, {TWIST}), ROOM)


def test_a_healthy_robot_has_no_problem():
    assert not list(problems(HEALTHY))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"settings": None}, "does not answer"),
        ({"has_clock": True}, "use_sim_time: true"),
        ({"follows_clock": True}, "use_sim_time: false"),
        ({"odometry": Stream("/odom")}, "Nothing publishes /odom"),
        ({"odometry": Stream("/odom", ODOMETRY.types)}, "is silent"),
        ({"odometry": stream("/odom", "geometry_msgs/msg/PoseStamped")}, "has to be nav_msgs/msg/Odometry"),
        ({"odometry": stream("/odom", *ODOMETRY.types, rate=1.0)}, "comes at 1.0 Hz"),
        ({"scan": stream("/scan", *SCAN.types, age=-30.0)}, "30 s ahead of the clock"),
        ({"settings": updated(SETTINGS, {"required.scan": 0.0})}, "Set required.scan"),
        ({"returns": "The scan cannot be placed"}, "cannot be placed"),
        ({"returns": np.vstack([ROOM, [[-0.33, 0.1]] * 20])}, "near (-0.33, 0.10)"),
        ({"returns": 0.03 * ROOM}, "too large"),
        ({"commands": ("/cmd_vel", TWIST, set())}, "Nothing listens to /cmd_vel"),
        ({"commands": ("/cmd_vel", TWIST, {TWIST + "Stamped"})}, "enable_stamped_cmd_vel"),
        ({"warnings": ["NO VEHICLE"]}, "The planner says: NO VEHICLE"),
    ],
)
def test_each_fault_gives_one_sentence_that_names_it(change, words):
    (problem,) = problems(replace(HEALTHY, **change))
    assert words in problem
