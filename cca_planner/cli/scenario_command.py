"""What `drive` and `plan` share: a scenario and its settings in, files and a verdict out."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cca_planner.base.limits import LONGEST_RUN
from cca_planner.formats.input_file import ScenarioError, parse_number, printable
from cca_planner.formats.shipped import shipped_names

if TYPE_CHECKING:
    from cca_planner.formats.scenario import Scenario
    from cca_planner.reports.outcome import Outcome

EXIT_STATUS = "Exit status: 0 arrived, 1 did not, 2 bad input."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", metavar="SCENARIO", help=f"a scenario file, a TPCAP .csv, or one of: {', '.join(shipped_names())}"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: out/<scenario>)")
    parser.add_argument("--params", type=Path, metavar="FILE", help="settings that replace the scenario's, in YAML")
    add_set_argument(parser)
    parser.add_argument(
        "--patience",
        type=_seconds,
        default=120.0,
        metavar="S",
        help="the wall time after which a cycle, or the whole of `plan`, counts as hung (default: 120)",
    )
    parser.add_argument("--animate", action="store_true", help="also write animation.gif")
    parser.add_argument("--no-picture", action="store_true", help="do not write picture.png")


def _seconds(text: str) -> float:
    if not 0.0 < (seconds := parse_number(text) or 0.0) <= LONGEST_RUN:
        raise argparse.ArgumentTypeError(f"must be a number above 0 and at most {LONGEST_RUN:g}")
    return seconds


def add_set_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="one setting, such as vehicle.max_speed=2; may be repeated, and has the last word",
    )


def prepare(options: argparse.Namespace, *assignments: str) -> tuple["Scenario", Path]:
    """The scenario, and the folder to write to, which is tried now so that a long run is not wasted."""
    from cca_planner.formats.scenario import load_scenario
    from cca_planner.formats.settings_file import read_assignments, read_parameters

    overrides, ignored = read_parameters(options.params) if options.params else ({}, [])
    scenario = load_scenario(options.scenario, overrides | read_assignments([*assignments, *options.set]))
    name_unused([*ignored, *scenario.unused_settings])
    if model := scenario.settings.solver.radius_model:
        from cca_planner.vehicle.fitted_radius import RadiusModelError, load_radius_model

        try:
            load_radius_model(model).require(scenario.settings.vehicle, scenario.settings.interval)
        except RadiusModelError as error:
            raise ScenarioError("", "solver.radius_model", str(error)) from None
    return scenario, output_folder(options.out or Path("out") / scenario.name)


def output_folder(folder: Path) -> Path:
    """Makes the folder, or raises ScenarioError if it cannot be written to."""
    folder = folder.expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ScenarioError(folder, "--out", f"is not a folder that can be written to: {error.strerror}") from None
    return folder


def name_unused(names: list[str]) -> None:
    if names:
        print(printable(f"cca-planner: not used without ROS topics: {', '.join(names)}"), file=sys.stderr)


def progress_bar(description: str, total: float, counter: str) -> Any:
    """A tqdm bar on standard error, shown only on a terminal."""
    from tqdm import tqdm

    layout = "{desc} {bar:24} " + counter + "{postfix}"
    return tqdm(
        desc=description, total=total, bar_format=layout, disable=None, leave=False, miniters=0, dynamic_ncols=True
    )


def finish(options: argparse.Namespace, scenario: "Scenario", folder: Path, outcome: "Outcome") -> int:
    """Writes the files, prints the verdict and returns the exit status."""
    from cca_planner.reports.outputs import write_results

    write_results(folder, scenario, outcome)
    arrived = outcome.status == "arrived"
    verdict = "arrived" if arrived else f"did not arrive ({outcome.status}): {outcome.reason}"
    print(printable(f"{scenario.name}: {verdict}"), f"  {outcome.figures()}", sep="\n", flush=True)
    written = ["trajectory.csv", "report.json"]
    if not options.no_picture:
        from cca_planner.reports.picture import write_picture

        write_picture(folder / "picture.png", scenario, outcome)
        written.append("picture.png")
    if options.animate:
        from cca_planner.reports.animation import write_animation

        with progress_bar("animating", 1.0, "{percentage:.0f}%") as bar:
            write_animation(folder / "animation.gif", scenario, outcome, lambda done, of: bar.update(done / of - bar.n))
        written.append("animation.gif")
    print(printable(f"  wrote {', '.join(written)} in {folder}"))
    return 0 if arrived else 1
