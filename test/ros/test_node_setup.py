"""What the real node tells someone who sets it up, and the doctor that listens beside it."""

import json
from pathlib import Path

import pytest
import rclpy
import yaml
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

from benchmarks.judge.oracle import judge
from cca_planner.formats.scenario import load_scenario
from cca_planner.simulation.drive import drive
from ros_harness import BOX, CAR, PARAMETERS, NodeProcess, box, path_message

pytestmark = pytest.mark.ros


def test_a_file_for_another_node_is_not_passed_over_in_silence(new_rig, tmp_path, monkeypatch):
    monkeypatch.setattr("ros_harness.PARAMETERS", {})
    file = tmp_path / "mine.yaml"
    file.write_text(yaml.safe_dump({"planner_node": {"ros__parameters": {"vehicle": {"max_speed": 0.5}}}}))
    rig = new_rig(arguments=["--params-file", str(file)])
    rig.wait(lambda: rig.report)
    assert "NO VEHICLE" in rig.report.message and "NO VEHICLE" in rig.planner.output
    assert "planning for a car of 4.70" in rig.planner.output


def test_a_node_that_is_set_up_well_names_its_car_and_warns_of_nothing(new_rig):
    rig = new_rig().ready()
    rig.run_for(1.0)
    assert "planning for a car of 1.60 × 0.80 m" in rig.planner.output
    assert not [key for key in rig.figures if key.startswith("warning.")]


