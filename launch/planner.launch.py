"""Starts the planner, and on request a simulator and RViz."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cca_planner.formats.own_car import changed_parameters, scenario_for
from cca_planner.formats.settings_file import apply_settings
from cca_planner.ros.launch_arguments import BOOLEAN, SHARED_ARGUMENTS, is_true, number, refuse, remappings
from cca_planner.ros.robot_description import own_description
from cca_planner.ros.rviz_view import fitted_config
from cca_planner.ros.scenario_parameters import scenario_parameters
from cca_planner.settings.node import NodeSettings
from cca_planner.simulation.gazebo.urdf import vehicle_urdf
from launch import LaunchDescription

PACKAGE = "cca_planner"
SHARE = Path(get_package_share_directory(PACKAGE))
# The simulated robot must take commands as the planner sends them.
SHARED_WITH_SIMULATOR = ("frequency", "car_obeys", "enable_stamped_cmd_vel")


def generate_launch_description():
    can_show_rviz = has_display() and is_installed("rviz2")
    arguments = [
        ("params_file", str(SHARE / "config" / "planner.yaml"), "The planner's parameters.", None),
        ("use_sim_time", "false", "Follow /clock. Gazebo implies it; the built-in simulator then serves it.", BOOLEAN),
        ("rviz", str(can_show_rviz).lower(), "Open RViz; true where there is a display and RViz.", BOOLEAN),
        ("rviz_config", "", "Your own RViz configuration. Without one, ours is fitted to the robot.", None),
        ("urdf", "", "Your robot's URDF. Without one, a simulated robot's is made from its measures.", None),
        ("sim", "none", "The simulator to start; none for a real robot.", ["none", "builtin", "gazebo"]),
        *SHARED_ARGUMENTS,
        ("headless", str(not has_display()).lower(), "For sim:=gazebo: run without Gazebo's window.", BOOLEAN),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)
        for name, default, description, choices in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def has_display():
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def is_installed(package):
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        return False
    return True


def nodes(context):
    given = context.launch_configurations
    sim, namespace, params_file = given["sim"], given["namespace"], Path(given["params_file"]).expanduser()
    # Launch would only warn, and the robot would drive with another robot's size and limits.
    if not params_file.is_file():
        raise FileNotFoundError(f"params_file: there is no file {params_file}")
    pace = number(given, "real_time_factor")
    clock = {"use_sim_time": sim == "gazebo" or (sim == "builtin" and pace != 1.0) or is_true(given, "use_sim_time")}
    if sim != "gazebo":
        refuse(given, ("model", "world", "bridge_config"), "is for sim:=gazebo")
    if sim == "none":
        refuse(given, ("lidar",), "is for a simulator; a real lidar only has to publish `scan`")
    has_scenario = sim != "none" and not given["world"]
    scenario, overridden = scenario_for(given["scenario"], params_file) if has_scenario else (None, "")
    from_scenario = scenario_parameters(scenario.settings) if scenario else {}
    parameters = [str(params_file), as_typed(from_scenario | clock)]
    changed = changed_parameters(params_file) if scenario else {}
    planner = {name: entry.unquoted() for name, entry in changed.items()} | from_scenario
    shared = {name: planner[name] for name in SHARED_WITH_SIMULATOR if name in planner}
    topics, folder = remappings(given), tempfile.TemporaryDirectory(prefix="cca_planner_")
    actions = [RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup()))]
    actions += [LogInfo(msg=overridden)] if overridden else []
    # First, so that nothing has started if Gazebo turns out to be missing. It sees this file's arguments too.
    if sim == "gazebo":
        source = PythonLaunchDescriptionSource(str(SHARE / "launch" / "gazebo.launch.py"))
        passed = {name: str(value) for name, value in shared.items()}
        actions.append(IncludeLaunchDescription(source, launch_arguments=passed.items()))
    if scenario:
        # Nothing stands between the planner and a simulated robot.
        parameters.append({"ackermann_topic": "ackermann_cmd"})
    actions.append(vital_node("planner_node", namespace, parameters, topics))
    if sim == "builtin":
        own = {"scenario": given["scenario"], "params_file": str(params_file), "time_scale": pace}
        own |= {name: is_true(given, name) for name in ("lidar", "send_goal")}
        actions.append(vital_node("simulator_node", namespace, [as_typed(own | shared | clock)], topics))
    if given["urdf"] or (scenario and is_installed("robot_state_publisher")):
        actions.append(robot_state_publisher(given, clock, scenario and scenario.settings.vehicle, Path(folder.name)))
    if is_true(given, "rviz"):
        actions.append(rviz(given, clock, scenario, params_file, Path(folder.name)))
    return actions


def robot_state_publisher(given, clock, simulated, folder):
    urdf = given["urdf"]
    description = own_description(Path(urdf).expanduser(), simulated) if urdf else vehicle_urdf(simulated, folder)
    if not is_installed("robot_state_publisher"):
        raise RuntimeError("urdf needs a package: run `sudo apt install ros-$ROS_DISTRO-robot-state-publisher`")
    # Gazebo's joints are those of the description if both are ours, or both the user's.
    has_real_joints = not simulated or (given["sim"] == "gazebo" and bool(urdf) == bool(given["model"]))
    return Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        namespace=given["namespace"],
        parameters=[as_typed({"robot_description": description, "publish_frequency": 50.0} | clock)],
        remappings=[("joint_states", given["joint_states_topic"] if has_real_joints else "drawn_joint_states")],
        ros_arguments=["--log-level", "warn"],
        output="screen",
    )


def rviz(given, clock, scenario, params_file, folder):
    config = Path(given["rviz_config"] or folder / "planner.rviz").expanduser()
    if not given["rviz_config"]:
        settings = scenario.settings if scenario else NodeSettings()
        # The planner is the one to report a bad file.
        with suppress(ValueError):
            settings = apply_settings(settings, changed_parameters(params_file))
        config.write_text(fitted_config(SHARE / "config" / "planner.rviz", settings.vehicle, is_true(given, "lidar")))
    elif not config.is_file():
        raise FileNotFoundError(f"rviz_config: there is no file {config}")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"],
        arguments=["-d", str(config)],
        parameters=[clock],
        remappings=remappings(given),
    )


def vital_node(executable, namespace, parameters, topics):
    """A node whose end ends the launch."""
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=namespace,
        parameters=parameters,
        remappings=topics,
        output="screen",
        on_exit=Shutdown(reason=f"{executable} has ended"),
    )


def as_typed(parameters):
    """Launch would read a text such as a footprint as YAML."""
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }
