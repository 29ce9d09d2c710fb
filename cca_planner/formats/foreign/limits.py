"""Speeds and accelerations: the tighter of the controller's and the velocity smoother's."""

from cca_planner.formats.entry import Entry
from cca_planner.formats.foreign.stack import Stack
from cca_planner.formats.parameter_file import Finding

_OURS = ("vehicle.max_speed", "vehicle.max_reverse_speed", "vehicle.max_acceleration", "vehicle.max_deceleration")
_SMOOTHER = ("max_velocity", "min_velocity", "max_accel", "max_decel")
_PURSUIT = "max_linear_vel desired_linear_vel"
_CONTROLLERS = {
    "MPPI": ("vx_max", "vx_min", "ax_max", "ax_min"),
    "DWB": ("max_vel_x", "min_vel_x", "acc_lim_x", "decel_lim_x"),
    "TEB": ("max_vel_x", "max_vel_x_backwards", "acc_lim_x", "acc_lim_x"),
    "RPP": (_PURSUIT, _PURSUIT, "", ""),
    # Any other controller is searched for the usual names.
    "": (f"max_vel_x vx_max v_linear_max {_PURSUIT}", "vx_min min_vel_x", "acc_lim_x ax_max", "decel_lim_x ax_min"),
}
_TURNING = [
    ("vehicle.max_yaw_rate", "wz_max max_vel_theta rotate_to_heading_angular_vel", "max_velocity"),
    ("vehicle.max_yaw_acceleration", "az_max acc_lim_theta max_angular_accel", "max_accel"),
]
# A positive value of these is a least speed forward, so it allows no reversing.
_SIGNED = ("vx_min", "min_vel_x", "min_velocity[0]")


def limits(stack: Stack, spins: bool) -> list[Finding]:
    """Those of the yaw rate count only for a robot that `spins`."""
    found, wanted = {}, [*zip(_OURS, _CONTROLLERS[stack.kind], _SMOOTHER, strict=True)]
    for ours, theirs, smoothed in [*wanted, *_TURNING * spins]:
        smoother = _along(stack.smoother.get(smoothed), 2 * ("yaw" in ours))
        entries = filter(None, (stack.controller.get(*theirs.split()), smoother))
        if sizes := {entry.key: _size(entry) for entry in entries}:
            source = " and ".join(f"{key} ({size:g})" for key, size in sizes.items())
            found[ours] = min(sizes.values()), f"The lesser of {source}." if len(sizes) > 1 else f"From {min(sizes)}."
    if stack.kind == "RPP" and not stack.controller.flag("allow_reversing"):
        found["vehicle.max_reverse_speed"] = 0.0, "As allow_reversing is not set. Parking needs more than 0."
    if (band := _along(stack.smoother.get("deadband_velocity"), 0)) and _size(band):
        found["vehicle.min_speed"] = _size(band), f"From {band.key}."
    return [Finding(name, *each) for name, each in found.items()]


def _along(entry: Entry | None, axis: int) -> Entry | None:
    if entry and len(entry.items()) <= axis:
        raise entry.expected("[x, y, theta]")
    return entry.items()[axis] if entry else None


def _size(entry: Entry) -> float:
    return max(0.0, -entry.number()) if entry.key.endswith(_SIGNED) else abs(entry.number())
