"""`cca-planner fit-radius`: the paper's fitted swept radius, for a robot's settings."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cca_planner.cli.scenario_command import add_set_argument, name_unused
from cca_planner.formats.input_file import printable

_FILE_NAME = "radius_model.json"


def _within(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:,} to {high:,}")
        return kind(text)

    return number


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit-radius",
        help="fit the paper's sum-of-squares swept radius for a robot",
        description="Fits r(speed, steering) to samples, and reports how often it is too small on fresh ones. The "
        "setting solver.radius_model then puts it in the optimiser; the certificate keeps the proved radius.",
        epilog="Exit status: 0 fitted, 1 the SDP solver is missing or failed, 2 bad input.",
    )
    add = parser.add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="take the robot from this scenario (default: the default car)")
    add("--out", type=Path, default=Path("out"), metavar="PATH", help=f"a .json file, or a folder for {_FILE_NAME}")
    add("--params", type=Path, metavar="FILE", help="settings that replace the scenario's, in YAML")
    add_set_argument(parser)
    add("--interval", type=_within(float, 0.001, 20), metavar="SECONDS", help="default: the planner's interval")
    add("--samples", type=_within(int, 200, 100_000), default=4000, help="to fit, and again to test (default: 4000)")
    add("--degree", type=int, choices=range(2, 13, 2), default=8, help="of the polynomial (default: 8)")
    add("--seed", type=_within(int, 0, 2**32), default=0)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from cca_planner.formats.scenario import load_scenario
    from cca_planner.formats.settings_file import (
        apply_settings,
        read_assignments,
        read_parameters,
        topic_settings,
    )
    from cca_planner.settings.planner import Settings
    from cca_planner.vehicle.fitted_radius import RadiusModelError
    from cca_planner.vehicle.radius_fit import fit_radius
    from cca_planner.vehicle.sos_polynomial import FitError

    overrides, ignored = read_parameters(options.params) if options.params else ({}, [])
    overrides |= read_assignments(options.set)
    if options.scenario is None:
        settings, unused = apply_settings(Settings(), overrides), topic_settings(overrides)
    else:
        scenario = load_scenario(options.scenario, overrides)
        settings, unused = scenario.settings, scenario.unused_settings
    name_unused([*ignored, *unused])
    path = options.out.expanduser()
    path = path if path.suffix.lower() == ".json" else path / _FILE_NAME
    path.parent.mkdir(parents=True, exist_ok=True)

    interval = options.interval or settings.interval
    print(f"fitting degree {options.degree} to {options.samples:,} intervals of {interval:g} s", flush=True)
    try:
        model, report = fit_radius(settings.vehicle, interval, options.samples, options.degree, options.seed)
    except (FitError, RadiusModelError) as error:
        print(f"cca-planner: error: {error}", file=sys.stderr)
        return 1
    path.write_text(model.to_json(report._asdict()))
    print(
        f"on {report.samples:,} fresh samples:",
        f"  the fit is too small on {report.too_small:,} ({report.too_small / report.samples:.2%}), by "
        f"{1e3 * report.mean_shortfall:.2f} mm on average and {1e3 * report.largest_shortfall:.2f} mm at most",
        f"  the proved bound is too small on {report.proved_too_small:,}",
        f"  mean radius: true {1e3 * report.mean_true_radius:.1f} mm, fitted {1e3 * report.mean_fitted_radius:.1f} mm, "
        f"proved {1e3 * report.mean_proved_radius:.1f} mm",
        printable(f"wrote {path}; to use it, set solver.radius_model to {path.resolve()}"),
        sep="\n",
    )
    return 0
