"""Our whole certified cycle against the published method and other peers, all measured in one run."""

import argparse
import importlib.util
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from tqdm import tqdm

from benchmarks.harness import scaling
from benchmarks.harness.markdown import table
from benchmarks.judge.oracle import Verdict, judge
from benchmarks.judge.scene_file import read_scene
from benchmarks.peers import published
from benchmarks.peers.loop import Peer, drive_peer
from benchmarks.scenes.cases import Case, cases_of
from cca_planner.base.arrays import Floats
from cca_planner.base.declaration import updated
from cca_planner.formats.scenario import Scenario, load_scenario, scenario_path
from cca_planner.planning.precompile import precompile
from cca_planner.reports import canvas
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.drive import drive

PARTS = ("ours", "published", "mppi", "data", "scaling")
_BASELINE, _OURS, _CONVERGED = "Published method (baseline)", "Ours", "Ours, solved to convergence"
_OUR_VARIANTS: dict[str, dict[str, object]] = {
    _OURS: {},
    "Ours, on IPOPT": {"solver.name": "ipopt"},
    _CONVERGED: {"solver.max_iterations": 300, "solver.tolerance": 1e-6},
}
_BARN_WORLDS = 10


@dataclass(frozen=True)
class Row:
    """One planner on one or more scenes."""

    name: str
    cycle_ms: Floats
    verdicts: list[Verdict]

    @property
    def median(self) -> float:
        return float(np.median(self.cycle_ms))

    @property
    def travel_time(self) -> float:
        return float(np.mean([verdict.duration for verdict in self.verdicts]))

    def cells(self) -> list[str]:
        tail = np.percentile(self.cycle_ms, 99)
        return [
            self.name,
            f"{self.median:.2f} ms",
            f"{tail:.1f} ms ({tail / self.median:.1f}×)",
            f"{sum(verdict.arrived for verdict in self.verdicts)} of {len(self.verdicts)}",
            f"{max(verdict.goal_error for verdict in self.verdicts):.2f} m",
            str(sum(verdict.contact for verdict in self.verdicts)),
            f"{min(verdict.clearance for verdict in self.verdicts):.3f} m",
            f"{self.travel_time:.2f} s",
        ]


_HEADINGS = ["Planner", "Median", "99th pct.", "Arrived", "Ends off by", "Contacts", "Least clearance", "Travel time"]


def ours(name: str, paths: Sequence[Path]) -> Row:
    cycles, verdicts = [], []
    for path in tqdm(paths, name, disable=None, leave=False):
        scenario = load_scenario(path)
        scenario = replace(scenario, settings=updated(scenario.settings, _OUR_VARIANTS[name]))
        run = drive(scenario)
        cycles.append(run.cycle_ms)
        verdicts.append(judge(path, trajectory_rows(scenario.settings.vehicle, run.trajectory)))
    return Row(name, np.concatenate(cycles), verdicts)


def peer(name: str, build: Callable[[Scenario], Peer], path: Path) -> Row:
    scenario = load_scenario(path)
    with tqdm(desc=name, unit=" cycles", disable=None, leave=False) as bar:
        trajectory, cycles = drive_peer(scenario, build(scenario), bar.update)
    return Row(name, cycles, [judge(path, trajectory_rows(scenario.settings.vehicle, trajectory))])


def _course_rows(path: Path, parts: Sequence[str]) -> Iterator[Row]:
    if "ours" in parts:
        yield from (ours(name, [path]) for name in _OUR_VARIANTS)
    if "published" in parts:
        yield peer(_BASELINE, lambda scenario: published.NlpPeer(scenario, published.theorem_3), path)
        yield peer(
            "Published method, IPOPT tuned",
            lambda scenario: published.NlpPeer(scenario, published.theorem_3, published.TUNED),
            path,
        )
        yield peer("Dual formulation", lambda scenario: published.NlpPeer(scenario, published.dual), path)
    if "mppi" in parts and importlib.util.find_spec("pytorch_mppi") is None:
        print("MPPI is left out: pip install pytorch-mppi", file=sys.stderr)
    elif "mppi" in parts:
        from benchmarks.peers.mppi import MppiPeer

        yield peer("MPPI (pytorch-mppi)", MppiPeer, path)


def _course_table(rows: list[Row]) -> str:
    medians = {row.name: row.median for row in rows}
    if _BASELINE not in medians:
        return table(_HEADINGS, [row.cells() for row in rows])
    cells = [[*row.cells(), f"{medians[_BASELINE] / row.median:.1f}×"] for row in rows]
    return table([*_HEADINGS, "Faster than the baseline"], cells)


def _quality(rows: list[Row]) -> str:
    times = {row.name: row.travel_time for row in rows}
    if _OURS not in times:
        return ""
    return f"Our travel time against the same loop solved to convergence: {times[_OURS] / times[_CONVERGED] - 1:+.1%}"


