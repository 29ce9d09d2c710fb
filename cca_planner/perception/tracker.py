"""Groups the returns that move into tracks, and follows those from reading to reading."""

import itertools
import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel
from cca_planner.perception.beams import Beams
from cca_planner.perception.gaps import PASSABLE
from cca_planner.perception.motion import FASTEST, is_evidence
from cca_planner.perception.outlines import nearest_outline, within
from cca_planner.perception.track import STOPPED, Track, gaps_to_hits

#: Seconds for which a track is kept out of sight; and one that went behind something before it had surely moved.
HIDDEN, _HIDDEN_TENTATIVE = 5.0, 2.0
#: Seconds for which a track may be missed without having gone anywhere.
DROPOUT = 0.35
# Metres: returns this near are one thing, and one thing this far apart has become two. Legs lie between.
_TOGETHER, _APART = 0.45, 0.9
# Metres from its prediction within which a return is a track's.
_GATE = 0.15
# m/s: the difference that keeps two tracks apart.
_DIFFERENT = 0.8
# Sightings before a velocity is trusted to tell tracks apart.
_MATURE = 5


class Tracker:
    def __init__(self, acceleration: float) -> None:
        self._acceleration, self._numbers = acceleration, itertools.count(1)
        self.tracks: list[Track] = []
        self._last: tuple[Beams, float] | None = None

    def update(self, beams: Beams, stamp: float, loose: Mask, motion: tuple[Mask, Mask], noise: float) -> Mask:
        """`loose` are the hits that have not settled, and `motion` is what `FreeSpace.moved` says of them.

        Returns the hits of the tracks that have surely moved.
        """
        moved, surfaces = motion
        tracked, last, self._last = np.zeros(len(loose), dtype=bool), self._last, (beams, stamp)
        if last is None or not (self.tracks or moved.any()):
            return tracked
        owners = np.full(len(loose), -1)
        owners[loose] = self._claims(beams.ends[loose], stamp)
        things, merged = self._things(beams.ends, np.flatnonzero(surfaces | (owners >= 0)), owners)
        unseen = {place: track for place, track in enumerate(self.tracks) if place not in merged}
        before, self.tracks = self.tracks, list(unseen.values())
        for owner, members in things:
            points = beams.ends[members]
            has_stirred = is_evidence(int(moved[members].sum()), len(members), beams.step * beams.ranges[members[0]])
            track = unseen.pop(owner if owner >= 0 else _nearest_new(unseen, points, stamp), None)
            if track is None:
                if not has_stirred:
                    continue
                track = Track(next(self._numbers), self._acceleration, before[owner].velocity if owner >= 0 else None)
                self.tracks.append(track)
            track.see(beams, stamp, points, noise, has_stirred)
            tracked[members] = track.has_moved
            if not track.has_moved:
                track.pace = float(gaps_to_hits(points, last[0]).max()) / (stamp - last[1])
        for track in unseen.values():
            _look_for_stopped(track, beams, stamp, noise)
            if track.seen < stamp and not is_hidden(track, stamp):
                track.is_occluded |= bool(beams.occlude(track.points + track.shift_by(stamp), PASSABLE).mean() > 0.5)
            elif is_hidden(track, stamp) and not track.is_lost:
                inside = 0.5 * (track.outline + track.outline.mean(axis=0)) + track.shift_by(stamp) * track.is_moving
                track.is_lost = not track.has_moved or bool(beams.pass_through(inside).mean() > 0.5)
        self.tracks = [track for track in self.tracks if _is_kept(track, stamp)]
        return tracked

    def _claims(self, points: Floats, stamp: float) -> Ints:
        """For each point, the place in `tracks` of the one that was predicted there, or -1."""
        outlines = [track.outline + track.shift_by(stamp) for track in self.tracks]
        gates = [_GATE + track.padding + track.error * min(stamp - track.seen, DROPOUT) for track in self.tracks]
        return nearest_outline(outlines, np.array(gates, dtype=float), points)

    def _things(self, ends: Floats, rows: Ints, owners: Ints) -> tuple[list[tuple[int, Ints]], set[int]]:
        """Each thing's track or -1, and its rows, the largest first; and the tracks that another took in."""
        labels, owners, merged = _groups(ends[rows], _TOGETHER), owners[rows], set()
        for label in set(labels[owners >= 0].tolist()):
            inside = labels == label
            places = sorted(set(owners[inside].tolist()) - {-1}, key=lambda place: -self.tracks[place].sightings)
            for place in places[1:]:
                if _go_together(self.tracks[places[0]], self.tracks[place]):
                    owners[owners == place] = places[0]
                    merged.add(place)
            taken, rest = np.flatnonzero(inside & (owners >= 0)), np.flatnonzero(inside & (owners < 0))
            if len(rest):
                gaps = np.abs((ends[rows[rest]] @ (1.0, 1j))[:, None] - ends[rows[taken]] @ (1.0, 1j))
                owners[rest] = owners[taken[gaps.argmin(axis=1)]]
        things = [(-1, rows[labels == label]) for label in set(labels[owners < 0].tolist())]
        for owner in set(owners.tolist()) - {-1}:
            members = rows[owners == owner]
            parts = _groups(ends[members], _APART)
            things += [(owner, members[parts == part]) for part in set(parts.tolist())]
        return sorted(things, key=lambda thing: (thing[0] < 0, -len(thing[1]))), merged


