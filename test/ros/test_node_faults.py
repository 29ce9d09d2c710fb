"""What the real node does when its solver, its inputs, its clock or its process fail."""

import signal

import numpy as np
import psutil
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, LaserScan

from cca_planner.ros.common.timebase import seconds, stamp_of
from processes import assert_ends
from ros_harness import BOX, CLEARANCE, PERIOD, box

pytestmark = pytest.mark.ros


def test_commands_keep_their_rate_whatever_the_solver_does(new_rig, solver_fault):
    fault, rig = solver_fault, new_rig().ready()
    for kind in ("raises", "lies", "hangs"):
        rig.reset()
        obstacle = box(7, 8, -0.5, 0.5)
        rig.send_polygon(1, obstacle)
        rig.expect_obstacles(1)
        rig.get_up_to_speed((24, 0, 0))
        fault.write_text(kind)
        rig.waits_for_plans, began, sent = kind != "hangs", rig.time, len(rig.commands)
        rig.run_for(2.0)
        rig.run_until(lambda: rig.speed == 0.0, limit=10.0)
        assert len(rig.commands) - sent == round((rig.time - began) / PERIOD), kind
        fault.write_text("")
        rig.waits_for_plans = True
        rig.arrive([obstacle])

    rig.reset()
    rig.get_up_to_speed((24, 0, 0))
    fault.write_text("never returns")
    rig.waits_for_plans = False
    rig.run_until(lambda: rig.speed == 0.0, limit=10.0)
    rig.wait(lambda: "a new planner has taken over" in rig.report.message)
    rig.waits_for_plans = True
    rig.arrive()


@pytest.mark.many_cases
@pytest.mark.parametrize("signal_number", [signal.SIGSTOP, signal.SIGKILL])
def test_a_planning_process_that_is_frozen_or_killed_is_replaced(rig, signal_number):
    obstacle = box(7, 8, -0.5, 0.5)
    rig.send_polygon(1, obstacle)
    rig.expect_obstacles(1)
    rig.get_up_to_speed((30, 0, 0))
    (planning,) = psutil.Process(rig.planner.process.pid).children()
    planning.send_signal(signal_number)
    rig.waits_for_plans, began, sent = False, rig.time, len(rig.commands)
    rig.run_for(2.0)
    assert len(rig.commands) - sent == round((rig.time - began) / PERIOD)
    rig.wait(lambda: not planning.is_running())
    rig.waits_for_plans = True
    rig.arrive([obstacle])


def test_commands_come_from_a_process_without_the_solver_whose_planner_never_outlives_it(new_rig):
    rig = new_rig().ready()
    rig.get_up_to_speed()
    node = psutil.Process(rig.planner.process.pid)
    (planning,) = node.children()
    assert [any("casadi" in each.path for each in one.memory_maps()) for one in (node, planning)] == [False, True]
    planning.suspend()
    node.kill()
    assert_ends(planning)


def test_brakes_without_odometry_and_goes_on_with_it(rig):
    rig.get_up_to_speed((15, 0, 0))
    rig.sends_odometry = False
    rig.expect("fault", "odom_timeout", f"{rig.node.get_namespace()}/odom")
    rig.run_until(lambda: rig.speed == 0.0, limit=1.5)
    rig.sends_odometry = True
    rig.arrive()


def test_brakes_while_odometry_is_frozen(rig):
    readings = []

    def freeze(odometry):
        readings.append((odometry.pose, odometry.twist))
        odometry.pose, odometry.twist = readings[0]

    rig.get_up_to_speed((15, 0, 0))
    rig.edit_odometry = freeze
    rig.expect("fault", "same pose")
    rig.run_until(lambda: rig.speed == 0.0, limit=1.5)
    rig.edit_odometry = lambda odometry: None
    rig.arrive()


def test_brakes_when_odometry_jumps_and_goes_on_from_there(rig):
    def shift(odometry):
        odometry.pose.pose.position.y += 2.0

    rig.get_up_to_speed((15, 0, 0))
    rig.edit_odometry = shift
    rig.expect("fault")
    speed = rig.speed
    rig.run_for(0.3)
    assert rig.speed < speed - 0.5
    rig.arrive(at=(15, -2, 0))


def test_odometry_on_another_clock_is_explained(rig):
    rig.edit_odometry = lambda odometry: setattr(odometry.header, "stamp", stamp_of(1.7e9))
    rig.run_until(lambda: "use_sim_time" in rig.report.message)


