"""The configuration of ros_gz_bridge."""

from pathlib import Path

import yaml

from cca_planner.formats.scenario import Scenario
from cca_planner.simulation.gazebo.own_model import OwnModel
from cca_planner.simulation.gazebo.world import tracked_movers

_KEYS = ("ros_type_name", "gz_type_name")


def scenario_bridge(shipped: Path, scenario: Scenario, model: OwnModel | None = None) -> str:
    """The shipped one, with the topic of a user's model and a command for each obstacle that follows a track."""
    entries = yaml.safe_load(shipped.read_bytes())
    twist = next(entry for entry in entries if entry["ros_topic_name"] == "gazebo/cmd_vel")
    for name in tracked_movers(scenario.obstacles):
        entries.append(twist | {"ros_topic_name": f"gazebo/{name}/cmd_vel", "gz_topic_name": f"/model/{name}/cmd_vel"})
    if model:
        twist["gz_topic_name"] = model.topic
    return yaml.safe_dump(entries)


def check_bridge(path: Path) -> None:
    """Raises ValueError for a file with which the bridge would run on and carry nothing."""
    try:
        entries = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise ValueError(f"bridge_config: cannot read {path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"bridge_config: {path} is not YAML: {error}") from None
    if not (isinstance(entries, list) and all(isinstance(each, dict) and each.keys() >= {*_KEYS} for each in entries)):
        raise ValueError(f"bridge_config: {path} must be a list of topics, each with {' and '.join(_KEYS)}")
    if not any(each["ros_type_name"] == "rosgraph_msgs/msg/Clock" for each in entries):
        raise ValueError(f"bridge_config: {path} does not bridge /clock, without which the planner's time stands still")
