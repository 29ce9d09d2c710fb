"""A straight course along the x axis, and when a car that nothing hinders would be where."""

from dataclasses import dataclass

import numpy as np

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document, with_defaults


@dataclass(frozen=True, eq=False)
class Course:
    #: A scenario's `vehicle` and rules.
    car: Document
    #: From rest to rest, at the car's limits.
    duration: float

    @property
    def body(self) -> Array:
        return np.array(self.car["vehicle"]["footprint"]) @ np.array([1, 1j])

    @property
    def car_length(self) -> float:
        return float(np.ptp(self.body.real))

    @property
    def car_width(self) -> float:
        return float(np.ptp(self.body.imag))

    @property
    def length(self) -> float:
        return round(self._covered(self.duration), 2)

    def nose(self, time: float) -> float:
        return self._covered(time) + float(self.body.real.max())

    def scene(self, obstacles: list[Document]) -> Document:
        return with_defaults(self.car | {"goal": [self.length, 0.0, 0.0], "obstacles": obstacles})

    def _covered(self, time: float) -> float:
        vehicle, times = self.car["vehicle"], np.linspace(0.0, time, 1001)
        ramps = np.minimum(vehicle["max_acceleration"] * times, vehicle["max_deceleration"] * (self.duration - times))
        speeds = np.clip(ramps, 0.0, vehicle["max_speed"])
        return float((speeds[1:] + speeds[:-1]) @ np.diff(times) / 2)
