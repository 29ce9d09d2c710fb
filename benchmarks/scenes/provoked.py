"""Seeded scenes of a hall in which someone in plain view waits to cross the robot's way. Points are complex."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document
from benchmarks.people.gait import Legs
from benchmarks.people.walks import HARDEST
from benchmarks.scenes.course import Course
from benchmarks.scenes.robots import JACKAL, ROUND_ROBOT
from benchmarks.scenes.witnessed import CARS

KINDS = (
    "leaves a wall",
    "small child",
    "trolley",
    "one of a group",
    "stands, then walks",
    "walker",
    "slim",
    "behind a pillar",
)
ROBOTS: tuple[Document, ...] = ({"vehicle": JACKAL, "clearance": 0.1}, CARS[1], ROUND_ROBOT, CARS[0])
FASTEST_WALK = 1.799
_HALL = 6.0  # m from the course to each wall


@dataclass(frozen=True)
class Part:
    """Of someone who is at the origin and faces along x: a disc, two legs, or a polygon grown by `radius`."""

    name: str
    points: tuple[complex, ...] = (0j,)
    radius: float = 0.0
    legs: Legs | None = None

    def places(self, start: complex, direction: complex, covered: Array, length: float) -> Array:
        """For each leg, or for the whole part, where its origin is when the body has `covered` so much."""
        return self.legs.places(start, direction, covered, length) if self.legs else (start + direction * covered)[None]

    @property
    def front(self) -> float:
        return max(point.real for point in self.points) + self.radius

    @property
    def half_width(self) -> float:
        return self.legs.half_width if self.legs else max(abs(point.imag) for point in self.points) + self.radius


@dataclass(frozen=True)
class Crossing:
    """A straight walk from rest to rest, whose time is left open."""

    kind: str
    parts: tuple[Part, ...]
    start: complex
    direction: complex
    length: float
    acceleration: float
    speed: float
    #: When the robot arrives, they mean to be this share of its width into its way.
    depth: float
    #: Whether they change their pace to keep the meeting.
    adapts: bool


def provoked_scene(seed: int) -> tuple[Document, Crossing]:
    """The scene without the one who crosses. Kinds take turns with every seed, and robots with every round of them."""
    generator = np.random.default_rng([21, seed])
    uniform, kind = generator.uniform, KINDS[seed % len(KINDS)]
    course = Course(ROBOTS[seed // len(KINDS) % len(ROBOTS)], 7.5)
    parts, side, walks = (
        _figure(generator, kind),
        float(generator.choice([-1, 1])),
        kind in ("walker", "behind a pillar"),
    )
    front, half_width = max(part.front for part in parts), max(part.half_width for part in parts)
    edge = course.car_width / 2 + course.car["vehicle"].get("footprint_radius", 0.0)
    aside = edge + front + (uniform(2.2, 3.0) if walks else course.car["clearance"] + uniform(0.15, 0.8))
    slant = {"leaves a wall": 0.0, "walker": uniform(-0.8, 0.3)}.get(kind, uniform(-0.2, 0.2))
    direction = complex(math.sin(slant), -side * math.cos(slant))
    meeting = course.nose(uniform(3.4, 4.0) if walks else uniform(2.6, 3.2)) + half_width
    start = meeting - direction * aside / math.cos(slant)

    obstacles = _hall(generator, course.length, meeting)
    if kind == "leaves a wall":
        # A wall, or a shelf that is short enough to be taken for something else.
        before, after, thick = (3.0, 3.0, 0.2) if generator.random() < 0.5 else (*uniform(0.5, 1.2, 2), 0.4)
        face = aside + front + uniform(0.01, 0.06)
        obstacles.append(box("wall", meeting - before, meeting + after, side * face, side * (face + thick)))
    elif kind == "one of a group":
        obstacles += _companions(generator, parts[0], start, direction)
    elif kind == "behind a pillar":
        half = uniform(0.2, 0.35)
        centre = start + direction * uniform(1.2, 1.7) - (half_width + 1.25 * half + uniform(0.08, 0.25))
        obstacles.append(box("pillar", centre.real - half, centre.real + half, centre.imag - half, centre.imag + half))
    length = (aside + 3.5) / math.cos(slant)
    acceleration, speed = min(uniform(0.9, 1.7), HARDEST), min(uniform(1.1, 2.0), FASTEST_WALK)
    crossing = Crossing(kind, parts, start, direction, length, acceleration, speed, uniform(0.0, 0.7), walks)
    return course.scene(obstacles) | {"time_limit": 20.0}, crossing


def box(name: str, x: float, other_x: float, y: float, other_y: float) -> Document:
    corners = [[x, y], [other_x, y], [other_x, other_y], [x, other_y]]
    return {"name": name, "polygon": np.round(corners, 4).tolist()}


def _figure(generator: np.random.Generator, kind: str) -> tuple[Part, ...]:
    """Where the kind leaves it open, half are seen as legs, and half as one disc, as in a coat."""
    uniform = generator.uniform
    if kind == "slim":
        return (Part("person", radius=uniform(0.13, 0.15)),)
    is_child = kind == "small child"
    if kind in ("leaves a wall", "small child", "one of a group") and generator.random() < 0.5:
        return (Part("person", radius=uniform(0.08, 0.12) if is_child else uniform(0.18, 0.28)),)
    legs = Legs.of(uniform(0.8, 1.2) if is_child else uniform(1.5, 1.95))
    person = Part("person", radius=legs.radius, legs=legs)
    if kind != "trolley":
        return (person,)
    back, nose, half = 0.55, 0.55 + uniform(0.7, 1.2), uniform(0.25, 0.35)
    corners = complex(back, -half), complex(nose, -half), complex(nose, half), complex(back, half)
    return Part("trolley", corners), person


def _companions(generator: np.random.Generator, like: Part, start: complex, direction: complex) -> list[Document]:
    """Two to four who stand shoulder to shoulder with the one who leaves, and stay."""
    items, spacing = [], 2.0 * like.half_width + generator.uniform(0.02, 0.15)
    for number, slot in enumerate([1j, -1j, -1 + 0.5j, -1 - 0.5j][: generator.integers(2, 5)]):
        facing = cmath.exp(1j * generator.uniform(0.0, math.tau))
        for place in like.places(start + direction * spacing * slot, facing, np.zeros(1), 1.0)[:, 0].tolist():
            circle = {"center": [round(place.real, 4), round(place.imag, 4)], "radius": like.radius}
            items.append({"name": f"companion {number}", "circle": circle})
    return items


def _hall(generator: np.random.Generator, length: float, meeting: float) -> list[Document]:
    """Four walls, with cupboards along two of them."""
    back, front = -3.0, max(length, meeting) + 4.0
    items = [box("back wall", back - 0.2, back, -_HALL, _HALL), box("front wall", front, front + 0.2, -_HALL, _HALL)]
    for side in (-1, 1):
        items.append(box("side wall", back, front, side * _HALL, side * (_HALL + 0.2)))
        for x in np.arange(back + generator.uniform(0.5, 3.0), front - 1.5, 4.0):
            items.append(box("cupboard", x, x + generator.uniform(0.6, 1.5), side * (_HALL - 0.5), side * _HALL))
    return items
