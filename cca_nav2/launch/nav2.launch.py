"""Starts Nav2 with cca_planner as its controller, and by default a simulated car."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue

from cca_planner.formats.scenario import load_scenario, scenario_path
from cca_planner.formats.yaml_file import read_yaml
from cca_planner.ros.nav2_parameters import nav2_parameters
from cca_planner.ros.scenario_parameters import scenario_parameters
from launch import LaunchDescription

SHARE = Path(get_package_share_directory("cca_nav2"))
BOOLEAN = ["true", "false", "True", "False"]
# In the order in which they are activated. They are paused in reverse, so the smoother passes on the last stop.
SERVERS = {
    "velocity_smoother": "nav2_velocity_smoother",
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}
# For each mask, the filters that it adds to the costmap of each server.
FILTERS = {
    "keepout": {"controller_server": ["keepout"], "planner_server": ["keepout", "keepout_inflation"]},
    "speed": {"controller_server": ["speed"]},
}
THROUGH_SMOOTHER = [("cmd_vel", "cmd_vel_nav"), ("cmd_vel_smoothed", "cmd_vel")]
MAP_IS_ODOM = ["--frame-id", "map", "--child-frame-id", "odom"]


def generate_launch_description():
    arguments = [
        ("params_file", str(SHARE / "config" / "nav2.yaml"), "The parameters of Nav2 and of the planner.", None),
        ("sim", "builtin", "The simulator to start; none for a real car.", ["none", "builtin"]),
        ("scenario", "warehouse", "For the simulator: a shipped name or a path. It must have a map.", None),
        ("send_goal", "true", "For the simulator: send the scenario's goal, and not wait for yours.", BOOLEAN),
        ("map", "", "Nav2's map file. With the simulator it defaults to the scenario's.", None),
        ("keepout_mask", "", "A map file of zones to keep out of.", None),
        ("speed_mask", "", "A map file of zones with a speed limit.", None),
        ("use_sim_time", "false", "Follow /clock. The simulator then serves it.", BOOLEAN),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)
        for name, default, description, choices in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def nodes(context):
    given = context.launch_configurations
    params = ParameterFile(existing("params_file", given["params_file"]), allow_substs=True)
    clock = {"use_sim_time": given["use_sim_time"].lower() == "true"}

    def node(package, executable, values, **options):
        # Launch would read a text such as a footprint as YAML.
        typed = {k: ParameterValue(v, value_type=str) if isinstance(v, str) else v for k, v in values.items()}
        return Node(
            package=package, executable=executable, parameters=[params, typed | clock], output="screen", **options
        )

    actions, overrides, map_file = [], {}, given["map"]
    if given["sim"] == "builtin":
        scenario, own_map = scenario_with_map(given["scenario"])
        map_file = map_file or own_map
        overrides = nav2_parameters(scenario.settings.vehicle)
        overrides["planner_node"] = scenario_parameters(scenario.settings)
        simulated = {"scenario": given["scenario"], "lidar": True, "send_goal": given["send_goal"].lower() == "true"}
        actions += [
            node("cca_planner", "simulator_node", simulated, on_exit=Shutdown(reason="simulator_node has ended")),
            # The simulated odometry does not drift, so it needs no localisation.
            node("tf2_ros", "static_transform_publisher", {}, arguments=MAP_IS_ODOM),
        ]
    # If this one ends, Nav2 must live on to stop the car.
    actions.append(node("cca_planner", "planner_node", overrides.get("planner_node", {})))

    masks = [kind for kind in FILTERS if given[f"{kind}_mask"]]
    maps = {"map_server": ("map_server", {"yaml_filename": existing("map", map_file)})}
    for kind in masks:
        mask = f"{kind}_mask"
        maps[mask] = "map_server", {"yaml_filename": existing(mask, given[mask]), "topic_name": mask}
        maps[f"{kind}_info"] = "costmap_filter_info_server", {}
    # These publish once, so nothing needs their heartbeats.
    for name, (executable, values) in maps.items():
        actions.append(node("nav2_map_server", executable, values | {"bond_heartbeat_period": 0.0}, name=name))
    for server, package in SERVERS.items():
        filters = [name for kind in masks for name in FILTERS[kind].get(server, [])]
        values = overrides.get(server, {}) | ({"filters": filters} if filters else {})
        actions.append(node(package, server, values, remappings=THROUGH_SMOOTHER))
    managers = {"maps": {"node_names": list(maps), "bond_timeout": 0.0}, "navigation": {"node_names": list(SERVERS)}}
    for name, values in managers.items():
        manager = "nav2_lifecycle_manager", "lifecycle_manager", values | {"autostart": True}
        # In the rush of starting, DDS may lose a server's first reply, and the manager then waits for ever.
        actions.append(TimerAction(period=3.0, actions=[node(*manager, name=f"lifecycle_manager_{name}")]))
    return actions


def existing(argument, name):
    path = Path(name).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(f"{argument}: there is no file {name}" if name else f"{argument}: give a file")
    return str(path)


def scenario_with_map(name):
    """The scenario, and its map's file."""
    scenario, file = load_scenario(name), scenario_path(name)
    if scenario.map is None or scenario.path is not None:
        raise ValueError(f"scenario: {name} must have a map and no path, since Nav2 plans the way")
    return scenario, file.parent / read_yaml(file)["map"]
