"""`cca-planner replay`: what perception and the stop check would have made of a recorded drive."""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cca_planner.base.limits import LARGEST_RADIUS
from cca_planner.cli.scenario_command import add_set_argument, name_unused, output_folder, progress_bar
from cca_planner.formats.input_file import parse_number, printable

if TYPE_CHECKING:
    from cca_planner.settings.planner import Settings

# The settings' own defaults are a full-size car, which would fill the rooms that most bags are recorded in.
_SMALL_BODY = {"vehicle.footprint": "[]", "vehicle.footprint_radius": "0.2"}
_SMALL_DRIVE = {
    "vehicle.drive": "differential",
    "vehicle.max_speed": "1",
    "vehicle.max_reverse_speed": "0.5",
    "vehicle.max_acceleration": "1",
    "vehicle.max_deceleration": "1.5",
}
_OF_A_CAR = {"vehicle.wheelbase", "vehicle.max_steering_angle", "vehicle.max_steering_rate", "vehicle.steers_at_rest"}
_SECONDS = "{n:.0f} of {total:.0f} s"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "replay",
        help="see what the planner would have made of a bag of scans and odometry",
        description="Plays a bag through perception and the stop check, without driving. Prints the lidar's habits, "
        "the odometry's drift, when the robot would have been braked, and how often something turned up where nothing "
        "was expected. Writes report.json and animation.gif.",
        epilog="Exit status: 0 replayed, 2 bad input.",
    )
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a ROS 1 .bag file, or a rosbag2's folder, .db3 or .mcap")
    add("--params", type=Path, metavar="FILE", help="the robot's settings (default: a small round robot)")
    add_set_argument(parser)
    add(
        "--scan-topic", action="append", default=[], metavar="TOPIC", help="a LaserScan or PointCloud2; may be repeated"
    )
    odometry = parser.add_mutually_exclusive_group().add_argument
    odometry("--odom-topic", metavar="TOPIC", help="the nav_msgs/Odometry, if the bag has several")
    odometry("--odom-frame", metavar="FRAME", help="take odometry from tf, with this as its fixed frame")
    add("--mount", type=_length, nargs=4, metavar=("X", "Y", "Z", "YAW"), help="the lidar's place, if tf lacks it")
    add("--start", type=_seconds, default=0.0, metavar="S", help="begin this many seconds into the bag")
    add("--duration", type=_seconds, default=math.inf, metavar="S", help="replay only this many seconds")
    add("--out", type=Path, metavar="DIR", help="where to write (default: out/replay/<recording>)")
    add("--no-animation", action="store_true", help="do not write animation.gif, which takes most of the time")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from cca_planner.geometry.transform import Transform
    from cca_planner.replay.animation import Animation
    from cca_planner.replay.bag import open_bag
    from cca_planner.replay.replay import Replay
    from cca_planner.replay.report import report_of
    from cca_planner.replay.summary import summary
    from cca_planner.replay.survey import Choices, survey

    settings, remarks = _robot(options)
    mount = None
    if options.mount:
        x, y, z, yaw = options.mount
        mount = Transform.planar((x, y, yaw))
        mount.translation[2] = z
    choices = Choices(tuple(options.scan_topic), options.odom_topic, options.odom_frame, mount)
    with open_bag(options.recording.expanduser()) as bag:
        with progress_bar("reading odometry", max(bag.end - bag.start, 1.0), _SECONDS) as bar:
            found = survey(bag, choices, settings, lambda time: _advance(bar, time - bag.start))
        replay, name = Replay(bag, found, settings, options.start, options.duration), bag.path.resolve().stem
        folder = output_folder(options.out or Path("out/replay") / name)
        animation = None
        if not options.no_animation:
            animation = Animation(name, settings.vehicle, replay.surprises.radius, replay.duration)
        with progress_bar("replaying", max(replay.duration, 1.0), _SECONDS) as bar:
            for cycle in replay.cycles():
                _advance(bar, cycle.elapsed - replay.start)
                if animation:
                    animation.add(cycle)
    report = report_of(replay, remarks)
    print(summary(report), end="\n\n", flush=True)
    (folder / "report.json").write_text(json.dumps(report, indent=2) + "\n")
    if animation:
        animation.write(folder / "animation.gif")
    print(printable(f"wrote report.json{', animation.gif' * bool(animation)} in {folder}"))
    return 0


def _robot(options: argparse.Namespace) -> tuple["Settings", list[str]]:
    """The settings, with a small robot's for what they leave out of the body and the drive; and a remark on that."""
    from cca_planner.formats.settings_file import apply_settings, read_assignments, read_parameters
    from cca_planner.settings.planner import Settings

    given, others = read_parameters(options.params) if options.params else ({}, [])
    given |= read_assignments(options.set)
    name_unused(others)
    assumed: dict[str, str] = {}
    if "vehicle.footprint" not in given:
        assumed |= _SMALL_BODY
    # A file that states the footprint describes a robot, and is read exactly as the node reads it.
    if assumed or not options.params:
        assumed |= _SMALL_DRIVE
        if given.keys() & {*_OF_A_CAR, "car_obeys"}:
            del assumed["vehicle.drive"]
    assumed = {name: value for name, value in assumed.items() if name not in given}
    settings = apply_settings(
        Settings(), given | read_assignments(f"{name}={value}" for name, value in assumed.items())
    )
    if not assumed:
        return settings, []
    if not any(name.startswith("vehicle.") for name in given):
        return settings, ["No robot was given, so a small round one is assumed. Give yours with --params or --set."]
    return settings, [f"Assumed, as for a small robot: {', '.join(map('='.join, assumed.items()))}."]


def _advance(bar: Any, seconds: float) -> None:
    bar.update(min(max(seconds, 0.0), bar.total) - bar.n)


def _seconds(text: str) -> float:
    if (seconds := parse_number(text)) is None or not 0.0 <= seconds < math.inf:
        raise argparse.ArgumentTypeError("must be a number of seconds, and not negative")
    return seconds


def _length(text: str) -> float:
    if (value := parse_number(text)) is None or abs(value) > LARGEST_RADIUS:
        raise argparse.ArgumentTypeError("must be numbers: metres in the base frame, and then radians")
    return value
