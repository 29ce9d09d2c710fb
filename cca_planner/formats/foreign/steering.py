"""Whether the robot is a car, and its wheelbase and lock if so."""

import math

from cca_planner.formats.entry import Entry
from cca_planner.formats.foreign.stack import Stack
from cca_planner.formats.parameter_file import Finding


def steering(stack: Stack, wheelbase: float | None) -> tuple[list[Finding], list[str]]:
    """Findings and warnings. A `wheelbase` that is given wins over the file's."""
    controller, other_drive = stack.controller, _other_drive(stack)
    if other_drive:
        sideways = ["cca_planner cannot move a robot sideways, so this one is driven as a differential drive."]
        return [Finding("vehicle.drive", "differential", f"This seems to be {other_drive}.")], sideways * (
            "omni" in other_drive
        )
    warnings = []
    if controller.flag("cmd_angle_instead_rotvel"):
        warnings.append(
            "With cmd_angle_instead_rotvel your base reads angular.z as a steering angle, but cca_planner always sends "
            "a yaw rate there. Change the base, or have it take AckermannDriveStamped and set car_obeys: ackermann_cmd."
        )
    found = [Finding("vehicle.wheelbase", wheelbase, "From --wheelbase.")] if wheelbase else []
    if not wheelbase and (entry := _positive(controller.get("wheelbase"))):
        wheelbase = entry.number()
        doubt = "" if controller.flag("cmd_angle_instead_rotvel") else " Check it: TEB made no use of it."
        found = [Finding("vehicle.wheelbase", wheelbase, f"From {entry.key}.{doubt}")]

    own = controller.get(
        "AckermannConstraints.min_turning_r", f"{controller.text('motion_model')}.min_turning_r", "min_turning_radius"
    )
    if radius := _positive(own) or _positive(stack.planner.get("minimum_turning_radius")):
        # Rounded down, so that no plan is tighter than the radius.
        lock = math.floor(1e4 * math.atan(wheelbase / radius.number())) / 1e4 if wheelbase else None
        source = f"atan(wheelbase / {radius.number():g}), by {radius.key}."
        found.append(
            Finding("vehicle.max_steering_angle", lock, source if lock else f"give --wheelbase. It is {source}")
        )
    else:
        warnings.append("Nothing in the file says that this is a car. If it is not, set vehicle.drive: differential.")
    return found, warnings


def _other_drive(stack: Stack) -> str:
    """What the robot is and why, if the controller takes it to be no car."""
    controller = stack.controller
    differential, omni = "a differential-drive robot", "an omnidirectional robot"
    if stack.kind == "MPPI":
        name = controller.text("motion_model")
        model = (controller.text(f"{name}.plugin") or name).lower()
        why = f"motion_model is {name or 'left at its default, DiffDrive'}"
        return "" if "ackermann" in model else f"{omni if 'omni' in model else differential}: {why}"
    if _positive(controller.get("max_vel_y")):
        return f"{omni}: max_vel_y is above 0"
    if stack.kind == "TEB" and not _positive(controller.get("min_turning_radius")):
        return f"{differential}: min_turning_radius is 0 or not set"
    if stack.kind == "RPP" and controller.flag("use_rotate_to_heading") is not False:
        return f"{differential}: use_rotate_to_heading is not false"
    if stack.kind == "DWB" and not stack.planner:
        return f"{differential}: DWB knows no turning radius"
    return ""


def _positive(entry: Entry | None) -> Entry | None:
    return entry if entry and entry.number() > 0.0 else None
