"""Drives sets of scenes by the car's own sensors, and has the oracle say whether it touched anything while moving."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.harness.lidar_choice import add_lidar_arguments
from benchmarks.harness.markdown import table
from benchmarks.harness.sensing_runs import SETS, Result, run_case
from benchmarks.harness.workers import results_of
from benchmarks.scenes.crowds import RECORDINGS
from cca_planner.cli.scenario_command import add_set_argument
from cca_planner.formats.input_file import ScenarioError
from cca_planner.simulation.sense import SENSES

_NEEDS = {"crowds": [f"people/{name}.csv" for name in RECORDINGS], "buildings": ["maps/*.yaml"]}


def summary(results: Sequence[Result]) -> str:
    """A row for each set, and then one for each kind in a set."""
    rows, groups = [], {}
    for result in results:
        groups.setdefault(result.group, []).append(result)
    for result in results:
        if result.kind:
            groups.setdefault(f"{result.group}: {result.kind}", []).append(result)
    for name, group in groups.items():
        verdicts = [result.verdict for result in group]
        durations = [result.verdict.duration for result in group if result.arrived]
        slowdowns = [result.slowdown for result in group if math.isfinite(result.slowdown)]
        touches = [verdict.standing_touches for verdict in verdicts]
        rows.append(
            [
                name,
                f"{len(durations)} of {len(group)}",
                sum(bool(verdict.moving_contacts) for verdict in verdicts),
                f"{sum(touches)} in {np.count_nonzero(touches)} runs",
                f"{min(verdict.moving_clearance for verdict in verdicts):.3f} m",
                sum(bool(result.broken) for result in group),
                f"{np.median(durations):.1f} s" if durations else "",
                f"{np.median(slowdowns):.2f}× / {max(slowdowns):.2f}×" if slowdowns else "",
            ]
        )
    headings = ["Set", "Arrived", "Runs with contact while moving", "Touches while standing", "Nearest while moving"]
    return table([*headings, "Limits or model broken", "Median time", "Slowdown, median / worst"], rows)


def _cases(requests: Sequence[str], data: Path | None) -> list[tuple[str, int]]:
    cases = []
    for request in requests:
        group, _, selection = request.partition(":")
        if group not in SETS:
            raise ValueError(f"no set {group!r}; there are {', '.join(SETS)}")
        for pattern in _NEEDS.get(group, []):
            if not (data and any(data.glob(pattern))):
                raise ValueError(f"give --data a folder that has {pattern}")
        for part in (selection or f"0-{SETS[group] - 1}").split(","):
            match = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", part)
            if not (match and (seeds := range(int(match[1]), int(match[2] or match[1]) + 1))):
                raise ValueError(f"{part!r} is neither a seed nor a range such as 10-19")
            cases += [(group, seed) for seed in seeds]
    return list(dict.fromkeys(cases))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.sensing",
        description=__doc__,
        epilog="Exit status: 0 if every run arrived, within its limits and without contact while moving, else 1.",
    )
    parser.add_argument(
        "sets", nargs="+", metavar="SET[:CASES]", help=f"{', '.join(SETS)}; with seeds, as in hidden:0-9,42"
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder that holds people/ and maps/")
    parser.add_argument("--sense", choices=SENSES, help="default: lidar, and for half of the doors a costmap")
    parser.add_argument("--field-of-view", type=float, metavar="RAD", help="the lidar's, in place of each set's own")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the scene and the outputs of failed runs")
    parser.add_argument("--keep-all", action="store_true", help="with --out, keep those of every run")
    parser.add_argument("--quiet", action="store_true", help="print lines only for failed runs")
    add_lidar_arguments(parser)
    add_set_argument(parser)
    options = parser.parse_args(arguments)
    began, results = perf_counter(), []
    try:
        for result in results_of(partial(run_case, options=options), _cases(options.sets, options.data), options.jobs):
            results.append(result)
            if not (options.quiet and result.passed):
                print(result.line(), flush=True)
    except (ValueError, ScenarioError) as error:
        parser.error(str(error))
    print("", summary(results), f"\n{len(results)} runs in {perf_counter() - began:.0f} s", sep="\n")
    return 0 if all(result.passed for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
