"""Reads a case of the Trajectory Planning Competition for Automated Parking (TPCAP)."""

import re
from pathlib import Path
from typing import Any

from cca_planner.base.limits import MOST_OBSTACLES, MOST_POLYGON_VERTICES
from cca_planner.formats.input_file import ScenarioError, parse_number, read_text

_WHEELBASE, _FRONT_OVERHANG, _REAR_OVERHANG, _WIDTH = 2.8, 0.96, 0.929, 1.942
_HEADER = 7  # the start, the goal and the number of obstacles
_LAYOUT = "x0,y0,yaw0,xf,yf,yawf,m,n1..nm, then each polygon's x,y pairs"


def read_tpcap(path: Path) -> dict[str, Any]:
    """The case as the keys of a scenario file, with the competition's car; or ScenarioError."""
    values = _numbers(path)
    if len(values) < _HEADER:
        raise ScenarioError(path, "", f"has {len(values)} numbers; a TPCAP case is {_LAYOUT}")

    def count(index: int, what: str, low: int, high: int) -> int:
        if index >= len(values):
            raise ScenarioError(path, "", f"ends after {len(values)} numbers, before {what}")
        if not (low <= values[index] <= high and values[index].is_integer()):
            problem = f"{what} must be a whole number from {low} to {high:,}, not {values[index]:g}"
            raise ScenarioError(path, f"value {index + 1}", problem)
        return int(values[index])

    polygons = count(_HEADER - 1, "the number of obstacles", 0, MOST_OBSTACLES)
    sizes = [count(_HEADER + index, "a number of vertices", 1, MOST_POLYGON_VERTICES) for index in range(polygons)]
    expected = _HEADER + polygons + 2 * sum(sizes)
    if len(values) != expected:
        raise ScenarioError(path, "", f"has {len(values)} numbers, but its counts call for {expected}: {_LAYOUT}")
    coordinates = iter(values[_HEADER + polygons :])
    front, side = _WHEELBASE + _FRONT_OVERHANG, _WIDTH / 2
    return {
        "vehicle": {
            "wheelbase": _WHEELBASE,
            "footprint": [[front, side], [-_REAR_OVERHANG, side], [-_REAR_OVERHANG, -side], [front, -side]],
            "max_speed": 2.5,
            "max_reverse_speed": 2.5,
            "max_acceleration": 1.0,
            "max_deceleration": 1.0,
            "max_steering_angle": 0.75,
            "max_steering_rate": 0.5,
            "steers_at_rest": True,
        },
        "clearance": 0.01,
        "start": values[0:3],
        "goal": values[3:6],
        "goal_tolerance": {"position": 0.02, "yaw": 0.01},
        "time_limit": 300.0,
        "obstacles": [{"polygon": [[next(coordinates), next(coordinates)] for _ in range(size)]} for size in sizes],
    }


def _numbers(path: Path) -> list[float]:
    """All numbers in order, in a row, a column or several lines. The counts among them expose any that is lost."""
    text = re.sub(r"(?m)^[ \t]*(#[ #]|sep=).*$", "", read_text(path))
    # Spreadsheets that write a decimal comma separate with semicolons or tabs.
    separator = next((mark for mark in ";|" if mark in text), "\t" if re.search(r"\d\"?\t\"?[-+\d]", text) else ",")
    if separator != ",":
        text = text.replace(",", ".")
    values: list[float] = []
    for word in re.findall(r"[^\s,;|\"']+", text):
        value = parse_number(word)
        if value is None:
            problem = f"must be a number, not {word[:40]!r}; a TPCAP case is {_LAYOUT}, with no header"
            raise ScenarioError(path, f"value {len(values) + 1}", problem)
        values.append(value)
    return values