def is_hidden(track: Track, now: float) -> bool:
    return now - track.seen >= DROPOUT


def _go_together(older: Track, newer: Track) -> bool:
    return newer.sightings < _MATURE or math.dist(older.velocity, newer.velocity) < _DIFFERENT


def _nearest_new(unseen: dict[int, Track], points: Floats, stamp: float) -> int:
    """The place of a track that these points may be, because it was seen only once and may be fast; else -1."""
    gaps = [
        (math.dist(points.mean(axis=0), track.points.mean(axis=0)) - FASTEST * (stamp - track.seen), place)
        for place, track in unseen.items()
        if track.sightings == 1
    ]
    gap, place = min(gaps, default=(0.0, -1))
    return place if gap < 0.0 else -1


def _look_for_stopped(track: Track, beams: Beams, stamp: float, noise: float) -> None:
    """The returns of what has stopped have settled. They stay its own for a while, since it may well go on."""
    if track.has_moved and track.speed < 0.5 * _DIFFERENT:
        points = beams.ends[beams.hits & within(track.outline, track.padding, beams.ends)]
        if len(points):
            track.see(beams, stamp, points, noise, False)


def _is_kept(track: Track, stamp: float) -> bool:
    if not track.has_moved and track.is_occluded and track.has_stirred_often:
        return stamp - track.seen < _HIDDEN_TENTATIVE
    if not track.has_moved:
        return stamp - track.stirred < DROPOUT and stamp - track.seen < 0.5 * DROPOUT
    if not is_hidden(track, stamp):
        return stamp - track.stirred < min(STOPPED, DROPOUT + track.credit)
    return stamp - track.seen < (HIDDEN if track.is_occluded else min(HIDDEN, track.credit))


@inner
def _root(parents: Ints, point: int) -> int:
    while parents[point] != point:
        parents[point] = parents[parents[point]]
        point = parents[point]
    return point


@kernel("f8[:, ::1], f8")
def _groups(points: Floats, link: float) -> Ints:
    """A label for each point, which it shares with all within `link` of it."""
    parents, leaders, count = np.arange(len(points)), np.empty(len(points), np.int64), 0
    for point in range(len(points)):
        x, y, last = points[point, 0], points[point, 1], leaders[max(count - 1, 0)]
        # Beams come in their order, so most points lie beside the one before and need no search.
        if count and math.hypot(points[last, 0] - x, points[last, 1] - y) < 0.1 * link:
            parents[point] = last
            continue
        for other in leaders[:count]:
            if (points[other, 0] - x) ** 2 + (points[other, 1] - y) ** 2 <= link * link:
                parents[_root(parents, other)] = _root(parents, point)
        leaders[count], count = point, count + 1
    for point in range(len(points)):
        parents[point] = _root(parents, point)
    return parents
