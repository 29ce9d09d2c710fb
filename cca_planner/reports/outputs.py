"""The files that `drive` and `plan` write."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.formats.scenario import Scenario
from cca_planner.reports.outcome import Outcome
from cca_planner.vehicle.model import YAW, Vehicle, X, Y
from cca_planner.vehicle.trajectory import Trajectory

COLUMNS = "t,x,y,yaw,speed,steering,acceleration,steering_rate"
_STEERING, _MORE_COLUMNS = [5, 7], ",yaw_rate,yaw_acceleration"


def trajectory_rows(vehicle: Vehicle, trajectory: Trajectory) -> Floats:
    """A row of COLUMNS for each knot, with the pose of the base frame. The last row's inputs are zero.

    A vehicle without steered wheels has zeros for them, and two more columns for its yaw rate and yaw acceleration.
    """
    states = trajectory.states.copy()
    states[:, X] -= vehicle.rear_axle_x * np.cos(states[:, YAW])
    states[:, Y] -= vehicle.rear_axle_x * np.sin(states[:, YAW])
    rows = np.column_stack([trajectory.times, states, np.vstack([trajectory.inputs, [0.0, 0.0]])])
    if not vehicle.model.is_steered:
        rows = np.hstack([rows, rows[:, _STEERING]])
        rows[:, _STEERING] = 0.0
    return rows


def write_rows(path: Path, rows: Floats) -> None:
    """Writes rows of COLUMNS with as many digits as it takes to read the same numbers back."""
    header = COLUMNS + _MORE_COLUMNS * (rows.shape[1] > COLUMNS.count(",") + 1)
    path.write_text("\n".join([header, *(",".join(map(repr, row)) for row in (rows + 0.0).tolist())]) + "\n")


def write_results(folder: Path, scenario: Scenario, outcome: Outcome) -> None:
    """Writes trajectory.csv and report.json into an existing folder."""
    write_rows(folder / "trajectory.csv", trajectory_rows(scenario.settings.vehicle, outcome.trajectory))
    report: dict[str, Any] = {
        "scenario": scenario.name,
        "status": outcome.status,
        "reason": outcome.reason,
        # JSON has no infinity.
        "min_clearance": outcome.min_clearance if math.isfinite(outcome.min_clearance) else None,
        "duration": outcome.trajectory.duration,
        "distance": outcome.distance,
        "reversals": outcome.reversals,
    }
    if outcome.planning_seconds is None:
        report["standing_touches"] = outcome.standing_touches
        report["cycle_ms"] = outcome.cycle_ms.tolist()
    else:
        report["planning_seconds"] = outcome.planning_seconds
    (folder / "report.json").write_text(json.dumps(report, indent=2) + "\n")
