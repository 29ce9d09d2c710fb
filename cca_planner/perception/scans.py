"""What stands around one sensor, remembered from its beams."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import Beams, Mounting, Scan, scan_beams
from cca_planner.perception.cells import DEPTH, RADIUS, CellMemory
from cca_planner.perception.outlines import within

__all__ = ["Scan", "ScanMemory"]

#: Past this many remembered cells, the farthest are forgotten.
MOST_SCAN_CELLS = 400_000

# In cells.
_TRACE_STEP, _BODY_PADDING = 0.6, 1.5


class ScanMemory:
    """What a sensor has seen within `reach`, until it sees through it. See `CellMemory` for the pieces.

    Neighbouring returns up to `bridge` apart are one surface. Something too near to measure may be anywhere on its
    beam, and that guess holds for one scan.
    """

    def __init__(self, resolution: float, reach: float, bridge: float, name: str = "scan") -> None:
        self.reach, self._bridge = reach, bridge
        self._cells, self._guesses = CellMemory(resolution, bridge, name), CellMemory(resolution, bridge, name)
        #: How near the body a return is the body's own.
        self.body_padding = _BODY_PADDING * resolution

    def clear(self) -> None:
        self._cells.clear()
        self._guesses.clear()

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def obstacle(self) -> Obstacle:
        """All that is known: the same object while nothing changes."""
        known, guessed = self._cells.obstacle, self._guesses.obstacle.pieces
        return replace(known, pieces=known.pieces + guessed, remembered=True) if guessed else known

    def update(
        self, scan: Scan, sensor: Sequence[float] | Floats, body: Floats | None = None, body_radius: float = 0.0
    ) -> Obstacle:
        """Adds a level scan taken at the pose `sensor`, read by REP 117, and returns `obstacle`.

        `body` (n, 2), convex and anticlockwise, or several such parts, is the car then. Its returns are its own.
        A scan that makes no sense raises ValueError and changes nothing.
        """
        x, y, yaw = map(float, sensor)
        if not math.isfinite(x + y + yaw):
            raise ValueError("has a sensor pose that is not finite")
        place = Transform.planar((x, y, yaw))
        self.add(scan_beams(scan, Mounting(place, place, place), self.reach, 0.0), body, body_radius)
        return self.obstacle

    def add(
        self,
        beams: Beams,
        body: Floats | None,
        body_radius: float,
        extra: Floats | None = None,
        has_left: Callable[[Floats], Mask] | None = None,
        noise: float = 0.0,
    ) -> Floats:
        """Adds the beams' hits, and `extra` points. `has_left` names more cells that are gone. Returns the surfaces."""
        size, ends, padding = self._cells.resolution, beams.ends, body_radius + self.body_padding
        hits = beams.hits & ~within(body, padding, ends)
        joined = hits[:-1] & hits[1:] & (np.hypot(*np.diff(ends, axis=0).T) <= self._bridge)
        others = beams.behind if extra is None else np.concatenate([beams.behind, extra])
        traced = _trace(ends[:-1][joined], ends[1:][joined], size)
        surfaces = np.concatenate([ends[hits], traced, others[~within(body, padding, others)]])
        fan = beams.fan(beams.clear)

        def is_gone(centers: Floats) -> Mask:
            gone = fan.sees_through(centers, RADIUS * size, DEPTH * size + noise) | within(body, body_radius, centers)
            return gone if has_left is None else gone | has_left(centers)

        self._cells.update(surfaces, is_gone, beams.eye, self.reach, MOST_SCAN_CELLS)
        if len(beams.blocked) or self._guesses.obstacle.pieces:
            guesses = _trace(np.broadcast_to(beams.eye, beams.blocked.shape), beams.blocked, size)
            guesses = guesses[~within(body, padding, guesses)]
            self._guesses.update(guesses, lambda cells: np.ones(len(cells), bool), beams.eye, math.inf, MOST_SCAN_CELLS)
        return surfaces


def _trace(tails: Floats, heads: Floats, cell: float) -> Floats:
    """Points along each segment, its head included."""
    counts = np.ceil(np.hypot(*(heads - tails).T) / (_TRACE_STEP * cell)).astype(np.int64)
    segment = np.repeat(np.arange(len(counts)), counts)
    share = (np.cumsum(counts)[segment] - np.arange(len(segment))) / counts[segment]
    return tails[segment] + share[:, None] * (heads - tails)[segment]
