"""The velocity and turn rate of obstacles that are reported only as outlines."""

import cmath
import math
from collections import deque
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import MIGHT_MOVE, MOVING, Obstacle, Uncertainty
from cca_planner.perception.track import STOPPED
from cca_planner.perception.velocity import UNKNOWN_SPEED
from cca_planner.settings.safety import SafetySettings

Track = NDArray[np.complex128]

_TURNS = np.exp(2j * math.pi * np.arange(64) / 64)
_DIRECTIONS = np.array([_TURNS.real, _TURNS.imag])
_HARMONICS = np.array([np.ones(64), 2.0 * _TURNS, 2.0 * _TURNS**2]) / 64

_WINDOW = 2.0
_LONGEST_SILENCE = 5.0
# The seconds over which the velocity is checked.
_RECENT = 0.19
# Messages this close together are one burst, of which the last counts.
_BURST = 0.025
# Two outlines cannot tell motion from an obstacle that was put somewhere else.
_FEWEST, _FEWEST_FOR_A_BEND = 3, 8
# In standard deviations: what counts as motion, and what a good fit may leave.
_SIGNIFICANT, _MISFIT = 5.0, 3.5


class Sighting(NamedTuple):
    """The first harmonics of an outline's support function, which do not depend on how its vertices are listed."""

    time: float
    size: float
    center: complex
    #: Turns twice as fast as the outline; zero for a disc or a square.
    elongation: complex


class MotionEstimator:
    """Fits the recent outlines of each key. `jitter` (m) is the least noise it assumes; it measures any beyond that."""

    def __init__(self, jitter: float = 0.02) -> None:
        self._jitter = max(jitter, 1e-4)
        self._histories: dict[Hashable, deque[Sighting]] = {}
        self._bursts: dict[Hashable, float] = {}
        self._moved: dict[Hashable, float] = {}

    def update(self, key: Hashable, obstacle: Obstacle, stamp: float) -> Obstacle:
        """The obstacle, seen at `stamp`, with its motion. One that stands, or states its motion, is returned as is."""
        if obstacle.moves or not obstacle.pieces:
            self.forget(key)
            return obstacle
        latest = _sighting(obstacle, stamp)
        history = self._remember(key, latest)
        if len(history) < _FEWEST or all(_alike(past, latest, self._jitter) for past in history):
            return obstacle

        times = np.array([past.time - stamp for past in history])
        centers = np.array([past.center - latest.center for past in history])
        # The centre of an outline that grows as more of it is seen moves, though the obstacle does not.
        noise = max(self._jitter, float(np.ptp([past.size for past in history])))
        velocity, yaw_rate = _fit(times, centers, noise)
        if not velocity and abs(latest.elongation) > _SIGNIFICANT * noise:
            phases = np.unwrap([cmath.phase(past.elongation) for past in history]).astype(complex)
            yaw_rate = 0.5 * _fit(times, phases, noise / abs(latest.elongation))[0].real
        if not (velocity or yaw_rate):
            return obstacle
        pivot = latest.center.real, latest.center.imag
        return replace(obstacle, velocity=(velocity.real, velocity.imag), yaw_rate=yaw_rate, pivot=pivot, stamp=stamp)

    def doubt(
        self, key: Hashable, obstacle: Obstacle, acceleration: float, fixed: float = SafetySettings.wall_length
    ) -> Uncertainty | None:
        """Of an obstacle that `update` has just returned. None if it has never moved and is at least `fixed` long."""
        if not (history := self._histories.get(key)):
            return Uncertainty(MOVING, obstacle.stamp) if obstacle.moves else None
        latest = history[-1]
        earlier = next((past for past in reversed(history) if latest.time - past.time >= _RECENT), history[0])
        speed = UNKNOWN_SPEED
        if window := latest.time - earlier.time:
            step = latest.center - earlier.center
            if obstacle.moves or abs(step) > _MISFIT * self._jitter + abs(latest.size - earlier.size):
                self._moved[key] = latest.time
            # The mean velocity over a window w is off by at most a·w/2, and by the jitter at its ends.
            speed = (
                abs(step / window - complex(*obstacle.velocity)) + 0.5 * acceleration * window + self._jitter / window
            )
        if latest.time - self._moved.get(key, -math.inf) < STOPPED:
            return Uncertainty(MOVING, latest.time, speed)
        length = 2.0 * (latest.size + abs(latest.elongation))
        might_move = key in self._moved or length < fixed
        return Uncertainty(MIGHT_MOVE, latest.time, speed) if might_move else None

    def forget(self, key: Hashable) -> None:
        self._histories.pop(key, None)
        self._bursts.pop(key, None)
        self._moved.pop(key, None)

    def clear(self) -> None:
        self._histories.clear()
        self._bursts.clear()
        self._moved.clear()

    def _remember(self, key: Hashable, sighting: Sighting) -> deque[Sighting]:
        history = self._histories.setdefault(key, deque())
        if history and not -_BURST < sighting.time - history[-1].time <= _LONGEST_SILENCE:
            history.clear()
        if history and sighting.time - self._bursts[key] < _BURST:
            history.pop()
        else:
            self._bursts[key] = sighting.time
        history.append(sighting)
        while len(history) > _FEWEST and history[0].time < sighting.time - _WINDOW:
            history.popleft()
        return history


