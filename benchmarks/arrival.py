"""Runs sets of scenes, has the oracle judge every run, and prints a line for each and a table."""

import argparse
import itertools
import math
import sys
import tempfile
import traceback
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.harness.lidar_choice import add_lidar_arguments, with_real_sensors
from benchmarks.harness.markdown import table
from benchmarks.harness.workers import results_of
from benchmarks.judge.oracle import Verdict, judge
from benchmarks.judge.scene_file import read_scene, with_defaults
from benchmarks.scenes.cases import SETS, Case, cases_of, random_case
from benchmarks.scenes.transforms import TRANSFORMS
from cca_planner.base.arrays import Floats
from cca_planner.cli.drive import add_car_arguments, drive_options
from cca_planner.cli.scenario_command import add_set_argument
from cca_planner.formats.input_file import ScenarioError, printable
from cca_planner.formats.scenario import load_scenario
from cca_planner.formats.settings_file import read_assignments
from cca_planner.planning.precompile import load_kernels
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import trajectory_rows, write_results
from cca_planner.simulation.drive import drive

_CRASHED = Verdict(math.nan, math.nan, False, 0.0, 0, 0.0, ())


@dataclass(frozen=True)
class Job:
    case: Case
    mode: str
    transform: str

    @property
    def row(self) -> str:
        """The row of the table that it counts in."""
        return f"{self.case.group}, {self.mode}" + ("" if self.transform == "none" else f", {self.transform}")


@dataclass(frozen=True)
class Result:
    job: Job
    status: str
    reason: str
    verdict: Verdict
    #: Wall time of all planning in the run.
    seconds: float = math.nan
    cycle_ms: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def arrived(self) -> bool:
        return self.verdict.arrived and self.status == "arrived"

    @property
    def passed(self) -> bool:
        return self.arrived and not self.verdict.faults

    def line(self) -> str:
        verdict, word = self.verdict, "ok" if self.passed else "UNSAFE" if self.verdict.faults else "MISSED"
        text = (
            f"{word:6} {self.job.row:22} {self.job.case.name:17} {verdict.duration:6.1f} s {verdict.reversals:3} rev"
            f"  clear {verdict.clearance:6.3f} m  wall {self.seconds:5.2f} s"
        )
        if len(self.cycle_ms):
            text += "  cycle {:.1f}/{:.1f}/{:.0f} ms".format(*np.percentile(self.cycle_ms, [50, 99, 100]))
        notes = [*verdict.faults, *([] if self.arrived else [f"{self.status}: {self.reason}"])]
        return printable("  ".join([text, *notes]))


def run_job(job: Job, options: argparse.Namespace, folder: Path) -> Result | None:
    """None for a scene that `plan` does not take."""
    path = job.case.file(job.transform, folder)
    overrides = read_assignments(options.set)
    scenario, scene = load_scenario(path, overrides), read_scene(path)
    for name, entry in overrides.items():  # the oracle judges by the same rules
        group, _, key = name.rpartition(".")
        (scene.setdefault(group, {}) if group else scene)[key] = entry.value
    if job.mode == "plan" and (scene.get("path") or any(item.get("track") for item in scene["obstacles"])):
        return None
    load_kernels()
    try:
        if job.mode == "plan":
            outcome = Outcome.of_plan(scenario)
        else:
            # By name, since the numbers of BARN's test worlds are all multiples of three.
            car = with_real_sensors(drive_options(options), scene, zlib.crc32(job.case.name.encode()), options)
            outcome = Outcome.of_drive(drive(scenario, car))
    except Exception as error:  # one crash must not lose the other cases
        traceback.print_exc()
        return Result(job, "crashed", repr(error), _CRASHED)
    verdict = judge(with_defaults(scene), trajectory_rows(scenario.settings.vehicle, outcome.trajectory))
    seconds = outcome.planning_seconds or float(outcome.cycle_ms.sum()) / 1000.0
    result = Result(job, outcome.status, outcome.reason, verdict, seconds, outcome.cycle_ms)
    if options.out and (options.keep_all or not result.passed):
        from cca_planner.reports.picture import write_picture

        (kept := folder / f"{path.stem}_{job.mode}").mkdir(exist_ok=True)
        write_results(kept, scenario, outcome)
        write_picture(kept / "picture.png", scenario, outcome)
    return result


