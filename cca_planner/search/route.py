"""A path of the rear axle made of circular arcs, and of turns on the spot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.vehicle.model import Pose

# The columns of an array of arcs.
LENGTH, CURVATURE = 0, 1
# An arc this short is what rounding leaves of none.
NO_LENGTH = 1e-9
#: A turn on the spot is a forward arc of this curvature, to either side. Its tiny length only gives its angle.
SPIN = 1e5


@inner
def along(pose: Pose, length: float, curvature: float) -> Pose:
    """The pose after an arc of signed `length`."""
    x, y, yaw = pose
    half = 0.5 * length * curvature
    chord = 0.0 if abs(curvature) == SPIN else length if abs(half) < 1e-9 else length * math.sin(half) / half
    return x + chord * math.cos(yaw + half), y + chord * math.sin(yaw + half), yaw + 2.0 * half


@inner
def stretch_of(curvature: float, reach: float) -> float:
    """By how much an arc's length has to be multiplied to say how far it moves the body."""
    return max(SPIN * reach, 1.0) if abs(curvature) == SPIN else 1.0


@dataclass(frozen=True, eq=False)
class Route:
    """`start` is (3,) x, y, yaw. `arcs` is (n, 2), n ≥ 0: length, negative in reverse, and curvature tan δ / L."""

    start: Floats
    arcs: Floats

    @classmethod
    def of(cls, start: Sequence[float] | Floats, arcs: Sequence[Sequence[float]] | Floats) -> "Route":
        """The route with arcs of no length dropped and equal neighbours merged."""
        kept: list[list[float]] = []
        for length, curvature in np.asarray(arcs, dtype=float).reshape(-1, 2).tolist():
            if abs(length) <= NO_LENGTH:
                continue
            if kept and kept[-1][LENGTH] * length > 0.0 and abs((kept[-1][CURVATURE] - curvature) * length) < 1e-11:
                kept[-1][LENGTH] += length
            else:
                kept.append([length, curvature])
        return cls(np.array(start[:3], dtype=float), np.array(kept, dtype=float).reshape(-1, 2))

    @cached_property
    def distances(self) -> Floats:
        """(n + 1,): the distance driven, in either gear, up to each knot."""
        return np.concatenate([[0.0], np.cumsum(np.abs(self.arcs[:, LENGTH]))])

    @cached_property
    def knots(self) -> Floats:
        """(n + 1, 3): the poses between the arcs. Yaw is continuous."""
        poses = [(0.0, 0.0, float(self.start[2]))]
        for length, curvature in self.arcs.tolist():
            poses.append(along(poses[-1], length, curvature))
        return np.array(poses) + np.array([self.start[0], self.start[1], 0.0])

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    @property
    def end(self) -> Floats:
        return self.knots[-1]

    @cached_property
    def gears(self) -> Floats:
        """(n,): 1 forward, -1 in reverse, and 0 on the spot."""
        return np.sign(self.arcs[:, LENGTH]) * (np.abs(self.arcs[:, CURVATURE]) != SPIN)

    @property
    def reversals(self) -> int:
        return int(np.count_nonzero(np.diff(self.gears[self.gears != 0.0])))

    def gear_segments(self) -> list["Route"]:
        """The route cut at every change of gear, and around every turn on the spot."""
        cuts = [0, *(np.flatnonzero((np.diff(self.gears) != 0.0) | (self.gears[1:] == 0.0)) + 1), len(self.arcs)]
        return [Route(self.knots[a], self.arcs[a:b]) for a, b in pairwise(cuts) if b > a]

    def without_crumbs(self, shortest: float) -> "Route":
        """Two turns on the spot with a shorter drive between them become one."""
        arcs: list[list[float]] = []
        for arc in self.arcs.tolist():
            is_spin = abs(arc[CURVATURE]) == SPIN
            if is_spin and arcs[1:] and abs(arcs[-2][CURVATURE]) == SPIN and abs(arcs[-1][LENGTH]) < shortest:
                arcs.pop()
            if is_spin and arcs and abs(arcs[-1][CURVATURE]) == SPIN:
                turn = math.prod(arc) + math.prod(arcs.pop())
                arc[:] = abs(turn) / SPIN, math.copysign(SPIN, turn)
            arcs.append(arc)
        return Route.of(self.start, arcs)

    def backwards(self) -> "Route":
        """The same way from its end."""
        return Route.of(self.end, (self.arcs * np.where(self.gears[:, None], (-1.0, 1.0), (1.0, -1.0)))[::-1])

    def at(self, distances: Floats) -> Floats:
        """(m, 5): x, y, yaw, gear and curvature after driving each of `distances`, which are clipped to the route."""
        if not len(self.arcs):
            return np.tile([*self.start, 1.0, 0.0], (len(distances), 1))
        distances = np.clip(distances, 0.0, self.length)
        arc = np.minimum(np.searchsorted(self.distances, distances, side="right") - 1, len(self.arcs) - 1)
        gear, curvature = self.gears[arc], self.arcs[arc, CURVATURE]
        length = np.sign(self.arcs[arc, LENGTH]) * (distances - self.distances[arc])
        half = 0.5 * length * curvature
        chord = np.abs(gear) * length * np.sinc(half / np.pi)
        x, y, yaw = self.knots[arc].T
        return np.column_stack(
            [x + chord * np.cos(yaw + half), y + chord * np.sin(yaw + half), yaw + 2.0 * half, gear, curvature]
        )

    def sampled(self, spacing: float) -> Floats:
        """Rows as of `at`, no more than `spacing` apart, every knot among them."""
        even = np.linspace(0.0, self.length, math.ceil(self.length / spacing) + 1)
        return self.at(np.union1d(even, self.distances))
