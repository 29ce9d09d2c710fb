"""Tells what moves from what stands, in the successive views of one sensor.

Something has moved only if it lies where free space was seen, or has left free space where it was seen. So a wall that
comes into view is not motion.
"""

import itertools
import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.geometry.obstacle import MIGHT_MOVE, Doubt, Obstacle, Piece
from cca_planner.perception.expected import Expected
from cca_planner.perception.nearby import Nearby
from cca_planner.perception.outlines import OwnBody, nearest_outline, outline_of
from cca_planner.perception.people import SLIMMEST, WIDEST, People, are_among
from cca_planner.perception.touch import Touch
from cca_planner.perception.track import HIDDEN, UNKNOWN_SPEED, Track
from cca_planner.perception.view import View

# Seconds: how far back views are compared, and how long a track outlasts touching the car, and never having moved.
_AGES = (0.05, 0.3, 0.8, 1.6)
_TOUCHING, _ON_TRIAL = 8.0, 2.0
# Seconds after which what has stopped is part of what stands. Its outline may have taken in a neighbour.
_PARKED = 12.0
# Metres: the least motion that is noticed; a gap within one thing; how far from its prediction a thing is known again.
_MARGIN, _LINK, _GATE = 0.05, 0.25, 0.12
_LARGEST = 20.0  # metres across, of anything that moves
_SOON = 1.5  # seconds
_STILL_SINCE, _SETTLING = (0.15, 0.35), 0.6  # seconds of standing
_FASTEST = 25.0  # m/s
# A group of points moves as a whole once this share of it does.
_MOST_OF_IT = 0.4
_STANDS, _UNKNOWN = -1, -2


class _Past(NamedTuple):
    view: View
    standing: Nearby


class _Evidence(NamedTuple):
    """For each point of a view: it is where free space was; something beside it has left; it has long been there."""

    arrived: Mask
    left: Mask
    steady: Mask


class Tracked(NamedTuple):
    #: For each point of the view, whether it belongs to no track.
    standing: Mask
    #: The tracks, and what stands but may be a person.
    obstacles: list[Obstacle]
    #: Points of tracks that stand, to be remembered.
    settled: Floats
    #: Convex outlines, with their paddings, in which all that is remembered as standing was really a track.
    trails: tuple[list[Floats], Floats]
    #: Where tracks were last predicted that have been out of sight for too long, (n, 2).
    lost: Floats
    #: Whether something is on the car, or lately was.
    touched: bool

    def has_left(self, places: Floats) -> Mask:
        return nearest_outline(*self.trails, places) >= 0