def _sighting(obstacle: Obstacle, time: float) -> Sighting:
    origin = obstacle.pieces[0].vertices[0]
    support = np.full(len(_TURNS), -math.inf)
    for piece in obstacle.pieces:
        reach = ((piece.vertices - origin) @ _DIRECTIONS).max(axis=0) + piece.radius
        if piece.ellipse is not None:
            reach += np.sqrt(np.maximum(np.sum(_DIRECTIONS * (piece.ellipse @ _DIRECTIONS), axis=0), 0.0))
        support = np.maximum(support, reach)
    size, center, elongation = (_HARMONICS @ support).tolist()
    return Sighting(time, size.real, complex(*origin) + center, elongation)


def _alike(one: Sighting, other: Sighting, jitter: float) -> bool:
    return abs(one.center - other.center) <= jitter and abs(one.elongation - other.elongation) <= jitter


def _fit(times: Floats, track: Track, noise: float) -> tuple[complex, float]:
    """The velocity and turn rate at time 0, from the longest stretch that one motion explains; 0 where in doubt."""
    if len(track) >= _FEWEST_FOR_A_BEND:
        # For white noise, the median second difference is 2.9 standard deviations.
        steps = np.diff(track) / np.diff(times)
        bends = np.sort(np.abs(np.diff(steps)) / (1.0 / np.diff(times[1:]) + 1.0 / np.diff(times[:-1])))
        noise = max(noise, 2.0 * float(bends[len(bends) // 2]) / 2.9)
    count = len(track)
    while True:
        velocity, yaw_rate, misfit = _fit_stretch(times[-count:], track[-count:], noise)
        if misfit <= _MISFIT * noise or count == _FEWEST:
            return velocity, yaw_rate
        count = max(_FEWEST, int(0.7 * count))


def _fit_stretch(times: Floats, track: Track, noise: float) -> tuple[complex, float, float]:
    """Least squares on a line, or on a parabola if it clearly bends. Also returns the largest residual."""
    middle = float(times.mean())
    linear, residuals = times - middle, track - track.mean()
    spread = float(linear @ linear)
    velocity, yaw_rate = complex(linear @ residuals) / spread, 0.0
    residuals = residuals - velocity * linear
    doubt = max(noise, math.sqrt(float(np.vdot(residuals, residuals).real) / (2 * len(times) - 4))) / math.sqrt(spread)
    if len(times) >= _FEWEST_FOR_A_BEND:
        skew = float(linear**2 @ linear) / spread
        bent = linear**2 - spread / len(times) - skew * linear
        weight = float(bent @ bent)
        bend = complex(bent @ residuals) / weight
        if abs(bend) * math.sqrt(weight) > _SIGNIFICANT * noise:
            residuals, doubt = residuals - bend * bent, noise / math.sqrt(spread)
            velocity -= bend * skew
            if abs(velocity) > _SIGNIFICANT * doubt:
                # Half of the acceleration, in the frame of the motion at mid-window.
                relative = bend / velocity
                if abs(relative.imag * velocity) * math.sqrt(weight) > _SIGNIFICANT * noise:
                    yaw_rate = 2.0 * relative.imag
                velocity *= max(1.0 - 2.0 * relative.real * middle, 0.0) * cmath.exp(-1j * yaw_rate * middle)
    misfit = float(np.abs(residuals).max())
    return (velocity, yaw_rate, misfit) if abs(velocity) > _SIGNIFICANT * doubt else (0j, 0.0, misfit)
