"""One thing that a sensor follows from look to look, with its velocity and a bound on that velocity's error.

A sensor sees a different part of a thing each time, so centres mislead. What is followed is how far the thing reaches
in each of 16 directions, and only in those in which the sensor sees free space just beyond it.
"""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import kernel
from cca_planner.geometry.obstacle import MIGHT_MOVE, MOVES, Doubt, Obstacle, Piece
from cca_planner.perception.outlines import AROUND, farthest, outline_of
from cca_planner.perception.view import View

#: How fast something is taken to be until its velocity is known: a brisk walk.
UNKNOWN_SPEED = 2.0

_DIRECTIONS = np.ascontiguousarray(AROUND[::2])
# Seconds of sightings: the first window follows a change of pace, and the second smooths a steady one.
_SHORT, _LONG = 0.4, 1.0
# Seconds in view without a sign of motion after which it stands, and the most that one sighting adds to them.
_AT_REST, _ONE_LOOK = 1.5, 0.25
_STEADY, _STANDING = 0.15, 0.1  # m/s
_PROBE, _LEAST_NOISE, _NEW_PART, _DEPTH = 0.12, 0.01, 0.08, 0.5  # m
# The sine of the angle to the line of sight from which a direction is one of a thing's sides.
_SIDEWAYS = 0.8
# The view goes on past a thing if it is free this many radians beside it, at this share of its distance.
_BESIDE, _BEFORE = 0.03, 0.7
#: Seconds for which something that has stopped, and something new, counts as moving.
STOPPED, _NEW = 8.0, 0.5
#: Seconds for which what is hidden is carried along.
HIDDEN = 1.2


