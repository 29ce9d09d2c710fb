"""Scenario, TPCAP and map files as plain data, read without any of the planner's code.

Only clean files are read here: this is the judge's reading, not the product's.
"""

from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

Document = dict[str, Any]

_DEFAULTS: Document = {
    "vehicle": {
        "wheelbase": 2.7,
        "footprint": [[3.7, 1], [-1, 1], [-1, -1], [3.7, -1]],
        "footprint_radius": 0,
        "rear_axle_x": 0,
        "max_speed": 8,
        "max_reverse_speed": 2,
        "max_acceleration": 2,
        "max_deceleration": 4,
        "max_steering_angle": 0.6,
        "max_steering_rate": 0.6,
        "drive": "ackermann",
        "max_yaw_rate": 1.5,
        "max_yaw_acceleration": 3,
        "footprint_shape": "hull",
    },
    "clearance": 0.1,
    "start": [0, 0, 0],
    "start_speed": 0,
    "goal_tolerance": {"position": 0.1, "yaw": 0.05},
    "time_limit": 60,
    "obstacles": [],
}


def read_scene(path: Path | str) -> Document:
    """The file's keys with every default filled in, and `map` as an absolute path."""
    path = Path(path)
    if path.suffix == ".csv":
        return with_defaults(_tpcap(path))
    document = yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    if "map" in document:
        document["map"] = str((path.parent / document["map"]).resolve())
    return with_defaults(document)


def with_defaults(document: Document) -> Document:
    groups = {key: _DEFAULTS[key] | document.get(key, {}) for key in ("vehicle", "goal_tolerance")}
    return _DEFAULTS | document | groups


def read_map(path: Path | str) -> tuple[Document, NDArray[np.float64]]:
    """A map_server map's description, and each cell's occupancy from 0 to 1, with the bottom row first."""
    description = yaml.safe_load(Path(path).read_text())
    brightness = np.asarray(Image.open(Path(path).parent / description["image"]).convert("L"))[::-1] / 255.0
    return description, brightness if description["negate"] else 1.0 - brightness


def occupied_cells(path: Path | str) -> NDArray[np.float64]:
    """The corners of every occupied cell of a map_server map, (cells, 4, 2)."""
    description, darkness = read_map(path)
    rows, columns = np.nonzero(darkness > description["occupied_thresh"])
    x, y, yaw = description["origin"]
    corners = (columns + 1j * rows)[:, None] + np.array([0, 1, 1 + 1j, 1j])
    placed = corners * description["resolution"] * np.exp(1j * yaw) + complex(x, y)
    return np.stack([placed.real, placed.imag], axis=-1)


def _tpcap(path: Path) -> Document:
    values = np.loadtxt(path, delimiter=",")
    count = int(values[6])
    ends = np.cumsum(values[7 : 7 + count].astype(int))
    polygons = np.split(values[7 + count :].reshape(-1, 2), ends[:-1])
    return {
        "vehicle": {
            "wheelbase": 2.8,
            "footprint": [[3.76, 0.971], [-0.929, 0.971], [-0.929, -0.971], [3.76, -0.971]],
            "max_speed": 2.5,
            "max_reverse_speed": 2.5,
            "max_acceleration": 1,
            "max_deceleration": 1,
            "max_steering_angle": 0.75,
            "max_steering_rate": 0.5,
            "steers_at_rest": True,
        },
        "clearance": 0.01,
        "start": values[:3].tolist(),
        "goal": values[3:6].tolist(),
        "goal_tolerance": {"position": 0.02, "yaw": 0.01},
        "time_limit": 300,
        "obstacles": [{"polygon": polygon.tolist()} for polygon in polygons],
    }
