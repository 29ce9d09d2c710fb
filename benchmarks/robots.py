"""Drives differential robots and forks: the BARN challenge by lidar, random scenes, and loads to straddle."""

import argparse
import math
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from benchmarks.harness.lidar_choice import add_lidar_arguments, with_real_sensors
from benchmarks.harness.markdown import table
from benchmarks.harness.sensing_runs import overridden
from benchmarks.harness.workers import results_of
from benchmarks.judge.oracle import Array, T, Verdict, X, Y, judge
from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.scenes.robots import JACKAL, fork_scene, robot_scene
from cca_planner.cli.scenario_command import add_set_argument
from cca_planner.formats.scenario import ScenarioError, scenario_from
from cca_planner.formats.settings_file import read_assignments
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive

SETS = {"barn": 300, "random": 500, "forks": 100}
_START, _GOAL, _CYLINDER = (-2.25, 3.0), (-2.25, 13.0), 0.075


class Result(NamedTuple):
    seed: int
    status: str
    reason: str
    verdict: Verdict
    #: The challenge's; NaN in other sets.
    score: float

    @property
    def arrived(self) -> bool:
        return self.status == "arrived" and self.verdict.arrived

    @property
    def passed(self) -> bool:
        return self.arrived and not self.verdict.faults

    def line(self) -> str:
        verdict = self.verdict
        word = "CONTACT" if verdict.moving_contacts else "ok" if self.passed else "MISSED"
        figures = (
            f"{word:7} {self.seed:3} {verdict.duration:5.1f} s {verdict.reversals:2} rev {verdict.clearance:.3f} m"
        )
        return figures + ("" if self.passed else f"  {self.status}: {self.reason} {'; '.join(verdict.faults)}")


def barn_scene(worlds: Path, number: int) -> Document:
    models = ElementTree.parse(worlds / f"world_{number}.world").findall("world/model")
    places = [each.findtext("pose", "").split()[:2] for each in models if each.get("name", "").startswith("unit_cyl")]
    return with_defaults(
        {
            "vehicle": JACKAL,
            "clearance": 0.02,
            "start": [*_START, 1.57],
            "goal": [*_GOAL, 1.57],
            "goal_tolerance": {"position": 1.0, "yaw": 3.15},
            "time_limit": 100,
            "obstacles": [{"circle": {"center": [float(x), float(y)], "radius": _CYLINDER}} for x, y in places],
        }
    )


def barn_score(worlds: Path, number: int, rows: Array) -> float:
    """As the challenge counts it, but with the clock started at once: until the robot is within 1 m of the goal."""
    cells = np.load(worlds / "path_files" / f"path_{number}.npy")
    path = np.vstack([_START, 2 * _CYLINDER * cells + (-61 * _CYLINDER, 5 + _CYLINDER), _GOAL])
    optimal = np.hypot(*np.diff(path, axis=0).T).sum() / 2
    there = rows[np.hypot(*(rows[:, [X, Y]] - _GOAL).T) <= 1.0, T]
    return float(optimal / np.clip(there[0], 2 * optimal, 8 * optimal)) if len(there) else 0.0


def run_seed(seed: int, group: str, worlds: Path | None, options: argparse.Namespace) -> Result:
    scene = barn_scene(worlds, seed) if worlds else {"random": robot_scene, "forks": fork_scene}[group](seed)[0]
    scenario = scenario_from(scene, overrides=read_assignments(options.set))
    car = DriveOptions(Imperfections(seed=seed), sense="lidar" if worlds else "told")
    run = drive(scenario, with_real_sensors(car, scene, seed, options))
    rows = trajectory_rows(scenario.settings.vehicle, run.trajectory)
    verdict = judge(overridden(scene, options.set), rows)
    score = barn_score(worlds, seed, rows) * (not verdict.contact) if worlds else math.nan
    return Result(seed, run.status, run.reason, verdict, score)


def summary(results: Sequence[Result]) -> str:
    verdicts, score = [each.verdict for each in results], np.mean([each.score for each in results])
    figures = {
        "Arrived": f"{sum(each.arrived for each in results)} of {len(results)}",
        "Contacts while moving": sum(bool(each.moving_contacts) for each in verdicts),
        "Touches while standing": sum(each.standing_touches for each in verdicts),
        "Runs that broke the clearance or a limit": sum(bool(each.faults) for each in verdicts),
        "Median duration": f"{np.median([each.duration for each in verdicts]):.1f} s",
    } | ({} if math.isnan(score) else {"Score": f"{score:.4f}"})
    return table(list(figures), [list(figures.values())])


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.robots", description=__doc__, epilog="Exit status: 1 unless every run passed."
    )
    parser.add_argument("group", choices=SETS)
    parser.add_argument("--seeds", type=int, nargs="+", help="default: all of the set's")
    parser.add_argument("--challenge", type=Path, metavar="DIR", help="for barn: a clone of Daffan/the-barn-challenge")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes")
    add_lidar_arguments(parser)
    add_set_argument(parser)
    options = parser.parse_args(arguments)
    worlds = (options.challenge or Path()) / "jackal_helper/worlds/BARN" if options.group == "barn" else None
    if worlds and not worlds.is_dir():
        parser.error("give --challenge a folder that has jackal_helper/worlds/BARN")
    results, work = [], partial(run_seed, group=options.group, worlds=worlds, options=options)
    try:
        for result in results_of(work, options.seeds or range(SETS[options.group]), options.jobs):
            results.append(result)
            print(result.line(), flush=True)
    except ScenarioError as error:
        parser.error(str(error))
    print("", summary(results), sep="\n")
    return int(not all(result.passed for result in results))


if __name__ == "__main__":
    sys.exit(main())
