"""Our settings from another planner's, with a list of what those do not say."""

import math
from collections.abc import Sequence
from pathlib import Path

from cca_planner.base.declaration import declarations
from cca_planner.formats.foreign.body import body
from cca_planner.formats.foreign.limits import limits
from cca_planner.formats.foreign.section import read_sections
from cca_planner.formats.foreign.stack import Stack, find_stack
from cca_planner.formats.foreign.steering import steering
from cca_planner.formats.input_file import ScenarioError
from cca_planner.formats.parameter_file import Finding, literal
from cca_planner.settings.node import NodeSettings

_MEASURE = "cca-planner calibrate measures it."
#: What a robot needs, a differential drive and both, and how to get it.
_TO_STEER = {
    "vehicle.wheelbase": "measure from axle to axle, and give --wheelbase.",
    "vehicle.rear_axle_x": "say where the rear axle is in the base frame; behind its origin is negative.",
    "vehicle.max_steering_angle": _MEASURE,
    "vehicle.max_steering_rate": _MEASURE,
}
_TO_SPIN = {"vehicle.max_yaw_rate": "choose it.", "vehicle.max_yaw_acceleration": "see the base's controller."}
_NEEDED = {
    "vehicle.footprint": "give the body's outline, or the file with the costmap's footprint too.",
    "vehicle.max_speed": "choose it.",
    "vehicle.max_reverse_speed": "choose it; 0 forbids reversing.",
    "vehicle.max_acceleration": _MEASURE,
    "vehicle.max_deceleration": _MEASURE,
    "vehicle.max_lateral_acceleration": "choose it; it sets the speed in bends.",
    "clearance": "choose the distance to keep from the body's outline.",
    "command_delay": "cca-planner calibrate measures it, and the lags.",
    "goal_tolerance.position": "choose it.",
    "goal_tolerance.yaw": "choose it.",
    "enable_stamped_cmd_vel": "set it if the base takes TwistStamped, as Nav2 sends from Kilted on.",
}


def translate(
    paths: Sequence[Path], wheelbase: float | None = None, controller: str | None = None
) -> tuple[list[str], list[Finding]]:
    """Warnings and findings, of which the unknown come last; or ScenarioError."""
    stack = find_stack(read_sections(paths), paths[0], controller)
    steers, warnings = steering(stack, wheelbase)
    if not stack.kind:
        name = stack.controller.text("primary_controller") or stack.controller.text("plugin") or "of this file"
        warnings.append(f"The controller {name} is not MPPI, RPP, DWB or TEB, so only usual names of limits were read.")
    spins = any(each.name == "vehicle.drive" for each in steers)
    found = {each.name: _in_range(each) for each in (*steers, *body(stack), *limits(stack, spins), *_of_server(stack))}
    known = [each for each in found.values() if each.value is not None]
    if not known:
        raise ScenarioError(paths[0], "", "has no parameter that carries over")
    needed = (_TO_SPIN if spins else _TO_STEER) | _NEEDED
    found |= {name: Finding(name, None, advice) for name, advice in needed.items() if name not in found}
    unknown = [
        Finding(name, None, f"{advice} Until then it is {literal(declarations(NodeSettings)[name].default)}.")
        for name, value, advice in found.values()
        if value is None
    ]
    if (band := stack.smoother.get("deadband_velocity")) and any(each.number() for each in band.items()[2:]):
        warnings.append(f"The dead band of the yaw rate in {band.key} is not modelled, so slow turns may stall.")
    return [*warnings, *stack.remarks], known + unknown


def _of_server(stack: Stack) -> list[Finding]:
    numbers = {
        "frequency": stack.server.get("controller_frequency"),
        "goal_tolerance.position": stack.goal_checker.get("xy_goal_tolerance"),
        "goal_tolerance.yaw": stack.goal_checker.get("yaw_goal_tolerance"),
    }
    found = [Finding(name, entry.number(), f"From {entry.key}.") for name, entry in numbers.items() if entry]
    if "PositionGoalChecker" in stack.goal_checker.text("plugin"):
        found.append(Finding("goal_tolerance.yaw", round(math.pi, 4), "PositionGoalChecker takes any heading."))
    name = "enable_stamped_cmd_vel"
    # The smoother comes later in the chain, so it is nearer to what the base takes.
    if node := next((node for node in (stack.smoother, stack.server) if node.get(name)), None):
        found.append(Finding(name, node.flag(name), f"From {node.entries[name].key}."))
    return found


def _in_range(finding: Finding) -> Finding:
    """Other planners take values such as 0 for no limit."""
    try:
        if finding.value is not None:
            declarations(NodeSettings)[finding.name].read(finding.value)
    except ValueError as error:
        return Finding(finding.name, None, f"it {error}. {finding.comment}")
    return finding
