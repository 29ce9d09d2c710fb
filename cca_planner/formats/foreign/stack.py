"""Finds the parts of a navigation stack among its parameters."""

from dataclasses import dataclass
from pathlib import Path

from cca_planner.formats.foreign.section import Section
from cca_planner.formats.input_file import ScenarioError

# By a word in the plugin's name, or else by a parameter that only it has.
_KINDS = {
    "MPPI": ("MPPIController", "vx_max", "motion_model"),
    "RPP": ("RegulatedPurePursuit", "desired_linear_vel", "lookahead_dist"),
    "TEB": ("TebLocalPlanner", "max_vel_x_backwards", "min_obstacle_dist", "teb_autosize", "min_turning_radius"),
    "DWB": ("DWBLocalPlanner", "decel_lim_x", "max_speed_xy"),
}


@dataclass(frozen=True)
class Stack:
    """A part that is not there is empty."""

    #: MPPI, RPP, TEB, DWB, or empty for any other controller.
    kind: str
    controller: Section
    server: Section
    goal_checker: Section
    smoother: Section
    costmap: Section
    #: Smac's Hybrid-A*.
    planner: Section
    remarks: tuple[str, ...]


def find_stack(everything: Section, file: Path, controller_name: str | None) -> Stack:
    server, remarks = everything.node("controller_server"), []
    names = server.names("controller_plugins") or ["FollowPath"] * bool(server)
    if controller_name and controller_name not in names:
        raise ScenarioError(file, "--controller", f"is none of its controllers: {', '.join(names) or 'it lists none'}")
    if server:
        name = controller_name or ("FollowPath" if "FollowPath" in names else names[0])
        if len(names) > 1:
            remarks.append(f"Of the controllers {', '.join(names)}, this is {name}; --controller chooses another.")
        controller = server.under(name)
        controller = Section(controller.entries | controller.under("primary_controller").entries)
    else:
        controller = everything.node("TebLocalPlannerROS") or (everything if _kind(everything) == "TEB" else server)
        if not controller:
            raise ScenarioError(file, "", "has neither Nav2's controller_server nor the parameters of TEB")

    checkers = server.names("goal_checker_plugins") or [server.text("goal_checker_plugin") or "goal_checker"]
    if len(checkers) > 1:
        remarks.append(f"Of the goal checkers {', '.join(checkers)}, this is the first.")
    # ROS 1 loads a costmap's common parameters from a file in which they have no namespace.
    costmap = Section(({} if server else everything.entries) | everything.node("local_costmap").entries)
    planners = everything.node("planner_server")
    planner = [planners.under(name) for name in planners.names("planner_plugins") or ["GridBased"]]
    return Stack(
        _kind(controller) if server else "TEB",
        controller,
        server or everything,
        server.under(checkers[0]) or controller,
        everything.node("velocity_smoother"),
        costmap,
        next((each for each in planner if "SmacPlannerHybrid" in each.text("plugin")), Section({})),
        tuple(remarks),
    )


def _kind(controller: Section) -> str:
    plugin = controller.text("primary_controller") or controller.text("plugin")
    for kind, (word, *own) in _KINDS.items():
        if word in plugin if plugin else controller.get(*own):
            return kind
    return ""
