"""Seeded global paths that the car can drive, with loops, laps and cusps, and obstacles to drop on them."""

import math

import numpy as np
import shapely

from benchmarks.judge.movers import Array
from benchmarks.judge.path_oracle import arcs
from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.scenes.witnessed import CARS

KINDS = ("bends", "loop", "laps", "cusps")


def path_scene(seed: int, with_obstacles: bool = False) -> Document:
    """The car is CARS[seed % 3]. Bends go up to 90% of full lock, with a jump of curvature between any two."""
    random, scene = np.random.default_rng([8, seed]), with_defaults(CARS[seed % len(CARS)])
    vehicle = scene["vehicle"]
    length, width = np.ptp(vehicle["footprint"], axis=0).tolist()
    lock = 0.9 * math.tan(vehicle["max_steering_angle"]) / vehicle["wheelbase"]

    def bends(count: int, gear: float = 1.0, longest: float = 4.0) -> list[tuple[float, float]]:
        sizes, curvatures = random.uniform(0.8, longest, count), np.clip(random.normal(0, 0.6, count), -1, 1)
        return list(zip((gear * length * sizes).tolist(), (lock * curvatures).tolist(), strict=True))

    turn = float(random.choice([-1, 1]) * lock * random.uniform(0.5, 1.0))
    kind, lap = (
        KINDS[seed // len(CARS) % len(KINDS)],
        [(length * random.uniform(0.1, 3), 0), (math.pi / abs(turn), turn)],
    )
    pieces = {
        "bends": bends(7),
        "loop": [*bends(2), (random.uniform(1.5, 2.2) * math.pi / abs(turn), turn), *bends(2)],
        "laps": lap * 4,
        "cusps": [*bends(2), *bends(1, -1, 2), *bends(2), *bends(2, -1, 2), *bends(1)][
            2 * int(random.random() < 0.3) :
        ],
    }[kind]
    start = [0.0, 0.0, float(random.uniform(-math.pi, math.pi))]
    path = arcs(pieces, start, step=length * float(random.choice([0.03, 0.1, 0.3])))
    scene |= {
        "start": start,
        "goal": path[-1].tolist(),
        "path": path[:, : 2 + seed // 12 % 2].tolist(),
        "time_limit": 200,
    }
    return scene | {"obstacles": _dropped(random, path, length, width)} if with_obstacles else scene


def _dropped(random: np.random.Generator, path: Array, length: float, width: float) -> list[Document]:
    """One to three, on the path but clear of the car at its two ends."""
    obstacles: list[Document] = []
    ends = shapely.multipoints(path[[0, -1], :2])
    for _ in range(100):
        center, size = (
            path[random.integers(len(path)), :2] + random.normal(0, 0.2 * width, 2),
            width * random.uniform(0.1, 0.6),
        )
        if (
            len(obstacles) < 3
            and (not obstacles or random.random() < 0.03)
            and ends.distance(shapely.Point(center)) > 1.5 * length + size
        ):
            corners = center + size * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
            round_one = {"circle": {"center": center.tolist(), "radius": size}}
            obstacles.append(round_one if random.random() < 0.5 else {"polygon": corners.tolist()})
    return obstacles
