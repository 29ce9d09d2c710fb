"""A lidar on a moving robot, and the messages that its driver publishes."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.perception.beams import Scan
from cca_planner.scene.echoes import measured
from cca_planner.scene.lidar import Lidar, range_noise
from cca_planner.scene.lidar_models import LidarModel
from cca_planner.scene.rays import cast, is_inside
from cca_planner.scene.true_world import TrueWorld
from cca_planner.vehicle.model import Pose, wrap

# The times in a sweep at which tracks are looked up.
_KNOTS = 5
# s. Sweeps that ended longer ago than this before a call are lost, as after a pause of the simulator.
_MEMORY = 1.0
_ROUNDING = 1e-9


class Message(NamedTuple):
    stamp: float
    scan: Scan
    #: When the driver published it.
    published: float


class LidarDriver:
    """The same `seed` and the same motion give the same messages."""

    def __init__(self, model: LidarModel, seed: int = 0) -> None:
        self.model, self._random = model, range_noise(seed)
        plain = LidarModel(model.beams, model.field_of_view, model.range, model.noise, rate=model.rate)
        self._ideal = Lidar(model.beams, model.field_of_view, model.range, model.noise) if model == plain else None
        self._period = 1.0 / model.rate
        self._duration = self._period * min(model.field_of_view / math.tau, 1.0) * model.sweeps
        self._poll_phase = model.poll and model.poll * self._random.random()
        self._next, self._clock_offset = -math.inf, 0.0
        #: Rows of time, x, y and a yaw that never wraps.
        self._poses: deque[tuple[float, float, float, float]] = deque()
        self._waiting: deque[Message] = deque()

    def advance(self, world: TrueWorld, time: float, sensor_pose: Pose, elapsed: float | None = None) -> list[Message]:
        """The messages that were published since the last call, oldest first.

        The sensor is taken to move evenly between calls. `world` must hold for the sweeps that have ended since.
        `elapsed` is the world's own time, if that is not `time`.
        """
        elapsed = time if elapsed is None else elapsed
        self._clock_offset = elapsed - time
        self._note(time, sensor_pose)
        if not self.model.sweeps and time >= self._next:
            # Kept on the sensor's own beat, so that its rate holds whatever the caller's is.
            self._next = (math.floor(time / self._period + 0.002) + 0.999) * self._period
            if self._ideal and not world.has_dark:
                return [Message(time, self._ideal.scan(world, elapsed, sensor_pose, self._random), time)]
            self._sweep(world, time)
        if self.model.sweeps and self._next < self._poses[0][0]:
            # The head was turning before, and a stamp of exactly 0 would mean "now".
            self._next = self._poses[0][0] + self._period * self._random.uniform(0.1, 0.5)
        while self.model.sweeps and self._next + self._duration <= time:
            self._sweep(world, self._next)
            self._next += self._period
        messages = []
        while self._waiting and self._waiting[0].published <= time + _ROUNDING:
            messages.append(self._waiting.popleft())
        return messages

    def _note(self, time: float, pose: Pose) -> None:
        poses, (x, y, yaw) = self._poses, pose
        if poses and time < poses[-1][0]:
            poses.clear()
            self._waiting.clear()
            self._next = -math.inf
        poses.append((time, x, y, poses[-1][3] + wrap(yaw - poses[-1][3]) if poses else yaw))
        while len(poses) > 1 and poses[1][0] < min(self._next, time):
            poses.popleft()
        while poses[0][0] < time - self._duration - _MEMORY:
            poses.popleft()

    def _sweep(self, world: TrueWorld, start: float) -> None:
        model, random = self.model, self._random
        fails = random.random() < model.failures
        if fails and not model.publishes_failures:
            return
        beams = max(model.beams + int(random.integers(-model.spare_beams, model.spare_beams + 1)), 1)
        # Real drivers put a beam at each end of the field of view, even where the two ends meet.
        has_ends = model.sweeps and beams > 1
        increment = model.field_of_view / (beams - has_ends)
        angle_min = model.middle - 0.5 * increment * (beams - 1)
        if fails:
            ranges = np.full(beams, math.inf)
        elif model.samples:
            ranges = self._sorted_ranges(world, start, beams, increment)
        else:
            ranges = self._ranges(world, start, beams, angle_min, increment)
        ranges[ranges == math.inf] = model.no_return

        published = start + self._duration + model.latency
        if model.poll:
            published += (self._poll_phase - published) % model.poll
        error = random.normal(0.0, model.jitter)
        stamp = published - abs(error) if model.stamp == "delivery" else min(start + error, published)
        limits = model.range_min, max(model.range_max, model.range)
        scan = Scan(ranges, angle_min, increment, *limits, self._duration / max(beams - 1, 1))
        self._waiting.append(Message(stamp, scan, published))

    def _sorted_ranges(self, world: TrueWorld, start: float, beams: int, increment: float) -> Floats:
        """Each measurement goes to the beam that the head last passed and to the next few, until another does."""
        model, count = self.model, max(round(self.model.samples * beams), 1)
        step, phase = model.field_of_view / count, self._random.random()
        first = model.middle - 0.5 * model.field_of_view + step * (1.0 - phase if model.clockwise else phase)
        order = slice(None, None, -1 if model.clockwise else 1)
        found = self._ranges(world, start, count, first, step)[order]
        valid = np.flatnonzero(found < math.inf)
        slots, ranges = ((valid + phase) * step / increment).astype(int), np.full(beams, math.inf)
        for copy in reversed(range(model.copies)):
            ranges[np.minimum(slots + copy, beams - 1)] = found[valid]
        return ranges[order].copy()

    def _ranges(self, world: TrueWorld, start: float, count: int, first: float, step: float) -> Floats:
        """As measured at `count` bearings that rise from `first`, each at the time at which the head passes it."""
        ends = (start + self._duration, start) if self.model.clockwise else (start, start + self._duration)
        times, middle, poses = np.linspace(*ends, count), start + 0.5 * self._duration, np.array(self._poses).T
        x, y, yaw = centre = [float(np.interp(middle, poses[0], column)) for column in poses[1:]]
        moves = (np.interp(times, poses[0], column - at) for column, at in zip(poses[1:], centre, strict=True))
        eyes = np.column_stack([times - middle, *moves])
        knots = np.linspace(*ends, _KNOTS) + self._clock_offset
        near, shifts, darkness = world.during(x, y, self.model.range, middle + self._clock_offset, knots)
        if is_inside(*near):
            return np.full(count, math.inf)
        ranges, hit = cast(near.vertices, near.pieces, shifts, eyes, yaw + first, step)
        return measured(ranges, np.append(darkness, 0.0)[hit], self.model, self._random)
