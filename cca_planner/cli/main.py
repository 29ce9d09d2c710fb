"""`cca-planner`: the planner without ROS."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import metadata

from cca_planner.cli import calibrate, drive, fit_radius, import_settings, paper, plan, precompile, replay
from cca_planner.formats.input_file import ScenarioError, printable

BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 for success, 1 if the robot did not arrive, 2 for bad input."""
    parser = argparse.ArgumentParser(
        prog="cca-planner",
        description="Plans for wheeled robots that are proved clear of obstacles at every instant.",
        epilog="Try: cca-planner drive parallel_parking",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (drive, plan, calibrate, replay, import_settings, paper, fit_radius, precompile):
        command.add_parser(subparsers)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may have letters that the locale lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(options.run(options) or 0)
    except ScenarioError as error:
        message = str(error)
    except OSError as error:
        message = printable(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        print("cca-planner: interrupted", file=sys.stderr)
        return INTERRUPTED
    print(f"cca-planner: error: {message}", file=sys.stderr)
    return BAD_INPUT


def _version() -> str:
    try:
        return metadata.version("cca_planner")
    except metadata.PackageNotFoundError:
        return "(not installed)"


if __name__ == "__main__":
    sys.exit(main())
