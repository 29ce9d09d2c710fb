"""Movers that have gone out of sight are expected to keep their course, until it is seen that they have not."""

import math
from dataclasses import replace

from cca_planner.geometry.obstacle import MOVES, Doubt, Obstacle, Piece
from cca_planner.perception.track import Track
from cca_planner.perception.view import View

# Seconds after its last sighting, and the sightings after which a course is worth following.
_LONGEST, _ENOUGH = 12.0, 8
_SLOWEST = 0.15  # m/s
# Metres within which a track is the one that was expected.
_SAME = 0.7


class Expected:
    """It is a guess, and no part of the proof: so its reach does not grow with the time for which it is hidden."""

    def __init__(self) -> None:
        self._movers: list[Obstacle] = []

    def add(self, track: Track, name: str) -> None:
        if track.sightings >= _ENOUGH and math.hypot(*track.velocity) >= _SLOWEST:
            east, north = track.velocity.tolist()
            piece = Piece(track.body, track.padding)
            self._movers.append(
                Obstacle(f"{name} {track.number}, out of sight", (piece,), (east, north), stamp=track.seen)
            )

    def update(self, view: View, tracks: list[Track]) -> list[Obstacle]:
        """Where they are expected now."""
        seen = [track.points.mean(axis=0) for track in tracks if track.seen == view.stamp] if self._movers else []
        kept = []
        for mover in self._movers:
            here = mover.at(view.stamp)
            corners = here.pieces[0].vertices
            is_gone = view.space.clears(0.5 * (corners + here.center), 0.0).any()
            is_found = any(math.dist(here.center, place) < _SAME for place in seen)
            if 0.0 <= view.stamp - mover.stamp < _LONGEST and not is_gone and not is_found:
                kept.append((mover, replace(here, doubt=Doubt(MOVES, view.stamp, 0.3))))
        self._movers = [mover for mover, _ in kept]
        return [here for _, here in kept]
