"""Obstacles that follow a written track, which only the simulation knows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import Obstacle, Piece


@dataclass(frozen=True, eq=False)
class ScriptedTrack:
    """`offsets` (n, 2) at rising `times` (n,), n ≥ 1. Linear between rows; it stands before and after them."""

    times: Floats
    offsets: Floats

    def at(self, time: float | Floats) -> Floats:
        """The offset (2,) at a time, or the offsets (m, 2) at m times."""
        return np.array([np.interp(time, self.times, column) for column in self.offsets.T]).T

    @cached_property
    def _speeds(self) -> Floats:
        speeds: Floats = np.hypot(*np.diff(self.offsets, axis=0).T) / np.diff(self.times)
        return speeds

    @property
    def top_speed(self) -> float:
        return float(self._speeds.max(initial=0.0))

    @property
    def end(self) -> float:
        """The time after which it stands for ever."""
        return float(self.times[1:][self._speeds > 0.0].max(initial=-math.inf))


@dataclass(frozen=True, eq=False)
class TrackedObstacle(Obstacle):
    """Its pieces lie as at time 0, and `track` shifts them from there. A planner must get only what `at` gives."""

    track: ScriptedTrack = field(kw_only=True)

    @property
    def moves(self) -> bool:
        return True

    def halted(self) -> Obstacle:
        return Obstacle(self.name, self.pieces)

    def at(self, time: float) -> Obstacle:
        """Its outline at `time`, with neither track nor velocity."""
        return self.shifted(self.track.at(time), time)

    def shifted(self, offset: Floats, stamp: float) -> Obstacle:
        pieces = tuple(Piece(piece.vertices + offset, piece.radius, piece.ellipse) for piece in self.pieces)
        return Obstacle(self.name, pieces, stamp=stamp)

    @cached_property
    def reach(self) -> float:
        """No point of it is farther from `center`."""
        return max(
            float(np.hypot(*(piece.vertices - self.center).T).max())
            + piece.radius
            + (0.0 if piece.ellipse is None else math.sqrt(np.trace(piece.ellipse)))
            for piece in self.pieces
        )


class Crowd:
    """Places all the tracked ones among some obstacles at once."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self.members = [each for each in obstacles if isinstance(each, TrackedObstacle) and each.pieces]
        tracks = [each.track for each in self.members]
        counts = np.array([len(track.times) for track in tracks], dtype=int)
        self._last = np.cumsum(counts)[:, None] - 1
        self._first = self._last + 1 - counts[:, None]
        self._times = np.concatenate([np.empty(0), *(track.times for track in tracks)])
        self._offsets = np.concatenate([np.empty((0, 2)), *(track.offsets for track in tracks)])
        # Complex numbers sort by their real part first, so one search finds each member's row.
        self._keys = np.repeat(np.arange(len(tracks)), counts) + 1j * self._times
        self._centers = np.array([each.center for each in self.members]).reshape(-1, 1, 2)
        self._reaches = np.array([each.reach for each in self.members])[:, None]

    def offsets(self, times: Floats) -> Floats:
        """How far each member has gone since time 0: (members, times, 2)."""
        following = np.searchsorted(self._keys, np.arange(len(self.members))[:, None] + 1j * times)
        before, after = np.maximum(following - 1, self._first), np.minimum(following, self._last)
        start = self._times[before]
        share = (times - start) / np.where(after > before, self._times[after] - start, math.inf)
        offsets: Floats = self._offsets[before] + share[..., None] * (self._offsets[after] - self._offsets[before])
        return offsets

    def gaps(self, offsets: Floats, points: Floats) -> Floats:
        """Lower bounds (members, times) on the distances from the members, at `offsets`, to `points` (times, 2)."""
        gaps: Floats = np.linalg.norm(self._centers - points + offsets, axis=-1) - self._reaches
        return gaps


def moves_until(obstacles: Sequence[Obstacle]) -> float:
    """The time after which none of them moves."""
    ends = (each.track.end if isinstance(each, TrackedObstacle) else math.inf for each in obstacles if each.moves)
    return max(ends, default=-math.inf)
