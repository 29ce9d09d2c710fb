"""Where a scene's moving obstacles are, as the oracle reads `velocity`, `yaw_rate` and `track`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from benchmarks.judge.scene_file import Document

Array = NDArray[Any]

#: A track that moves more than a metre in less than this time jumps: it is nowhere in between.
JUMP_TIME = 1e-3


@dataclass(frozen=True, eq=False)
class Mover:
    """One obstacle from `begins` to `ends`, between which it does not jump. Points are complex."""

    name: str
    geometry: Any
    radius: float
    pivot: complex
    #: How far its geometry extends from `pivot`.
    reach: float
    velocity: complex
    yaw_rate: float
    knots: Array
    offsets: Array
    begins: float
    ends: float

    def shifts(self, times: Array) -> Array:
        arc = (np.exp(1j * self.yaw_rate * times) - 1) / (1j * self.yaw_rate) if self.yaw_rate else times
        return self.velocity * arc + np.interp(times, self.knots, self.offsets)

    def odometer(self, times: Array) -> Array:
        """Between two times, none of its points travels farther than this grows."""
        along = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(self.offsets)))])
        return (abs(self.velocity) + abs(self.yaw_rate) * self.reach) * times + np.interp(times, self.knots, along)

    def as_it_sees(self, times: Array, points: Array) -> Array:
        """A row of points for each time, in the frame in which `geometry` stands still."""
        turned = np.exp(1j * self.yaw_rate * times)
        return (points - self.pivot - self.shifts(times)[:, None]) / turned[:, None] + self.pivot


def movers_of(item: Document, name: str, geometry: Any, radius: float, pivot: complex) -> list[Mover]:
    """An item of `obstacles` as a Mover for each stretch between its jumps; none if it is fixed."""
    velocity, yaw_rate = complex(*item.get("velocity", (0, 0))), item.get("yaw_rate", 0.0)
    if not (velocity or yaw_rate or "track" in item):
        return []
    track = np.array(item.get("track", [[0, 0, 0]]), dtype=float)
    knots, offsets = track[:, 0], track[:, 1] + 1j * track[:, 2]
    cuts = np.flatnonzero((np.diff(knots) < JUMP_TIME) & (np.abs(np.diff(offsets)) > 1.0)) + 1
    reach = float(np.abs(shapely.get_coordinates(geometry) @ np.array([1, 1j]) - pivot).max())
    begins, ends = [-math.inf, *knots[cuts]], [*knots[cuts - 1], math.inf]
    stretches = zip(np.split(knots, cuts), np.split(offsets, cuts), begins, ends, strict=True)
    return [Mover(name, geometry, radius, pivot, reach, velocity, yaw_rate, *stretch) for stretch in stretches]
