"""The node as Nav2's controller, against a test that speaks as the plugin does. test/nav2 has the real one."""

import array
import itertools
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import LaserScan

from ros_harness import CAR, LATCHED, NodeProcess, Rig, box, fill_pose, path_message

pytestmark = pytest.mark.ros

AHEAD = [(x, 0, 0) for x in np.linspace(0, 20, 41)]


class RelayRig(Rig):
    """While `wish` is set it sends pulses, and passes each answer on to the robot."""

    def __init__(self, context, parameters=None):
        super().__init__(context, {"nav2.role": "controller", "nav2.patience": 2.0} | (parameters or {}))
        self._subscriptions[0] = self.node.create_subscription(
            DiagnosticStatus, "cca_planner/nav2/answer", self._on_answer, 10
        )
        self.wish, self.path, self.answer, self.limit = None, "", {}, (0.0, False)
        self.sends_costmaps, self._numbers = True, itertools.count()

    def reset(self):
        self.wish, self.limit = "end", (0.0, False)
        self._pulse()
        self.wish = None
        return super().reset()

    def send_costmap(self, cells=None):
        """By default an empty one, which says nothing. Its cells are 0.5 m, from (-10, -10)."""
        grid = OccupancyGrid(header=self.header())
        if cells is not None:
            grid.data, grid.info.resolution = array.array("b", cells.astype(np.int8).tobytes()), 0.5
            grid.info.height, grid.info.width = cells.shape
            fill_pose(grid.info.origin, (-10, -10, 0))
        self.publish("local_costmap/costmap", grid)

    def follow(self, rows, frame="odom"):
        message = path_message(rows, self.header(frame, self.time + 1e-9 * next(self._numbers)))
        self.publisher("cca_planner/nav2/path", PathMessage, LATCHED).publish(message)
        stamp = message.header.stamp
        self.wish, self.path, self.answer = "drive", str(stamp.sec * 10**9 + stamp.nanosec), {}

    def ending(self):
        self.run_until(lambda: self.answer.get("path") == self.path and self.answer["ending"])
        return self.answer["ending"]

    def step(self):
        if self.wish:
            self._pulse()
        if self.sends_costmaps:
            self.send_costmap()
        super().step()

    def reach(self, speed):
        self.follow(AHEAD)
        self.run_until(lambda: self.speed > speed)

    def fall_silent(self):
        """As the smoother does, when the controller server has."""
        self.wish, self.commands = None, []
        self.car.command_twist(0.0, 0.0)

    def _pulse(self):
        limit, is_percentage = self.limit
        fields = {"path": self.path, "wish": self.wish, "speed_limit": limit, "percentage": str(is_percentage).lower()}
        values = [KeyValue(key=key, value=str(value)) for key, value in fields.items()]
        self.publish("cca_planner/nav2/pulse", DiagnosticStatus(values=values))

    def _owes_answer(self):
        return self.wish in ("drive", "stop") and bool(self.answer) and self.status in ("driving", "blocked")

    def _on_answer(self, message):
        if self.wish:
            self.answer = {each.key: each.value for each in message.values}
            self.commands.append((self.time, float(self.answer["speed"]), float(self.answer["yaw_rate"])))
            self.car.command_twist(*self.commands[-1][1:])


@pytest.fixture(scope="module")
def shared_relay(ros):
    rig = RelayRig(ros)
    try:
        yield rig.ready()
    finally:
        rig.close()


@pytest.fixture
def relay(shared_relay):
    return shared_relay.reset()


def test_it_keeps_off_the_topics_of_nav2_and_drives_no_path_unasked(relay):
    relay.follow(AHEAD)
    relay.wish = None
    relay.run_for(1.0)
    assert relay.status == "idle" and "cca_planner/nav2/path" in relay.reason
    for name in ("plan", "goal_pose", "cmd_vel", "ackermann_cmd", "speed_limit", "map"):
        topic = relay.node.resolve_topic_name(name)
        ends = relay.node.get_publishers_info_by_topic(topic) + relay.node.get_subscriptions_info_by_topic(topic)
        assert "cca_planner" not in {each.node_name for each in ends}


def test_an_arrival_is_told_at_rest_and_only_for_its_own_path(relay):
    for start in (0, 4):
        relay.follow([(start + x, 0, 0) for x in range(5)])
        assert relay.ending() == "ARRIVED"
        assert relay.speed == 0.0 and relay.car.pose[0] == pytest.approx(start + 4, abs=0.1)


