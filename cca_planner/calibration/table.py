"""Reads a recording from a CSV file."""

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from cca_planner.calibration.samples import MOST_MESSAGES, Recording, checked
from cca_planner.formats.input_file import ScenarioError, parse_number, read_text

_POSE, _TWIST, _TURNS = ("x", "y", "yaw"), ("speed", "yaw_rate"), ("command_yaw_rate", "command_steering")
_NEEDED = ("t", "command_speed", *_POSE)
_COLUMNS = "t, command_speed, command_yaw_rate or command_steering, x, y, yaw, and optionally speed and yaw_rate"
_MOST_TITLE_LINES = 20


def read_table(path: Path) -> Recording:
    """A row holds a command, odometry or both; the cells of the other are empty."""
    rows = _rows(path)
    header = [_name(cell) for cell in next(rows)[1]]
    turns = [name for name in _TURNS if name in header]
    if missing := [name for name in _NEEDED if name not in header]:
        raise ScenarioError(path, "", f"has no column {missing[0]}; the columns are {_COLUMNS}")
    if len(turns) != 1:
        raise ScenarioError(path, "", f"must have just one of the columns {' and '.join(_TURNS)}")
    places = {name: header.index(name) for name in (*_NEEDED, *turns, *_TWIST) if name in header}
    if twice := [name for name in places if header.count(name) > 1]:
        raise ScenarioError(path, "", f"has the column {twice[0]} twice")

    commands: list[list[float]] = []
    odometry: list[list[float]] = []
    for line, row in rows:
        if not row or [_name(cell) for cell in row[:2]] == header[:2]:
            continue
        if any(row[len(header) :]):
            raise ScenarioError(path, line, "has more cells than the header; is there a comma in a number?")
        cells = {name: row[place] for name, place in places.items() if place < len(row) and row[place]}
        for samples, names, optional in ((commands, ("command_speed", *turns), ()), (odometry, _POSE, _TWIST)):
            if any(name in cells for name in names):
                given = [_number(path, line, name, cells.get(name, "")) for name in ("t", *names)]
                samples.append(given + [_number(path, line, n, cells[n]) if n in cells else math.nan for n in optional])
        if max(len(commands), len(odometry)) > MOST_MESSAGES:
            raise ScenarioError(path, line, f"passes the limit of {MOST_MESSAGES:,} samples")
    return checked(path, np.reshape(commands, (-1, 3)), np.reshape(odometry, (-1, 6)), turns == ["command_steering"])


def _rows(path: Path) -> Iterator[tuple[str, list[str]]]:
    """From the header on, which also shows the separator. Cells are trimmed, and a comment or a blank row has none."""
    lines = io.StringIO(read_text(path))
    for number, header in enumerate(islice(lines, _MOST_TITLE_LINES), 1):
        if "command_speed" in map(_name, re.split("[,;\t|]", header)):
            separator = max(",;\t|", key=header.count)
            yield f"line {number}", header.split(separator)
            break
    else:
        raise ScenarioError(path, "", f"is neither a bag nor a CSV file with the columns {_COLUMNS}")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [cell.strip() if separator == "," else cell.strip().replace(",", ".") for cell in row]
            # A spreadsheet's #VALUE! starts no comment.
            skipped = not any(cells) or (cells[0].startswith("#") and not any(map(parse_number, cells)))
            yield f"line {number + reader.line_num}", [] if skipped else cells
    except csv.Error as error:
        raise ScenarioError(path, f"line {number + reader.line_num}", f"is not valid CSV: {error}") from None


def _name(cell: str) -> str:
    return cell.strip(" \n\t\"'#").lower().replace(" ", "_")


def _number(path: Path, line: str, column: str, cell: str) -> float:
    if (number := parse_number(cell)) is None:
        raise ScenarioError(path, line, f"{column} must be a number, not {repr(cell[:40]) if cell else 'empty'}")
    return number
