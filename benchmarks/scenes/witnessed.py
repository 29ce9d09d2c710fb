"""Seeded random scenes that have a solution by construction, without asking the planner.

A random drive, the witness, is made first. Obstacles are then packed around it, many of them close to it, and
traffic is sent across its path at times when it is elsewhere. The planner is given the scene and never the witness.
"""

import cmath
import math
from typing import Any

import numpy as np
import shapely

from benchmarks.judge.oracle import SPEED, STEERING, YAW, Array, T, World, X, Y, obstacle_geometry
from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.scenes.transforms import moved_obstacle


def _car(wheelbase: float, rear: float, front: float, width: float, *limits: float) -> Document:
    names = ("speed", "reverse_speed", "acceleration", "deceleration", "steering_angle", "steering_rate")
    footprint = [[front, width / 2], [-rear, width / 2], [-rear, -width / 2], [front, -width / 2]]
    return {"wheelbase": wheelbase, "footprint": footprint} | {
        f"max_{name}": limit for name, limit in zip(names, limits, strict=True)
    }


#: A 1:10 racer, a delivery robot and a van, each with its clearance and goal tolerance.
CARS: tuple[Document, ...] = (
    {
        "vehicle": _car(0.33, 0.1, 0.45, 0.3, 3.0, 1.0, 3.0, 4.0, 0.42, 3.0),
        "clearance": 0.03,
        "goal_tolerance": {"position": 0.05, "yaw": 0.05},
    },
    {"vehicle": _car(1.0, 0.3, 1.3, 0.8, 2.0, 1.0, 1.5, 2.0, 0.6, 1.5), "clearance": 0.1},
    {"vehicle": _car(3.3, 1.1, 4.3, 2.0, 8.0, 2.0, 2.0, 4.0, 0.6, 0.6), "clearance": 0.15},
)
#: The room that the witness has beyond the clearance, in car widths: from static obstacles, and from moving ones.
STATIC_SLACK, MOVING_SLACK = 0.1, 0.25
_QUIET_START = 5.0  # seconds in which nothing moving comes near the car at its start
_GEARS = ([1], [1], [1], [1, -1], [1, -1], [-1, 1], [-1, 1, -1], [1, -1, 1])


def random_scene(seed: int, swapped: bool = False) -> tuple[Document, Array]:
    """A scenario's keys, and the rows of a trajectory that solves it.

    The car is CARS[seed % 3], and a third of each car's scenes have moving obstacles. `swapped` exchanges start and
    goal among the same static obstacles; the witness is then retraced backwards, and traffic is drawn anew.
    """
    generator = np.random.default_rng(seed)
    scene = with_defaults(CARS[seed % len(CARS)])
    body = np.array(scene["vehicle"]["footprint"]) @ np.array([1, 1j])
    witness = _witness(generator, scene["vehicle"], float(np.ptp(body.real)))
    scene["obstacles"] = clutter(generator, witness, body, scene["clearance"])
    if swapped:
        witness = _retraced(witness, scene["vehicle"])
    scene["start"], scene["goal"] = witness[0, X : YAW + 1].tolist(), witness[-1, X : YAW + 1].tolist()
    scene["time_limit"] = float(math.ceil(60 + 2 * witness[-1, T]))
    if seed // len(CARS) % 3 == 2:
        scene["obstacles"] += traffic(generator, witness, body, scene)
    return scene, witness


