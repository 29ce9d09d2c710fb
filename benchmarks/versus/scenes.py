"""The scenes, and the global path that every controller is given in each."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.judge.oracle import Array
from benchmarks.judge.scene_file import Document, read_scene, with_defaults
from benchmarks.scenes.cases import cases_of
from benchmarks.scenes.encounters import encounter_scene
from benchmarks.scenes.robots import JACKAL
from cca_planner.formats.scenario import Scenario
from cca_planner.formats.shipped import scenario_path
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.route.job import search_route
from cca_planner.scene.tracks import TrackedObstacle

SETS = ("barn-car", "barn-differential", "depot", "slalom", "parking", "people")
# Nav2's own default, in metres and radians. No scene asks for less.
_TOLERANCE = 0.25
# Car widths by which a path keeps more than the clearance, if there is such a path.
_BERTHS = (0.4, 0.2, 0.1, 0.0)


def scenes_of(group: str, data: Path | None, count: int) -> Iterator[Document]:
    """At most `count`, from rest, with a lidar that sees all round."""
    for scene in _sources(group, data, count)[:count]:
        tolerance = {name: max(value, _TOLERANCE) for name, value in scene["goal_tolerance"].items()}
        lidar = {"beams": 720, "noise": 0.01, "range": 30.0}
        limit = min(scene["time_limit"], {"depot": 60, "slalom": 100, "parking": 50}.get(group, 30))
        yield scene | {"goal_tolerance": tolerance, "start_speed": 0.0, "lidar": lidar, "time_limit": limit}


def _sources(group: str, data: Path | None, count: int) -> list[Document]:
    if group == "people":
        return [encounter_scene(3 * number + 1) for number in range(count)]
    if group == "depot":
        return [each.source for each in cases_of("maps", data)[:3] if isinstance(each.source, dict)]
    if group in ("slalom", "parking"):
        names = ["slalom"] if group == "slalom" else ["reverse_parking", "parallel_parking"]
        return [read_scene(scenario_path(name)) for name in names]
    worlds = cases_of("barn", data)
    scenes = [read_scene(each.file("none", Path())) for each in worlds[:: max(len(worlds) // count, 1)]]
    return scenes if group == "barn-car" else [with_defaults(each | {"vehicle": JACKAL}) for each in scenes]


def global_path(scenario: Scenario, spacing: float) -> Array:
    """Rows of x, y and yaw, round what stands."""
    settings = scenario.settings
    field = ObstacleField(
        each for each in scenario.obstacles if not each.moves and not isinstance(each, TrackedObstacle)
    )
    exact = replace(settings.goal_tolerance, position=0.01, yaw=0.01)
    for berth in _BERTHS:
        wide = replace(settings, clearance=settings.clearance + berth * settings.vehicle.width, goal_tolerance=exact)
        if (route := search_route(wide, field, scenario.start_state, scenario.goal).route) is not None:
            return np.array([settings.vehicle.to_base(row) for row in route.sampled(spacing)])
    raise ValueError(f"{scenario.name} has no route")
