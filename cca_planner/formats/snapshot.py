"""A moment of a drive, written as a scenario."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.declaration import flatten
from cca_planner.geometry.field import X_MAX, X_MIN, Y_MAX, Y_MIN, ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, Pose

#: The nearest are written.
MOST_PIECES = 20_000


def snapshot_lines(
    settings: Settings, field: ObstacleField, time: float, start: Pose, speed: float, goal: Pose, path: Floats | None
) -> Iterator[str]:
    """Poses are of the base frame. Obstacles are written as they are predicted at `time`, and as if all were known."""
    vehicle, defaults = settings.vehicle, flatten(Settings())
    keys: dict[str, Any] = {name: value for name, value in flatten(settings).items() if value != defaults[name]}
    keys |= {"start": start, "start_speed": min(max(speed, -vehicle.max_reverse_speed), vehicle.max_speed)}
    keys |= {"goal": goal, "time_limit": 600} | ({} if path is None or len(path) < 2 else {"path": path.tolist()})
    for name, value in keys.items():
        yield f"{name}: {json.dumps(value)}\n"
    yield "obstacles:\n"
    low, high = field.pieces[:, [X_MIN, Y_MIN]], field.pieces[:, [X_MAX, Y_MAX]]
    away = np.hypot(*(np.clip(start[:YAW], low, high) - start[:YAW]).T)
    for obstacle in (each.at(time) for each in field.only(away.argsort().argsort() < MOST_PIECES).obstacles):
        for piece in obstacle.pieces:
            yield f"- {json.dumps(_item(obstacle, piece))}\n"


def _item(obstacle: Obstacle, piece: Piece) -> dict[str, Any]:
    item: dict[str, Any] = {"name": obstacle.name, "polygon": piece.vertices.tolist(), "radius": piece.radius}
    if piece.ellipse is not None:
        # Its drawn outline lies inside it by no more than this.
        slack = (piece.radius + math.sqrt(np.trace(piece.ellipse))) * (1.0 - math.cos(math.pi / 96))
        item |= {"polygon": piece.outline(96).tolist(), "radius": slack}
    if obstacle.moves:
        arm = np.mean(item["polygon"], axis=0) - obstacle.center
        velocity = obstacle.velocity + obstacle.yaw_rate * np.array([-arm[1], arm[0]])
        item |= {"velocity": velocity.tolist(), "yaw_rate": obstacle.yaw_rate}
    return item
