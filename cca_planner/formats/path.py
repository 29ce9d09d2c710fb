"""Reads a scenario's `path`: rows of x, y and perhaps yaw, written out or in a CSV file."""

import itertools
import re
from pathlib import Path

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_COORDINATE, MOST_PATH_POSES, check_count
from cca_planner.formats.entry import Entry
from cca_planner.formats.input_file import ScenarioError, parse_number, read_text

# What a column may be called, less its unit.
_NAMES = {"x": 0, "y": 1, "yaw": 2, "heading": 2, "theta": 2, "psi": 2}
# A spreadsheet's #N/A or #DIV/0! is no comment.
_COMMENT = re.compile(r"sep=|#(?!N/A|[A-Z/0]+[!?])")
_MOST_TITLES = 100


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
    """A line above the numbers may name the columns, even as a comment. Other lines there are passed over."""
    lines = [(number, line.strip(" \r")) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",;\t ") and not line.startswith("```")]
    data = [(number, line) for number, line in lines if not _COMMENT.match(line)]
    if len(data) > MOST_PATH_POSES + _MOST_TITLES:
        raise ScenarioError(path, "", f"has {len(data):,} rows; the limit is {MOST_PATH_POSES:,}")
    separator = next((mark for mark in ";\t," if data and mark in data[-1][1]), None)

    def cells(line: str) -> list[str]:
        return [cell.strip().strip('"').strip() for cell in line.split(separator)]

    def value(cell: str) -> float | None:
        number = parse_number(cell if separator == "," else cell.replace(",", "."))
        return number if number is not None and abs(number) <= LARGEST_COORDINATE else None

    titles = len(list(itertools.takewhile(lambda row: all(value(cell) is None for cell in cells(row[1])), data)))
    if len(data := data[titles:]) < 2:
        raise ScenarioError(path, "", "must have two or more rows of x, y or of x, y, yaw")
    first = cells(data[0][1])
    headers = [cells(line.lstrip("#")) for number, line in lines if number < data[0][0]]
    columns, rows = _columns(path, headers, titles > 0, first), []
    for number, line in data:
        if len(row := cells(line)) != len(first):
            problem = f"has {len(row)} values, where the first row has {len(first)}"
            raise ScenarioError(path, f"line {number}", problem)
        rows.append([value(row[column]) for column in columns])
        if None in rows[-1]:
            raise ScenarioError(path, f"line {number}", f"{row[columns[rows[-1].index(None)]][:40]!r} is not a number")
    return np.array(rows, dtype=float)


def _columns(path: Path, headers: list[list[str]], must_name: bool, first: list[str]) -> list[int]:
    """Those of x, y and perhaps yaw."""
    for header in reversed(headers):
        names = [re.split(r"[\W_]+", name.lower().strip(" ()[]")) for name in header[: len(first)]]
        found = {_NAMES[word]: column for column, (word, *_) in reversed(list(enumerate(names))) if word in _NAMES}
        if {0, 1} <= found.keys():
            for column in found.values():
                if names[column][1:] not in ([], ["m"], ["rad"]):
                    problem = "must be in metres or radians, and be named as in x, x_m or yaw_rad"
                    raise ScenarioError(path, header[column][:40], problem)
            return [found[axis] for axis in sorted(found)]
    width = len(first) - (not first[-1])
    if must_name or width not in (2, 3):
        raise ScenarioError(path, "", "must have the columns x, y and perhaps yaw, or name those above its numbers")
    return list(range(width))
