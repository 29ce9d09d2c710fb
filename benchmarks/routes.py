"""Asks the planner for routes that are known to exist: TPCAP's case 7 at any angle, and trips on building maps."""

import argparse
import math
import sys
import time
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.harness.markdown import table
from benchmarks.harness.workers import results_of
from benchmarks.judge.scene_file import read_scene
from benchmarks.scenes.buildings import tight_trip
from benchmarks.scenes.transforms import turned_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.goal import Goal
from cca_planner.planning.precompile import load_kernels
from cca_planner.planning.route.navigator import Navigator

SETS = {"slot": 100, "buildings": 1000}


@cache
def _building(path: str) -> ObstacleField:
    return ObstacleField(scenario_from({"map": path, "goal": [0, 0, 0]}).solids)


def search_seed(seed: int, group: str, data: Path) -> tuple[int, float, str | None]:
    """The processor time until there is a route or none, and why there is none."""
    if group == "slot":
        generator, scene = np.random.default_rng([7, seed]), read_scene(data / "tpcap" / "Case7.csv")
        scenario = scenario_from(turned_scene(scene, generator.uniform(-math.pi, math.pi), generator.random() < 0.5))
        field = ObstacleField(scenario.solids)
    else:
        scene = tight_trip(seed, data / "maps")
        field, scenario = _building(scene.pop("map")), scenario_from(scene)
    load_kernels()
    navigator, began = Navigator(scenario.settings, Goal.of(scenario.goal, None), background=False), time.process_time()
    while not navigator.legs and navigator.failure is None:
        navigator.update(0.0, scenario.start_state, field, 0.0)
    return seed, time.process_time() - began, navigator.failure


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.routes", description=__doc__)
    parser.add_argument("sets", nargs="+", choices=SETS)
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the folder with tpcap/ and maps/")
    parser.add_argument("--count", type=int, metavar="N", help="seeds of each set (default: all)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes")
    options, rows, missed = parser.parse_args(arguments), [], 0
    if not (options.data / "tpcap").is_dir() or not (options.data / "maps").is_dir():
        parser.error("give --data a folder that has tpcap/ and maps/")
    for group in options.sets:
        seeds, work = range(options.count or SETS[group]), partial(search_seed, group=group, data=options.data)
        times, solved = [], 0
        for seed, seconds, failure in results_of(work, seeds, options.jobs):
            times.append(seconds)
            solved += failure is None
            if failure:
                print(f"MISSED {group}:{seed} after {seconds:.1f} s: {failure}", flush=True)
        missed += len(seeds) - solved
        rows.append([group, f"{solved} of {len(seeds)}", *(f"{t:.2f} s" for t in np.percentile(times, (50, 99, 100)))])
    print(table(["Set", "Routes", "Median", "99th percentile", "Most"], rows))
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
