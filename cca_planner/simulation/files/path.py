"""Reads a scenario's `path`: rows of x, y and perhaps yaw, written out or in a CSV file."""

import re
from pathlib import Path

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_COORDINATE, MOST_PATH_POSES, check_count
from cca_planner.simulation.files.entry import Entry
from cca_planner.simulation.files.input_file import ScenarioError, parse_number, read_text

# What a column may be called, less its unit.
_NAMES = {"x": 0, "y": 1, "yaw": 2, "heading": 2, "theta": 2, "psi": 2}


def read_path(entry: Entry) -> Floats:
    if isinstance(entry.value, str):
        return _read_csv(entry.path())
    if not isinstance(entry.value, list) or len(entry.value) < 2:
        raise entry.expected("two or more rows [x, y] or [x, y, yaw], or the name of a CSV file")
    with entry.blamed():
        check_count(len(entry.value), MOST_PATH_POSES, "rows")
    names = "x, y, yaw" if isinstance(entry.value[0], list) and len(entry.value[0]) > 2 else "x, y"
    return np.array([row.numbers(names) for row in entry.items()])


def _read_csv(path: Path) -> Floats:
    """The last line of words before the numbers names the columns, even as a comment. Others are passed over."""
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",;\t ") and not line.startswith("sep=")]
    data = [(number, line) for number, line in lines if not line.startswith("#")]
    if len(data) > MOST_PATH_POSES + 1:
        raise ScenarioError(path, "", f"has {len(data):,} rows; the limit is {MOST_PATH_POSES:,}")
    separator = next((mark for mark in ";\t," if data and mark in data[-1][1]), None)

    def cells(line: str) -> list[str]:
        return [cell.strip().strip('"').strip() for cell in line.lstrip("#").rstrip(separator).split(separator)]

    def value(cell: str) -> float | None:
        number = parse_number(cell if separator == "," else cell.replace(",", "."))
        return number if number is not None and abs(number) <= LARGEST_COORDINATE else None

    has_header = bool(data) and all(value(cell) is None for cell in cells(data[0][1]))
    if len(data := data[has_header:]) < 2:
        raise ScenarioError(path, "", "must have two or more rows of x, y or of x, y, yaw")
    above, width = [line for number, line in lines if number < data[0][0]], len(cells(data[0][1]))
    columns = _columns(path, cells(above[-1]) if above else [], has_header, width)
    rows = []
    for number, line in data:
        if len(row := cells(line)) != width:
            raise ScenarioError(path, f"line {number}", f"has {len(row)} values, where the first row has {width}")
        rows.append([value(row[column]) for column in columns])
        if None in rows[-1]:
            raise ScenarioError(path, f"line {number}", f"{row[columns[rows[-1].index(None)]][:40]!r} is not a number")
    return np.array(rows, dtype=float)


def _columns(path: Path, header: list[str], is_sure: bool, width: int) -> list[int]:
    """Those of x, y and perhaps yaw. Only a header that `is_sure` has to name them."""
    found: dict[int, int] = {}
    for column, name in enumerate(header):
        word, *unit = re.split(r"[\W_]+", name.lower().strip(" ()[]"))
        if word in _NAMES and unit not in ([], ["m"], ["rad"]):
            raise ScenarioError(path, name[:40], "must be in metres or radians, and be named as in x, x_m or yaw_rad")
        if word in _NAMES:
            found.setdefault(_NAMES[word], column)
    if {0, 1} <= found.keys() and len(header) == width:
        return [found[axis] for axis in sorted(found)]
    if is_sure or width not in (2, 3):
        raise ScenarioError(path, "", f"has {width} columns: write x, y and perhaps yaw, or name those in a first line")
    return list(range(width))