def test_a_cancel_is_answered_once_the_car_has_braked(relay):
    # From a steady speed, so that feedback adds nothing to the commands of the stop.
    relay.reach(2.0)
    relay.run_for(3.0)
    relay.wish, sent = "stop", len(relay.commands)
    assert relay.ending() == "CANCELLED" and relay.speed == 0.0
    assert np.diff([speed for _, speed, _ in relay.commands[sent:]]).min() >= -4.0 * 0.05 - 1e-4


def test_it_does_not_count_on_commands_that_are_not_relayed(relay):
    relay.reach(2.0)
    relay.fall_silent()
    relay.expect("fault", "stopped taking commands")
    relay.run_for(1.0)
    relay.wish = "drive"
    assert relay.ending() == "ARRIVED" and "blocked" not in relay.statuses
    assert next(speed for _, speed, _ in relay.commands if speed) < 0.25


def test_a_path_that_nav2_has_deserted_is_dropped(relay):
    relay.reach(1.0)
    relay.fall_silent()
    relay.expect("idle")
    relay.wish = "drive"
    assert relay.ending() == "NO_VALID_CONTROL" and not any(speed for _, speed, _ in relay.commands)


@pytest.mark.parametrize(("limit", "speed"), [((0.5, False), 0.5), ((40.0, True), 0.4 * CAR["max_speed"])])
def test_a_speed_limit_is_kept_and_a_bad_one_changes_nothing(relay, limit, speed):
    relay.limit = limit
    relay.reach(0.95 * speed)
    relay.limit = (math.nan, False)
    relay.run_for(1.5)
    assert relay.rows()[:, 4].max() <= speed + 1e-6 and "refused a speed limit" in relay.planner.output
    relay.limit = (0.0, False)
    relay.run_until(lambda: relay.speed > speed + 0.5, limit=2.0)


def test_a_bad_path_stops_the_car_and_each_failure_has_its_code(relay):
    relay.reach(1.0)
    relay.follow([(0, 0, 0), (math.inf, 0, 0)])
    assert relay.ending() == "INVALID_PATH" and "finite" in relay.answer["reason"] and relay.speed == 0.0
    relay.follow(AHEAD, frame="nowhere")
    assert relay.ending() == "TF_ERROR" and "nowhere" in relay.answer["reason"]
    relay.send_polygon(1, box(5, 25, -3, 3))
    relay.follow(AHEAD)
    assert relay.ending() == "FAILED_TO_MAKE_PROGRESS" and relay.speed == 0.0


def test_it_waits_for_the_local_costmap_and_does_not_take_its_word_for_what_a_scanner_has_not_seen(ros):
    rig = RelayRig(ros, {"required.scan": 1.0, "nav2.patience": 60.0})
    rig.sends_costmaps = False
    ahead_only = {"angle_min": -0.5, "angle_increment": 0.01, "range_max": 10.0, "ranges": [math.inf] * 101}
    try:
        rig.ready().each_step = lambda: rig.publish("scan", LaserScan(header=rig.header("base_link"), **ahead_only))
        rig.run_for(0.5)
        rig.follow([(-x, 0, 0.001 * x) for x in np.linspace(0, 4, 20)])
        rig.expect("fault", "local_costmap/costmap")
        rig.send_costmap(np.zeros((40, 40)))
        rig.run_until(lambda: rig.car.pose[0] < -1.0)
        rows = rig.rows()
        assert rows[rows[:, 1] < -0.5, 4].min() >= -0.25 - 1e-6
    finally:
        rig.close()


def test_nav2_cannot_relay_an_ackermann_command(ros):
    node = NodeProcess("planner", {"nav2.role": "controller", "car_obeys": "ackermann_cmd"})
    assert node.wait() == 2 and "relays only a Twist" in node.output


def test_the_last_pose_is_the_goal_even_if_no_pose_has_another_heading(relay):
    relay.follow([(0, 0, 0), (3, 0, 0), (5, 2, 0), (5, 5, 0)])
    assert relay.ending() == "ARRIVED"
    assert math.remainder(relay.car.pose[2], math.tau) == pytest.approx(0.0, abs=0.1)
