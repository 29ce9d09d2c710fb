"""`cca-planner paper`: the paper's experiments."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from cca_planner.formats.input_file import printable

_OURS = (
    "The car, start, goal, horizon and cost are the paper's. It gives no obstacles or bounds, so these are ours: the "
    "wall [49.75, 50.25] x [0, 40], the block [40, 60] x [0, 40], start speed 10 and steering 0, a free end speed, "
    "and the limits."
)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "paper",
        help="reproduce the paper's experiments",
        description=f"Solves the paper's problem with discrete, continuous and refined collision avoidance. {_OURS}",
    )
    parser.add_argument("--out", type=Path, default=Path("out/paper"), metavar="DIR", help="default: %(default)s")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    folder = options.out.expanduser()
    folder.mkdir(parents=True, exist_ok=True)

    from cca_planner.paper import figures as paper_figures
    from cca_planner.paper import problem as paper_problem
    from cca_planner.reports.outputs import trajectory_rows, write_rows
    from cca_planner.vehicle.model import Vehicle

    print(_OURS, "", "obstacle   method      closest approach    cost", sep="\n", flush=True)
    solutions, approaches, report = {}, {}, {}
    for name, obstacle in paper_problem.OBSTACLES.items():
        for method, parts in paper_problem.METHODS.items():
            try:
                solution = solutions[name, method] = paper_problem.solve(obstacle, parts)
            except paper_problem.UnsolvedError as error:
                print(f"cca-planner: {name}, {method}: {error}", file=sys.stderr)
                return 1
            approach = approaches[name, method] = paper_figures.closest_approach(solution.trajectory, obstacle)
            write_rows(folder / f"{name}_{method}.csv", trajectory_rows(Vehicle(), solution.trajectory))
            report[f"{name}_{method}"] = {
                "min_clearance": approach,
                "cost": solution.cost,
                "variables": solution.variables,
                "constraints": solution.constraints,
                "iterations": solution.iterations,
            }
            remark = "" if approach > 0.0 else "  collides"
            print(f"{name:<11}{method:<12}{approach:>14.3f} m{solution.cost:>8.3f}{remark}", flush=True)
    (folder / "report.json").write_text(json.dumps(report, indent=2) + "\n")
    paper_figures.write_swept_volume(folder / "swept_volume.png")
    paper_figures.write_comparison(folder / "discrete_vs_continuous.png", solutions, approaches)
    print()
    print(printable(f"wrote six CSV files, report.json, swept_volume.png and discrete_vs_continuous.png in {folder}"))
    return 0
