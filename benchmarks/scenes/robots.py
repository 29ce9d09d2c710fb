"""Seeded scenes for differential drives and for forks. Like the random scenes, each is built around a solution."""

import math

import numpy as np

from benchmarks.judge.oracle import YAW, Array, T, World, X
from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.scenes.transforms import moved_obstacle
from benchmarks.scenes.witnessed import clutter, traffic

_STEP = 0.05


def _box(rear: float, front: float, right: float, left: float) -> list[list[float]]:
    return [[front, left], [-rear, left], [-rear, -right], [front, -right]]


def _robot(footprint: list[list[float]], radius: float, *limits: float) -> Document:
    names = ("speed", "reverse_speed", "acceleration", "deceleration", "yaw_rate", "yaw_acceleration")
    return {"drive": "differential", "footprint": footprint, "footprint_radius": radius} | {
        f"max_{name}": limit for name, limit in zip(names, limits, strict=True)
    }


JACKAL = _robot(_box(0.21, 0.21, 0.165, 0.165), 0.0, 2.0, 0.5, 2.0, 3.0, 1.57, 4.0)
#: A scenario's keys for a robot that is 0.6 m across.
ROUND_ROBOT: Document = {"vehicle": _robot([[0, 0]], 0.3, 1.5, 0.5, 1.5, 2.0, 2.0, 3.0), "clearance": 0.05}
ROBOTS: dict[str, Document] = {
    "round": {
        "vehicle": _robot([[0, 0]], 0.2, 0.6, 0.3, 1.0, 1.5, 2.0, 3.0),
        "clearance": 0.03,
        "goal_tolerance": {"position": 0.05, "yaw": 0.05},
    },
    "long": {"vehicle": _robot(_box(0.9, 0.9, 0.3, 0.3), 0.0, 1.5, 0.8, 1.0, 1.5, 0.8, 1.0), "clearance": 0.08},
    "off-centre": {"vehicle": _robot(_box(0.15, 0.85, 0.2, 0.4), 0.0, 1.2, 0.5, 1.0, 2.0, 1.2, 2.0), "clearance": 0.05},
}


def _witness(generator: np.random.Generator, vehicle: Document, legs: list[tuple[float, float]]) -> Array:
    """Rows of t, x, y and yaw for legs of a signed length and a turn, each from rest to rest."""
    poses = [np.array([[0.0, 0.0, generator.uniform(-math.pi, math.pi)]])]
    for length, turn in legs:
        slowest = max(abs(length) / vehicle["max_reverse_speed"], abs(turn) / vehicle["max_yaw_rate"])
        shares = 0.5 - 0.5 * np.cos(np.linspace(0.0, math.pi, math.ceil(max(1.6 * slowest, 2.0) / _STEP) + 1))[1:]
        x, y, yaw = poses[-1][-1]
        points = (
            x + 1j * y + length * shares * np.sinc(turn * shares / math.tau) * np.exp(1j * (yaw + turn * shares / 2))
        )
        poses.append(np.column_stack([points.real, points.imag, yaw + turn * shares]))
    rows = np.vstack(poses)
    return np.column_stack([_STEP * np.arange(len(rows)), rows])


def _around(generator: np.random.Generator, scene: Document, witness: Array) -> Array:
    """Gives a scene the witness's ends and clutter, and returns points whose hull holds the body."""
    vehicle = scene["vehicle"]
    rim = vehicle["footprint_radius"] * np.exp(1j * np.arange(16) * math.pi / 8) / math.cos(math.pi / 16)
    body = np.unique((np.array(vehicle["footprint"]) @ np.array([1, 1j]))[:, None] + rim)
    scene["obstacles"] = clutter(generator, witness, body, scene["clearance"])
    scene["start"], scene["goal"] = witness[0, X : YAW + 1].tolist(), witness[-1, X : YAW + 1].tolist()
    scene["time_limit"] = float(math.ceil(60 + 2 * witness[-1, T]))
    return body


