"""Starts Gazebo on a scenario's world, the bridge, and the node that drives the car's joints. No planner."""

import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cca_planner.simulation.files.own_car import scenario_for
from cca_planner.simulation.gazebo.world import world_sdf
from launch import LaunchDescription

PACKAGE = "cca_planner"
BOOLEAN = ["true", "false", "True", "False"]


def generate_launch_description():
    arguments = [
        ("scenario", "slalom", "A shipped name or a path.", None),
        ("params_file", "", "The planner's. What it changes from the defaults wins over the scenario.", None),
        ("namespace", "", "The namespace of the nodes and their topics.", None),
        ("headless", "false", "Run without Gazebo's window.", BOOLEAN),
        ("real_time_factor", "1.0", "For Gazebo: simulated seconds per second. Lower it on a busy machine.", None),
        ("send_goal", "true", "Send the scenario's goal; false leaves the car waiting for yours.", BOOLEAN),
        ("frequency", "0", "The planner's parameter of this name; 0 takes the scenario's.", None),
        ("car_obeys", "cmd_vel", "The planner's parameter of this name.", ["cmd_vel", "ackermann_cmd"]),
        ("enable_stamped_cmd_vel", "false", "The planner's parameter of this name.", BOOLEAN),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)
        for name, default, description, choices in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=processes)])


def processes(context):
    given = context.launch_configurations
    gz = find_gazebo()
    text = world_sdf(scenario_for(given["scenario"], given["params_file"])[0], number(given, "real_time_factor"))
    parameters = {
        "use_sim_time": True,
        **{name: ParameterValue(given[name], value_type=str) for name in ("scenario", "params_file")},
        "frequency": number(given, "frequency"),
        "car_obeys": given["car_obeys"],
        **{name: given[name].lower() == "true" for name in ("send_goal", "enable_stamped_cmd_vel")},
    }
    folder = tempfile.TemporaryDirectory(prefix="cca_planner_")
    world = Path(folder.name) / "world.sdf"
    world.write_text(text, encoding="utf-8")
    bridge_config = Path(get_package_share_directory(PACKAGE)) / "config" / "gazebo_bridge.yaml"

    # Without a shell in between, as ros_gz_sim's launch file has, signals reach Gazebo and no server is left behind.
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        ExecuteProcess(
            cmd=[gz, "sim", "-s", "-r", str(world)],
            name="gazebo",
            output="screen",
            on_exit=Shutdown(reason="Gazebo has ended"),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=given["namespace"],
            parameters=[{"config_file": str(bridge_config)}],
            ros_arguments=["--log-level", "warn"],
            output="screen",
            on_exit=Shutdown(reason="the bridge has ended"),
        ),
        # Gazebo holds its last command for ever, so it must not outlive the watchdog.
        Node(
            package=PACKAGE,
            executable="gazebo_node",
            namespace=given["namespace"],
            parameters=[parameters],
            output="screen",
            on_exit=Shutdown(reason="the car's driver has ended"),
        ),
    ]
    if given["headless"].lower() == "false":
        actions.append(ExecuteProcess(cmd=[gz, "sim", "-g"], name="gazebo_window", output="screen"))
    return actions


def find_gazebo():
    gz = shutil.which("gz")
    missing = [] if gz else ["the `gz` command"]
    try:
        get_package_prefix("ros_gz_bridge")
    except PackageNotFoundError:
        missing.append("the package ros_gz_bridge")
    if missing:
        raise RuntimeError(
            f"sim:=gazebo needs Gazebo Harmonic and its bridge, and cannot find {' or '.join(missing)}. "
            "Run `sudo apt install ros-$ROS_DISTRO-ros-gz` and source ROS again, or use sim:=builtin."
        )
    return gz


def number(given, name):
    try:
        return float(given[name])
    except ValueError:
        raise ValueError(f"{name} must be a number, not {given[name]!r}") from None
