"""Drives global paths: seeded ones, free and with obstacles dropped on them, and race lines."""

import argparse
import math
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from benchmarks.harness.markdown import table
from benchmarks.harness.workers import results_of
from benchmarks.judge.movers import Array
from benchmarks.judge.oracle import Verdict, judge, obstacle_geometry
from benchmarks.judge.path_oracle import farthest_from, worst_miss
from benchmarks.judge.scene_file import Document
from benchmarks.scenes.paths import path_scene
from benchmarks.scenes.race_tracks import TRACKS, race_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.drive import drive

#: In car widths: every point is to be passed this near.
NEAR = 0.25
#: In car lengths along the path: points this near an obstacle need not be passed.
EXCUSED = 7.0


class Result(NamedTuple):
    group: str
    case: str
    status: str
    reason: str
    verdict: Verdict
    #: In car widths.
    miss: float
    #: Of a race: its time over the line's own.
    ratio: float = math.nan

    @property
    def passed(self) -> bool:
        is_true_to_path = self.ratio <= 1.05 if self.group == "races" else self.miss <= NEAR
        return self.status == "arrived" and self.verdict.passed and is_true_to_path

    def line(self) -> str:
        verdict, ratio = self.verdict, f"  {self.ratio:.3f}× the line's time" * math.isfinite(self.ratio)
        figures = f"{verdict.duration:6.1f} s {verdict.reversals} rev  worst miss {self.miss:.2f} widths{ratio}"
        notes = [*verdict.faults, *([] if self.status == "arrived" else [f"{self.status}: {self.reason}"])]
        return "  ".join([f"{'ok' if self.passed else 'MISSED':6} {self.group}:{self.case:4} {figures}", *notes])


def run_case(case: tuple[str, str], tracks: Path | None) -> Result:
    group, name = case
    scene, least = (
        race_scene(tracks / name)
        if tracks and group == "races"
        else (path_scene(int(name), group == "obstacles"), math.nan)
    )
    scenario = scenario_from(scene)
    run, path = drive(scenario), np.array(scene["path"])
    rows, (length, width) = (
        trajectory_rows(scenario.settings.vehicle, run.trajectory),
        np.ptp(scene["vehicle"]["footprint"], axis=0),
    )
    if group == "races":
        miss = farthest_from(path[: len(path) // 3 + 1], rows)
    else:
        miss = worst_miss(_not_excused(scene, path, length), rows, dense=group == "free", step=0.01 * length)
    verdict = judge(scene, rows)
    return Result(group, name, run.status, run.reason, verdict, miss / width, verdict.duration / least)


def _not_excused(scene: Document, path: Array, length: float) -> Array:
    along, is_due = np.append(0, np.cumsum(np.hypot(*np.diff(path[:, :2], axis=0).T))), np.ones(len(path), dtype=bool)
    for geometry, radius, _ in map(obstacle_geometry, scene["obstacles"]):
        for distance in along[geometry.distance(shapely.points(path[:, :2])) < radius + length]:
            is_due &= np.abs(along - distance) > (EXCUSED - 1.0) * length
    is_due[[0, -1]] = True
    return path[is_due]


def summary(results: Sequence[Result]) -> str:
    rows = []
    for name in dict.fromkeys(result.group for result in results):
        group = [result for result in results if result.group == name]
        arrived = sum(result.status == "arrived" and result.verdict.arrived for result in group)
        misses = "{:.2f} / {:.2f}".format(*np.percentile([result.miss for result in group], [50, 100]))
        faults = sum(bool(result.verdict.faults) for result in group)
        rows.append([name, len(group), arrived, sum(result.passed for result in group), faults, misses])
    return table(
        ["Set", "Runs", "Arrived", "Passed", "Clearance or limits broken", "Miss in widths, median / worst"], rows
    )


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.paths", description=__doc__, epilog="Exit status: 1 if a run did not pass."
    )
    parser.add_argument("sets", nargs="+", choices=("free", "obstacles", "races"))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(200), help="default: 0 to 199")
    parser.add_argument("--tracks", type=Path, metavar="DIR", help="a checkout of f1tenth/f1tenth_racetracks")
    parser.add_argument("--names", nargs="+", default=TRACKS, help=f"of tracks; default: {', '.join(TRACKS)}")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes")
    options = parser.parse_args(arguments)
    if "races" in options.sets and not (
        options.tracks and all((options.tracks / name).is_dir() for name in options.names)
    ):
        parser.error(f"give --tracks a folder that has {', '.join(options.names)}")
    cases = [
        (group, str(name)) for group in options.sets for name in (options.names if group == "races" else options.seeds)
    ]
    results = []
    for result in results_of(partial(run_case, tracks=options.tracks), cases, options.jobs):
        results.append(result)
        print(result.line(), flush=True)
    print("", summary(results), sep="\n")
    return int(not all(result.passed for result in results))


if __name__ == "__main__":
    sys.exit(main())