def robot_scene(seed: int) -> tuple[Document, Array]:
    """A scenario's keys and the poses of a solution. The robots take turns, and a third of the scenes have movers."""
    generator = np.random.default_rng([15, seed])
    scene = with_defaults(list(ROBOTS.values())[seed % len(ROBOTS)])
    vehicle, legs = scene["vehicle"], []
    length = float(np.ptp(np.array(vehicle["footprint"])[:, 0])) + 2.0 * vehicle["footprint_radius"]
    for _ in range(generator.integers(2, 6)):
        legs += [(0.0, generator.uniform(-math.pi, math.pi))] * int(generator.random() < 0.6)
        reverses = generator.random() < 0.15
        legs.append(
            (length * (-generator.uniform(0.8, 2) if reverses else generator.uniform(1.5, 5)), generator.normal(0, 0.8))
        )
    legs += [(0.0, generator.uniform(-math.pi, math.pi))] * int(generator.random() < 0.5)
    witness = _witness(generator, vehicle, legs)
    body = _around(generator, scene, witness)
    if seed // len(ROBOTS) % 3 == 2:
        scene["obstacles"] += traffic(generator, witness, body, scene)
    return scene, witness


def fork_scene(seed: int) -> tuple[Document, Array]:
    """Something stands between the tines at the goal; in a quarter of the scenes, at the start too.

    Odd seeds have a steered truck, and even ones a differential drive.
    """
    generator = np.random.default_rng([16, seed])
    tines, inside = generator.uniform(0.8, 1.2), generator.uniform(0.18, 0.3)
    side = [
        [-0.4, 0.45],
        [0.7, 0.45],
        [0.7, inside + 0.1],
        [0.7 + tines, inside + 0.1],
        [0.7 + tines, inside],
        [0.7, inside],
    ]
    vehicle = _robot([*side, *([x, -y] for x, y in side[::-1])], 0.0, 1.2, 0.6, 0.8, 1.5, 0.8, 1.2)
    steered = {"drive": "ackermann", "wheelbase": 0.8, "max_steering_angle": 0.9, "max_steering_rate": 1.2}
    vehicle |= {"footprint_shape": "outline"} | (steered if seed % 2 else {})
    scene = with_defaults({"vehicle": vehicle, "clearance": 0.03, "goal_tolerance": {"position": 0.04, "yaw": 0.03}})
    ends = [-1, 0][: 1 + (seed // 2 % 4 == 0)]
    while True:
        legs = [(-tines - 0.5, 0.0), (-1.5, 1.2), (1.5, 1.2)] * (len(ends) - 1)
        for _ in range(generator.integers(1, 4)):
            legs += [(0.0, generator.uniform(-2, 2))] * int(seed % 2 == 0 and generator.random() < 0.6)
            legs.append((generator.uniform(2, 6), generator.uniform(-1.5, 1.5)))
        witness = _witness(generator, vehicle, [*legs, (tines + generator.uniform(0.3, 1.5), 0.0)])
        loads = [_load(generator, tines, inside, witness[row]) for row in ends]
        world = World(scene | {"obstacles": loads})
        if world.distances(witness[:, T], witness[:, X] + 1j * witness[:, X + 1], witness[:, YAW]).min() >= 0.05:
            _around(generator, scene, witness)
            return scene | {"obstacles": scene["obstacles"] + loads}, witness


def _load(generator: np.random.Generator, tines: float, inside: float, row: Array) -> Document:
    """A post or a pallet's block, 5 to 12 cm from each tine."""
    half, back = inside - generator.uniform(0.05, 0.12), 0.7 + generator.uniform(0.08, 0.3)
    post = {"circle": {"center": [back + half, 0], "radius": half}}
    block = {"polygon": _box(-back, 0.7 + tines, half, half)}
    return moved_obstacle(post if generator.random() < 0.4 else block, row[YAW], complex(row[X], row[X + 1]))