class Tracker:
    def __init__(self, acceleration: float, name: str = "track") -> None:
        self._acceleration, self._name = acceleration, name
        self._numbers = itertools.count(1)
        self._past: deque[_Past] = deque()
        self._touch, self._expected, self._people = Touch(), Expected(), People()
        self.tracks: list[Track] = []

    def update(self, view: View, body: OwnBody, covered: bool = False) -> Tracked:
        """Points on the `body` are the car's own, and nothing new; but a track may have walked there.

        `covered` says that something is on top of the sensor.
        """
        own = body.covers(view.points)
        if self._past and not 0.0 < view.stamp - self._past[-1].view.stamp < 2.0 * _AGES[-1]:
            self._past.clear()
            self.tracks = []
        margin, index = _MARGIN + 3.0 * view.noise, Nearby.of(view.points, _LINK)
        evidence = self._evidence(view, index, margin)
        labels = index.groups(np.maximum(2.5 * view.spacing, _LINK), view.joined)
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []
        owners, extents = self._claims(view), _extents(view.points[order], groups)
        stirred = evidence.arrived | evidence.left | (owners >= 0)
        things = [
            thing
            for members, extent in zip(groups, extents, strict=True)
            if stirred[members].any()
            for thing in _things(view, members, extent, owners, evidence, own)
        ]
        standing = np.ones(len(view.points), dtype=bool)
        for members in self._assign(view, _rejoined(view, things), evidence.arrived, margin):
            standing[members] = False
        settled, lost = self._retire(view, body)
        obstacles = [track.obstacle(view.stamp, self._name) for track in self.tracks]
        obstacles += self._expected.update(view, self.tracks)
        touches = covered or any(track.touches for track in self.tracks)
        touch = self._touch.update(view, body, touches, int(np.count_nonzero(own)))
        lone, moving = standing & ~own, view.points[~standing]
        sized = (g for g, extent in zip(groups, extents, strict=True) if 0.5 * SLIMMEST < extent < 1.5 * WIDEST)
        for members, outline in self._people.among(view, [g for g in sized if lone[g].all()], moving, margin):
            obstacles.append(self._person(view, members, outline, margin))
        self._remember(_Past(view, Nearby.of(view.points[standing], _LINK)))
        return Tracked(standing, obstacles + touch, settled, self._trails(view.stamp), lost, bool(touch))

    def _earlier(self, now: float, age: float) -> _Past:
        """The latest view that is so old, else the oldest."""
        return next((past for past in reversed(self._past) if now - past.view.stamp >= age - 1e-3), self._past[0])

    def _remember(self, past: _Past) -> None:
        self._past.append(past)
        while len(self._past) > 2 and past.view.stamp - self._past[1].view.stamp > _AGES[-1]:
            self._past.popleft()

    def _evidence(self, view: View, index: Nearby, margin: float) -> _Evidence:
        arrived, left, steady = np.zeros((3, len(view.points)), dtype=bool)
        for past in {
            id(past): past for past in (self._earlier(view.stamp, age) for age in _AGES if self._past)
        }.values():
            arrived |= past.view.space.clears(view.points, margin)
            gone = past.standing.points[view.space.clears(past.standing.points, margin)]
            heirs = index.nearest(gone, min(_FASTEST * (view.stamp - past.view.stamp), 1.5))
            left[heirs[heirs >= 0]] = True
        if self._past:
            steady = (self._earlier(view.stamp, _AGES[2]).standing.nearest(view.points, margin) >= 0) & ~arrived
        return _Evidence(arrived, left, steady)

    def _claims(self, view: View) -> Ints:
        """For each point, the place in `tracks` of the one that was predicted there, or `_STANDS`."""
        outlines = [track.outline + track.shift_by(view.stamp) for track in self.tracks]
        gates = [_GATE + track.padding + track.doubt * min(view.stamp - track.seen, 0.5) for track in self.tracks]
        return nearest_outline(outlines, np.array(gates, dtype=float), view.points)

    def _assign(self, view: View, things: list[tuple[int, Ints]], arrived: Mask, margin: float) -> list[Ints]:
        """Gives each thing a track. Of several that one has claimed, the largest keeps it and the rest split off."""
        unmatched, parts = dict(enumerate(self.tracks)), Counter(owner for owner, _ in things)
        for owner, members in sorted(things, key=lambda thing: (thing[0] < 0, -len(thing[1]))):
            track = unmatched.pop(owner if owner >= 0 else self._lost_one(view, members, unmatched), None)
            if track is None:
                track = Track(next(self._numbers), self._acceleration, self.tracks[owner] if owner >= 0 else None)
                self.tracks.append(track)
            track.see(view, members, bool(arrived[members].any()), margin)
            if owner >= 0 and parts[owner] > 1:
                # It was several things, and its velocity may have been that of any.
                track.doubt = UNKNOWN_SPEED
        return [members for _, members in things]

    def _lost_one(self, view: View, members: Ints, unmatched: dict[int, Track]) -> int:
        """The track that these points are, though not where it was predicted: one with no velocity yet may be fast."""
        best, least, middle = _UNKNOWN, 1.0, view.points[members].mean(axis=0)
        for place, track in unmatched.items():
            reach = _LINK + (_FASTEST if track.sightings == 1 else UNKNOWN_SPEED) * min(view.stamp - track.seen, 0.5)
            if (share := math.dist(middle, track.points.mean(axis=0) + track.shift_by(view.stamp)) / reach) < least:
                best, least = place, share
        return best

    def _retire(self, view: View, body: OwnBody) -> tuple[Floats, Floats]:
        """Drops the tracks that have gone, are lost, or stand. Returns the points that have settled, and the lost."""
        kept, settled, lost, now = [], [np.empty((0, 2))], [], view.stamp
        for track in self.tracks:
            hidden, shift = now - track.seen, track.shift_by(now)
            places, velocity = track.points + shift, track.velocity * track.is_moving
            # What has touched the car may still do so with a part that is out of sight.
            overhang = track.overhang(view) if track.touches and not hidden else 0.0
            reach = body._replace(padding=body.padding + overhang)
            track.touches = track.has_moved and reach.meets(track.body, shift, velocity, 0.0)
            if not hidden and not (track.touches and body.covers(places).all()):
                track.apart = now
            if hidden and view.space.clears(places, 0.0).mean() > 0.7 and not body.covers(places).any():
                continue
            if not track.has_moved:
                is_kept = not hidden and now - track.born < _ON_TRIAL
            elif now - track.apart <= HIDDEN:
                is_kept = track.touches or now - track.moved < _PARKED
            else:
                # One that is on its way to the car, or on it, is kept for longer.
                is_kept = now - track.apart <= _TOUCHING and body.meets(track.outline, shift, velocity, _SOON)
            if is_kept:
                kept.append(track)
            elif track.is_moving:
                lost.append(places.mean(axis=0))
                self._expected.add(track, self._name)
            if not track.is_moving and (not is_kept or (not hidden and now - max(track.moved, track.born) > _SETTLING)):
                settled.append(track.points)
        self.tracks = kept
        return np.concatenate(settled), np.reshape(lost, (-1, 2))

    def _trails(self, now: float) -> tuple[list[Floats], Floats]:
        """A track that has set off stood in the memory, until that was noticed, somewhere on its way here."""
        recent = [track for track in self.tracks if track.is_moving and now - track.started < 1.0 and track.seen == now]
        ways = [np.vstack([each.outline, each.outline - each.velocity * (now - each.started + 0.4)]) for each in recent]
        return [outline_of(way, None) for way in ways], np.array([_GATE + track.padding for track in recent], float)

    def _person(self, view: View, members: Ints, outline: Floats, margin: float) -> Obstacle:
        speed = UNKNOWN_SPEED
        for past in (self._earlier(view.stamp, age) for age in _STILL_SINCE if self._past):
            # The rest may have been hidden then. Of a disc that has moved by the margin, half lies half that far off.
            if are_among(view.points[members], past.standing, 0.5 * margin):
                # Having moved less than the margin in the time t, it is no faster than margin/t + ½·a·t.
                age = view.stamp - past.view.stamp
                speed = min(speed, margin / age + 0.5 * self._acceleration * age)
        doubt = Doubt(MIGHT_MOVE, view.stamp, speed)
        return Obstacle("what may be a person", (Piece(outline),), doubt=doubt)


