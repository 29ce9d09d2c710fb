"""`cca-planner drive`: the node's loop against the simulated robot."""

import argparse
import importlib.util
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cca_planner.base.declaration import SettingError, declarations
from cca_planner.cli import scenario_command
from cca_planner.cli.precompile import load_with_notice
from cca_planner.formats.input_file import ScenarioError, printable
from cca_planner.scene.lidar_models import PRESETS
from cca_planner.simulation.imperfections import Imperfections
from cca_planner.simulation.sense import SENSES, Sense

if TYPE_CHECKING:
    from cca_planner.planning.cycle import Cycle
    from cca_planner.simulation.drive import DriveOptions

_MORE_FLAWS = (
    "speed_gain",
    "speed_lag",
    "dead_band",
    "brakes",
    "slope",
    "drift",
    "turn_drift",
    "wander",
    "centres",
    "held_from",
    "held_for",
)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "drive",
        help="drive a scenario in closed loop",
        description="Runs the node's receding-horizon loop against a simulated robot, in simulated time.",
        epilog=scenario_command.EXIT_STATUS,
    )
    scenario_command.add_arguments(parser)
    add_car_arguments(parser).add_argument(
        "--command",
        choices=("twist", "ackermann"),
        help="what the robot takes; only with ackermann can it steer while standing (sets vehicle.steers_at_rest)",
    )
    parser.set_defaults(run=run)


def add_car_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("the simulated robot (by default it is the planner's model, and sees everything)")
    group.add_argument("--delay", type=float, default=0.0, metavar="S", help="seconds until it acts on a command")
    group.add_argument("--steering-lag", type=float, default=0.0, metavar="S", help="time constant of its steering")
    group.add_argument(
        "--noise", type=float, default=0.0, metavar="M", help="standard deviation of odometry's position"
    )
    group.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the noise of odometry and lidar")
    group.add_argument("--slip", action="store_true", help="let its tyres slip; needs commonroad-vehicle-models")
    for name in _MORE_FLAWS:
        flaw, flag = declarations(Imperfections)[name], "--" + name.replace("_", "-")
        kind: dict[str, Any] = {"action": "store_true"} if flaw.default is False else {"type": float, "metavar": "X"}
        unit = f" [{flaw.unit}]" if flaw.unit else ""
        group.add_argument(flag, default=flaw.default, help=flaw.description + unit, **kind)
    group.add_argument(
        "--sense",
        choices=SENSES,
        help="what the planner gets: obstacles with their velocity (told, the default), their outlines alone, "
        "a lidar's scans, or a rolling costmap",
    )
    group.add_argument("--lidar", action="store_true", help="the same as --sense lidar")
    group.add_argument("--lidar-model", choices=PRESETS, help="the lidar's preset, in place of the scenario's")
    group.add_argument("--localise", action="store_true", help="keep the goal in its true place while odometry drifts")
    group.add_argument(
        "--uncompensated", action="store_true", help="do not tell the planner the delay, the lags and the dead band"
    )
    return group


def drive_options(options: argparse.Namespace) -> "DriveOptions":
    """From the arguments of `add_car_arguments`, or ScenarioError."""
    from cca_planner.simulation.drive import DriveOptions

    if options.slip and importlib.util.find_spec("vehiclemodels") is None:
        raise ScenarioError("--slip", "", "needs a package that is missing: pip install commonroad-vehicle-models")
    if options.lidar and options.sense not in (None, "lidar"):
        raise ScenarioError("--lidar", "", f"means --sense lidar, and cannot go with --sense {options.sense}")
    try:
        flaws = Imperfections(**{name: getattr(options, name) for name in declarations(Imperfections)})
    except SettingError as error:
        raise ScenarioError("--" + error.name.replace("_", "-"), "", error.problem) from None
    sense: Sense = options.sense or ("lidar" if options.lidar else "told")
    if options.lidar_model and sense not in ("lidar", "costmap"):
        raise ScenarioError("--lidar-model", "", "needs --lidar or --sense costmap")
    return DriveOptions(
        flaws, not options.uncompensated, sense=sense, lidar_model=options.lidar_model, localise=options.localise
    )


def run(options: argparse.Namespace) -> int:
    # A file's `car_obeys: ackermann_cmd` would otherwise win over --command twist.
    steers = options.command == "ackermann"
    command = ["car_obeys=cmd_vel", f"vehicle.steers_at_rest={steers}"] if options.command else []
    scenario, folder = scenario_command.prepare(options, *command)
    car = replace(drive_options(options), patience=options.patience)

    from cca_planner.reports.outcome import Outcome
    from cca_planner.simulation.drive import drive

    load_with_notice()
    goal = scenario.settings.vehicle.to_rear_axle(scenario.goal)
    with scenario_command.progress_bar(printable(scenario.name), 1.0, "{percentage:3.0f}%") as bar:
        travelled, place = 0.0, scenario.start_state[:2]

        def show(time: float, cycle: "Cycle") -> None:
            nonlocal travelled, place
            state = cycle.plan.state_at(time)
            travelled, place = travelled + math.dist(place, state[:2]), state[:2]
            share = travelled / (travelled + math.dist(place, goal[:2]) + 1e-9)
            bar.set_postfix_str(printable(f"{time:.1f} s, {state.speed:.1f} m/s, {cycle.reason}"), refresh=False)
            bar.update(max(share - bar.n, 0.0))

        result = drive(scenario, car, None if bar.disable else show)
    return scenario_command.finish(options, scenario, folder, Outcome.of_drive(result))