def _witness(generator: np.random.Generator, vehicle: Document, length: float) -> Array:
    """One long leg, perhaps with short ones in the other gear, steering towards a new angle now and then."""
    gears = _GEARS[generator.integers(len(_GEARS))]
    acceleration, lock = 0.7 * vehicle["max_acceleration"], 0.9 * vehicle["max_steering_angle"]
    step = 0.04 * length / vehicle["max_reverse_speed"]
    inputs, steering, target = [], 0.0, 0.0
    for leg, gear in enumerate(gears):
        is_long = leg == gears.index(1)
        distance = length * (generator.uniform(6, 14) if is_long else generator.uniform(0.8, 2.2))
        cruise = vehicle["max_reverse_speed"] * (generator.uniform(0.8, 1.4) if is_long else 0.6)
        ramp = math.ceil(cruise / acceleration / step)
        for change in [1] * ramp + [0] * max(round(distance / cruise / step) - ramp, 0) + [-1] * ramp:
            if generator.random() < cruise * step / (1.5 * length):
                target = lock * np.clip(generator.normal(0, 0.7), -1, 1)
            rate = float(np.clip((target - steering) / step, *(0.8 * vehicle["max_steering_rate"] * np.array([-1, 1]))))
            inputs.append((gear * change * cruise / (ramp * step), rate))
            steering += rate * step
    return _rolled_out(np.array(inputs), step, vehicle["wheelbase"], generator.uniform(-math.pi, math.pi))


def _rolled_out(inputs: Array, step: float, wheelbase: float, yaw: float) -> Array:
    """By the trapezoidal rule on a grid fine enough for a micrometre a row."""
    parts = 200
    fine = np.repeat(inputs, parts, axis=0) * (step / parts)

    def integral(rates: Array) -> Array:
        return np.concatenate([[0], np.cumsum(rates[1:] + rates[:-1]) * (step / parts / 2)])

    speeds, steerings = np.vstack([[0, 0], np.cumsum(fine, axis=0)]).T
    yaws = yaw + integral(speeds * np.tan(steerings) / wheelbase)
    positions = integral(speeds * np.exp(1j * yaws))
    states = np.column_stack([positions.real, positions.imag, yaws, speeds, steerings])[::parts]
    return np.column_stack([step * np.arange(len(states)), states, np.vstack([inputs, [0, 0]])])


def _retraced(witness: Array, vehicle: Document) -> Array:
    """The same path from its end, slowly enough for reverse gear."""
    slower = max(1.0, witness[:, SPEED].max() / vehicle["max_reverse_speed"])
    rows = witness[::-1] * [slower, 1, 1, 1, -1 / slower, 1, 1 / slower**2, -1 / slower]
    rows[:, T] = rows[0, T] - rows[:, T]
    rows[:, STEERING + 1 :] = np.roll(rows[:, STEERING + 1 :], -1, axis=0)
    return rows


def clutter(generator: np.random.Generator, witness: Array, body: Array, clearance: float) -> list[Document]:
    length, width = float(np.ptp(body.real)), float(np.ptp(body.imag))
    corners = _positions(witness)[:, None] + np.exp(1j * witness[:, [YAW]]) * body
    steps = np.hstack([corners[:-1], corners[1:]])
    swept = shapely.union_all(shapely.convex_hull(shapely.multipoints(np.stack([steps.real, steps.imag], axis=-1))))
    low, high = np.reshape(swept.bounds, (2, 2)) + 2.5 * length * np.array([[-1], [1]])
    least = clearance + STATIC_SLACK * width

    def gap(item: Document) -> float:
        geometry, radius, _ = obstacle_geometry(item)
        return float(swept.distance(geometry) - radius)

    obstacles = []
    # Some are slid up against the witness's lane, the first of them around the goal and the start.
    anchors = [-1, -1, 0, *generator.integers(len(witness), size=generator.integers(8, 22))]
    for anchor in anchors:
        direction = cmath.exp(1j * generator.uniform(-math.pi, math.pi))
        shape, wanted = _shape(generator, length), least + width * generator.uniform(0, 0.5)
        distance = 0.3 * length
        while distance < 4 * length:
            item = moved_obstacle(shape, 0.0, corners[anchor].mean() + distance * direction)
            if (missing := wanted - gap(item)) <= 0:
                obstacles.append(item)
                break
            distance += max(missing, 0.03 * length)
    for _ in range(round(np.prod(high - low) / length**2 * generator.uniform(0.15, 0.4))):
        item = moved_obstacle(_shape(generator, length), 0.0, complex(*generator.uniform(low, high)))
        if gap(item) >= least:
            obstacles.append(item)
    return [obstacles[index] for index in generator.permutation(len(obstacles))]


