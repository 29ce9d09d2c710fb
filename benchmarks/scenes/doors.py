"""Seeded doors, docks and aisles for small robots. Each is driven by lidar if its seed is even, else by costmap."""

import math

import numpy as np

from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.scenes.provoked import box
from benchmarks.scenes.transforms import turned_scene

KINDS = ("door", "start at a wall", "goal at a wall", "closed aisle", "closed doorway")
_LIMITS = {"max_reverse_speed": 0.4, "max_acceleration": 1.0, "max_deceleration": 1.5}
_DIFFERENTIAL = _LIMITS | {"drive": "differential", "max_yaw_rate": 1.2, "max_yaw_acceleration": 2.5}
_CELL = 0.05
# A cell stands out from the surface that it holds by up to its diagonal.
_CELL_ERROR = math.sqrt(2.0) * _CELL


def sense_of(seed: int) -> str:
    return ("lidar", "costmap")[seed % 2]


def door_scene(seed: int) -> Document:
    """Mirrored at random and turned by any angle. What closes a way leaves after 3 to 12 s."""
    generator = np.random.default_rng([23, seed])
    robot = _Robot(generator, _CELL_ERROR * (sense_of(seed) == "costmap"))
    layout = (_door, _start_at_wall, _goal_at_wall, _closed_aisle, _closed_doorway)[seed % len(KINDS)]
    keys = {
        "vehicle": robot.vehicle,
        "clearance": robot.clearance,
        "goal_tolerance": {"position": 0.1, "yaw": 0.1},
        "lidar": {"field_of_view": math.tau},
        "costmap": {"size": float(generator.choice([4.0, 6.0])), "resolution": _CELL},
        "time_limit": 70.0,
    }
    scene = with_defaults(keys | layout(generator, robot))
    return turned_scene(scene, generator.uniform(0.0, math.tau), bool(generator.integers(2)))


class _Robot:
    """A disc or a box that turns on the spot. `blur` is by how much its sensor may thicken a wall."""

    def __init__(self, generator: np.random.Generator, blur: float) -> None:
        self.half_width = round(generator.uniform(0.17, 0.34), 3)
        self.clearance, self.blur = float(generator.choice([0.02, 0.05, 0.1])), blur
        if generator.random() < 0.3:
            self.half_length = self.half_width
            body = {"footprint": [], "footprint_radius": self.half_width}
        else:
            self.half_length = round(self.half_width * generator.uniform(1.1, 1.5), 3)
            x, y = self.half_length, self.half_width
            body = {"footprint": [[x, y], [-x, y], [-x, -y], [x, -y]]}
        self.vehicle = _DIFFERENTIAL | body | {"max_speed": float(generator.choice([0.5, 0.8, 1.0]))}
        #: Half of the narrowest gap that it is asked to pass: 5 cm more than its clearances, and 10 cm at the least.
        self.half_gap = self.half_width + max(self.clearance + 0.025, 0.05) + blur


def _room(left: float, right: float, bottom: float, top: float) -> list[Document]:
    return [
        box("wall", left - 0.1, left, bottom, top),
        box("wall", right, right + 0.1, bottom, top),
        box("wall", left, right, bottom - 0.1, bottom),
        box("wall", left, right, top, top + 0.1),
    ]


def _partition(x: float, middle: float, half_gap: float) -> list[Document]:
    return [box("wall", x, x + 0.15, -3.0, middle - half_gap), box("wall", x, x + 0.15, middle + half_gap, 3.0)]


def _sometimes(generator: np.random.Generator, path: list[list[float]]) -> Document:
    return {"path": path} if generator.random() < 0.5 else {}