def test_a_footprint_written_as_a_nested_list_is_refused_with_advice(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    vehicle:\n      footprint: [[1, 1], [-1, 1], [-1, -1], [1, -1]]\n")
    node = NodeProcess("planner", arguments=["--params-file", str(file)])
    assert node.wait() == 2 and "Put a footprint in quotes" in node.output


def test_a_snapshot_in_mid_drive_is_replayed_without_ros(rig, tmp_path):
    rig.configure({"snapshots.folder": str(tmp_path)}, {"snapshots.folder": "~/.ros/cca_planner"})
    rig.send_polygon(1, BOX)
    rig.get_up_to_speed((12, 0, 0), 1.0)
    answer = rig.call("snapshot")
    assert answer.success
    rig.wait(Path(answer.message).exists, "the file")
    scenario = load_scenario(answer.message)
    assert scenario.settings.vehicle.wheelbase == 1.0 and len(scenario.obstacles) == 1
    assert scenario.start == pytest.approx(rig.car.pose, abs=0.2) and scenario.goal == pytest.approx((12, 0, 0))
    assert scenario.start_speed == pytest.approx(rig.speed, abs=0.3)
    assert drive(scenario).status == "arrived"


def test_a_blocked_node_writes_a_snapshot_that_is_blocked_too(rig, tmp_path):
    wanted = {"snapshots.folder": str(tmp_path), "snapshots.when_blocked": True}
    rig.configure(wanted, {"snapshots.folder": "~/.ros/cca_planner", "snapshots.when_blocked": False})
    rig.send_polygon(1, box(8, 13, -2, 2))
    rig.expect_obstacles(1)
    rig.send_goal()
    rig.run_until(lambda: list(tmp_path.glob("*.yaml")))
    run = drive(load_scenario(next(tmp_path.glob("*.yaml"))))
    assert run.status == "blocked" and "the goal is inside" in run.reason


def test_a_snapshot_that_cannot_be_written_says_why(rig, tmp_path):
    (tmp_path / "file").touch()
    rig.configure({"snapshots.folder": str(tmp_path / "file")}, {"snapshots.folder": "~/.ros/cca_planner"})
    answer = rig.call("snapshot")
    assert not answer.success and "snapshots.folder" in answer.message


def examined(rig, *remaps):
    namespace = rig.node.get_namespace()
    remaps = [f"__ns:={namespace}", *(f"/{t}:={namespace}/{t}" for t in ("clock", "diagnostics")), *remaps]
    doctor = NodeProcess("doctor", {"seconds": 6.0}, [part for remap in remaps for part in ("-r", remap)])
    rig.run_until(lambda: doctor.process.poll() is not None, limit=600.0)
    return doctor.wait(), doctor.output


@pytest.mark.sweep
def test_the_doctor_finds_nothing_wrong_with_a_healthy_robot(new_rig):
    rig = new_rig({"odom_timeout": 2.0}).ready()
    status, output = examined(rig)
    assert status == 0 and "The planner drives a car of 1.60" in output, output


@pytest.mark.sweep
def test_the_doctor_names_a_wrong_topic_for_odometry_and_for_commands(new_rig):
    rig = new_rig().ready()
    status, output = examined(rig, "odom:=wheel_odom", "cmd_vel:=drive_me")
    assert status == 1 and "Traceback" not in output
    assert "Nothing publishes" in output and "wheel_odom" in output and "Nothing listens to" in output


@pytest.mark.sweep
def test_the_simulated_car_waits_without_a_goal_and_follows_the_planners_vehicle(new_rig, tmp_path):
    rig = new_rig({"use_sim_time": False, "vehicle.max_speed": 2.0})
    (tmp_path / "mine.yaml").write_text("/**:\n  ros__parameters:\n    vehicle: {max_speed: 2.0}\n")
    options = {"scenario": "slalom", "send_goal": False, "params_file": str(tmp_path / "mine.yaml")}
    simulator = NodeProcess("simulator", options, ["-r", f"__ns:={rig.node.get_namespace()}"])
    try:
        odometry, _ = rig.listen("odom", Odometry)
        rig.wait(lambda: int(rig.figures.get("obstacles", 0)) and len(odometry) > 100, "the scene")
        assert {each.twist.twist.linear.x for each in odometry} == {0.0}
        assert rig.set_parameters({"vehicle.max_speed": 0.7}).successful
        rig.wait(lambda: "follows the planner's new max_speed" in simulator.output, "the simulator to follow")
        rig.publisher("cmd_vel", Twist)
        for _ in range(30):
            rig.publish("cmd_vel", Twist(linear=Vector3(x=5.0)))
            rig.pause()
        assert max(each.twist.twist.linear.x for each in odometry) == pytest.approx(0.7)
    finally:
        simulator.stop()


@pytest.mark.sweep
def test_the_nodes_drive_without_the_message_that_humble_lacks(tmp_path):
    for name in ("planner", "simulator"):
        (tmp_path / f"{name}.py").write_text(
            f"from cca_planner.ros.{name}_main import main\nif __name__ == '__main__':\n"
            "    import geometry_msgs.msg\n    del geometry_msgs.msg.PolygonInstanceStamped\n    exit(main())"
        )
    scene = tmp_path / "scene.yaml"
    scene.write_text(json.dumps({"vehicle": CAR, "goal": [9, 0, 0], "obstacles": [{"polygon": BOX}]}))
    private = ["-r", "__ns:=/humble", "-r", "/clock:=/humble/clock", "-p", "use_sim_time:=true"]
    planner = NodeProcess(tmp_path / "planner.py", PARAMETERS, private)
    try:
        simulator = NodeProcess(tmp_path / "simulator.py", {"scenario": str(scene), "out": str(tmp_path)}, private)
        assert simulator.wait() == 0, simulator.output + planner.output
    finally:
        planner.stop()
    verdict = judge(scene, tmp_path / "trajectory.csv")
    assert verdict.arrived and not verdict.contact


def test_a_file_under_the_bare_name_serves_in_a_namespace(new_rig, tmp_path, monkeypatch):
    monkeypatch.setattr("ros_harness.PARAMETERS", {"vehicle.max_reverse_speed": 0.2})
    file = tmp_path / "mine.yaml"
    vehicle = {"max_speed": 0.5, "max_reverse_speed": 0.4, "footprint": [0.3, 0.2, -0.3, 0.2, -0.3, -0.2, 0.3, -0.2]}
    file.write_text(yaml.safe_dump({"cca_planner": {"ros__parameters": {"vehicle": vehicle}}}))
    rig = new_rig(arguments=["--params-file", str(file)])
    rig.wait(lambda: rig.report)
    assert "of 0.60 × 0.40 m" in rig.planner.output and "at up to 0.5 m/s" in rig.planner.output
    assert "NO VEHICLE" not in rig.planner.output


def test_beside_a_controller_server_it_does_not_drive_by_itself(ros, new_rig):
    rig = new_rig()
    rig.get_up_to_speed()
    server = rclpy.create_node("controller_server", namespace=rig.node.get_namespace(), context=ros)
    try:
        rig.wait(lambda: "dropped the goal" in rig.report.message)
        rig.run_until(lambda: rig.speed == 0.0)
        rig.run_for(1.0)
        place = rig.car.pose
        rig.publish("plan", path_message([(place[0] + x, 0, 0) for x in range(5)], rig.header()))
        rig.wait(lambda: "refused a message" in rig.report.message and "nav2.role" in rig.report.message)
        rig.run_for(1.0)
        assert rig.car.pose == place
    finally:
        server.destroy_node()