def traffic(generator: np.random.Generator, witness: Array, body: Array, scene: Document) -> list[Document]:
    """Movers that cross the witness's path about when a faster car would be there."""
    length, least = float(np.ptp(body.real)), scene["clearance"] + MOVING_SLACK * float(np.ptp(body.imag))
    step, positions = witness[1, T], _positions(witness) - complex(*scene["start"][:2])
    waiting, resting = np.arange(0, _QUIET_START, step), np.arange(witness[-1, T], scene["time_limit"], step)
    times = np.concatenate([waiting, witness[:, T], resting])
    rows = np.concatenate([np.zeros(len(waiting), int), np.arange(len(witness)), np.full(len(resting), -1)])
    movers: list[Document] = []
    count = generator.integers(1, 5)
    while len(movers) < count:
        row = generator.integers(len(witness) // 5, len(witness))
        when = witness[row, T] * generator.uniform(0.3, 1.1)
        speed = scene["vehicle"]["max_speed"] * generator.uniform(0.1, 0.6)
        velocity = speed * cmath.exp(1j * generator.uniform(-math.pi, math.pi))
        yaw_rate = speed / (length * generator.uniform(5, 15)) * generator.choice([0, 0, 0, 0, -1, 1])
        travel = velocity * ((cmath.exp(1j * yaw_rate * when) - 1) / (1j * yaw_rate) if yaw_rate else when)
        shape = _shape(generator, 0.7 * length, ("box", "circle", "ellipse", "convex", "capsule"))
        item = moved_obstacle(shape, 0.0, complex(*witness[row, [X, Y]]) - travel)
        item["velocity"] = [float(velocity.real), float(velocity.imag)]
        if yaw_rate:
            item["yaw_rate"] = float(yaw_rate)
        world = World(scene | {"obstacles": [item]})
        if world.distances(times, positions[rows], witness[rows, YAW]).min() >= least:
            movers.append(item)
    return movers


_KINDS = ("box", "box", "circle", "circle", "ellipse", "convex", "convex", "ell", "cup", "wall", "capsule", "post")


def _shape(generator: np.random.Generator, length: float, kinds: tuple[str, ...] = _KINDS) -> Document:
    """An obstacle around the origin, at any angle, of about the car's `length` or less."""
    kind = generator.choice(kinds)
    along, across = (length * generator.uniform(0.12, [0.75, 0.45])).tolist()
    shape: dict[str, Any]
    if kind == "circle":
        shape = {"circle": {"center": [0, 0], "radius": across}}
    elif kind == "ellipse":
        shape = {"ellipse": {"center": [0, 0], "semi_axes": [along, across]}}
    elif kind == "capsule":
        shape = {"polygon": [[-along, 0], [along, 0]], "radius": across / 2}
    elif kind == "post":
        shape = {"polygon": [[0, 0]]}
    else:
        angles = np.sort(generator.uniform(0, 2 * math.pi, generator.integers(3, 9)))
        outlines: dict[str, Any] = {
            "box": [[1, 1], [-1, 1], [-1, -1], [1, -1]],
            "convex": 1.3 * np.column_stack([np.cos(angles), np.sin(angles)]),
            "ell": [[-1, -2], [2, -2], [2, -1.4], [-0.6, -1.4], [-0.6, 3], [-1, 3]],
            "cup": [[2, 3], [-1, 3], [-1, -3], [2, -3], [2, -2.6], [-0.7, -2.6], [-0.7, 2.6], [2, 2.6]],
            "wall": [[4, 0.03], [-4, 0.03], [-4, -0.03], [4, -0.03]],
        }
        shape = {"polygon": (np.array(outlines[kind]) * (along, across))[:: generator.choice([-1, 1])].tolist()}
    return moved_obstacle(shape, generator.uniform(-math.pi, math.pi), 0j)


def _positions(rows: Array) -> Array:
    return rows[:, X] + 1j * rows[:, Y]