def _door(generator: np.random.Generator, robot: _Robot) -> Document:
    uniform = generator.uniform
    x, middle, end = uniform(1.3, 2.0), uniform(-1.0, 1.0), uniform(-1.0, 1.0)
    walls = _room(-1.5, x + 3.2, -3.0, 3.0) + _partition(x, middle, robot.half_gap + uniform(0.0, 0.08))
    path = [[0.0, 0.0], [x - 0.4, middle], [x + 0.55, middle], [x + 1.8, end]]
    keys = {"start": [0.0, 0.0, uniform(-1.5, 1.5)], "goal": [x + 1.8, end, uniform(-1.5, 1.5)], "obstacles": walls}
    return keys | _sometimes(generator, path)


def _start_at_wall(generator: np.random.Generator, robot: _Robot) -> Document:
    """The wall is ahead, behind or beside it, and often inside its clearance."""
    uniform, side = generator.uniform, int(generator.integers(3))
    # Where its sensor cannot tell the robot from a wall beside it, no motion can be proved clear.
    gap = uniform(0.01, 0.12) if side < 2 else robot.blur + uniform(0.04, 0.12)
    distance = gap + (robot.half_length if side < 2 else robot.half_width)
    start = [0.0, 0.0, (math.pi, 0.0, 0.5 * math.pi)[side]]
    goal = [uniform(1.0, 2.5), uniform(-1.0, 2.5), uniform(-math.pi, math.pi)]
    return {"start": start, "goal": goal, "obstacles": _room(-distance, 4.0, -3.0, 4.0)}


def _goal_at_wall(generator: np.random.Generator, robot: _Robot) -> Document:
    """It ends with its nose or its side to the wall, 3 to 10 cm outside its clearance."""
    uniform, is_nose = generator.uniform, generator.random() < 0.5
    x, y = uniform(1.5, 2.5), uniform(-1.0, 1.0)
    wall = x + (robot.half_length if is_nose else robot.half_width) + robot.clearance + uniform(0.03, 0.1)
    keys = {"start": [0.0, 0.0, uniform(-2.0, 2.0)], "goal": [x, y, 0.0 if is_nose else 0.5 * math.pi]}
    return keys | {"obstacles": _room(-1.5, wall, -3.0, 3.0)}


def _closed_aisle(generator: np.random.Generator, robot: _Robot) -> Document:
    """A cart stands in an aisle, and then leaves by its far end. There is a long way round."""
    uniform = generator.uniform
    half, x, leaves = robot.half_gap + uniform(0.1, 0.3), uniform(2.2, 3.0), uniform(3.0, 12.0)
    shelves = [box("shelf", 0.0, 4.0, half, half + 1.2), box("shelf", 0.0, 4.0, -half - 0.3, -half)]
    cart, out = box("cart", x, x + 0.6, -half + 0.15, half - 0.15), 5.6 - x
    cart["track"] = [[0, 0, 0], [leaves, 0, 0], [leaves + 1, 0.3, 0], [leaves + 5, out, 0], [leaves + 9, out, 2]]
    obstacles = [*_room(-2.0, 6.5, -half - 0.3, 3.5), *shelves, cart]
    return {"goal": [4.5, 0.0, 0.0], "path": [[0.0, 0.0], [4.5, 0.0]], "obstacles": obstacles}


def _closed_doorway(generator: np.random.Generator, robot: _Robot) -> Document:
    """Someone stands in the only door, and then walks off."""
    uniform = generator.uniform
    x, leaves = uniform(1.8, 2.5), uniform(3.0, 12.0)
    person = {"name": "person", "circle": {"center": [x + 0.07, 0.0], "radius": 0.2}}
    person["track"] = [[0, 0, 0], [leaves, 0, 0], [leaves + 1, 0.5, 0], [leaves + 2, 1.2, 0.5], [leaves + 4, 1.5, 2.4]]
    walls = _room(-1.5, x + 3.2, -3.0, 3.0) + _partition(x, 0.0, robot.half_gap + uniform(0.05, 0.15))
    return {"goal": [x + 2.0, 0.0, 0.0], "obstacles": [*walls, person]} | _sometimes(generator, [[0, 0], [x + 2.0, 0]])