class Track:
    def __init__(self, number: int, acceleration: float, parent: "Track | None" = None) -> None:
        """It starts with the velocity of the `parent` that it has split from, as a guess. Call `see` next."""
        self.number, self._acceleration = number, acceleration
        self.velocity: Floats = np.zeros(2) if parent is None else parent.velocity
        #: The bound on the velocity's error.
        self.doubt = UNKNOWN_SPEED
        self.born, self.seen, self.moved, self.sightings = math.inf, -math.inf, -math.inf, 0
        #: When it last set off, or was first seen.
        self.started = math.inf
        #: When it was last seen off the car's body.
        self.apart = -math.inf
        #: Whether it is on the car's body. That hides part of it, so its velocity is kept as it was.
        self.touches = False
        #: As last seen.
        self.points = self.outline = np.empty((0, 2))
        self.padding = 0.0
        #: The outline with the parts that have gone out of sight.
        self.body = self.outline
        self._seen_whole = -math.inf
        #: Its points at the last sign of motion, and for how long it has been in view since.
        self._anchor, self._still = self.points, 0.0
        self._times, self._reaches = np.empty(0), np.empty((0, len(_DIRECTIONS)))

    @property
    def has_moved(self) -> bool:
        return self.moved > -math.inf

    @property
    def is_moving(self) -> bool:
        return math.hypot(*self.velocity) >= _STANDING

    def shift_by(self, time: float) -> Floats:
        """How far it is predicted to have gone since it was seen."""
        return self.velocity * ((time - self.seen) * self.is_moving)

    def see(self, view: View, members: Ints, has_arrived: bool, margin: float) -> None:
        """`has_arrived` says that some of it lies `margin` inside what was lately free space."""
        points, spacing = view.points[members], float(view.spacing[members[0]])
        noise, elapsed = max(2.0 * view.noise + 0.5 * spacing, _LEAST_NOISE), view.stamp - self.seen
        reaches = _reaches(view, points, max(_PROBE + 2.0 * view.noise, 3.0 * spacing))
        if self.sightings > 1:
            # A side that leaps has gained or lost a part, and its past says nothing of it.
            surprise = np.abs(reaches - self._reaches[-1] - elapsed * (_DIRECTIONS @ self.velocity))
            leap = _NEW_PART + 2.0 * noise + elapsed * (self.doubt + 0.5 * self._acceleration * elapsed)
            self._reaches[:, surprise > leap] = math.nan
        kept = min(int(self._times.searchsorted(view.stamp - _LONG - 1e-6)), max(len(self._times) - 2, 0))
        self._times, self._reaches = (
            np.append(self._times[kept:], view.stamp),
            np.vstack([self._reaches[kept:], reaches]),
        )
        if not (self.sightings and self.is_moving):
            self.started = view.stamp
        if has_arrived or not self.sightings or view.space.clears(self._anchor, margin).any():
            self._anchor, self._still = points, 0.0
        else:
            self._still += min(elapsed, _ONE_LOOK)
        if self.sightings and not self.touches:
            self._estimate(noise, elapsed)
        self.points, self.outline, self.padding = points, outline_of(points, view.blind_from, _DEPTH), noise
        self._complete(view, reaches, elapsed)
        self.born, self.seen, self.sightings = min(self.born, view.stamp), view.stamp, self.sightings + 1

    def overhang(self, view: View) -> float:
        """How far it may go on out of sight, if it is a person whom the edge of the view cuts."""
        sights = (self.points - view.eye) @ (1.0, 1j)
        bearings = np.angle(sights * sights[0].conjugate())
        sides = sights[[bearings.argmin(), bearings.argmax()]]
        before = _BEFORE * sides * np.exp(1j * np.array([-_BESIDE, _BESIDE]))
        is_cut = not view.space.clears(view.eye + before[:, None].view(float), 0.0).all()
        return max(_DEPTH - float(abs(sides[1] - sides[0])), 0.0) * is_cut

    def _complete(self, view: View, reaches: Floats, elapsed: float) -> None:
        """What is going behind something does not shrink to the part that still shows."""
        east, north = self.points[0] - view.eye
        across = (_DIRECTIONS @ (-north, east))[~np.isnan(reaches)] / max(math.hypot(east, north), 1e-9)
        # What brushes past the car is soon half in a sensor's blind side, and that half matters most.
        is_passing = self.touches and self.is_moving
        if not is_passing and across.min(initial=0.0) < -_SIDEWAYS and across.max(initial=0.0) > _SIDEWAYS:
            self.body, self._seen_whole = self.outline, view.stamp
        elif view.stamp - self._seen_whole > (STOPPED if is_passing else 2.0 * HIDDEN):
            self.body = self.outline
        else:
            carried = self.body + self.velocity * elapsed
            self.body = outline_of(np.vstack([self.outline, carried[~view.space.clears(carried, 0.0)]]), None)

    def _estimate(self, noise: float, elapsed: float) -> None:
        times, before = self._times - self._times[-1], self.velocity
        recent = min(int(times.searchsorted(-_SHORT - 1e-6)), len(times) - 2)
        trust = 0.5 * (noise / (self.doubt + self._acceleration * elapsed)) ** 2
        *short, evidence, misfit = _fit(times[recent:], self._reaches[recent:], _DIRECTIONS, before, trust)
        *steady, _, _ = _fit(times, self._reaches, _DIRECTIONS, before, trust)
        error = 1.5 * (noise + misfit) / math.sqrt(evidence + 1e-12)
        lag = math.dist(short, steady)
        self.velocity, lag = (np.array(steady), lag) if lag < _STEADY else (np.array(short), 0.0)
        # A mean over a window w is off by at most a·w/2, and no velocity changes by more than a·t.
        measured = error + lag - 0.5 * self._acceleration * times[recent]
        carried = self.doubt + self._acceleration * elapsed + math.dist(self.velocity, before)
        self.doubt = float(min(measured, carried, UNKNOWN_SPEED))
        # Sides mislead where few of them show, or the beams graze them.
        if self._still >= _AT_REST:
            self.velocity = np.zeros(2)
        if self.sightings > 1 and math.hypot(*self.velocity) > max(_STANDING, error):
            self.moved = self._times[-1]

    def obstacle(self, now: float, name: str) -> Obstacle:
        """Where it is predicted at `now`. While it is hidden, the doubt grows."""
        hidden = now - self.seen
        piece = Piece(self.body + self.shift_by(now), self.padding + 0.5 * self.doubt * hidden * self.is_moving)
        kind = MOVES if now - self.born < _NEW or now - self.moved < STOPPED else MIGHT_MOVE
        east, north = self.velocity.tolist() if self.is_moving else (0.0, 0.0)
        doubt = self.doubt + math.dist((east, north), self.velocity) + 0.3 * self._acceleration * hidden
        x, y = (0.5 * (piece.vertices.min(axis=0) + piece.vertices.max(axis=0))).tolist()
        return Obstacle(
            f"{name} {self.number}", (piece,), (east, north), 0.0, (x, y), now, doubt=Doubt(kind, now, doubt)
        )


