"""Starts Gazebo and the bridge, and for a scenario the node that drives the robot and the traffic. No planner."""

import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cca_planner.formats.own_car import scenario_for
from cca_planner.ros.launch_arguments import BOOLEAN, SHARED_ARGUMENTS, is_true, number, refuse, remappings
from cca_planner.simulation.gazebo.bridge import check_bridge, scenario_bridge
from cca_planner.simulation.gazebo.own_model import OwnModel
from cca_planner.simulation.gazebo.world import world_sdf
from cca_planner.simulation.gazebo.xml_file import read_xml
from launch import LaunchDescription

PACKAGE = "cca_planner"
CONFIG = Path(get_package_share_directory(PACKAGE)) / "config"


def generate_launch_description():
    arguments = [
        *SHARED_ARGUMENTS,
        ("params_file", "", "The planner's. What it changes from the defaults wins over the scenario.", None),
        ("headless", "false", "Run without Gazebo's window.", BOOLEAN),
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
    folder = tempfile.TemporaryDirectory(prefix="cca_planner_")
    world, bridge_config = own_files(given) if given["world"] else scenario_files(given, Path(folder.name))
    # Gazebo does not look for what a world includes beside that world.
    known = filter(None, [os.environ.get("GZ_SIM_RESOURCE_PATH")])
    resources = {"GZ_SIM_RESOURCE_PATH": os.pathsep.join([*known, str(world.parent)])}

    # Without a shell in between, as ros_gz_sim's launch file has, signals reach Gazebo and no server is left behind.
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        ExecuteProcess(
            cmd=[gz, "sim", "-s", "-r", str(world)],
            name="gazebo",
            additional_env=resources,
            output="screen",
            on_exit=Shutdown(reason="Gazebo has ended"),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=given["namespace"],
            parameters=[{"config_file": ParameterValue(str(bridge_config), value_type=str)}],
            remappings=remappings(given),
            ros_arguments=["--log-level", "warn"],
            output="screen",
            on_exit=Shutdown(reason="the bridge has ended"),
        ),
    ]
    if not given["world"]:
        actions.append(driver(given))
    if not is_true(given, "headless"):
        actions.append(
            ExecuteProcess(cmd=[gz, "sim", "-g"], name="gazebo_window", additional_env=resources, output="screen")
        )
    return actions


def own_files(given):
    unused = ("scenario", "lidar", "model", "real_time_factor")
    refuse(given, unused, "does not go with `world`, which brings its own robot, sensors and physics")
    world = Path(given["world"]).expanduser().absolute()
    if read_xml("world", world).find("world") is None:
        raise ValueError(f"world: {world} has no <world> in its <sdf>. A robot alone is given as `model`")
    bridge_config = Path(given["bridge_config"] or CONFIG / "own_world_bridge.yaml").expanduser()
    check_bridge(bridge_config)
    return world, bridge_config


def scenario_files(given, folder):
    refuse(given, ("bridge_config",), "is for a `world` of your own")
    scenario = scenario_for(given["scenario"], given["params_file"])[0]
    vehicle = replace(scenario.settings.vehicle, steers_at_rest=given["car_obeys"] == "ackermann_cmd")
    model = OwnModel(given["model"], vehicle) if given["model"] else None
    world, bridge_config = folder / "world.sdf", folder / "bridge.yaml"
    world.write_text(world_sdf(scenario, number(given, "real_time_factor"), model), encoding="utf-8")
    bridge_config.write_text(scenario_bridge(CONFIG / "gazebo_bridge.yaml", scenario, model), encoding="utf-8")
    return world, bridge_config


def driver(given):
    parameters = {
        "use_sim_time": True,
        **{name: ParameterValue(given[name], value_type=str) for name in ("scenario", "params_file", "model")},
        "frequency": number(given, "frequency"),
        "car_obeys": given["car_obeys"],
        **{name: is_true(given, name) for name in ("send_goal", "lidar", "enable_stamped_cmd_vel")},
    }
    # Gazebo holds its last command for ever, so it must not outlive the watchdog.
    return Node(
        package=PACKAGE,
        executable="gazebo_node",
        namespace=given["namespace"],
        parameters=[parameters],
        remappings=remappings(given),
        output="screen",
        on_exit=Shutdown(reason="the car's driver has ended"),
    )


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