def _rejoined(view: View, things: list[tuple[int, Ints]]) -> list[tuple[int, Ints]]:
    """The parts that one track has claimed stay one thing until free space is seen between them."""
    largest: dict[int, int] = {}
    joined: list[tuple[int, Ints]] = []
    for owner, members in sorted(things, key=lambda thing: -len(thing[1])):
        if owner >= 0 and (place := largest.setdefault(owner, len(joined))) < len(joined):
            whole, middle = view.points[joined[place][1]], view.points[members].mean(axis=0)
            nearest = whole[np.hypot(*(whole - middle).T).argmin()]
            if not view.space.clears(np.linspace(nearest, middle, 7), 0.01).any():
                joined[place] = owner, np.append(joined[place][1], members)
                continue
        joined.append((owner, members))
    return joined


def _extents(points: Floats, groups: list[Ints]) -> list[float]:
    """The diagonal of the box around each group, of points that are listed group by group."""
    if not groups:
        return []
    firsts = np.cumsum([0, *map(len, groups[:-1])])
    sizes: list[float] = np.hypot(
        *(np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)).T
    ).tolist()
    return sizes


def _things(
    view: View, members: Ints, extent: float, owners: Ints, evidence: _Evidence, own: Mask
) -> list[tuple[int, Ints]]:
    """The parts of a group of points that move, each with the track that has claimed it, or `_UNKNOWN`."""
    arrived, left, steady = (mask[members] for mask in evidence)
    claimed, is_small = owners[members] >= 0, extent <= WIDEST
    if not is_small:
        claimed &= ~steady
    moving = claimed | (arrived & ~own[members])
    if not claimed.any():
        count = np.count_nonzero(moving) if view.knows_free or left.any() else 0
        if count < 2 and np.count_nonzero(left & ~steady) < max(2, _MOST_OF_IT * len(members)):
            return []
    if is_small or (extent <= _LARGEST and (moving | left).mean() >= _MOST_OF_IT):
        moving = claimed | (~own[members] & (is_small | ~steady))
    if not claimed.any():
        return [(_UNKNOWN, members[moving])] if moving.any() else []
    # What no track has claimed goes with the nearest point that one has, unless it is a thing of its own.
    taken, rest = members[claimed], members[moving & ~claimed]
    heirs = Nearby.of(view.points[taken], WIDEST).nearest(view.points[rest], min(extent, 3.0)) if len(rest) else rest
    points, tracks = (
        np.append(taken, rest),
        np.append(owners[taken], np.where(heirs >= 0, owners[taken][heirs], _UNKNOWN)),
    )
    return [(owner, points[tracks == owner]) for owner in sorted(set(tracks.tolist()))]
