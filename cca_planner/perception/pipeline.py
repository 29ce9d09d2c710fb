"""One sensor's beams, step by step, into what stands, what moves and what might."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import AT_REST, Obstacle, Uncertainty
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.beams import Beams
from cca_planner.perception.motion import MotionDetector
from cca_planner.perception.point_hulls import NO_HULLS, Hulls, hulls_around
from cca_planner.perception.registration import register
from cca_planner.perception.surfaces import Surfaces, Tolerance, least_motion
from cca_planner.perception.sweep import SweepMotion
from cca_planner.perception.threats import hiding_place, obstacles_of
from cca_planner.perception.timing import Timing
from cca_planner.perception.touch import TouchHold
from cca_planner.perception.tracker import DROPOUT, Tracker, is_hidden
from cca_planner.perception.walls import Walls, on_fixed
from cca_planner.settings.planner import Settings

# Odometry's error between two readings: metres and radians at the least, and as a share of the motion.
_LEAST_ERROR, _SLIP = 0.0002, 0.15
# A return with no other within these metres is an obstacle only once it has come twice. Some drivers copy one
# measurement into several beams, whose ranges then differ by less than this.
_LONE, _COPY, _MOST_COPIES = 0.2, 0.0005, 4
# Seconds between two readings: the least that is assumed, and the most that says anything of motion.
_SHORTEST_GAP, _LONGEST_GAP = 0.01, 3.0
# What rests is passed on for so many stopping distances, so that plans can keep wide of it in good time.
_STOPS_AHEAD = 3.0
_LEARNING = 0.2  # the share of one reading in the misfit, and in the motion


class Reading(NamedTuple):
    beams: Beams
    #: When the middle of the sweep was taken.
    time: float
    sweep: SweepMotion
    #: The standard deviation of a beam's end.
    noise: float


class Findings(NamedTuple):
    """What one sensor knows after a reading, in the frame of its `Pipeline.correction`."""

    stamp: float = -math.inf
    standing: Hulls = NO_HULLS
    #: The part of `standing` that is near, and not known to be fixed.
    resting: Hulls = NO_HULLS
    #: The tracks, and the edges of shadows.
    obstacles: tuple[Obstacle, ...] = ()
    #: How fast what rests may be already, because it has set off too lately to be noticed.
    unnoticed: float = 0.0


class Pipeline:
    def __init__(self, settings: Settings, resolution: float) -> None:
        """`resolution` is the detail that is kept of surfaces."""
        self._settings, self._resolution = settings, resolution
        self._surfaces, self.timing = Surfaces(settings, resolution), Timing(settings.sensing)
        #: From the frame that beams come in, which drifts, to the one in which what stands stays still.
        self.correction = IDENTITY
        self.findings, self._misfit, self._motion = Findings(), 0.0, 0.0
        self.restart()

    def restart(self) -> None:
        """Forgets all motion, and keeps what stands."""
        self._free_space, self._tracker = MotionDetector(), Tracker(self._settings.safety.mover_acceleration)
        self._walls, self.findings = Walls(self._settings.safety.wall_length), Findings(standing=self.findings.standing)
        self._touch = TouchHold(self._settings.vehicle.length)
        self.timing.restart()

    def update(self, reading: Reading, declared: ObstacleField, frame: Transform) -> Beams:
        """Renews `findings`, and returns the reading's beams with as much of each as counts as free.

        `declared` is known to be fixed, and `frame` places the reading in it.
        """
        time, elapsed = reading.time, max(reading.time - self.findings.stamp, _SHORTEST_GAP)
        if elapsed > _LONGEST_GAP:
            self.restart()
            elapsed = _SHORTEST_GAP
        time = max(time, self.findings.stamp + _SHORTEST_GAP)

        beams = self._registered(reading, elapsed)
        tolerance = Tolerance.of(self._resolution, reading.noise, self._misfit, float(reading.sweep.twist[2]))

        compared = self._surfaces.compare(beams, elapsed, tolerance)
        loose = beams.hits & ~compared.settled
        motion = self._free_space.moved(beams, compared.free, time, loose, tolerance)
        robot, vehicle = (self.correction @ Transform.planar(reading.sweep.pose)).pose, self._settings.vehicle
        body = vehicle.parts_at(robot), vehicle.footprint_radius
        tracked = self._tracker.update(beams, time, loose, motion, 0.5 * tolerance.same)
        beams = beams._replace(free=compared.free)

        standing = beams.hits & ~tracked & ((compared.rows >= 0) | ~_is_lone(beams))
        self._surfaces.add(beams, compared, standing)
        self._surfaces.clear_body(*body)
        self._clear_movers(time)

        settings, resting = self._settings, np.empty((0, 2))
        # What the stop may meet is about this far away.
        least = least_motion(tolerance, settings.stopping_distance + settings.vehicle.length)
        unnoticed = math.sqrt(2.0 * settings.safety.mover_acceleration * least)
        if self._settings.safety.may_move == "anything":
            self._walls.add(beams, time, standing, least)
            resting = np.concatenate([beams.ends[standing], compared.out_of_sight])
            resting = self._not_fixed(resting, beams.eye, declared, frame, least)
        hulls = hulls_around(resting, beams.eye, self._resolution, 0.5 * self._settings.vehicle.narrowest)
        obstacles = obstacles_of(self._tracker.tracks, beams, time, settings.safety.hidden_speed, unnoticed)
        obstacles += self._touch.update(self._tracker.tracks, beams, time, body[0], body[1] + 0.5 * tolerance.same)
        self.findings = Findings(time, self._surfaces.hulls, hulls, obstacles, unnoticed)
        return reading.beams._replace(free=beams.free)

    def fields(self, name: str, frame: Transform) -> tuple[ObstacleField, ObstacleField]:
        """What stands, and what rests but may set off. `frame` places the findings."""
        (stamp, standing, resting, _, unnoticed), radius = self.findings, self._surfaces.radius
        doubt = Uncertainty(AT_REST, stamp, unnoticed) if len(resting.counts) else None
        return (
            ObstacleField.of_hulls(name, frame.on_ground(standing.vertices), standing.counts, radius),
            ObstacleField.of_hulls("something near", frame.on_ground(resting.vertices), resting.counts, radius, doubt),
        )

    def hiding_places(self) -> list[tuple[Floats, float, float]]:
        """In the frame that beams come in: the centre and radius of a disc around each hidden track, and its time."""
        now, frame = self.findings.stamp, self.correction.inverse
        discs = (hiding_place(track, now) for track in self._tracker.tracks if is_hidden(track, now))
        return [(frame.on_ground(center[None])[0], radius, now - DROPOUT) for center, radius, _ in discs]

    def _registered(self, reading: Reading, elapsed: float) -> Beams:
        beams, twist = reading.beams.moved(self.correction), self.correction.rotation @ reading.sweep.twist
        motion = elapsed * (math.hypot(twist[0], twist[1]) + abs(twist[2]))
        # A reading may be late, so motion that has just ended counts too.
        self._motion = max(motion, self._motion + _LEARNING * (motion - self._motion))
        match = register(beams, self._surfaces.landmarks, (_LEAST_ERROR + _SLIP * self._motion,) * 2)
        if math.isfinite(match.misfit):
            self._misfit = max(match.misfit, self._misfit + _LEARNING * (match.misfit - self._misfit))
            self.correction = Transform.planar((match.correction @ self.correction).pose)
            beams = beams.moved(match.correction)
        else:
            self._misfit -= _LEARNING * self._misfit
        self.timing.learn(beams, twist, match)
        return beams

    def _clear_movers(self, time: float) -> None:
        for track in self._tracker.tracks:
            if track.is_moving and track.seen == time:
                self._surfaces.withdraw(track.outline, track.padding + track.speed * DROPOUT)

    def _not_fixed(
        self, points: Floats, eye: Floats, declared: ObstacleField, frame: Transform, tolerance: float
    ) -> Floats:
        """Those that are near enough to matter, and neither on a wall nor on what was declared."""
        settings = self._settings
        points = points[
            np.hypot(*(points - eye).T) < _STOPS_AHEAD * (settings.stopping_distance + settings.vehicle.length)
        ]
        points = points[~self._walls.have(points, tolerance)]
        return points[~on_fixed((frame @ self.correction.inverse).on_ground(points), declared, 2.0 * tolerance)]


def _is_lone(beams: Beams) -> Mask:
    rows, lone = np.flatnonzero(beams.hits), np.zeros(len(beams.kinds), dtype=bool)
    places, ranges = beams.ends[rows] @ (1.0, 1j), beams.ranges[rows]
    is_far = np.abs(places[1:] - places[:-1]) > _LONE
    groups = np.append(0, np.cumsum(is_far))[: len(rows)]
    others = np.bincount(groups[1:], ~is_far & (np.abs(ranges[1:] - ranges[:-1]) > _COPY), len(rows))
    lone[rows] = (others[groups] == 0.0) & (np.bincount(groups)[groups] <= _MOST_COPIES)
    return lone
