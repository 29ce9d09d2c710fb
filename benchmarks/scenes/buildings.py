"""Seeded trips on occupancy maps, known to have a solution without asking the planner.

A disc that holds the car at any heading, with its clearance and room to spare, can slide from start to goal over
cells that are mapped as free. A car that can reverse can follow any such way, shunting where it must.
"""

import cmath
import math
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document, read_map, with_defaults
from benchmarks.scenes.cases import SMALL_ROBOT, TRUCK

CLEARANCE = 0.05
SPARE = 0.25  # car lengths, all round the disc
_ROOMY = 150.0  # m² of free floor, from which every other trip is the truck's
_LONGEST = 12.0  # seconds at top speed: on a large map, that is far enough apart
_map = cache(read_map)


def building_scene(seed: int, folder: Path) -> Document:
    """A trip on each of the folder's maps by turns. Raises ValueError if a map has no room for one."""
    keys, floor, ends, cell = _trip(seed, folder, SPARE)
    return keys | {"time_limit": math.ceil(45.0 + 2.0 * _steps(floor, *ends) * cell / keys["vehicle"]["max_speed"])}


def tight_trip(seed: int, folder: Path) -> Document:
    """The same, but the disc has no room to spare."""
    return _trip(seed, folder, 0.01)[0]


@cache
def _floor(path: Path, radius: float) -> Array:
    """The largest connected set of cells on which a disc can stand."""
    description, darkness = _map(path)
    free = darkness < description["free_thresh"]
    # Less a cell's diagonal: for the extent of the cell that is in the way, and for a step to the next centre.
    room = description["resolution"] * (ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] - math.sqrt(2))
    labels, count = ndimage.label(room >= radius)
    if not count:
        raise ValueError(f"{path} has no room for a trip")
    return labels == 1 + np.bincount(labels.ravel())[1:].argmax()


def _trip(seed: int, folder: Path, spare: float) -> tuple[Document, Array, tuple[complex, complex], float]:
    generator, paths = np.random.default_rng([4, seed]), sorted(folder.glob("*.yaml"))
    path = paths[seed % len(paths)]
    description, darkness = _map(path)
    cell, free = description["resolution"], darkness < description["free_thresh"]
    car = TRUCK if free.sum() * cell**2 >= _ROOMY and seed // len(paths) % 2 == 0 else SMALL_ROBOT
    body = np.array(car["footprint"]) @ np.array([1, 1j])
    floor = _floor(path, np.abs(body - body.mean()).max() + CLEARANCE + spare * np.ptp(body.real))
    ends = _ends(generator, floor, darkness > description["occupied_thresh"], _LONGEST * car["max_speed"] / cell)
    x, y, turn = description["origin"]
    poses = []
    for end in ends:
        yaw = generator.uniform(-math.pi, math.pi)
        base = complex(x, y) + (end + 0.5 + 0.5j) * cell * cmath.exp(1j * turn) - body.mean() * cmath.exp(1j * yaw)
        poses.append([float(base.real), float(base.imag), yaw])
    keys = {"vehicle": car, "clearance": CLEARANCE, "start": poses[0], "goal": poses[1], "map": str(path.resolve())}
    return with_defaults(keys), floor, ends, cell


def _ends(generator: np.random.Generator, floor: Array, occupied: Array, far: float) -> tuple[complex, complex]:
    """Two cells far apart, as column + i·row, and out of each other's sight if any such are found."""
    rows, columns = np.nonzero(floor)
    pairs = generator.choice(columns + 1j * rows, (2000, 2))
    apart = np.abs(pairs[:, 0] - pairs[:, 1])
    least = min(0.6 * apart.max(), far)
    pairs = pairs[(least <= apart) & (apart <= 1.7 * least)]
    for start, goal in pairs:
        line = np.linspace(start, goal, 2 * math.ceil(abs(goal - start)))
        if occupied[line.imag.round().astype(int), line.real.round().astype(int)].any():
            return start, goal
    return pairs[0, 0], pairs[0, 1]


def _steps(floor: Array, start: complex, goal: complex) -> int:
    """From cell to neighbouring cell, diagonals too."""
    reached, steps = np.zeros_like(floor), 0
    reached[int(start.imag), int(start.real)] = True
    while not reached[int(goal.imag), int(goal.real)]:
        reached, steps = ndimage.binary_dilation(reached, np.ones((3, 3)), 10, floor), steps + 10
    return steps
