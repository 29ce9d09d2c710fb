"""A robot, a start, a goal and obstacles, from a scenario file, a TPCAP case or a shipped name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LONGEST_RUN, MOST_OBSTACLES, MOST_VERTICES, check_count
from cca_planner.formats.entry import Entry
from cca_planner.formats.input_file import ScenarioError
from cca_planner.formats.occupancy_map import OccupancyMap, load_map
from cca_planner.formats.path import read_path
from cca_planner.formats.sensors import CostmapKeys, LidarKeys, read_costmap, read_lidar
from cca_planner.formats.settings_file import apply_settings, setting_entries, topic_settings
from cca_planner.formats.shape import ShapeEntry, read_shape
from cca_planner.formats.shipped import scenario_path, shipped_names
from cca_planner.formats.tpcap import read_tpcap
from cca_planner.formats.track import MOST_TRACK_ROWS
from cca_planner.formats.yaml_file import read_yaml
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.perception.grids import exact_pieces, grid_pieces
from cca_planner.scene.tracks import TrackedObstacle
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose, State
from cca_planner.vehicle.path import end_of

__all__ = ["Scenario", "ScenarioError", "load_scenario", "scenario_from", "scenario_path", "shipped_names"]

_KEYS = ("start", "start_speed", "goal", "time_limit", "map", "obstacles", "lidar", "costmap")
_DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """Poses are those of the base frame. `obstacles` has one item for each of `shapes`, then one for the map.

    One with a track is a `TrackedObstacle`. An ObstacleField holds that where it is at time 0; its `at` follows it.
    """

    name: str
    settings: Settings
    start: Pose
    start_speed: float
    goal: Pose
    time_limit: float
    obstacles: tuple[Obstacle, ...] = ()
    shapes: tuple[ShapeEntry, ...] = ()
    map: OccupancyMap | None = None
    lidar: LidarKeys = field(default_factory=LidarKeys)
    costmap: CostmapKeys = field(default_factory=CostmapKeys)
    #: The settings that were given and mean nothing without topics.
    unused_settings: tuple[str, ...] = ()
    #: A global path to drive to the goal: rows of x and y, or of x, y and yaw.
    path: Floats | None = None

    @property
    def start_state(self) -> State:
        return State(*self.settings.vehicle.to_rear_axle(self.start), self.start_speed)

    @property
    def written(self) -> tuple[Obstacle, ...]:
        """`obstacles` without the map."""
        return self.obstacles if self.map is None else self.obstacles[:-1]

    @property
    def darkness(self) -> dict[Obstacle, float]:
        """For each obstacle that is dark, the share of a lidar's beams that it swallows."""
        return {each: shape.dark for each, shape in zip(self.obstacles, self.shapes, strict=False) if shape.dark}

    def refuse_tracks(self, why: str) -> None:
        """Raises ScenarioError if an obstacle has a track."""
        for obstacle in self.obstacles:
            if isinstance(obstacle, TrackedObstacle):
                raise ScenarioError(self.name, obstacle.name, f"has a track, {why}")

    @cached_property
    def solids(self) -> tuple[Obstacle, ...]:
        """What the robot can really touch: `obstacles`, with the map as its very cells and not as their cover."""
        if (grid := self.map) is None:
            return self.obstacles
        return *self.written, Obstacle("map", exact_pieces(grid.occupied, grid.resolution, grid.origin))


def load_scenario(name_or_path: str | Path, overrides: Mapping[str, Entry] | None = None) -> Scenario:
    """Reads a shipped name, a scenario file or a TPCAP `.csv`; `overrides` replace its settings. Or ScenarioError."""
    path = scenario_path(name_or_path)
    return scenario_from(read_tpcap(path) if path.suffix.lower() == ".csv" else read_yaml(path), path, overrides)


def scenario_from(
    document: Any, path: Path | str = "scenario", overrides: Mapping[str, Entry] | None = None
) -> Scenario:
    """The scenario of a file's keys, as plain dicts, lists and numbers. `path` names it, and is where `map` starts."""
    if isinstance(document, dict) and "image" in document and "goal" not in document:
        raise ScenarioError(path, "", "is a map, not a scenario: write a scenario with a goal, and name it under `map`")
    entries = Entry(document, path).keys()
    # `path` is also a group of settings.
    way = entries.pop("path") if not isinstance(document.get("path"), (dict, type(None))) else None
    written = setting_entries([entry for key, entry in entries.items() if key not in _KEYS], _KEYS)
    written |= overrides or {}
    settings = apply_settings(Settings(), written)
    Entry(document, path).keys(required=[] if way else ["goal"])

    def optional(key: str, default: object) -> Entry:
        return entries.get(key, Entry(default, path, key))

    vehicle = settings.vehicle
    start, guide = _pose(optional("start", [0, 0, 0])), None if way is None else read_path(way)
    goal = _pose(entries["goal"]) if guide is None or "goal" in entries else end_of(guide, vehicle, start[2])
    start_speed = optional("start_speed", 0.0).number()
    if not -vehicle.max_reverse_speed <= start_speed <= vehicle.max_speed:
        limits = f"from {0.0 - vehicle.max_reverse_speed:g} to {vehicle.max_speed:g} m/s"
        raise entries["start_speed"].expected(f"within the vehicle's limits, {limits}")
    time_limit = optional("time_limit", _DEFAULT_TIME_LIMIT).number(0.001, LONGEST_RUN)
    lidar, costmap = read_lidar(optional("lidar", None)), read_costmap(optional("costmap", None), vehicle)
    shapes = _shapes(optional("obstacles", None))
    obstacles = _obstacles(optional("obstacles", None), shapes)
    occupancy = None
    if optional("map", None).value is not None:
        occupancy = load_map(entries["map"].path())
        with entries["map"].blamed():
            pieces = grid_pieces(occupancy.occupied, occupancy.resolution, occupancy.origin)
        obstacles += (Obstacle("map", pieces),)
    name, unused = Path(path).stem, topic_settings(written)
    return Scenario(
        name,
        settings,
        start,
        start_speed,
        goal,
        time_limit,
        obstacles,
        shapes,
        occupancy,
        lidar,
        costmap,
        unused,
        guide,
    )


def _pose(entry: Entry) -> Pose:
    x, y, yaw = entry.numbers("x, y, yaw")
    return x, y, yaw


def _shapes(entry: Entry) -> tuple[ShapeEntry, ...]:
    items = [] if entry.value is None else entry.items()
    with entry.blamed():
        check_count(len(items), MOST_OBSTACLES, "items")
        shapes = tuple(map(read_shape, items))
        check_count(sum(len(shape.track.times) for shape in shapes if shape.track), MOST_TRACK_ROWS, "rows of tracks")
        check_count(sum(len(shape.points) for shape in shapes), MOST_VERTICES, "vertices")
    return shapes


def _obstacles(entry: Entry, shapes: tuple[ShapeEntry, ...]) -> tuple[Obstacle, ...]:
    obstacles = []
    for item, shape in zip(entry.items() if shapes else [], shapes, strict=True):
        with item.blamed():
            obstacles.append(shape.obstacle)
    return tuple(obstacles)
