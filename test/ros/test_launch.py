"""The package as a ROS user meets it: built by colcon, started by `ros2 launch`."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from gazebo import drives
from gazebo.isolation import isolated, require
from gazebo.measures import assert_wheels_turn

pytestmark = pytest.mark.ros_distro
OWN = Path(__file__).parents[1] / "gazebo" / "own"


def ros2(workspace, *arguments):
    return ["bash", "-c", f'source {workspace}/install/setup.bash && exec ros2 "$@"', "ros2", *arguments]


def test_the_executables_are_installed(workspace):
    listed = subprocess.check_output(ros2(workspace, "pkg", "executables", "cca_planner"), cwd=workspace, text=True)
    assert {"planner_node", "simulator_node", "cca_doctor", "cca-planner"} <= set(listed.split())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("params_file:=nowhere.yaml", "no file nowhere.yaml"),
        ("rviz:=true rviz_config:=nowhere.rviz", "no file nowhere.rviz"),
        ("urdf:=nowhere.urdf", "urdf: cannot read nowhere.urdf"),
        ("sim:=builtin world:=yard.sdf", "world:=yard.sdf is for sim:=gazebo"),
        ("lidar:=true", "is for a simulator"),
    ],
)
def test_an_argument_that_cannot_work_is_refused(workspace, arguments, said):
    command = ros2(workspace, "launch", "cca_planner", "planner.launch.py", *arguments.split())
    result = subprocess.run(command, cwd=workspace, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode != 0 and said in result.stdout + result.stderr
    assert not re.search("Traceback|process started", result.stdout + result.stderr)


@pytest.mark.parametrize("own", [{}, {"urdf": OWN / "cart.urdf", "namespace": "second"}], ids=["ours", "the user's"])
def test_the_wheels_of_the_description_turn(workspace, tmp_path_factory, own):
    require([], ["robot_state_publisher"])
    call = isolated(workspace, tmp_path_factory)
    assert_wheels_turn(*call(drives.with_its_description, sim="builtin", scenario=OWN / "yard.yaml", **own))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "up to 6 m/s"),
        (["scenario:=warehouse", "namespace:=second", "use_sim_time:=true"], "planning for a robot"),
        (["scenario:=thin_wall", "params_file:={mine}", "odom_topic:=wheels", "lidar:=true"], "up to 2.5 m/s"),
    ],
)
def test_the_launch_file_drives_the_car_to_its_goal(workspace, tmp_path, arguments, said):
    log, mine = tmp_path / "launch.log", tmp_path / "mine.yaml"
    mine.write_text("cca_planner:\n  ros__parameters:\n    vehicle: {max_speed: 2.5}\n")
    arguments = [each.format(mine=mine) for each in arguments]
    command = ros2(workspace, "launch", "cca_planner", "planner.launch.py", "sim:=builtin", "rviz:=false", *arguments)
    with log.open("w") as output:
        environment = os.environ | {"PYTHONUNBUFFERED": "1"}
        launch = subprocess.Popen(
            command, cwd=workspace, env=environment, stdout=output, stderr=subprocess.STDOUT, start_new_session=True
        )
    try:
        deadline = time.monotonic() + 400
        while not (arrival := re.search(r"least true clearance so far is (\S+) m", log.read_text())):
            assert launch.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.5)
    finally:
        if launch.poll() is None:
            os.killpg(launch.pid, signal.SIGINT)
        launch.wait(60)
    assert float(arrival[1]) > 0.0
    assert len(re.findall(r"_node-\d\]: process has finished cleanly", log.read_text())) == 2, log.read_text()
    assert said in log.read_text()
    assert not re.search("Traceback|contact|ignoring the parameter|use_sim_time|incompatible QoS", log.read_text())
