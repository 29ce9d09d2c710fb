"""The name that someone meant, who has misspelt it or has given another planner's."""

import difflib
from collections.abc import Collection

#: Ours, and what TEB and Nav2 call it.
_OTHERS = {
    "vehicle.max_speed": "max_vel_x vx_max desired_linear_vel max_linear_vel max_speed_xy",
    "vehicle.max_reverse_speed": "max_vel_x_backwards vx_min min_vel_x allow_reversing",
    "vehicle.max_acceleration": "acc_lim_x ax_max max_accel",
    "vehicle.max_deceleration": "decel_lim_x ax_min max_decel",
    "vehicle.max_yaw_rate": "max_vel_theta wz_max",
    "vehicle.max_yaw_acceleration": "acc_lim_theta az_max max_angular_accel",
    "vehicle.max_steering_angle": "min_turning_radius min_turning_r minimum_turning_radius",
    "vehicle.footprint": "footprint vertices",
    "vehicle.footprint_radius": "robot_radius footprint_padding",
    "vehicle.wheelbase": "wheelbase",
    "vehicle.drive": "motion_model",
    "clearance": "min_obstacle_dist collision_margin_distance inflation_radius inflation_dist",
    "frequency": "controller_frequency",
    "goal_tolerance.position": "xy_goal_tolerance",
    "goal_tolerance.yaw": "yaw_goal_tolerance",
    "horizon.duration": "sim_time max_global_plan_lookahead_dist",
    "horizon.intervals": "time_steps",
    "car_obeys": "cmd_angle_instead_rotvel",
}
_OURS = {theirs: ours for ours, names in _OTHERS.items() for theirs in names.split()}


def nearest(name: str, known: Collection[str]) -> str:
    ours = _OURS.get(name.rpartition(".")[2], "")
    return ours if ours in known else difflib.get_close_matches(name[:80].lower(), known, n=1, cutoff=0.0)[0]