def test_stops_short_when_the_way_closes_and_goes_on_when_it_opens(rig):
    walls = [box(-3, 21, 1, 1.2), box(-3, 21, -1.2, -1), box(-3, -2.8, -1, 1), box(20.8, 21, -1, 1)]
    for number, wall in enumerate(walls):
        rig.send_polygon(number, wall)
    rig.expect_obstacles(len(walls))
    rig.get_up_to_speed((18, 0, 0), 2.9)
    # The nose, the braking distance, two periods of reaction and the clearance.
    near = rig.car.pose[0] + 1.3 + rig.speed**2 / 8 + 2 * PERIOD * rig.speed + CLEARANCE + 0.1
    gate = box(near, near + 0.2, -1, 1)
    rig.send_polygon(9, gate)
    rig.expect_obstacles(len(walls) + 1)
    rig.expect("blocked")
    rig.run_until(lambda: rig.speed == 0.0)
    assert rig.least_distance([gate]) >= CLEARANCE
    rig.send_polygon(9, [])
    rig.arrive(walls)


def test_a_delay_that_is_declared_causes_no_oscillation(rig):
    rig.configure({"command_delay": 0.3}, {"command_delay": 0.0})
    rig.place(delay=0.3)
    rig.send_goal((25, 2, 0))
    rig.arrive()
    steering = rig.rows()[:, 5]
    assert np.count_nonzero(np.diff(np.sign(steering[np.abs(steering) > 0.01]))) <= 2


def test_a_required_source_that_falls_silent_stops_the_car(rig):
    def send_scan():
        fields = {"angle_min": -2.0, "angle_increment": 0.01, "range_max": 10.0, "ranges": [float("inf")] * 401}
        rig.publish("scan", LaserScan(header=rig.header("base_link"), **fields))

    rig.configure({"required.scan": 0.3}, {"required.scan": 0.0})
    rig.send_goal((15, 0, 0))
    rig.expect("fault", "waiting for the required topic", "/scan")
    rig.each_step = send_scan
    rig.run_until(lambda: rig.speed > 2.0)
    rig.each_step = lambda: None
    rig.expect("fault", "/scan", "silent")
    rig.run_until(lambda: rig.speed == 0.0, limit=1.5)
    rig.each_step = send_scan
    rig.arrive()


def test_follows_a_clock_that_runs_fast_pauses_and_goes_back(rig):
    # The rig's clock runs as fast as the node answers, whatever the time of day does.
    rig.send_polygon(1, BOX)
    rig.expect_obstacles(1)
    rig.get_up_to_speed((10, 0, 0))
    sent = len(rig.commands)
    rig.pause(0.7)
    assert (len(rig.commands), rig.status) == (sent, "driving")

    later, rig.time = rig.time, 0.0
    rig.publish("clock", Clock(clock=stamp_of(0.0)))
    rig.wait(lambda: "clock went back" in rig.report.message and not rig.plan.poses)
    rig.place()
    rig.run_until(lambda: rig.speed > 0.0)
    assert rig.speed < 0.5 and seconds(rig.plan.poses[0].header.stamp) < rig.time + 1.0
    rig.arrive([BOX], at=(10, 0, 0))
    rig.time = later


@pytest.mark.many_cases
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_the_last_command_after_a_signal_is_a_stop(new_rig, signal_number):
    rig = new_rig({"enable_stamped_cmd_vel": True}, command_type=TwistStamped).ready()
    rig.get_up_to_speed()
    rig.planner.process.send_signal(signal_number)
    rig.planner.process.send_signal(signal_number)
    assert rig.planner.wait() == 0
    rig.pause(0.5)
    assert rig.commands[-2][1] > 2.0 and rig.commands[-1][1:] == (0.0, 0.0)
    assert "Traceback" not in rig.planner.output


@pytest.mark.sweep
def test_a_drive_that_sends_no_odometry_until_commanded_gets_stops(new_rig):
    rig = new_rig().ready()
    rig.sends_odometry = False
    rig.run_for(0.5)
    assert not rig.commands
    rig.send_goal((4, 0, 0))
    rig.run_until(lambda: len(rig.commands) >= 3)
    assert {command[1:] for command in rig.commands} == {(0.0, 0.0)}
    rig.sends_odometry = True
    rig.arrive()


def test_a_twist_that_does_not_fit_the_poses_is_set_aside_with_a_warning(rig):
    rig.edit_odometry = lambda message: setattr(message.twist, "twist", Twist())
    rig.send_goal((14, 0, 0))
    rig.arrive()
    rig.wait_for_fresh_report()
    assert "twist" in rig.figures["warning.odom"] and rig.rows()[:, 4].max() > 2.8


def test_joint_angles_that_never_change_are_set_aside_with_a_warning(rig):
    joints = {"name": ["steering"], "position": [0.0]}
    rig.each_step = lambda: rig.publish("joint_states", JointState(header=rig.header(), **joints))
    rig.send_goal((10, 6, 3))
    rig.arrive()
    rig.wait_for_fresh_report()
    assert "the angle is estimated" in rig.figures["warning.joint_states"]
