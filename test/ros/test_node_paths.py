"""Global paths on `plan`."""

import json
import math

import numpy as np
import pytest
import shapely
from visualization_msgs.msg import Marker, MarkerArray

from ros_harness import CAR, PARAMETERS, NodeProcess, path_message

pytestmark = pytest.mark.ros

RADIUS = 3.0


def arc(angle):
    """To the left from the origin, with headings."""
    return [(RADIUS * math.sin(t), RADIUS * (1 - math.cos(t)), t) for t in np.linspace(0, angle, 120)]


def driven(rig):
    return shapely.LineString(rig.rows()[:, 1:3]).length


def last_of_each(arrays):
    return {(each.ns, each.id): each for array in arrays for each in array.markers}.values()


def test_headings_give_the_gear(rig):
    rig.publish("plan", path_message([(-x, 0, 0.001 * x) for x in np.linspace(0, 6, 30)], rig.header()))
    rig.arrive(at=(-6, 0, 0))
    assert rig.rows()[:, 4].max() <= 0.0


def test_headings_turn_with_the_frame_of_their_path(rig):
    rig.reset((5, 5, 2.0))
    rig.publish("plan", path_message([(-x, -y, yaw) for x, y, yaw in arc(1.0)], rig.header("base_link")))
    x, y, _ = arc(1.0)[-1]
    end = complex(5, 5) - complex(x, y) * np.exp(2j)
    rig.arrive(at=(end.real, end.imag, 3.0))
    assert rig.rows()[:, 4].max() <= 0.0


def test_a_path_without_orientations_ends_along_itself_however_often_it_is_sent(rig):
    way = arc(math.pi)
    rig.each_step = lambda: (
        round(rig.time * 20) % 10 or rig.publish("plan", path_message(np.array(way)[:, :2], rig.header()))
    )
    rig.arrive(at=way[-1])
    rig.run_for(2.0)
    assert rig.speed == 0.0 and driven(rig) == pytest.approx(math.pi * RADIUS, rel=0.05)


def test_all_zero_quaternions_within_a_path_are_no_orientations(rig):
    message = path_message(arc(2.0), rig.header())
    for each in message.poses[:-1]:
        each.pose.orientation.z = each.pose.orientation.w = 0.0
    rig.publish("plan", message)
    rig.arrive(at=arc(2.0)[-1])
    assert rig.rows()[:, 4].min() >= 0.0 and driven(rig) == pytest.approx(2.0 * RADIUS, rel=0.05)


def test_a_lap_is_drawn_and_keeps_its_place_when_it_is_sent_again_during_a_fault(rig):
    markers, subscription = rig.listen("cca_planner/markers", MarkerArray)
    lap = arc(1.25 * math.tau)
    rig.publish("plan", path_message(lap, rig.header()))
    rig.run_until(lambda: rig.car.state.yaw > 1.05 * math.tau)
    rig.sends_odometry = False
    rig.expect("fault", "odometry")
    rig.publish("plan", path_message(lap, rig.header()))
    rig.run_for(0.5)
    rig.sends_odometry = True
    rig.arrive(at=lap[-1])
    assert driven(rig) == pytest.approx(1.25 * math.tau * RADIUS, rel=0.05)
    drawn = next(each for message in markers for each in message.markers if each.ns == "global path")
    assert np.hypot(*np.array([(p.x, p.y - RADIUS) for p in drawn.points]).T) == pytest.approx(RADIUS)
    rig.call("cancel")
    rig.run_for(1.0)
    rig.wait(lambda: {each.ns for each in last_of_each(markers) if each.action != Marker.DELETE} == {"status", "car"})
    rig.node.destroy_subscription(subscription)


@pytest.mark.sweep
def test_the_simulator_sends_the_path_of_its_scenario(ros, tmp_path):
    scenario = tmp_path / "lap.yaml"
    scenario.write_text(json.dumps({"vehicle": CAR, "path": np.array(arc(math.tau))[:, :2].round(4).tolist()}))
    arguments, clock = ["-r", "__ns:=/lap", "-r", "/clock:=/lap/clock"], {"use_sim_time": True}
    planner = NodeProcess("planner", PARAMETERS | clock, arguments)
    values = {"scenario": str(scenario), "out": str(tmp_path), "time_scale": 2.0}
    simulator = NodeProcess("simulator", values | clock, arguments)
    try:
        assert simulator.wait() == 0, simulator.output
    finally:
        planner.stop()
    rows = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)
    assert shapely.LineString(rows[:, 1:3]).length == pytest.approx(math.tau * RADIUS, rel=0.05)
