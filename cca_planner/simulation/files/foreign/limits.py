"""Speeds and accelerations: the tighter of the controller's and the velocity smoother's."""

from cca_planner.simulation.files.entry import Entry
from cca_planner.simulation.files.foreign.stack import Stack
from cca_planner.simulation.files.parameter_file import Finding

_OURS = ("vehicle.max_speed", "vehicle.max_reverse_speed", "vehicle.max_acceleration", "vehicle.max_deceleration")
_SMOOTHER = ("max_velocity", "min_velocity", "max_accel", "max_decel")
_PURSUIT = "max_linear_vel desired_linear_vel"
_CONTROLLERS = {
    "MPPI": ("vx_max", "vx_min", "ax_max", "ax_min"),
    "DWB": ("max_vel_x", "min_vel_x", "acc_lim_x", "decel_lim_x"),
    "TEB": ("max_vel_x", "max_vel_x_backwards", "acc_lim_x", "acc_lim_x"),
    "RPP": (_PURSUIT, _PURSUIT, "", ""),
    "": ("", "", "", ""),
}
# A positive value of these is a least speed forward, so it allows no reversing.
_SIGNED = ("vx_min", "min_vel_x", "min_velocity[0]")


def limits(stack: Stack) -> list[Finding]:
    found = {}
    for ours, theirs, smoothed in zip(_OURS, _CONTROLLERS[stack.kind], _SMOOTHER, strict=True):
        entries = filter(None, (stack.controller.get(*theirs.split()), _along_x(stack.smoother.get(smoothed))))
        if sizes := {entry.key: _size(entry) for entry in entries}:
            source = " and ".join(f"{key} ({size:g})" for key, size in sizes.items())
            found[ours] = min(sizes.values()), f"The lesser of {source}." if len(sizes) > 1 else f"From {min(sizes)}."
    if stack.kind == "RPP" and not stack.controller.flag("allow_reversing"):
        found["vehicle.max_reverse_speed"] = 0.0, "As allow_reversing is not set. Parking needs more than 0."
    if (band := _along_x(stack.smoother.get("deadband_velocity"))) and _size(band):
        found["vehicle.min_speed"] = _size(band), f"From {band.key}."
    return [Finding(name, *each) for name, each in found.items()]


def _along_x(entry: Entry | None) -> Entry | None:
    if entry and not entry.items():
        raise entry.expected("[x, y, theta]")
    return entry.items()[0] if entry else None


def _size(entry: Entry) -> float:
    return max(0.0, -entry.number()) if entry.key.endswith(_SIGNED) else abs(entry.number())
