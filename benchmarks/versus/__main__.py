"""Our node against Nav2's MPPI and Regulated Pure Pursuit, with the same robot, lidar and path. It needs Nav2."""

import argparse
import importlib.util
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.harness.markdown import table
from benchmarks.versus.scenes import SETS, scenes_of
from cca_planner.planning.precompile import precompile
from cca_planner.ros.demo import private_environment

if TYPE_CHECKING:
    from benchmarks.versus.race import Result

_NAMES = ("ours", "MPPI", "RPP")
_MEASURES = ("Time (s)", "Jerk along (m/s³)", "Jerk across (m/s³)", "CPU a cycle (ms)", "Memory (MB)")
Runs = list[dict[str, "Result"]]


def _has_arrived(result: "Result") -> bool:
    return result.verdict.arrived and not result.verdict.moving_contacts


def _motion(runs: Runs, name: str, beside: str) -> list[float]:
    """Mean time and jerk, over the scenes in which both controllers arrive."""
    both = [run[name] for run in runs if all(_has_arrived(each) for key, each in run.items() if key in (name, beside))]
    return [*np.mean([(r.verdict.duration, r.jerk_along, r.jerk_across) for r in both] or [[np.nan] * 3], axis=0)]


def _figures(runs: Runs, name: str) -> list[float]:
    costs = np.mean([(run[name].milliseconds, run[name].memory) for run in runs], axis=0)
    return [*_motion(runs, name, "ours"), *costs]


def _row(group: str, runs: Runs, name: str) -> list[str]:
    """Where a controller misses scenes, ours on the remaining ones follows in brackets."""
    arrived = f"{sum(_has_arrived(run[name]) for run in runs)} of {len(runs)}"
    contacts = sum(bool(run[name].verdict.moving_contacts) for run in runs)
    cells = ["" if np.isnan(x) else f"{x:.{n}f}" for x, n in zip(_figures(runs, name), (1, 1, 1, 1, 0), strict=True)]
    if "ours" in runs[0] and cells[0] and (ours := _motion(runs, "ours", name)) != _motion(runs, "ours", "ours"):
        cells[:3] = (f"{theirs} ({own:.1f})" for theirs, own in zip(cells, ours, strict=False))
    return [f"{group}, {name}", arrived, str(contacts), *cells]


def _draw(sets: dict[str, Runs], names: Sequence[str], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 3.6), layout="constrained")
    places, height = np.arange(len(sets)), 0.8 / len(names)
    all_axes = figure.subplots(1, len(_MEASURES), sharey=True)
    for column, (axes, title) in enumerate(zip(all_axes, _MEASURES, strict=True)):
        for row, name in enumerate(names):
            values = [_figures(runs, name)[column] for runs in sets.values()]
            axes.barh(places + (row + 0.5) * height - 0.4, values, height, label=name)
        axes.set(title=title, yticks=places, yticklabels=list(sets), ylim=(len(sets) - 0.5, -0.5))
    all_axes[0].legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.versus", description=__doc__)
    parser.add_argument("--sets", nargs="*", choices=SETS, default=SETS)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder with barn/ and maps/")
    parser.add_argument("--scenes", type=int, default=3, metavar="N", help="at most so many of each set")
    parser.add_argument("--reactions", type=int, default=100, metavar="N", help="sudden boxes")
    parser.add_argument("--only", nargs="+", choices=_NAMES, default=_NAMES, help="controllers")
    parser.add_argument("--picture", type=Path, default=Path("out/versus.png"))
    options = parser.parse_args(arguments)
    if importlib.util.find_spec("nav2_msgs") is None:
        parser.error("Nav2 is not installed, or not sourced")
    try:
        scenes = {group: list(scenes_of(group, options.data, max(options.scenes, 1))) for group in options.sets}
    except FileNotFoundError as error:
        parser.error(str(error))
    private = private_environment()
    os.environ.clear()
    os.environ.update(private)
    import rclpy

    from benchmarks.versus.race import drive_scene
    from benchmarks.versus.reaction import reaction_times

    precompile()
    rclpy.init()
    sets: dict[str, Runs] = {group: [] for group in scenes}
    for group, runs in sets.items():
        for number, scene in enumerate(scenes[group]):
            runs.append(drive_scene(scene, options.only))
            for name, result in runs[-1].items():
                print(*_row(f"{group} {number}", runs[-1:], name), f"{result.verdict.goal_error:.2f} m off", flush=True)
    if sets:
        rows = [_row(group, runs, name) for group, runs in sets.items() for name in options.only]
        print("", table(["Set", "Arrived", "Contacts", *_MEASURES], rows), sep="\n")
        _draw(sets, options.only, options.picture)
    if options.reactions > 0:
        rows = [
            [
                name,
                str(len(times)),
                *(f"{1e3 * each:.0f}" for each in np.percentile(times or [np.nan], (50, 99), method="nearest")),
            ]
            for name, times in reaction_times(options.only, options.reactions).items()
        ]
        print("", table(["Reaction", "Trials", "Median (ms)", "99th percentile (ms)"], rows), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
