"""Drives the random scenes with a drive whose flaws are drawn at random and not declared, but for its dead band."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.harness.markdown import table
from benchmarks.harness.workers import results_of
from benchmarks.imperfect_car import CAR_NAMES
from benchmarks.judge.oracle import Verdict, judge
from benchmarks.judge.scene_file import Document
from benchmarks.scenes.witnessed import CARS, STATIC_SLACK, random_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive

#: The widest dead band of each car, in m/s.
DEAD_BANDS = (0.5, 0.3, 0.3)


@dataclass(frozen=True)
class Result:
    seed: int
    clearance: float
    flaws: Imperfections
    status: str
    reason: str
    verdict: Verdict

    @property
    def arrived(self) -> bool:
        return self.status == "arrived" and self.verdict.arrived

    def line(self) -> str:
        verdict, flaws = self.verdict, self.flaws
        word = "CONTACT" if verdict.moving_contacts else "ok" if self.arrived else "MISSED"
        return (
            f"{word:7} seed {self.seed:3} {verdict.duration:5.1f} s {verdict.reversals:2} rev"
            f"  clear {verdict.moving_clearance:.3f} of {self.clearance:.3f} m at {verdict.clearance_time:4.1f} s"
            f"  gain {flaws.speed_gain:.2f} lag {flaws.speed_lag:.2f} delay {flaws.delay:.2f}"
            f" slope {flaws.slope:+.3f} dead band {flaws.dead_band:.2f}"
        ) + ("" if self.arrived else f"  {self.status}: {self.reason}")


def flawed_drive(seed: int) -> tuple[Document, Imperfections]:
    """Half of the drives have a dead band. The clearance is widened by less than the scene is known to allow."""
    (scene, _), random = random_scene(seed), np.random.default_rng([7, seed])
    gain, lag, delay, slope = random.uniform([0.8, 0.0, 0.0, -0.05], [1.2, 0.5, 0.2, 0.05]).tolist()
    dead_band = max(float(random.uniform(-1.0, 1.0)) * DEAD_BANDS[seed % len(CARS)], 0.0)
    scene["clearance"] += 0.8 * STATIC_SLACK * float(np.ptp(np.array(scene["vehicle"]["footprint"])[:, 1]))
    scene["vehicle"] = scene["vehicle"] | {"min_speed": dead_band}
    return scene, Imperfections(delay, seed=seed, speed_gain=gain, speed_lag=lag, dead_band=dead_band, slope=slope)


def run_seed(seed: int, noise: float) -> Result:
    scene, flaws = flawed_drive(seed)
    scenario = scenario_from(scene)
    run = drive(scenario, DriveOptions(replace(flaws, noise=noise), compensate=False))
    # Only the oracle's distances and its arrival count: such a car breaks its declared limits by design.
    verdict = judge(scene, trajectory_rows(scenario.settings.vehicle, run.trajectory))
    return Result(seed, scenario.settings.clearance, flaws, run.status, run.reason, verdict)


def summary(results: Sequence[Result]) -> str:
    rows = []
    for index, name in enumerate(CAR_NAMES):
        if group := [result for result in results if result.seed % len(CARS) == index]:
            verdicts = [result.verdict for result in group]
            rows.append(
                [
                    name,
                    f"{100.0 * group[0].clearance:.1f} cm",
                    f"{sum(result.arrived for result in group)} of {len(group)}",
                    sum(bool(verdict.moving_contacts) for verdict in verdicts),
                    sum(verdict.standing_touches for verdict in verdicts),
                    f"{100.0 * min(verdict.moving_clearance for verdict in verdicts):.1f} cm",
                    f"{np.median([verdict.duration for verdict in verdicts]):.1f} s",
                ]
            )
    headings = ["Car", "Clearance", "Arrived", "Contacts while moving", "Touches while standing"]
    return table([*headings, "Nearest while moving", "Median duration"], rows)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.real_drives", description=__doc__, epilog="Exit status: 1 if there was contact."
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=range(500), help="default: 0 to 499")
    parser.add_argument("--noise", type=float, default=0.0, metavar="M", help="of odometry")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes")
    options = parser.parse_args(arguments)
    results = []
    for result in results_of(partial(run_seed, noise=options.noise), options.seeds, options.jobs):
        results.append(result)
        print(result.line(), flush=True)
    print("", summary(results), sep="\n")
    return int(any(result.verdict.moving_contacts for result in results))


if __name__ == "__main__":
    sys.exit(main())
