"""A simulated laser scanner."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import COUNT, RADIUS, ObstacleField, ellipse_at, place_piece
from cca_planner.geometry.gap import hull_gap
from cca_planner.perception.scans import Scan
from cca_planner.safety.hulls import room_for_sweeps, rough_gap, sweep_piece
from cca_planner.simulation.true_world import TrueWorld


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
        ranges = _cast(near.vertices, near.pieces, yaw + angle_min, increment, self.beams)
        ranges[ranges >= self.range_max] = math.inf
        if self.noise:
            if random is None:
                raise ValueError("a lidar with noise needs a random generator")
            ranges = np.maximum(ranges + random.normal(0.0, self.noise, self.beams), 0.0)
            ranges[ranges >= self.range_max] = math.inf
        if _is_inside(*near):
            # As a real one reports that all is too near to measure.
            ranges[:] = -math.inf
        return Scan(ranges, angle_min, increment, 0.0, self.range_max)


def range_noise(seed: int) -> np.random.Generator:
    """The generator of a run's range noise, which is independent of its odometry's."""
    return np.random.default_rng([seed, 1])


@inner
def _to_ellipse(x: float, y: float, xx: float, xy: float, yy: float, cos: float, sin: float) -> float:
    """The distance from the origin along (cos, sin) to the ellipse centred on (x, y)."""
    square = yy * cos * cos - 2.0 * xy * cos * sin + xx * sin * sin
    reach, aside = square - (x * sin - y * cos) ** 2, xx * yy - xy * xy
    if reach < 0.0 or square <= 0.0:
        return math.inf
    middle = (yy * x * cos - xy * (x * sin + y * cos) + xx * y * sin) / square
    return max(middle - math.sqrt(max(aside, 0.0) * reach) / square, 0.0) if middle > 0.0 else math.inf


@inner
def _to_edge(corners: Floats, tail: int, head: int, radius: float, cos: float, sin: float) -> float:
    """The same for an edge, moved outward by `radius`."""
    along_x, along_y = corners[head, 0] - corners[tail, 0], corners[head, 1] - corners[tail, 1]
    facing = cos * along_y - sin * along_x
    if facing >= 0.0:
        return math.inf
    outward = radius / math.hypot(along_x, along_y)
    x, y = corners[tail, 0] + outward * along_y, corners[tail, 1] - outward * along_x
    distance, share = (x * along_y - y * along_x) / facing, (x * sin - y * cos) / facing
    return distance if distance >= 0.0 and -1e-12 <= share <= 1.0 + 1e-12 else math.inf


@inner
def _bearings(corners: Floats, count: int, swelling: float) -> tuple[float, float]:
    """The first bearing and the width of a sector that holds the corners' hull ⊕ ball(swelling); 2π if it is near."""
    ahead, low, high = math.atan2(corners[0, 1], corners[0, 0]), 0.0, 0.0
    for corner in range(count):
        distance = math.hypot(corners[corner, 0], corners[corner, 1])
        if distance <= swelling:
            return 0.0, math.tau
        bearing = (math.atan2(corners[corner, 1], corners[corner, 0]) - ahead + math.pi) % math.tau - math.pi
        half = math.asin(swelling / distance) + 1e-9
        low, high = min(low, bearing - half), max(high, bearing + half)
    return (ahead + low, high - low) if high - low < math.pi else (0.0, math.tau)


@kernel("f8[:, ::1], f8[:, ::1]")
def _is_inside(vertices: Floats, pieces: Floats) -> bool:
    eye, swept = np.zeros((1, 2)), room_for_sweeps(pieces)
    for piece in range(len(pieces)):
        if rough_gap(pieces, piece, (0.0, 0.0, 0.0, 0.0), 0.0, 0.0) <= 0.0:
            count, ellipse, radius = sweep_piece(vertices, pieces, piece, 0.0, 0.0, swept)
            if hull_gap(eye, 1, swept, 0, count, ellipse)[0] < radius:
                return True
    return False


@kernel("f8[:, ::1], f8[:, ::1], f8, f8, i8")
def _cast(vertices: Floats, pieces: Floats, first_angle: float, increment: float, beams: int) -> Floats:
    ranges, corners = np.full(beams, math.inf), np.empty((len(vertices), 2))
    cosines, sines = np.empty(beams), np.empty(beams)
    for beam in range(beams):
        cosines[beam], sines[beam] = math.cos(first_angle + beam * increment), math.sin(first_angle + beam * increment)
    for piece in range(len(pieces)):
        place_piece(vertices, pieces, piece, 0.0, corners, 0)
        count, radius = int(pieces[piece, COUNT]), pieces[piece, RADIUS]
        xx, xy, yy = ellipse_at(pieces, piece, 0.0)
        xx, yy = xx + radius * radius, yy + radius * radius
        semi_major = math.sqrt(0.5 * (xx + yy) + math.hypot(0.5 * (xx - yy), xy))
        start, width = _bearings(corners, count, semi_major + 1e-9)
        # The sector may lie across the first beam, so it is tried a turn earlier too.
        start = (start - first_angle) % math.tau - math.tau
        while start <= beams * increment:
            first, last = math.ceil(start / increment), math.floor((start + width) / increment)
            for beam in range(max(first, 0), min(last + 1, beams)):
                cos, sin = cosines[beam], sines[beam]
                for corner in range(count):
                    rounded = _to_ellipse(corners[corner, 0], corners[corner, 1], xx, xy, yy, cos, sin)
                    straight = _to_edge(corners, corner, (corner + 1) % count, radius, cos, sin)
                    ranges[beam] = min(ranges[beam], rounded, straight)
            start += math.tau
    return ranges
