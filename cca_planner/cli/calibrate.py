"""`cca-planner calibrate`: a robot's settings, from a recording of its commands and odometry."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cca_planner.base.declaration import SettingError
from cca_planner.cli.scenario_command import add_set_argument
from cca_planner.formats.input_file import ScenarioError, printable

if TYPE_CHECKING:
    from cca_planner.calibration.samples import Recording


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        help="measure a robot from a recording of commands and odometry",
        description="Prints a parameter file with the robot's delay, lags, gain, dead band, limits and the clearance "
        "that it needs. For what the recording does not show, a comment says what to drive.",
        epilog="Exit status: 0 measured, 2 bad input.",
    )
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a rosbag2's folder, its .db3 or .mcap file, or a CSV file")
    add("--wheelbase", metavar="M", help="needed for the lock and the steering rate, unless --params has it")
    add("--params", type=Path, metavar="FILE", help="the robot's settings so far; they are kept unless measured anew")
    add_set_argument(parser)
    add(
        "--command-topic", metavar="TOPIC", help="the Twist, TwistStamped or AckermannDriveStamped that the robot obeys"
    )
    add("--odom-topic", metavar="TOPIC", help="its nav_msgs/Odometry; each is needed only if the bag has several")
    add("--out", type=Path, default=Path("out/calibrate"), metavar="DIR", help="for picture.png (default: %(default)s)")
    add("--no-picture", action="store_true", help="do not write picture.png")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    import numpy as np

    from cca_planner.calibration.findings import findings, remarks
    from cca_planner.calibration.fit import fit_car
    from cca_planner.calibration.jumps import without_jumps
    from cca_planner.calibration.straying import straying
    from cca_planner.formats.parameter_file import Finding, parameter_file
    from cca_planner.formats.settings_file import apply_settings, read_assignments, read_parameters
    from cca_planner.settings.planner import Settings

    given, others = read_parameters(options.params) if options.params else ({}, [])
    given |= read_assignments([f"vehicle.wheelbase={options.wheelbase}"] * bool(options.wheelbase) + options.set)
    settings = apply_settings(Settings(), given)
    vehicle, tracking = settings.vehicle, settings.tracking
    recording = without_jumps(_read(options), tracking.jump_distance, tracking.jump_angle)
    wheelbase = vehicle.wheelbase if "vehicle.wheelbase" in given else None
    fit = fit_car(recording, 1.0 / settings.frequency, wheelbase, steers=vehicle.model.is_steered)
    corners = np.array(vehicle.footprint if "vehicle.footprint" in given else [(0.0, 0.0)])
    strayed = None if fit.steering_problem else straying(fit, tracking.response_time, corners)

    found = findings(fit, settings, given, strayed)
    measured = {each.name for each in found if each.value is not None}
    if not measured:
        raise ScenarioError(options.recording, "", "shows nothing for certain; drive for longer, and vary the speed")
    kept = [
        Finding(name, given[name].unquoted(), "" if index else "The rest is as it was given.")
        for index, name in enumerate(name for name in given if name not in measured)
    ]
    dropped = [f"Left out, as they are no settings of the planner: {', '.join(others)}."] * bool(others)
    try:
        print(parameter_file(remarks(fit, settings, given) + dropped, found + kept), end="", flush=True)
    except SettingError as error:
        raise ScenarioError(options.recording, f"the measured {error.name}", error.problem) from None
    if not options.no_picture:
        from cca_planner.calibration.picture import write_picture

        path = options.out.expanduser() / "picture.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_picture(path, fit, strayed)
        print(printable(f"cca-planner: wrote {path}"), file=sys.stderr)
    return 0


def _read(options: argparse.Namespace) -> "Recording":
    from cca_planner.calibration.bag import STORAGE_SUFFIXES, read_bag
    from cca_planner.calibration.table import read_table

    path = options.recording.expanduser()
    path.stat()  # says why, if it is not there
    if path.name == "metadata.yaml":
        path = path.parent
    if path.suffix == ".bag" and path.is_file():
        raise ScenarioError(path, "", "is a bag of ROS 1; rosbags-convert turns it into one of ROS 2")
    if path.is_dir() or path.suffix in STORAGE_SUFFIXES:
        return read_bag(path, options.command_topic, options.odom_topic)
    if options.command_topic or options.odom_topic:
        raise ScenarioError(path, "", "is not a bag, so it has no topics to choose from")
    return read_table(path)
