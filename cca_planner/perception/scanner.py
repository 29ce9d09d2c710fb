"""What one scanner, 3-D lidar or depth camera knows. It clears only what it has seen itself."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Mask
from cca_planner.geometry.obstacle import SHADOW, Doubt, Obstacle, Piece
from cca_planner.perception.beams import Beams, Cloud, Habits, Mounting, Scan, cloud_beams, scan_beams
from cca_planner.perception.outlines import OwnBody, nearest_outline
from cca_planner.perception.scan_obstacles import scan_memory
from cca_planner.perception.seen import SeenGround
from cca_planner.perception.touch import Flanks
from cca_planner.perception.track import HIDDEN, UNKNOWN_SPEED
from cca_planner.perception.tracker import Tracker
from cca_planner.perception.view import View
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import wrap

# Radians by which a bearing may always be off, and the seconds by which a stamp may be while the car turns.
_WOBBLE, _STAMP_ERROR = 0.004, 0.02
# Range noise is taken to be this at first, and each look has this share in its estimate.
_USUAL_NOISE, _NOISE_SHARE = 0.015, 0.2
# With this share of its beams too near to measure, something is on top of the sensor.
_COVERED = 0.9
# No one fits through a shorter edge of a shadow.
_NARROWEST_SHADOW = 0.3
# Radians: the chords in which the end of a sensor's reach is drawn, and what is behind the car, to either side.
_RIM_STEP, _ASTERN = 0.2, 0.5


class Scanner:
    def __init__(self, settings: Settings) -> None:
        self._memory, self._habits, self._flanks = scan_memory(settings), Habits(), Flanks()
        self._tracker = Tracker(settings.safety.mover_acceleration)
        #: The stamp of its last look, and the car's heading then.
        self.stamp, self._heading = -math.inf, 0.0
        #: What moves or might, and the edges of its shadows, as of its last look.
        self.threats: list[Obstacle] = []
        self.looks_astern = False
        self._noise = _USUAL_NOISE

    @property
    def standing(self) -> Obstacle:
        return self._memory.obstacle

    def look(
        self,
        reading: Scan | Cloud,
        stamp: float,
        mounting: Mounting,
        noise: tuple[float, float],
        settings: Settings,
        seen: SeenGround,
    ) -> None:
        """`noise` is that of the car's position and heading. Raises ValueError for a reading that makes no sense."""
        vehicle, sensing, reach = settings.vehicle, settings.sensing, self._memory.reach
        if isinstance(reading, Scan):
            beams = scan_beams(reading, mounting, reach, abs(sensing.min_height), self._habits)
        else:
            beams = cloud_beams(reading, mounting, reach, (sensing.min_height, sensing.max_height))
        pose = mounting.base.pose
        turning = abs(wrap(pose[2] - self._heading)) / max(abs(stamp - self.stamp), 0.02)
        if (measured := beams.range_noise()) is not None:
            self._noise += _NOISE_SHARE * (measured - self._noise)
        view = beams.view(stamp, math.hypot(self._noise, noise[0]), _WOBBLE + 3.0 * noise[1] + _STAMP_ERROR * turning)
        body, radius = vehicle.parts_at(pose), vehicle.footprint_radius
        own = OwnBody(body, radius + self._memory.body_padding)
        tracked = self._tracker.update(view, own, len(beams.blocked) > _COVERED * len(beams.ends))

        hits, tracks = beams.hits.copy(), self._tracker.tracks
        hits[hits] = tracked.standing
        paddings = np.array([track.padding + 0.3 for track in tracks], dtype=float)
        behind = beams.behind[nearest_outline([track.outline for track in tracks], paddings, beams.behind) < 0]
        standing = beams._replace(hits=hits, behind=behind)
        surfaces = self._memory.add(standing, body, radius, tracked.settled, tracked.has_left, 2.0 * view.noise)
        for place in tracked.lost:
            seen.forget(pose, place, UNKNOWN_SPEED * HIDDEN)
        seen.add_fan(pose, beams.fan(beams.looked), surfaces)
        self.stamp, self._heading = stamp, pose[2]
        self.threats = tracked.obstacles + self._flanks.update(view, tracked.touched, pose, settings)
        valid = beams.looked & ~own.covers(beams.ends)
        astern = np.cos(np.angle((beams.ends[valid] - beams.eye) @ (1.0, 1j)) - pose[2]) < -math.cos(_ASTERN)
        self.looks_astern = bool(np.count_nonzero(astern) * beams.step > _ASTERN)
        if speed := settings.safety.hidden_speed:
            edges = _shadow_edges(beams, view, valid)
            self.threats.append(Obstacle("a shadow", tuple(map(Piece, edges)), doubt=Doubt(SHADOW, stamp, speed)))


def _shadow_edges(beams: Beams, view: View, valid: Mask) -> Floats:
    """Segments (n, 2, 2): where the range leaps from one beam to the next, and where the beams' reach ends.

    The sides of the field of view are none: they touch the car, which could then never move.
    """
    ends = beams.ends
    following = np.roll(np.arange(len(ends)), -1)
    offsets = (ends - beams.eye) @ (1.0, 1j)
    pairs = valid & valid[following] & (np.abs(np.angle(offsets[following] * offsets.conj())) < 3.0 * beams.step + 0.2)
    one_surface = np.zeros(len(ends), dtype=bool)
    one_surface[np.flatnonzero(beams.hits)[: len(view.joined)]] = view.joined
    leaps = np.flatnonzero(
        pairs & ~one_surface & (np.abs(np.abs(offsets[following]) - np.abs(offsets)) > _NARROWEST_SHADOW)
    )
    on_rim, stride = pairs & ~beams.hits & ~beams.hits[following], max(int(_RIM_STEP / beams.step), 1)
    breaks = np.arange(len(ends)) % stride == 0
    firsts = np.flatnonzero(on_rim & (breaks | ~np.roll(on_rim, 1)))
    lasts = np.flatnonzero(on_rim & (breaks | ~on_rim)[following])
    return np.stack([ends[np.append(leaps, firsts)], ends[following[np.append(leaps, lasts)]]], axis=1)
