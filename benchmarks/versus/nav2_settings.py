"""The controller server's parameters for a vehicle. What is not set here is Nav2's default."""

import math
from typing import Any

from cca_planner.settings.planner import Settings

_STEP = 0.05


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


def _is_large(settings: Settings) -> bool:
    return settings.vehicle.length > 3.0


def _steps(settings: Settings) -> int:
    """Among clutter, a small robot does better with fewer than Nav2's 56."""
    return 56 if _is_large(settings) else 40


def _sight(settings: Settings) -> float:
    return settings.vehicle.max_speed * _steps(settings) * _STEP


def _costmap(settings: Settings) -> dict[str, Any]:
    vehicle, reach = settings.vehicle, _sight(settings) + settings.vehicle.reach
    lidar = {"topic": "/scan", "data_type": "LaserScan", "clearing": True, "inf_is_valid": True}
    ranges = {"max_obstacle_height": 2.0, "obstacle_max_range": reach, "raytrace_max_range": 1.2 * reach}
    return {
        "global_frame": "odom",
        "robot_base_frame": "base_link",
        "footprint": str([list(corner) for corner in vehicle.footprint]),
        "footprint_padding": max(settings.clearance - cell_size(settings), 0.0),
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
    """With its shipped noise, `gamma` and weights, it crawls at these speeds, and stops before narrow gaps."""
    vehicle, sight = settings.vehicle, _sight(settings)
    is_car, near = (
        vehicle.model.is_steered,
        sight if _is_large(settings) else min(0.5 * sight, 1.4 * vehicle.length + 0.5),
    )
    turning = min(vehicle.max_speed * vehicle.max_curvature, 3.0) if is_car else vehicle.max_yaw_rate
    eager = {"cost_weight": 15.0, "offset_from_furthest": 15}
    critics: dict[str, dict[str, Any]] = {
        "ConstraintCritic": {"enabled": True},
        "CostCritic": {"consider_footprint": True, "cost_weight": 3.81 if _is_large(settings) else 1.5},
        "GoalCritic": {"threshold_to_consider": near},
        "GoalAngleCritic": {
            "enabled": settings.goal_tolerance.yaw < math.pi,
            "threshold_to_consider": min(0.5 * near, vehicle.length),
        },
        "PathAlignCritic": {"cost_weight": 14.0, "use_path_orientations": reverses},
        "PathFollowCritic": {"threshold_to_consider": near} | ({} if _is_large(settings) else eager),
        "PathAngleCritic": {"mode": 2 if reverses else 0},
        "PreferForwardCritic": {"enabled": not reverses},
    }
    return critics | {
        "plugin": "nav2_mppi_controller::MPPIController",
        "critics": list(critics),
        "motion_model": "Ackermann" if is_car else "DiffDrive",
        "AckermannConstraints": {"min_turning_r": 1.0 / vehicle.max_curvature},
        "batch_size": 2000,
        "time_steps": _steps(settings),
        "model_dt": _STEP,
        "vx_max": vehicle.max_speed,
        "vx_min": -vehicle.max_reverse_speed,
        "wz_max": turning,
        "ax_max": vehicle.max_acceleration,
        "ax_min": -vehicle.max_deceleration,
        "az_max": 3.5 if is_car else vehicle.max_yaw_acceleration,
        "vx_std": 0.4,
        "wz_std": 0.15 if _is_large(settings) else 0.8,
        "gamma": 0.002,
        "regenerate_noises": False,
        "prune_distance": 1.2 * sight,
        "enforce_path_inversion": reverses,
        "inversion_xy_tolerance": 0.2 + 0.1 * vehicle.length,
        "inversion_yaw_tolerance": 0.6,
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
        # It would turn on the spot for ever wherever it looks less far ahead than the goal's tolerance.
        "use_rotate_to_heading": False,
        "allow_reversing": reverses,
    }
