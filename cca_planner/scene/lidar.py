"""An ideal laser scanner, which measures all its beams at one instant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.perception.beams import Scan
from cca_planner.scene.rays import cast, is_inside
from cca_planner.scene.true_world import TrueWorld


@dataclass(frozen=True)
class Lidar:
    """Beams spread evenly about the sensor's heading. One that hits nothing reads +inf."""

    beams: int = 720
    field_of_view: float = 2.0 * math.pi
    range_max: float = 30.0
    #: The standard deviation of a range.
    noise: float = 0.0

    def __post_init__(self) -> None:
        if not 0.0 < self.field_of_view < math.inf:
            raise ValueError(f"field_of_view must be positive and finite, not {self.field_of_view}")

    def scan(
        self,
        field: ObstacleField | TrueWorld,
        time: float,
        sensor_pose: Sequence[float] | Floats,
        random: np.random.Generator | None = None,
    ) -> Scan:
        """A lidar with noise draws it from `random`, and raises ValueError without one."""
        x, y, yaw = map(float, sensor_pose)
        increment = self.field_of_view / self.beams
        angle_min = 0.5 * (increment - self.field_of_view)
        near = field.around(x, y, self.range_max, time)
        still, eyes = np.zeros((len(near.pieces), 2, 2)), np.zeros((self.beams, 4))
        ranges = cast(near.vertices, near.pieces, still, eyes, yaw + angle_min, increment)[0]
        ranges[ranges >= self.range_max] = math.inf
        if self.noise:
            if random is None:
                raise ValueError("a lidar with noise needs a random generator")
            ranges = np.maximum(ranges + random.normal(0.0, self.noise, self.beams), 0.0)
            ranges[ranges >= self.range_max] = math.inf
        if is_inside(*near):
            # As a real one reports that all is too near to measure.
            ranges[:] = -math.inf
        return Scan(ranges, angle_min, increment, 0.0, self.range_max)


def range_noise(seed: int) -> np.random.Generator:
    """The generator of a run's range noise, which is independent of its odometry's."""
    return np.random.default_rng([seed, 1])
