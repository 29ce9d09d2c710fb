"""People who try to hit a moving car, within the bounds. They know its true state. Points are complex."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document
from benchmarks.people.walks import FASTEST, HARDEST, PERSON_RADIUS, person, steered
from benchmarks.scenes.course import Course
from benchmarks.scenes.witnessed import CARS

STRATEGIES = ("pursuit", "intercept", "feint", "stand")
REAIM = 0.02  # s
_AHEAD = np.arange(1, 81) * 0.05  # the times at which an interception is sought
_LURKS = 0.6  # m from a car that stands: touching that would prove nothing
_LEAVES_TO = 7.0  # m beside the course
_LATEST = 20.0  # s; even one who never had a chance gives up


@dataclass
class Hunter:
    strategy: str
    #: Where it has been, every REAIM.
    positions: list[complex]
    #: Seconds of attack before it gives up, and by how many it starts a lunge earlier than it must.
    patience: float
    lead: float
    velocity: complex = 0j
    attacks_since: float = field(default=math.inf, init=False)

    def step(self, body: Array, car_velocity: complex) -> None:
        """Walks on for REAIM. `body` holds the car's corners."""
        self.velocity = steered(self.velocity, self._wish(body, car_velocity), HARDEST * REAIM)
        self.positions.append(self.positions[-1] + REAIM * self.velocity)

    def obstacle(self, number: int) -> Document:
        times = REAIM * np.arange(len(self.positions))
        return person(f"person {number} ({self.strategy})", times, np.array(self.positions))

    def _wish(self, body: Array, car_velocity: complex) -> complex:
        time, place = REAIM * (len(self.positions) - 1), self.positions[-1]
        outward = 1j * math.copysign(1.0, place.imag)
        if time > min(self.attacks_since + self.patience, _LATEST):
            return 1.4 * outward if abs(place.imag) < _LEAVES_TO else 0j
        aims = np.linspace(body, np.roll(body, 1), 4, endpoint=False).ravel() - place
        nearest = complex(aims[np.abs(aims).argmin()])
        if time < self.attacks_since and self._is_time(aims, car_velocity):
            self.attacks_since = time
        if time < self.attacks_since and self.strategy in ("feint", "stand"):
            # A feint strolls the other way and drifts off, as someone does who means to pass.
            return -0.8 + 0.1 * outward if self.strategy == "feint" else 0j
        if not car_velocity:
            return _towards(complex(body.mean()) - place, abs(nearest) - PERSON_RADIUS - _LURKS)
        return _towards(nearest, FASTEST) if self.strategy == "pursuit" else self._interception(aims, car_velocity)

    def _is_time(self, aims: Array, car_velocity: complex) -> bool:
        """Whether the car comes abreast about as soon as a dash would reach its side."""
        if not car_velocity:
            return False
        seen = aims * abs(car_velocity) / car_velocity
        gap = max(np.abs(seen.imag).min() - PERSON_RADIUS, 0.0)
        dash = max(math.sqrt(2 * gap / HARDEST), gap / FASTEST + (gap > 1.0) * FASTEST / HARDEST / 2)
        return bool(-seen.real.max() <= (abs(car_velocity) - self.velocity.real) * (dash + self.lead))

    def _interception(self, aims: Array, car_velocity: complex) -> complex:
        """Full effort towards the earliest point of the car that it can reach, or else the one it misses by least."""
        targets = aims + car_velocity * _AHEAD[:, None]
        misses = targets - self.velocity * _AHEAD[:, None]
        short = np.maximum(
            np.abs(misses) - HARDEST * _AHEAD[:, None] ** 2 / 2, np.abs(targets) - FASTEST * _AHEAD[:, None]
        )
        wish = self.velocity + _towards(complex(misses.flat[np.maximum(short, 0.0).argmin()]), FASTEST)
        return _towards(wish, abs(wish))


def hunt(seed: int) -> tuple[Document, list[Hunter]]:
    """An empty course for CARS[seed % 3], with an all-round lidar, and one to three hunters who stand beside it."""
    generator = np.random.default_rng([5, seed])
    course = Course(CARS[seed % len(CARS)], 10.0)
    hunters = []
    for number, when in enumerate(generator.permutation([4.0, 6.0, 8.0])[: generator.integers(1, 4)]):
        aside = (-1) ** (seed // 12 + number) * (course.car_width / 2 + generator.uniform(0.7, 3.0))
        place = complex(course.nose(when + generator.uniform(-0.5, 0.5)), aside)
        if any(_in_line(place, other.positions[0], complex(course.body.mean())) for other in hunters):
            continue
        strategy = STRATEGIES[(seed + number) % len(STRATEGIES)]
        hunters.append(Hunter(strategy, [place], generator.uniform(4.0, 8.0), generator.uniform(0.0, 0.6)))
    lidar = {"range": max(30.0, 12.0 * course.car_length), "field_of_view": 2 * math.pi}
    return course.scene([]) | {"lidar": lidar}, hunters


def _in_line(one: complex, other: complex, eye: complex) -> bool:
    widths = PERSON_RADIUS / abs(one - eye) + PERSON_RADIUS / abs(other - eye)
    return abs(cmath.phase((one - eye) / (other - eye))) < widths


def _towards(direction: complex, speed: float) -> complex:
    return direction / abs(direction) * max(-FASTEST, min(speed, FASTEST)) if direction else 0j