def _data_report(barn: list[Case], tpcap: list[Case], folder: Path) -> list[str]:
    worlds = [case.file("none", folder) for case in barn[:: max(len(barn) // _BARN_WORLDS, 1)]]
    rows = [ours(name, worlds) for name in (_OURS, _CONVERGED)]
    seconds, passed = [], 0
    for case in tqdm(tpcap, "TPCAP", disable=None, leave=False):
        scenario = load_scenario(path := case.file("none", folder))
        outcome = Outcome.of_plan(scenario)
        seconds.append(outcome.planning_seconds or 0.0)
        passed += judge(path, trajectory_rows(scenario.settings.vehicle, outcome.trajectory)).passed
    return [
        f"{len(worlds)} BARN worlds:",
        table(_HEADINGS, [row.cells() for row in rows]),
        _quality(rows),
        f"TPCAP `plan`: {passed} of {len(tpcap)}; median {np.median(seconds):.2f} s, worst {max(seconds):.2f} s",
    ]


def _scaling_table(path: Path, folder: Path) -> str:
    scene, rows = read_scene(path), []
    worlds = [
        [
            (f"{count:,} obstacles", scaling.tiled_obstacles(scene, count, folder))
            for count in (len(scene["obstacles"]), 1000, 10_000)
        ],
        [
            (f"{cells:,} cells", file)
            for file, cells in (scaling.tiled_map(*tiles, folder) for tiles in ((2, 4), (8, 10)))
        ],
    ]
    for series in worlds:
        previous = None
        for name, file in tqdm(series, "Scaling", disable=None, leave=False):
            costs = astuple(scaling.measure(file))
            texts = [
                f"{cost:.{digits}f} {unit}"
                for cost, digits, unit in zip(costs, "3102", ("s", "MB", "ms", "ms"), strict=True)
            ]
            if previous:
                texts = [
                    f"{text} ({now / before:.1f}×)" for text, now, before in zip(texts, costs, previous, strict=True)
                ]
            rows.append([name, *texts])
            previous = costs
    return table(["World", "Loading", "Peak memory in loading", "First cycle", "Median cycle"], rows)


def write_plot(path: Path, title: str, rows: list[Row]) -> None:
    """Each planner's cycle times: the median, the middle half, and from the 1st to the 99th percentile."""
    rows = sorted(rows, key=lambda row: -row.median)
    with canvas.house_style():
        figure = Figure(figsize=(9, 1.3 + 0.42 * len(rows)), layout="constrained")
        axes = figure.add_subplot(xscale="log")
        for place, row in enumerate(rows):
            color = canvas.FORWARD if row.name in _OUR_VARIANTS else canvas.OBSTACLE
            least, low, high, most = np.percentile(row.cycle_ms, [1, 25, 75, 99])
            axes.hlines([place] * 2, [least, low], [most, high], color, linewidths=[1.2, 7])
            axes.plot(row.median, place, "o", color=color, markerfacecolor="white", markersize=8, markeredgewidth=1.6)
            label = f"{row.median:.{1 if row.median < 100 else 0}f} ms"
            axes.annotate(label, (most, place), (8, 0), textcoords="offset points", va="center", color=color)
        axes.set_yticks(range(len(rows)), [row.name for row in rows], color=canvas.INK)
        axes.set(xlim=(None, 2.2 * axes.get_xlim()[1]), ylim=(-0.6, len(rows) - 0.4))
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.grid(False, axis="y")
        axes.set_xlabel("milliseconds per cycle: median, middle half, 1st to 99th percentile")
        axes.set_title(f"{title}: our whole certified cycle, and the peers' solver alone", weight="bold")
        figure.savefig(path, dpi=130)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--scenario", default="slalom", help="a forward course among polygons (default: slalom)")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder that holds barn/ and tpcap/")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="run only these parts")
    parser.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="for speed.png (default: out)")
    options = parser.parse_args(arguments)
    try:
        path = scenario_path(options.scenario)
        name = load_scenario(path).name
        data = [cases_of(group, options.data) for group in ("barn", "tpcap") if options.data and "data" in options.only]
        options.out.mkdir(parents=True, exist_ok=True)
        precompile()
        rows = list(_course_rows(path, options.only))
    except (ValueError, OSError) as error:
        parser.error(str(error))
    if rows:
        write_plot(options.out / "speed.png", name, rows)
        print(_course_table(rows), _quality(rows), f"Plot: {options.out / 'speed.png'}", sep="\n\n", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        if data:
            print("", *_data_report(data[0], data[1], Path(scratch)), sep="\n\n", flush=True)
        if "scaling" in options.only:
            print("\nIn brackets: against the row above.", _scaling_table(path, Path(scratch)), sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
