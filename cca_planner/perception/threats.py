"""From what a sensor knows to what the stop has to keep clear of."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import MOVING, SHADOW, TENTATIVE, Obstacle, Piece, Uncertainty
from cca_planner.perception.beams import BLIND, Beams
from cca_planner.perception.gaps import PASSABLE
from cca_planner.perception.track import Track
from cca_planner.perception.tracker import is_hidden
from cca_planner.perception.velocity import UNKNOWN_SPEED

# Radians: the chords in which the end of a sensor's range is drawn.
_RIM_STEP = 0.2


def obstacles_of(
    tracks: list[Track], beams: Beams, now: float, hidden_speed: float, unnoticed: float
) -> tuple[Obstacle, ...]:
    """The tracks, and the edges of the shadows out of which a hidden track, or at `hidden_speed` anyone, may come.

    Something may be `unnoticed` faster than its returns show.
    """
    found = [_obstacle(track, now, unnoticed) for track in tracks if not track.is_lost]
    hidden = [track for track in tracks if is_hidden(track, now)]
    edges = _shadow_edges(beams) if hidden or hidden_speed else np.empty((0, 2, 2))
    for track in hidden:
        center, radius, speed = hiding_place(track, now)
        # It may also cross an edge that it reaches within the next second.
        found.append(_shadow(_edges_within(edges, center, radius + speed), f"track {track.number}", now, speed))
    return (*found, _shadow(edges, "someone", now, hidden_speed)) if hidden_speed else tuple(found)


def _obstacle(track: Track, now: float, unnoticed: float) -> Obstacle:
    """Where a track is, with the doubt of that. Out of sight it is only a guess, and its shadows hold the doubt."""
    # What has only begun to move may be one foot, which lands again. Half its velocity lies between the two cases.
    share = float(track.is_moving) if track.has_moved else 0.5 * (track.speed > track.error)
    east, north = (share * track.velocity).tolist()
    outline, seen, name = track.outline + share * track.shift_by(now), track.seen, f"track {track.number}"
    if is_hidden(track, now):
        seen, name = now, f"{name}, out of sight"
    x, y = (0.5 * (outline.min(axis=0) + outline.max(axis=0))).tolist()
    error = min(track.error + math.dist((east, north), track.velocity), UNKNOWN_SPEED)
    if track.has_moved:
        piece, doubt = Piece(outline, track.padding + track.swing), Uncertainty(MOVING, seen, error)
    else:
        error = min(error, math.hypot(east, north) + track.pace + unnoticed)
        piece, doubt = Piece(outline, track.padding), Uncertainty(TENTATIVE, seen, error)
    return Obstacle(name, (piece,), (east, north), 0.0, (x, y), now, doubt=doubt)


def hiding_place(track: Track, now: float) -> tuple[Floats, float, float]:
    """The centre and radius of a disc that holds a track that is out of sight, and the speed at which that grows."""
    center, speed = track.outline.mean(axis=0), max(track.speed + track.error, UNKNOWN_SPEED)
    size, age = float(np.hypot(*(track.outline - center).T).max()), now - track.seen
    # Each of the two discs holds it: the proof's, around its prediction, and the one that its top speed gives.
    strayed = age * (track.error + 0.5 * track.acceleration * age)
    return (
        (center + track.shift_by(now), size + strayed, speed)
        if strayed < speed * age
        else (center, size + speed * age, speed)
    )


def _shadow_edges(beams: Beams) -> Floats:
    """Segments (n, 2, 2): where the free range leaps from one beam to the next, and where the beams end in the open.

    The sides of the field of view are none: they touch the robot, which could then never move.
    """
    count, hits, angles = len(beams.kinds), beams.hits, beams.yaw + beams.bearings
    ends = beams.eye + beams.free[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    following = np.roll(np.arange(count), -1)
    pairs, rises = (beams.kinds != BLIND) & (beams.kinds[following] != BLIND), beams.free[following] - beams.free
    # Along a wall that is seen at a grazing angle, the range leaps again and again by about as much.
    steps = np.abs(rises)
    is_wall = np.zeros(count, dtype=bool)
    for other in (np.roll(rises, 1), np.roll(rises, -1)):
        is_wall |= hits & hits[following] & (other * rises > 0.0) & (steps < 2.0 * np.abs(other))
    leaps = np.flatnonzero(pairs & ~is_wall & (steps > PASSABLE))
    on_rim = pairs & (beams.free == beams.ranges) & ~hits & ~hits[following] & (steps <= PASSABLE)
    breaks = np.arange(count) % max(int(_RIM_STEP / beams.step), 1) == 0
    firsts = np.flatnonzero(on_rim & (breaks | ~np.roll(on_rim, 1)))
    lasts = np.flatnonzero(on_rim & (breaks | ~on_rim)[following])
    return np.stack([ends[np.append(leaps, firsts)], ends[following[np.append(leaps, lasts)]]], axis=1)


def _edges_within(edges: Floats, center: Floats, radius: float) -> Floats:
    """The parts of segments, (n, 2, 2), that lie in a disc."""
    tails, along = edges[:, 0] - center, edges[:, 1] - edges[:, 0]
    squared = np.maximum(np.sum(along * along, axis=1), 1e-18)
    middle = -np.sum(tails * along, axis=1) / squared
    half = np.sqrt(np.maximum(middle**2 + (radius**2 - np.sum(tails * tails, axis=1)) / squared, 0.0))
    shares = np.clip(np.column_stack([middle - half, middle + half]), 0.0, 1.0)
    return (edges[:, :1] + shares[..., None] * along[:, None])[shares[:, 0] < shares[:, 1]]


def _shadow(edges: Floats, name: str, now: float, speed: float) -> Obstacle:
    return Obstacle(name, tuple(map(Piece, edges)), doubt=Uncertainty(SHADOW, now, speed))
