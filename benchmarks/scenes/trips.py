"""Seeded rooms and corridors with furniture and no people. Each is built around a way that is left free."""

import math

import numpy as np
import shapely

from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.scenes.provoked import box
from benchmarks.scenes.robots import JACKAL, ROUND_ROBOT
from benchmarks.scenes.witnessed import CARS

_ROBOTS: tuple[Document, ...] = ({"vehicle": JACKAL, "clearance": 0.1}, ROUND_ROBOT, CARS[0])
_FREE = 0.6  # m to each side of the way
_WALL = 0.15

Layout = tuple[shapely.Polygon, list[tuple[float, float]]]


def trip_scene(number: int) -> Document:
    """Even numbers are a corridor with a bend, and odd ones two rooms with a door. The robots take turns."""
    generator = np.random.default_rng([22, number])
    floor, way = (_corridor, _rooms)[number % 2](generator)
    ring = shapely.get_coordinates(floor.buffer(_WALL / 2, join_style="mitre").exterior).round(4).tolist()
    walls = [{"name": "wall", "polygon": ring[at : at + 2], "radius": _WALL / 2} for at in range(len(ring) - 1)]
    (before_x, before_y), (x, y) = way[-2:]
    keys = {
        "goal": [x, y, math.atan2(y - before_y, x - before_x)],
        "goal_tolerance": {"position": 0.1, "yaw": 0.15},
        "obstacles": walls + _furniture(generator, floor, shapely.LineString(way).buffer(_FREE)),
    }
    return with_defaults(_ROBOTS[number // 2 % len(_ROBOTS)] | keys)


def _corridor(generator: np.random.Generator) -> Layout:
    half, bend, end = generator.uniform(0.9, 1.4), generator.uniform(5.0, 8.0), generator.uniform(4.0, 6.0)
    side = float(generator.choice([-1, 1]))
    middle = shapely.LineString([(-1.5, 0.0), (bend, 0.0), (bend, side * (end + 1.5))])
    way = [(0.0, 0.0), (bend - 0.7, 0.0), (bend, side * 0.7), (bend, side * end)]
    return middle.buffer(half, cap_style="flat", join_style="mitre"), way


def _rooms(generator: np.random.Generator) -> Layout:
    wall, door, half = generator.uniform(4.5, 6.0), generator.uniform(-1.3, 1.3), generator.uniform(0.55, 0.7)
    end, aside = wall + generator.uniform(4.5, 5.5), generator.uniform(-1.3, 1.3)
    rooms = [shapely.box(-1.5, -3.0, wall, 3.0), shapely.box(wall + 0.2, -3.0, end + 1.5, 3.0)]
    floor = shapely.union_all([*rooms, shapely.box(wall - 0.1, door - half, wall + 0.3, door + half)])
    return floor, [(0.0, 0.0), (1.0, 0.0), (wall - 1.0, door), (wall + 1.2, door), (end - 1.0, aside), (end, aside)]


def _furniture(generator: np.random.Generator, floor: shapely.Polygon, taken: shapely.Polygon) -> list[Document]:
    """Up to ten pieces: cabinets, of which a quarter are dark, bins, and the legs of tables and chairs."""
    items: list[Document] = []
    count, (left, bottom, right, top) = 0, floor.bounds
    for _ in range(400):
        kind = str(generator.choice(["cabinet", "bin", "table", "chair"]))
        sizes = {"cabinet": (0.35, 0.9), "bin": (0.3, 0.3), "table": (0.7, 1.2), "chair": (0.4, 0.4)}[kind]
        wide, deep = generator.permutation(sizes).tolist()
        x, y = round(generator.uniform(left, right), 3), round(generator.uniform(bottom, top), 3)
        room = shapely.box(x, y, x + wide, y + deep)
        if count == 10 or not floor.contains(room) or taken.intersects(room):
            continue
        count, taken = count + 1, taken.union(room)
        if kind == "cabinet":
            items.append(box(kind, x, x + wide, y, y + deep) | ({"dark": 0.8} if generator.random() < 0.25 else {}))
        elif kind == "bin":
            items.append({"name": kind, "circle": {"center": [x + wide / 2, y + deep / 2], "radius": wide / 2}})
        else:
            corners = shapely.get_coordinates(room.buffer(-0.025, join_style="mitre"))[:4].round(4).tolist()
            items += [{"name": f"{kind} leg", "circle": {"center": each, "radius": 0.025}} for each in corners]
    return items
