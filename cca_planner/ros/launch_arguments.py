"""What the launch files share."""

from collections.abc import Mapping

BOOLEAN = ["true", "false", "True", "False"]
DEFAULT_SCENARIO = "slalom"
TOPICS = ("odom", "scan", "points", "cmd_vel", "joint_states", "map", "costmap", "goal_pose", "plan")

#: Rows of a name, a default, a description and the choices.
SHARED_ARGUMENTS = [
    ("namespace", "", "The namespace of the nodes and their topics.", None),
    ("scenario", DEFAULT_SCENARIO, "For a simulator: a shipped name or a path.", None),
    ("send_goal", "true", "For a simulator: send the scenario's goal, and not wait for yours.", BOOLEAN),
    ("lidar", "false", "For a simulator: the planner knows only what a lidar has seen.", BOOLEAN),
    ("real_time_factor", "1.0", "For a simulator: its seconds per second. Lower it on a busy machine.", None),
    ("model", "", "For Gazebo: your own SDF model, to drive in the scenario.", None),
    ("world", "", "For Gazebo: your own SDF world with your robot in it, in place of a scenario.", None),
    ("bridge_config", "", "For your own world: the topics that ros_gz_bridge carries.", None),
    *((f"{topic}_topic", topic, f"Your name for the topic {topic}.", None) for topic in TOPICS),
]


def is_true(given: Mapping[str, str], name: str) -> bool:
    return given[name].lower() == "true"


def number(given: Mapping[str, str], name: str) -> float:
    try:
        return float(given[name])
    except ValueError:
        raise ValueError(f"{name} must be a number, not {given[name]!r}") from None


def remappings(given: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(topic, given[f"{topic}_topic"]) for topic in TOPICS]


def refuse(given: Mapping[str, str], names: tuple[str, ...], why: str) -> None:
    """Raises ValueError if one of these arguments is not at its default, since it would have no effect."""
    for name, default, _, _ in SHARED_ARGUMENTS:
        if name in names and given[name].lower() not in (default, default.removesuffix(".0")):
            raise ValueError(f"{name}:={given[name]} {why}")
