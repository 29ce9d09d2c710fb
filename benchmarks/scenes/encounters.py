"""Seeded scenes in which people and vehicles, who react to nothing, are timed to meet the unhindered car."""

import cmath
import math

import numpy as np
import shapely

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document
from benchmarks.people.walks import FASTEST, HARDEST, PERSON_RADIUS, STEP, person, place_at, track, walk
from benchmarks.scenes.course import Course
from benchmarks.scenes.witnessed import CARS

KINDS = ("crosses", "meets", "stops", "turns", "steps in")
_DURATIONS = (8.0, 10.0, 12.0)
#: Nothing heads nearer than this to the car's own direction, so nothing closes in from the lidar's blind 90°.
LEAST_ANGLE = math.radians(60)
#: Kept between any mover and the car at its start for the first seconds, and the car at its goal in the end.
START_ROOM, QUIET_START, GOAL_ROOM = 3.5, 1.0, 2.0
_ROWS = 600  # of STEP; more than any track has


def encounter_scene(seed: int) -> Document:
    """The car is CARS[seed % 3], on open ground, among one to five movers that never touch each other."""
    generator = np.random.default_rng([1, seed])
    course = Course(CARS[seed % len(CARS)], _DURATIONS[seed // len(CARS) % len(_DURATIONS)])
    movers: list[Document] = []
    taken: list[tuple[Array, float]] = []
    for _ in range(generator.integers(1, 6)):
        kind = str(generator.choice(KINDS))
        # A track cannot turn a shape, so only people turn.
        is_vehicle = kind in KINDS[:3] and generator.random() < 0.35
        for _ in range(200):
            item, positions, reach = _mover(generator, course, kind, is_vehicle, len(movers))
            positions = np.pad(positions, (0, _ROWS - len(positions)), mode="edge")
            apart = all(np.abs(positions - other).min() > reach + room for other, room in taken)
            if apart and _leaves_room(course, positions, reach):
                movers.append(item)
                taken.append((positions, reach))
                break
    return course.scene(movers) | {"lidar": {"range": max(30.0, 10.0 * course.car_length)}}


def _mover(
    generator: np.random.Generator, course: Course, kind: str, is_vehicle: bool, number: int
) -> tuple[Document, Array, float]:
    """An item of `obstacles`, its positions, and the radius of a circle around it."""
    when = generator.uniform(2.5, course.duration - 1.5)
    top = max(FASTEST, 0.75 * course.car["vehicle"]["max_speed"]) if is_vehicle else FASTEST
    speed, acceleration = top * generator.uniform(0.35, 1.0), generator.uniform(0.6, HARDEST)
    side, ramp = generator.choice([-1, 1]), speed / acceleration
    across = speed * cmath.exp(1j * side * generator.uniform(LEAST_ANGLE, math.pi - LEAST_ANGLE))
    oncoming = -speed * cmath.exp(1j * generator.uniform(-0.15, 0.15))
    wishes = {
        "crosses": [(0.0, across)],
        "meets": [(0.0, oncoming)],
        "stops": [(0.0, across), (when - ramp - generator.uniform(0, 1), 0j), (when + generator.uniform(1, 4), across)],
        "turns": [(0.0, oncoming), (when - generator.uniform(1.0, 3.0), across)],
        "steps in": [(when - ramp / 2 - (course.car_width / 2 + generator.uniform(0.6, 2.0)) / speed, across)],
    }[kind]
    if kind == "steps in":
        wishes = [(max(wishes[0][0], 0.5), across)]
    leaves = max(when, wishes[-1][0]) + generator.uniform(5, 8)
    positions = walk([*wishes, (leaves, 0j)], acceleration)
    aim = complex(course.nose(when), course.car_width * generator.uniform(-0.5, 0.5))
    positions += aim - place_at(positions, when)
    times = STEP * np.arange(len(positions))
    if not is_vehicle:
        return person(f"person {number} {kind}", times, positions), positions, PERSON_RADIUS
    half = complex(course.car_length, course.car_width) * generator.uniform(0.35, 0.55)
    corners = np.array([half, -half.conjugate(), -half, half.conjugate()]) * wishes[0][1] / speed
    outline = np.column_stack([corners.real, corners.imag]).round(4).tolist()
    item = {"name": f"vehicle {number} {kind}", "polygon": outline, "track": track(times, positions)}
    return item, positions, abs(half)


def _leaves_room(course: Course, positions: Array, reach: float) -> bool:
    body = shapely.Polygon(course.car["vehicle"]["footprint"])
    early, last = positions[: round(QUIET_START / STEP) + 1], positions[-1] - course.length
    return bool(
        body.distance(shapely.multipoints(np.column_stack([early.real, early.imag]))) >= START_ROOM + reach
        and body.distance(shapely.Point(last.real, last.imag)) >= GOAL_ROOM + reach
    )
