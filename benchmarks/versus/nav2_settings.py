"""The controller server's parameters for a vehicle. What is not set here is Nav2's default."""

import math
from typing import Any

from cca_planner.settings.planner import Settings

_STEPS, _STEP = 56, 0.05


def cell_size(settings: Settings) -> float:
    return min(max(settings.vehicle.width / 12.0, 0.03), 0.15)


def server_parameters(controller: str, settings: Settings, reverses: bool) -> dict[str, Any]:
    """`controller` is "MPPI" or "RPP", and `reverses` says whether the path does."""
    tolerance = settings.goal_tolerance
    server = {
        "controller_frequency": settings.frequency,
        "bond_heartbeat_period": 0.0,
        "failure_tolerance": -1.0,
        "costmap_update_timeout": 1.0,
        "controller_plugins": ["FollowPath"],
        "FollowPath": (_mppi if controller == "MPPI" else _pure_pursuit)(settings, reverses),
        "progress_checker_plugins": ["progress"],
        "progress": {"plugin": "nav2_controller::SimpleProgressChecker", "movement_time_allowance": 100.0},
        "goal_checker_plugins": ["goal"],
        "goal": {
            "plugin": "nav2_controller::StoppedGoalChecker",
            "stateful": False,
            # It stops the car a little later.
            "xy_goal_tolerance": 0.85 * tolerance.position,
            "yaw_goal_tolerance": 0.85 * tolerance.yaw,
        },
    }
    return {
        "/**/controller_server": {"ros__parameters": server},
        "/**/local_costmap": {"ros__parameters": _costmap(settings)},
    }


def _sight(settings: Settings) -> float:
    return settings.vehicle.max_speed * _STEPS * _STEP


def _costmap(settings: Settings) -> dict[str, Any]:
    vehicle, reach = settings.vehicle, _sight(settings) + settings.vehicle.reach
    lidar = {"topic": "/scan", "data_type": "LaserScan", "clearing": True, "inf_is_valid": True}
    ranges = {"max_obstacle_height": 2.0, "obstacle_max_range": reach, "raytrace_max_range": 1.2 * reach}
    return {
        "global_frame": "odom",
        "robot_base_frame": "base_link",
        "footprint": str([list(corner) for corner in vehicle.footprint]),
        "footprint_padding": settings.clearance,
        "rolling_window": True,
        "width": math.ceil(2.0 * reach),
        "height": math.ceil(2.0 * reach),
        "resolution": cell_size(settings),
        "update_frequency": 10.0,
        "publish_frequency": 0.0,
        "plugins": ["obstacles", "inflation_layer"],
        "obstacles": {
            "plugin": "nav2_costmap_2d::ObstacleLayer",
            "observation_sources": "lidar",
            "lidar": lidar | ranges,
        },
        "inflation_layer": {
            "plugin": "nav2_costmap_2d::InflationLayer",
            "inflation_radius": 1.1 * (vehicle.reach + 2.0 * settings.clearance),
            "cost_scaling_factor": 3.0 / vehicle.width,
        },
    }


def _mppi(settings: Settings, reverses: bool) -> dict[str, Any]:
    """With its shipped noise and `gamma`, it crawls at these speeds."""
    vehicle, sight = settings.vehicle, _sight(settings)
    is_car, near = vehicle.model.is_steered, min(0.5 * sight, 1.4 * vehicle.length + 0.5)
    turning = min(vehicle.max_speed * vehicle.max_curvature, 3.0) if is_car else vehicle.max_yaw_rate
    critics: dict[str, dict[str, Any]] = {
        "ConstraintCritic": {"enabled": True},
        "CostCritic": {"consider_footprint": True},
        "GoalCritic": {"threshold_to_consider": near},
        "GoalAngleCritic": {"enabled": settings.goal_tolerance.yaw < math.pi, "threshold_to_consider": 0.5 * near},
        "PathAlignCritic": {"cost_weight": 14.0, "use_path_orientations": reverses},
        "PathFollowCritic": {"threshold_to_consider": near},
        "PathAngleCritic": {"mode": 2 if reverses else 0},
        "PreferForwardCritic": {"enabled": not reverses},
    }
    return critics | {
        "plugin": "nav2_mppi_controller::MPPIController",
        "critics": list(critics),
        "motion_model": "Ackermann" if is_car else "DiffDrive",
        "AckermannConstraints": {"min_turning_r": 1.0 / vehicle.max_curvature},
        "batch_size": 2000,
        "time_steps": _STEPS,
        "model_dt": _STEP,
        "vx_max": vehicle.max_speed,
        "vx_min": -vehicle.max_reverse_speed,
        "wz_max": turning,
        "ax_max": vehicle.max_acceleration,
        "ax_min": -vehicle.max_deceleration,
        "az_max": 3.5 if is_car else vehicle.max_yaw_acceleration,
        "vx_std": 0.4,
        "wz_std": 0.15 if vehicle.length > 3.0 else 0.4,
        "gamma": 0.002,
        "regenerate_noises": False,
        "prune_distance": 1.2 * sight,
        "enforce_path_inversion": reverses,
        "inversion_xy_tolerance": 0.2 + 0.04 * vehicle.length,
    }


def _pure_pursuit(settings: Settings, reverses: bool) -> dict[str, Any]:
    vehicle = settings.vehicle
    return {
        "plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController",
        "desired_linear_vel": vehicle.max_reverse_speed if reverses else vehicle.max_speed,
        "use_velocity_scaled_lookahead_dist": True,
        "lookahead_time": 0.6,
        "min_lookahead_dist": max(0.3, 0.5 * vehicle.length),
        "max_lookahead_dist": max(0.9, vehicle.length),
        "approach_velocity_scaling_dist": min(vehicle.max_speed**2 / vehicle.max_deceleration, 0.9 * _sight(settings)),
        "regulated_linear_scaling_min_radius": vehicle.max_speed**2 / vehicle.max_lateral_acceleration,
        "cost_scaling_dist": vehicle.width,
        "inflation_cost_scaling_factor": 3.0 / vehicle.width,
        "use_rotate_to_heading": not (vehicle.model.is_steered or reverses),
        "allow_reversing": reverses,
    }
