"""People as a lidar at the height of their shins sees them: two legs, which stand and swing in turn."""

from dataclasses import dataclass

import numpy as np

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document
from benchmarks.people.walks import track


@dataclass(frozen=True)
class Legs:
    radius: float
    #: From the centre of one to that of the other, when they stand side by side.
    apart: float
    #: From one footfall to the next.
    step: float

    @classmethod
    def of(cls, height: float) -> "Legs":
        """Of someone so many metres tall."""
        return cls(0.035 * height, 0.115 * height, 0.38 * height)

    @property
    def half_width(self) -> float:
        return 0.5 * self.apart + self.radius

    def advances(self, covered: Array, length: float) -> Array:
        """How far each leg has come, (2, n), when the body has `covered` so much of a walk of this `length`.

        They are side by side at both ends. At any time one stands, and the other swings from rest to rest.
        """
        step = length / max(round(length / self.step), 1)
        number = np.floor(covered / step + 0.5)
        begins, ends, lifted, stands, lands = (
            np.clip((number + shift) * step, 0.0, length) for shift in (-0.5, 0.5, -1.0, 0.0, 1.0)
        )
        share = (covered - begins) / (ends - begins)
        swings = lifted + (lands - lifted) * share**2 * (3.0 - 2.0 * share)
        return np.array([np.where(number % 2 == leg, swings, stands) for leg in (0, 1)])

    def places(self, start: complex, direction: complex, covered: Array, length: float) -> Array:
        """The legs' centres, (2, n), on a straight walk. `direction` has length 1."""
        return start + direction * (self.advances(covered, length) + 0.5j * self.apart * np.array([[1], [-1]]))

    def items(self, name: str, times: Array, positions: Array) -> list[Document]:
        """Two items of `obstacles`, for a body at `positions` on a straight walk, which it never retraces."""
        way = positions[-1] - positions[0]
        places = self.places(positions[0], way / abs(way), np.abs(positions - positions[0]), abs(way))
        return [
            {
                "name": f"{name}, {side} leg",
                "circle": {"center": [0, 0], "radius": self.radius},
                "track": track(times, leg),
            }
            for side, leg in zip(("left", "right"), places, strict=True)
        ]
