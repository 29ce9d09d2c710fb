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

from cca_planner.ros.rviz_view import fitted_config
from cca_planner.ros.scenario_parameters import scenario_parameters
from cca_planner.settings.node import NodeSettings
from cca_planner.simulation.files.own_car import changed_parameters, scenario_for
from cca_planner.simulation.files.settings_file import apply_settings
from launch import LaunchDescription

PACKAGE = "cca_planner"
SHARE = Path(get_package_share_directory(PACKAGE))
BOOLEAN = ["true", "false", "True", "False"]
# The simulated car must take commands as the planner sends them.
SHARED_WITH_SIMULATOR = ("frequency", "car_obeys", "enable_stamped_cmd_vel")
TOPICS = ("odom", "scan", "points", "cmd_vel", "joint_states", "map", "costmap", "goal_pose", "plan")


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
        ("rviz_config", "", "Your own RViz configuration. Without one, ours is fitted to the robot.", None),
        *((f"{topic}_topic", topic, f"Your name for the topic {topic}.", None) for topic in TOPICS),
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
    if sim != "builtin" and given["lidar"].lower() == "true":
        raise ValueError("lidar:=true is for sim:=builtin; the car in Gazebo has no lidar")
    scenario, overridden = (None, "") if sim == "none" else scenario_for(given["scenario"], params_file)
    from_scenario = scenario_parameters(scenario.settings) if scenario else {}
    files = [params_file, *(SHARE.glob("config/gazebo_planner.yaml") if sim == "gazebo" else [])]
    parameters = [*map(str, files), as_typed(from_scenario | clock)]
    changed = changed_parameters(params_file) if scenario else {}
    planner = {name: entry.unquoted() for name, entry in changed.items()} | from_scenario
    shared = {name: planner[name] for name in SHARED_WITH_SIMULATOR if name in planner}
    topics = [(topic, given[f"{topic}_topic"]) for topic in TOPICS]
    actions = [LogInfo(msg=overridden)] if overridden else []
    # First, so that nothing has started if Gazebo turns out to be missing.
    if sim == "gazebo":
        source = PythonLaunchDescriptionSource(str(SHARE / "launch" / "gazebo.launch.py"))
        passed = {name: given[name] for name in ("scenario", "params_file", "namespace", "headless", "send_goal")}
        passed |= {name: str(value) for name, value in shared.items()}
        actions.append(IncludeLaunchDescription(source, launch_arguments=passed.items()))
    if scenario:
        # Nothing stands between the planner and a simulated car.
        parameters.append({"ackermann_topic": "ackermann_cmd"})
    actions.append(vital_node("planner_node", namespace, parameters, topics))
    if sim == "builtin":
        own = {"scenario": given["scenario"], "params_file": str(params_file)}
        own |= {name: given[name].lower() == "true" for name in ("lidar", "send_goal")}
        actions.append(vital_node("simulator_node", namespace, [as_typed(own | shared | clock)], topics))
    if given["rviz"].lower() == "true":
        actions += rviz(given["rviz_config"], namespace, clock, scenario, params_file)
    return actions


def rviz(config, namespace, clock, scenario, params_file):
    folder = tempfile.TemporaryDirectory(prefix="cca_planner_")
    if not config:
        settings = scenario.settings if scenario else NodeSettings()
        # The planner is the one to report a bad file.
        with suppress(ValueError):
            settings = apply_settings(settings, changed_parameters(params_file))
        config = Path(folder.name, "planner.rviz")
        config.write_text(fitted_config(SHARE / "config" / "planner.rviz", settings.vehicle))
    view = ["-d", str(Path(config).expanduser())]
    return [
        Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=view, parameters=[clock]),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
    ]


def vital_node(executable, namespace, parameters, remappings):
    """A node whose end ends the launch."""
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=namespace,
        parameters=parameters,
        remappings=remappings,
        output="screen",
        on_exit=Shutdown(reason=f"{executable} has ended"),
    )


def as_typed(parameters):
    """Launch would read a text such as a footprint as YAML."""
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }
