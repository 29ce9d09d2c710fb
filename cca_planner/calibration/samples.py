"""A recording as arrays, whatever file it came from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_COORDINATE, LARGEST_SPEED
from cca_planner.formats.input_file import ScenarioError

MOST_MESSAGES = 200_000  # of commands, and of odometry
LONGEST, SHORTEST = 900.0, 5.0  # s
_LONGEST_STEP = 0.25  # s; between odometry's messages, as a rule
# Seconds after the last command. Whatever moves the robot later is not in the recording.
_AFTERMATH = 2.0


@dataclass(frozen=True, eq=False)
class Recording:
    """Times rise, and count from the first command."""

    file: Path
    #: Rows of time, speed, and yaw rate or steering angle.
    commands: Floats
    #: Rows of time, x, y, yaw, speed and yaw rate. The last two may be anything, NaN too.
    odometry: Floats
    #: Whether commands name a steering angle, as AckermannDrive does.
    names_angle: bool
    #: What the user should know about how it was read.
    remarks: tuple[str, ...] = ()


def checked(
    file: Path, commands: Floats, odometry: Floats, names_angle: bool, remarks: tuple[str, ...] = ()
) -> Recording:
    """From rows in any order, or ScenarioError."""
    for what, rows, most in (("commands", commands, LARGEST_SPEED), ("odometry", odometry[:, :4], LARGEST_COORDINATE)):
        check_messages(file, what, len(rows))
        if len(bad := np.flatnonzero(~(np.abs(rows[:, 1:]) <= most).all(axis=1) | ~np.isfinite(rows[:, 0]))):
            raise ScenarioError(file, what, f"sample {bad[0] + 1} has a value that is not a number within ±{most:g}")
    commands, odometry = _in_order(commands), _in_order(odometry)
    start = commands[0, 0]
    commands[:, 0] -= start
    odometry[:, 0] -= start
    check_duration(file, commands[-1, 0])
    odometry = odometry[(odometry[:, 0] >= 0.0) & (odometry[:, 0] <= commands[-1, 0] + _AFTERMATH)]
    if len(odometry) < 2 or np.ptp(odometry[:, 0]) < SHORTEST:
        raise ScenarioError(file, "", f"has commands and odometry together for less than {SHORTEST:g} s")
    if (step := np.median(np.diff(odometry[:, 0]))) > _LONGEST_STEP:
        raise ScenarioError(file, "odometry", f"comes every {step:.3g} s; the limit is {_LONGEST_STEP:g} s")
    return Recording(file, commands, odometry, names_angle, remarks)


def check_messages(file: Path, what: str, count: int) -> None:
    if not 2 <= count <= MOST_MESSAGES:
        raise ScenarioError(file, what, f"has {count:,} samples; it needs from 2 to {MOST_MESSAGES:,}")


def check_duration(file: Path, seconds: float) -> None:
    if seconds > LONGEST:
        raise ScenarioError(file, "", f"lasts {seconds:,.0f} s; the limit is {LONGEST:g} s, and a minute is enough")


def _in_order(rows: Floats) -> Floats:
    """Of rows with the same time, the last counts."""
    return rows[::-1][np.unique(rows[::-1, 0], return_index=True)[1]]
