"""Three laps of the race lines of f1tenth/f1tenth_racetracks, and the time that each line takes at the same limits."""

import math
from pathlib import Path

import numpy as np

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document, with_defaults

TRACKS = ("Monza", "Spielberg", "Oschersleben", "BrandsHatch")
LAPS = 3
_CAR = {
    "wheelbase": 0.33,
    "footprint": [[0.45, 0.155], [-0.13, 0.155], [-0.13, -0.155], [0.45, -0.155]],
    "max_speed": 8.0,
    "max_reverse_speed": 1.0,
    "max_acceleration": 4.0,
    "max_deceleration": 5.0,
    "max_lateral_acceleration": 10.0,
    "max_steering_angle": 0.4,
    "max_steering_rate": 3.0,
}


def race_scene(folder: Path) -> tuple[Document, float]:
    """A scenario's keys, and the least time for its path from rest to rest."""
    line = np.loadtxt(folder / f"{folder.name}_raceline.csv", delimiter=";")[:-1]
    laps = np.vstack([*[line[:, 1:5]] * LAPS, line[:1, 1:5]])
    pose, path = laps[0, :3].tolist(), laps[:, :3].tolist()
    keys = {"vehicle": _CAR, "clearance": 0.05, "start": pose, "goal": pose, "path": path, "time_limit": 600}
    # As in config/racer.yaml. The default's intervals are six car lengths long at this speed.
    keys |= {"horizon": {"duration": 3.0}}
    keys |= {"goal_tolerance": {"position": 0.3, "yaw": 0.3}, "map": str(folder.resolve() / f"{folder.name}_map.yaml")}
    return with_defaults(keys), _least_time(np.hypot(*np.diff(laps[:, :2], axis=0).T), laps[:, 3])


def _least_time(steps: Array, curvatures: Array) -> float:
    speeds = np.minimum(
        _CAR["max_speed"], np.sqrt(_CAR["max_lateral_acceleration"] / np.maximum(np.abs(curvatures), 1e-9))
    )
    speeds[[0, -1]] = 0.0
    for row in range(len(steps)):
        speeds[row + 1] = min(speeds[row + 1], math.sqrt(speeds[row] ** 2 + 2 * _CAR["max_acceleration"] * steps[row]))
    for row in reversed(range(len(steps))):
        speeds[row] = min(speeds[row], math.sqrt(speeds[row + 1] ** 2 + 2 * _CAR["max_deceleration"] * steps[row]))
    return float(np.sum(2 * steps / (speeds[1:] + speeds[:-1])))
