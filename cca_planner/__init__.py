"""A local planner whose every plan is proved clear at every instant. docs/api.md says what is public.

The names here are imported on first use, so that a program pays only for what it takes.
"""

from typing import TYPE_CHECKING

from cca_planner import moved
from cca_planner.base.exports import lazy_exports

if TYPE_CHECKING:
    from cca_planner.control.pilot import Pilot
    from cca_planner.control.response import Command
    from cca_planner.formats.scenario import load_scenario
    from cca_planner.geometry.field import ObstacleField
    from cca_planner.geometry.obstacle import Obstacle, Piece
    from cca_planner.planning.cycle import Cycle
    from cca_planner.planning.planner import Planner
    from cca_planner.settings.planner import Settings
    from cca_planner.simulation.drive import DriveOptions, drive
    from cca_planner.vehicle.model import State, Vehicle

__all__ = [
    "Command",
    "Cycle",
    "DriveOptions",
    "Obstacle",
    "ObstacleField",
    "Piece",
    "Pilot",
    "Planner",
    "Settings",
    "State",
    "Vehicle",
    "drive",
    "load_scenario",
]
# Lightest first: a name is taken from the first module that has it.
_HOMES = (
    "geometry.obstacle",
    "geometry.field",
    "vehicle.model",
    "settings.planner",
    "control.pilot",
    "formats.scenario",
    "simulation.drive",
    "planning.planner",
)
__getattr__ = lazy_exports(__name__, _HOMES, __all__)
moved.install()
