"""How time and memory grow with the size of the world, at the same density and on the same drive."""

import itertools
import math
import timeit
import tracemalloc
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from benchmarks.judge.scene_file import Document, read_scene
from benchmarks.scenes.transforms import moved_obstacle, write_scene
from cca_planner.formats.scenario import load_scenario, scenario_path
from cca_planner.geometry.field import ObstacleField
from cca_planner.simulation.drive import drive

_DRIVEN_SECONDS = 20.0


@dataclass(frozen=True)
class Cost:
    #: From the file to the packed obstacles: the best time of three, and the peak of what Python and NumPy allocate.
    loading_seconds: float
    loading_megabytes: float
    #: The first cycle holds the route search.
    first_cycle_ms: float
    median_cycle_ms: float


def measure(path: Path) -> Cost:
    scenario = load_scenario(path)
    seconds = min(
        timeit.repeat(lambda: ObstacleField(load_scenario(path).obstacles), "gc.enable()", repeat=3, number=1)
    )
    tracemalloc.start()
    ObstacleField(load_scenario(path).obstacles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cycles = drive(replace(scenario, time_limit=_DRIVEN_SECONDS)).cycle_ms
    return Cost(seconds, peak / 1e6, float(cycles[0]), float(np.median(cycles)))


def tiled_obstacles(scene: Document, count: int, folder: Path) -> Path:
    """A scene of polygons, with copies of its course laid all around it until it has `count` obstacles."""
    points = [corner for item in scene["obstacles"] for corner in item["polygon"]]
    size = np.ptp([*points, scene["start"][:2], scene["goal"][:2]], axis=0)
    along, across = size + 2 * np.ptp(scene["vehicle"]["footprint"], axis=0).max()
    steps = range(-math.ceil(count / len(scene["obstacles"])), math.ceil(count / len(scene["obstacles"])) + 1)
    shifts = sorted((complex(along * column, across * row) for column in steps for row in steps), key=abs)
    copies = (moved_obstacle(item, 0.0, shift) for shift in shifts for item in scene["obstacles"])
    path = folder / f"obstacles_{count}.yaml"
    write_scene(scene | {"obstacles": list(itertools.islice(copies, count))}, "none", path)
    return path


def tiled_map(columns: int, rows: int, folder: Path) -> tuple[Path, int]:
    """The shipped warehouse with its map repeated, and the number of cells."""
    scene = read_scene(scenario_path("warehouse"))
    description = yaml.safe_load(Path(scene["map"]).read_text())
    shades = np.tile(np.asarray(Image.open(Path(scene["map"]).parent / description["image"])), (rows, columns))
    Image.fromarray(shades).save(folder / description["image"])
    (folder / "tiled.yaml").write_text(yaml.safe_dump(description))
    path = folder / f"cells_{shades.size}.yaml"
    write_scene(scene | {"map": str(folder / "tiled.yaml")}, "none", path)
    return path, shades.size
