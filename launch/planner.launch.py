"""Starts the planner, and on request a simulator and RViz."""

import os
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cca_planner.ros.scenario_parameters import scenario_parameters
from cca_planner.simulation.files.scenario import load_scenario
from cca_planner.simulation.files.yaml_file import read_yaml
from launch import LaunchDescription

PACKAGE = "cca_planner"
SHARE = Path(get_package_share_directory(PACKAGE))
BOOLEAN = ["true", "false", "True", "False"]
# The simulated car must take commands as the planner sends them.
SHARED_WITH_SIMULATOR = ("frequency", "car_obeys", "enable_stamped_cmd_vel")


def generate_launch_description():
    arguments = [
        ("params_file", str(SHARE / "config" / "planner.yaml"), "The planner's parameters.", None),
        ("namespace", "", "The namespace of the nodes and their topics.", None),
        ("use_sim_time", "false", "Follow /clock. Gazebo implies it; the built-in simulator then serves it.", BOOLEAN),
        ("rviz", str(can_show_rviz()).lower(), "Open RViz; true where there is a display and RViz.", BOOLEAN),
        ("sim", "none", "The simulator to start; none for a real car.", ["none", "builtin", "gazebo"]),
        ("scenario", "slalom", "For a simulator: a shipped name or a path.", None),
        ("send_goal", "true", "For a simulator: send the scenario's goal, and not wait for yours.", BOOLEAN),
        ("lidar", "false", "For sim:=builtin: the planner knows only what a lidar has seen.", BOOLEAN),
        ("headless", str(not has_display()).lower(), "For sim:=gazebo: run without Gazebo's window.", BOOLEAN),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)
        for name, default, description, choices in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def has_display():
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def can_show_rviz():
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        return False
    return has_display()


def nodes(context):
    given = context.launch_configurations
    sim, namespace, params_file = given["sim"], given["namespace"], Path(given["params_file"]).expanduser()
    # Launch would only warn, and the car would drive with another car's size and limits.
    if not params_file.is_file():
        raise FileNotFoundError(f"params_file: there is no file {params_file}")
    clock = {"use_sim_time": sim == "gazebo" or given["use_sim_time"].lower() == "true"}
    from_scenario = {} if sim == "none" else scenario_parameters(load_scenario(given["scenario"]).settings)
    files = [params_file, *(SHARE.glob("config/gazebo_planner.yaml") if sim == "gazebo" else [])]
    parameters = [*map(str, files), as_typed(from_scenario | clock)]
    planner = planner_parameters(params_file) | from_scenario
    shared = {name: planner[name] for name in SHARED_WITH_SIMULATOR if name in planner}
    actions = []
    # First, so that nothing has started if Gazebo turns out to be missing.
    if sim == "gazebo":
        source = PythonLaunchDescriptionSource(str(SHARE / "launch" / "gazebo.launch.py"))
        passed = {name: given[name] for name in ("scenario", "namespace", "headless", "send_goal")}
        passed |= {name: str(value) for name, value in shared.items()}
        actions.append(IncludeLaunchDescription(source, launch_arguments=passed.items()))
    actions.append(vital_node("planner_node", namespace, parameters))
    if sim == "builtin":
        own = {"scenario": given["scenario"]} | {name: given[name].lower() == "true" for name in ("lidar", "send_goal")}
        actions.append(vital_node("simulator_node", namespace, [as_typed(own | shared | clock)]))
    if given["rviz"].lower() == "true":
        view = ["-d", str(SHARE / "config" / "planner.rviz")]
        actions.append(
            Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=view, parameters=[clock])
        )
    return actions


def vital_node(executable, namespace, parameters):
    """A node whose end ends the launch."""
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=namespace,
        parameters=parameters,
        output="screen",
        on_exit=Shutdown(reason=f"{executable} has ended"),
    )


def as_typed(parameters):
    """Launch would read a text such as a footprint as YAML."""
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }


def planner_parameters(path):
    """The top-level parameters that a file gives the planner."""
    found, sections = {}, [("", read_yaml(path))]
    for name, section in sections:
        if isinstance(section, dict) and "ros__parameters" not in section:
            sections += section.items()
        elif isinstance(section, dict) and str(name).rpartition("/")[2] in (PACKAGE, "*", "**"):
            found |= section["ros__parameters"] or {}
    return found
