"""The sets of scenes that the benchmarks run, each case as a file that `cca-planner` and the oracle can read."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks.judge.scene_file import Document, read_scene, with_defaults
from benchmarks.scenes.transforms import write_scene
from benchmarks.scenes.witnessed import random_scene
from cca_planner.formats.shipped import scenario_path, shipped_names

SETS = ("tpcap", "barn", "scenarios", "shipped", "maps", "random")
RANDOM_SCENES = 500

# About the size of AgileX's LIMO, and of a pallet truck.
SMALL_ROBOT = {
    "wheelbase": 0.2,
    "footprint": [[0.26, 0.11], [-0.06, 0.11], [-0.06, -0.11], [0.26, -0.11]],
    "max_speed": 1.0,
    "max_reverse_speed": 0.5,
    "max_acceleration": 1.0,
    "max_deceleration": 2.0,
    "max_steering_angle": 0.48,
    "max_steering_rate": 2.0,
}
TRUCK = {
    "wheelbase": 0.8,
    "footprint": [[1.0, 0.3], [-0.2, 0.3], [-0.2, -0.3], [1.0, -0.3]],
    "max_speed": 2.0,
    "max_reverse_speed": 1.0,
    "max_acceleration": 1.5,
    "max_deceleration": 2.0,
    "max_steering_rate": 1.5,
}
_UP, _LEFT = math.pi / 2, math.pi
#: For each map, a car and the poses that it drives between.
_CROSSINGS = {
    "depot": (
        TRUCK,
        [([1.5, 1.5, 0], [28.5, 13, _UP]), ([2, 13.5, 0], [28.6, 2, -_UP]), ([28.5, 9, _LEFT], [19.7, 3, -_UP])],
    ),
    "limo": (
        SMALL_ROBOT,
        [([-0.2, 0.3, 0], [6, -2.8, 0]), ([0, -3, _UP], [2.5, 0.5, _UP]), ([5.5, -3.5, _LEFT], [0, 0, _LEFT])],
    ),
}


@dataclass(frozen=True)
class Case:
    """A file, a scene's keys or a random scene's seed. `number` is that in its name, or its place in the set."""

    group: str
    name: str
    number: int
    source: Path | Document | int

    def file(self, transform: str, folder: Path) -> Path:
        """The case as a file: its own if it has one and is not transformed, or else one written into `folder`."""
        path = folder / (self.name + ("" if transform == "none" else f"_{transform}") + ".yaml")
        if isinstance(self.source, Path):
            if transform == "none":
                return self.source
            write_scene(read_scene(self.source), transform, path)
        elif isinstance(self.source, dict):
            write_scene(self.source, transform, path)
        else:
            swapped = transform == "swap"
            write_scene(random_scene(self.source, swapped)[0], "none" if swapped else transform, path)
        return path


def cases_of(group: str, data: Path | None, scenarios: Path | None = None) -> list[Case]:
    """The cases of one of SETS. Raises FileNotFoundError, with what to do, if its files are not there."""
    if group == "random":
        return [random_case(seed) for seed in range(RANDOM_SCENES)]
    if group == "shipped":
        return [Case(group, name, number, scenario_path(name)) for number, name in enumerate(shipped_names())]
    if group == "scenarios":
        paths = _files(scenarios, "*.yaml", "--scenarios")
        return [Case(group, path.stem, number, path) for number, path in enumerate(paths)]
    if group == "maps":
        scenes = [
            (f"{name}_{index}", {"vehicle": car, "start": start, "goal": goal, "map": str(path.resolve())})
            for name, (car, crossings) in _CROSSINGS.items()
            for path in _files(data, f"maps/{name}.yaml", "--data")
            for index, (start, goal) in enumerate(crossings)
        ]
        rules = {"clearance": 0.05, "time_limit": 120}
        return [Case(group, name, number, with_defaults(keys | rules)) for number, (name, keys) in enumerate(scenes)]
    paths = _files(data, "tpcap/*.csv" if group == "tpcap" else "barn/*.yaml", "--data")
    cases = [Case(group, path.stem, int(re.sub(r"\D", "", path.stem) or 0), path) for path in paths]
    return sorted(cases, key=lambda case: case.number)


def random_case(seed: int) -> Case:
    return Case("random", f"random_{seed}", seed, seed)


def _files(folder: Path | None, pattern: str, option: str) -> list[Path]:
    paths = sorted(folder.glob(pattern)) if folder else []
    if not paths:
        raise FileNotFoundError(f"give {option} a folder that has {pattern}")
    return paths
