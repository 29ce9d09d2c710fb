"""`cca-planner import`: our parameter file, from one of Nav2 or TEB."""

import argparse
import sys
from pathlib import Path
from typing import Any

from cca_planner.base.declaration import SettingError
from cca_planner.formats.input_file import ScenarioError, printable


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "import",
        help="make a parameter file from one of Nav2 or TEB",
        description="Prints a parameter file with the footprint, limits and tolerances of Nav2 (MPPI, RPP, DWB) or of "
        "teb_local_planner (ROS 1 or 2), and lists what it could not know.",
        epilog="Exit status: 0 translated, 2 bad input.",
    )
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="the parameter file; or several, of which the last wins")
    add("--wheelbase", metavar="M", help="the distance between the axles, which turns a turning radius into a lock")
    add("--controller", metavar="NAME", help="one of controller_plugins (default: FollowPath, or else the first)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from cca_planner.base.declaration import declarations
    from cca_planner.formats.entry import Entry
    from cca_planner.formats.foreign.translation import translate
    from cca_planner.formats.parameter_file import parameter_file
    from cca_planner.vehicle.model import Vehicle

    wheelbase, paths = None, [path.expanduser() for path in options.files]
    if options.wheelbase is not None:
        with (entry := Entry(options.wheelbase, "--wheelbase")).blamed():
            wheelbase = declarations(Vehicle)["wheelbase"].read(entry.unquoted())
    warnings, findings = translate(paths, wheelbase, options.controller)
    head = f"Made by cca-planner import from {', '.join(path.name for path in paths)}."
    try:
        print(parameter_file([head, *warnings], findings), end="", flush=True)
    except SettingError as error:
        raise ScenarioError(paths[0], f"its {error.name}", error.problem) from None
    unknown = ", ".join(each.name for each in findings if each.value is None)
    for line in (*warnings, f"Not known, and left at the defaults of a full-size car: {unknown}."):
        print(printable(f"cca-planner: {line}"), file=sys.stderr)
    return 0
