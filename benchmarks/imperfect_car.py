"""Drives random scenes with a car that is late, lags, slips and has noisy odometry, and says what that costs."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.harness.markdown import table
from benchmarks.judge.oracle import Array, Verdict, judge
from benchmarks.scenes.witnessed import CARS, STATIC_SLACK, random_scene
from cca_planner.cli.scenario_command import add_set_argument
from cca_planner.formats.scenario import scenario_from
from cca_planner.formats.settings_file import read_assignments
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive

CAR_NAMES = ("1:10 racer", "delivery robot", "van")
FLAWS = {"delay": 0.2, "steering_lag": 0.15, "noise": 0.02, "slip": True}


@dataclass(frozen=True)
class Result:
    seed: int
    clearance: float
    status: str
    reason: str
    verdict: Verdict
    tracking_errors: Array

    @property
    def arrived(self) -> bool:
        return self.status == "arrived" and self.verdict.arrived

    def line(self) -> str:
        verdict = self.verdict
        word = "CONTACT" if verdict.contact else "ok" if self.arrived else "MISSED"
        return (
            f"{word:7} seed {self.seed:3} {verdict.duration:6.1f} s {verdict.reversals:3} rev"
            f"  clear {verdict.clearance:.3f} of {self.clearance:.3f} m at {verdict.clearance_time:5.1f} s"
            f"  off plan {self.tracking_errors.max(initial=0.0):.3f} m"
        ) + ("" if self.arrived else f"  {self.status}: {self.reason}")


def run_seed(seed: int, options: argparse.Namespace) -> Result:
    scene, _ = random_scene(seed)
    scene["clearance"] += options.extra * float(np.ptp(np.array(scene["vehicle"]["footprint"])[:, 1]))
    scenario = scenario_from(scene, overrides=read_assignments(options.set))
    flaws = replace(Imperfections(seed=seed), **{name: FLAWS[name] for name in options.flaws})
    run = drive(scenario, DriveOptions(flaws, compensate=not options.uncompensated))
    # Only the oracle's distances and its arrival count: a car that slips breaks the bicycle's equations by design.
    verdict = judge(scene, trajectory_rows(scenario.settings.vehicle, run.trajectory))
    return Result(seed, scenario.settings.clearance, run.status, run.reason, verdict, run.tracking_errors)


def summary(results: Sequence[Result]) -> str:
    rows = []
    for index, name in enumerate(CAR_NAMES):
        if group := [result for result in results if result.seed % len(CARS) == index]:
            errors = 100.0 * np.concatenate([result.tracking_errors for result in group])
            lost = 100.0 * np.array([max(result.clearance - result.verdict.clearance, 0.0) for result in group])
            rows.append(
                [
                    name,
                    f"{100.0 * group[0].clearance:.1f} cm",
                    f"{sum(result.arrived for result in group)} of {len(group)}",
                    sum(result.verdict.contact for result in group),
                    "{:.1f} / {:.1f} / {:.1f} cm".format(*np.percentile(errors, [50, 99, 100])),
                    "{:.1f} / {:.1f} cm".format(*np.percentile(lost, [50, 100])),
                    f"{np.median([result.verdict.duration for result in group]):.1f} s",
                ]
            )
    headings = ["Car", "Clearance", "Arrived", "Contacts", "Tracking error, median / 99th / worst"]
    return table([*headings, "Clearance lost, median / worst", "Median duration"], rows)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.imperfect_car", description=__doc__, epilog="Exit status: 1 if there was contact."
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=range(200), help="default: 0 to 199")
    parser.add_argument("--flaws", nargs="*", choices=FLAWS, default=list(FLAWS), help="default: all")
    parser.add_argument(
        "--extra",
        type=float,
        default=0.8 * STATIC_SLACK,
        metavar="WIDTHS",
        help=f"added to each scene's clearance; up to {STATIC_SLACK} the scene is known to have a solution",
    )
    parser.add_argument("--uncompensated", action="store_true", help="do not tell the planner the delay and the lag")
    add_set_argument(parser)
    options = parser.parse_args(arguments)
    results = []
    for seed in options.seeds:
        results.append(run_seed(seed, options))
        print(results[-1].line(), flush=True)
    print("", summary(results), sep="\n")
    return int(any(result.verdict.contact for result in results))


if __name__ == "__main__":
    sys.exit(main())