def summary(results: Sequence[Result]) -> str:
    rows = []
    for name in dict.fromkeys(result.job.row for result in results):
        group = [result for result in results if result.job.row == name]
        arrivals = [result.verdict for result in group if result.arrived]
        faults = [{fault.split()[0].rstrip(":") for fault in result.verdict.faults} for result in group]
        cycles = np.concatenate([result.cycle_ms for result in group])
        seconds = [result.seconds for result in group if math.isfinite(result.seconds)] or [math.nan]
        rows.append(
            [
                name,
                f"{len(arrivals)} of {len(group)}",
                sum("contact" in kinds for kinds in faults),
                sum("clearance" in kinds for kinds in faults),
                sum(bool(kinds - {"contact", "clearance"}) for kinds in faults),
                f"{np.mean([verdict.duration for verdict in arrivals]):.1f} s" if arrivals else "",
                f"{np.mean([verdict.reversals for verdict in arrivals]):.1f}" if arrivals else "",
                f"{np.median(seconds):.2f} / {max(seconds):.1f} s",
                "{:.1f} / {:.1f} ms".format(*np.percentile(cycles, [50, 99])) if len(cycles) else "",
            ]
        )
    headings = ["Set", "Arrived", "Contacts", "Too near", "Limits or model broken", "Mean duration", "Mean reversals"]
    return table([*headings, "Planning, median / worst", "Cycle, median / 99th"], rows)


def case_table(results: Sequence[Result]) -> str:
    rows = [
        [
            f"{result.job.case.name} ({result.job.row})",
            "yes" if result.arrived else "no",
            f"{result.verdict.duration:.1f} s",
            result.verdict.reversals,
            f"{result.verdict.clearance:.3f} m",
            f"{result.seconds:.2f} s",
        ]
        for result in results
    ]
    return table(["Case", "Arrived", "Duration", "Reversals", "Least clearance", "Planning"], rows)


def _jobs(options: argparse.Namespace) -> list[Job]:
    jobs = []
    for request in options.sets:
        group, _, selection = request.partition(":")
        if group not in SETS:
            raise ValueError(f"no set {group!r}; there are {', '.join(SETS)}")
        cases = cases_of(group, options.data, options.scenarios)
        if selection:
            cases = [case for part in selection.split(",") for case in _selected(cases, part)]
        modes = options.mode or (["plan", "drive"] if group == "tpcap" else ["drive"])
        transforms = TRANSFORMS if "all" in options.transform else options.transform or ["none"]
        jobs += [Job(case, mode, transform) for mode, transform, case in itertools.product(modes, transforms, cases)]
    return jobs


def _selected(cases: list[Case], part: str) -> list[Case]:
    """The cases that a name, a number or an inclusive range such as 10-19 stands for."""
    first, _, last = part.partition("-")
    numbers = range(int(first), int(last or first) + 1) if (first + last).isdecimal() and first else range(0)
    if cases[0].group == "random" and numbers:
        return [random_case(seed) for seed in numbers]
    if not (chosen := [case for case in cases if case.name == part or case.number in numbers]):
        raise ValueError(f"{cases[0].group} has no case {part!r}")
    return chosen


def _results(jobs: list[Job], options: argparse.Namespace, folder: Path) -> Iterator[Result]:
    return filter(None, results_of(partial(run_job, options=options, folder=folder), jobs, options.jobs))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.arrival", description=__doc__, epilog="Exit status: 0 if every run passed, else 1."
    )
    parser.add_argument(
        "sets",
        nargs="+",
        metavar="SET[:CASES]",
        help=f"{', '.join(SETS)}; with cases by name, number or range, as in random:0-49 or tpcap:7,19",
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder that holds tpcap/, barn/ and maps/")
    parser.add_argument("--scenarios", type=Path, metavar="DIR", help="the scenario files of the set `scenarios`")
    parser.add_argument("--mode", action="append", choices=("drive", "plan"), help="default: drive, and both for tpcap")
    parser.add_argument(
        "--transform", action="append", default=[], choices=(*TRANSFORMS, "all"), help="may be repeated"
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes; timings want 1")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the scene files, and the outputs of failed runs")
    parser.add_argument("--keep-all", action="store_true", help="with --out, keep the outputs of every run")
    parser.add_argument("--case-table", action="store_true", help="also print a table with a row for each run")
    parser.add_argument("--quiet", action="store_true", help="print lines only for failed runs")
    add_set_argument(parser)
    add_car_arguments(parser)
    add_lidar_arguments(parser, has_model=True)
    options = parser.parse_args(arguments)
    began, results = perf_counter(), []
    try:
        jobs = _jobs(options)
        drive_options(options)
    except (ValueError, FileNotFoundError) as error:
        parser.error(str(error))
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for result in _results(jobs, options, folder):
                results.append(result)
                if not (options.quiet and result.passed):
                    print(result.line(), flush=True)
        except ScenarioError as error:
            parser.error(str(error))
    if options.case_table:
        print("", case_table(results), sep="\n")
    print("", summary(results), f"\n{len(results)} runs in {perf_counter() - began:.0f} s", sep="\n")
    return 0 if all(result.passed for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
