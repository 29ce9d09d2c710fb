"""The lidar and the odometry with which the benchmarks drive, unless they are asked for ideal ones."""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.judge.scene_file import Document
from cca_planner.scene.lidar_models import PRESETS
from cca_planner.simulation.drive import DriveOptions

REAL_LIDARS = ("hokuyo", "rplidar", "ld19")
#: As measured on a rover's raw wheel odometry. Each run draws the signs of the first two.
DRIFT, TURN_DRIFT, WANDER = 0.02, 0.04, 0.03
#: A delay (s) and noise of odometry (m) that every robot has.
USUAL_FLAWS = {"delay": 0.05, "noise": 0.001}
_MODEL_HELP = "default: the scene's own, or else the real ones in turn; all but ideal come with drifting odometry"


def add_lidar_arguments(parser: argparse.ArgumentParser, has_model: bool = False) -> None:
    """`has_model` says that the parser has --lidar-model already."""
    if not has_model:
        parser.add_argument("--lidar-model", choices=PRESETS, help=_MODEL_HELP)
    parser.add_argument("--exact-odometry", action="store_true", help="no drift, whatever the lidar")


def with_real_sensors(car: DriveOptions, scene: Document, turn: int, options: argparse.Namespace) -> DriveOptions:
    """`car` with the lidar whose `turn` it is, drift unless it has its own, and a localiser to keep the goal true.

    Only a robot that drives by its lidar gets them by default.
    """
    if car.sense != "lidar":
        return replace(car, lidar_model=options.lidar_model)
    model = options.lidar_model or (scene.get("lidar") or {}).get("model") or REAL_LIDARS[turn % len(REAL_LIDARS)]
    flaws = car.imperfections
    if model == "ideal" or options.exact_odometry or flaws.drift or flaws.turn_drift or flaws.wander:
        return replace(car, lidar_model=model)
    along, around = np.random.default_rng([20, turn]).choice([-1.0, 1.0], 2).tolist()
    flaws = replace(flaws, drift=along * DRIFT, turn_drift=around * TURN_DRIFT, wander=WANDER)
    return replace(car, imperfections=flaws, lidar_model=model, localise=True)
