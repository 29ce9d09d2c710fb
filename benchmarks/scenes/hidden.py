"""Seeded scenes in which people step out from behind boxes, parked vans and the corners of walls."""

import numpy as np

from benchmarks.judge.scene_file import Document
from benchmarks.people.walks import HARDEST, PERSON_RADIUS, STEP, person, walk
from benchmarks.scenes.course import Course
from benchmarks.scenes.witnessed import CARS

#: Each cover's size along the course and away from it.
_COVERS = {"box": (1.2, 1.5), "parked van": (5.0, 2.0), "wall": (5.0, 5.0)}
_HIDDEN_SPEEDS = (1.0, 1.5, 2.0)
_WALL = 0.2  # m thick


def hidden_scene(seed: int) -> Document:
    """The car is CARS[seed % 3]. One to three people each wait behind a cover, then cross the course."""
    generator = np.random.default_rng([2, seed])
    course = Course(CARS[seed % len(CARS)], 12.0)
    hidden_speed = _HIDDEN_SPEEDS[seed // len(CARS) % len(_HIDDEN_SPEEDS)]
    obstacles: list[Document] = []
    # Meetings lie more than a cover's length apart, so nobody walks through one.
    for number, slot in enumerate(sorted(generator.permutation([4.0, 7.2, 10.4])[: generator.integers(1, 4)])):
        when, side = slot + generator.uniform(-0.1, 0.1), float(generator.choice([-1, 1]))
        kind, x = str(generator.choice(list(_COVERS))), course.nose(when)
        edge = course.car_width / 2 + course.car["clearance"] + generator.uniform(0.2, 1.0)
        obstacles.append(_cover(kind, number, x - PERSON_RADIUS - generator.uniform(0.1, 0.3), edge, side))
        # A careful car comes later than an unhindered one, and must be met too.
        when *= generator.choice([1.0, generator.uniform(1.0, 1.6)])
        speed, depth = 0.999 * hidden_speed * generator.uniform(0.7, 1.0), edge + generator.uniform(0.6, 1.1)
        sets_off = max(when - depth / speed - speed / HARDEST / 2, 0.5)
        wishes = [(sets_off, -1j * side * speed), (sets_off + (2 * depth + 3.0) / speed, 0j)]
        positions = complex(x, side * depth) + walk(wishes, HARDEST)
        obstacles.append(person(f"person {number}", STEP * np.arange(len(positions)), positions))
    return course.scene(obstacles) | {"safety": {"hidden_speed": hidden_speed}}


def _cover(kind: str, number: int, end: float, edge: float, side: float) -> Document:
    """Its corner nearest to the meeting is `end` along the course and `edge` beside it."""
    along, away = _COVERS[kind]
    outline = [(0, 0), (0, away), (-along, away), (-along, 0)]
    if kind == "wall":
        outline = [(0, 0), (0, away), (-_WALL, away), (-_WALL, _WALL), (-along, _WALL), (-along, 0)]
    return {
        "name": f"{kind} {number}",
        "polygon": [[round(end + x, 4), round(side * (edge + y), 4)] for x, y in outline],
    }
