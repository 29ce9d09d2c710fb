"""Keeps the import paths of released modules working after the modules have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

#: From a released package to a present one, and the modules that went there: `name`, or `old>new` if renamed.
_MOVES = (
    ("geometry", "base", "arrays compiled exports limits"),
    ("geometry", "perception", "grids point_hulls scans"),
    ("vehicle", "base", "declaration"),
    ("planning", "settings", "settings>planner sensing_settings>sensing tracking_settings>tracking"),
    ("planning", "perception", "motion_estimate scan_obstacles"),
    ("planning", "safety", "certificate drivable fallback hulls moment standoff stopping sweep"),
    ("planning", "planning.route", "leg navigator route_job>job second_look>closure"),
    ("planning", "planning.horizon", "leg_run planes reference traffic weights"),
    ("planning", "planning.quickest", "manoeuvre_guess>guess manoeuvre_nlp>nlp"),
    ("planning", "planning.manoeuvre", "manoeuvre_rollout>rollout manoeuvre_stops>stops"),
    ("planning", "control", "calibration estimation latency pilot planner_slot>host response tracking"),
    ("simulation", "formats", "entry input_file occupancy_map scenario settings_file shape shipped"),
    ("simulation", "formats", "tpcap yaml_file"),
    ("simulation", "reports", "animation canvas outcome outputs picture"),
    ("simulation", "paper", "paper_figures>figures paper_problem>problem"),
    ("simulation", "scene", "lidar tracks"),
    ("ros", "perception", "obstacle_store>store scan_topic>scan_feed"),
    ("ros", "settings", "settings>node"),
    ("ros", "ros.common", "commands drawing parameters pictures polygon_shapes process subscriptions timebase"),
    ("ros", "ros.common", "transform"),
    ("ros", "ros.planner", "car_topics display frames goal_topics grid_topics input_log marker_shapes"),
    ("ros", "ros.planner", "obstacle_topics plan_loop planner_node>node reporter world>inputs"),
    ("ros", "ros.simulator", "gazebo_node gazebo_settings scene_feed scene_markers simulator_node>node"),
    ("ros", "ros.simulator", "simulator_sensors>sensors simulator_settings>settings simulator_verdict>verdict"),
)
MOVED = {
    f"cca_planner.{old}.{name.partition('>')[0]}": f"cca_planner.{new}.{name.rpartition('>')[2]}"
    for old, new, names in _MOVES
    for name in names.split()
}
#: Released packages that have moved with all their modules.
_MOVED_PACKAGES = {
    f"cca_planner.simulation.{old}": f"cca_planner.{new}"
    for old, new in (("files", "formats"), ("paper", "paper"), ("recording", "calibration"), ("reports", "reports"))
}


def _present_name(name: str) -> str | None:
    for old, new in _MOVED_PACKAGES.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return MOVED.get(name)


class _Forwarder:
    """An import finder and loader. The old name gives the very module that the new one does."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _present_name(name) else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = importlib.import_module(str(_present_name(placeholder.__name__)))


def install() -> None:
    # First, so that files which an older install has left behind are not found.
    sys.meta_path.insert(0, _Forwarder())  # type: ignore[arg-type]