def _reaches(view: View, points: Floats, probe: float) -> Floats:
    """How far the points reach in each direction; NaN where the thing may reach farther, out of sight."""
    reaches, probes = _tips(points, _DIRECTIONS, view.eye[0], view.eye[1], probe)
    reaches[~view.space.clears(probes, 0.0)] = math.nan
    return reaches


@kernel("f8[:, ::1], f8[:, ::1], f8, f8, f8")
def _tips(points: Floats, directions: Floats, x: float, y: float, probe: float) -> tuple[Floats, Floats]:
    """The reaches, but NaN on the side that faces away from (x, y); and the places `probe` beyond them."""
    reaches, probes = np.empty(len(directions)), np.empty((len(directions), 2))
    for side in range(len(directions)):
        cos, sin = directions[side, 0], directions[side, 1]
        tip = farthest(points, cos, sin)[0]
        east, north = x - points[tip, 0], y - points[tip, 1]
        is_near_side = east * cos + north * sin > -0.2 * math.hypot(east, north)
        reaches[side] = points[tip, 0] * cos + points[tip, 1] * sin if is_near_side else math.nan
        probes[side, 0], probes[side, 1] = points[tip, 0] + probe * cos, points[tip, 1] + probe * sin
    return reaches, probes


@kernel("f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8")
def _fit(
    times: Floats, reaches: Floats, directions: Floats, prior: Floats, trust: float
) -> tuple[float, float, float, float]:
    """Least squares for  reach = constant + t·(velocity · direction),  in the directions that are seen now.

    Returns the velocity, the evidence (s²) in the direction that has least, and the root mean square of the residuals.
    """
    xx, xy, yy, east, north, squares, samples = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0
    for side in range(len(directions)):
        count, sum_t, sum_tt, sum_h, sum_th, sum_hh = 0, 0.0, 0.0, 0.0, 0.0, 0.0
        for row in range(len(times)):
            t, h = times[row], reaches[row, side] - reaches[-1, side]
            if not math.isnan(h):
                count, sum_t, sum_tt = count + 1, sum_t + t, sum_tt + t * t
                sum_h, sum_th, sum_hh = sum_h + h, sum_th + t * h, sum_hh + h * h
        if count > 1:
            x, y = directions[side, 0], directions[side, 1]
            spread, trend = sum_tt - sum_t * sum_t / count, sum_th - sum_t * sum_h / count
            xx, xy, yy = xx + spread * x * x, xy + spread * x * y, yy + spread * y * y
            east, north = east + trend * x, north + trend * y
            squares, samples = squares + sum_hh - sum_h * sum_h / count, samples + count
    pull_x, pull_y = east + trust * prior[0], north + trust * prior[1]
    determinant = (xx + trust) * (yy + trust) - xy * xy
    x, y = ((yy + trust) * pull_x - xy * pull_y) / determinant, ((xx + trust) * pull_y - xy * pull_x) / determinant
    residual = squares - 2.0 * (x * east + y * north) + xx * x * x + 2.0 * xy * x * y + yy * y * y
    evidence = 0.5 * (xx + yy) - math.hypot(0.5 * (xx - yy), xy)
    return x, y, max(evidence, 0.0), math.sqrt(max(residual, 0.0) / max(samples, 1))
