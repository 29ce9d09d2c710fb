"""The parameters of Nav2's servers that follow from the car: the lines marked "robot" in cca_nav2/config/nav2.yaml."""

import json
import math
from typing import Any

import numpy as np

from cca_planner.geometry.obstacle import Piece
from cca_planner.vehicle.kinematics import turning_bounds
from cca_planner.vehicle.model import Vehicle

# The smoother sees a command's whole step within one of its shorter periods, and must let it through.
_SPEED_ROOM, _ACCELERATION_ROOM = 2.0, 5.0
_STEERING_ROOM = 1.25


def nav2_parameters(vehicle: Vehicle) -> dict[str, dict[str, Any]]:
    """By server. Those of a costmap go to the server that holds it."""
    outline = Piece(vehicle.body + np.array([vehicle.rear_axle_x, 0.0]), vehicle.footprint_radius).outline(16)
    footprint, reach = json.dumps(outline.tolist()), float(np.hypot(*outline.T).max())
    top = max(vehicle.max_speed, vehicle.max_reverse_speed)
    model, hardest = vehicle.model, max(vehicle.max_acceleration, vehicle.max_deceleration)
    turning, swing, *_ = turning_bounds(top, hardest, model.lock, model.rate, model.wheelbase)
    speeds, accelerations = (
        _SPEED_ROOM * np.array([top, 0.0, turning]),
        _ACCELERATION_ROOM * np.array([hardest, 0.0, swing]),
    )
    window = math.ceil(2.0 * (reach + top + top**2 / vehicle.max_deceleration)) + 1
    radius, inflation = _STEERING_ROOM / vehicle.max_curvature, reach + 0.5 * vehicle.width
    return {
        "velocity_smoother": {
            "max_velocity": speeds.tolist(),
            "min_velocity": (0.0 - speeds).tolist(),
            "max_accel": accelerations.tolist(),
            "max_decel": (0.0 - accelerations).tolist(),
        },
        "controller_server": {"footprint": footprint, "width": window, "height": window},
        "planner_server": {
            "footprint": footprint,
            "GridBased.plugin": "nav2_smac_planner::SmacPlanner" + ("Hybrid" if model.is_steered else "2D"),
            "GridBased.motion_model_for_search": "REEDS_SHEPP" if vehicle.max_reverse_speed else "DUBIN",
            "GridBased.minimum_turning_radius": radius,
            "GridBased.analytic_expansion_max_length": 5.0 * radius,
            "inflation.inflation_radius": inflation,
            "keepout_inflation.inflation_radius": inflation,
        },
    }
