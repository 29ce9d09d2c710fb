"""`cca-planner plan`: one whole certified manoeuvre."""

import argparse
from typing import Any

from cca_planner.cli import scenario_command
from cca_planner.cli.precompile import load_with_notice


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plan",
        help="plan one whole manoeuvre from start to goal",
        description="Plans the whole way from start to goal at once, and certifies it.",
        epilog=scenario_command.EXIT_STATUS,
    )
    scenario_command.add_arguments(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    scenario, folder = scenario_command.prepare(options)

    from cca_planner.reports.outcome import NO_TRACKS, Outcome

    scenario.refuse_tracks(NO_TRACKS)
    load_with_notice()
    return scenario_command.finish(options, scenario, folder, Outcome.of_plan(scenario, options.patience))
