"""Smooth tracks within the bounds that the planner assumes of anything that moves. Points are complex."""

from collections.abc import Sequence

import numpy as np

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document

STEP = 0.1  # s between a track's rows
#: A hair inside 1.5 m/s² and 2 m/s, so that rounding a track's rows cannot break those.
HARDEST, FASTEST = 1.49, 1.999
PERSON_RADIUS = 0.25


def steered(velocity: complex, wanted: complex, most: float) -> complex:
    """`velocity`, changed by at most `most` towards `wanted`."""
    change = wanted - velocity
    return wanted if abs(change) <= most else velocity + change * most / abs(change)


def walk(wishes: Sequence[tuple[float, complex]], acceleration: float) -> Array:
    """Positions every STEP, from the origin. Each wish is a velocity to take up from a time on; the last is rest.

    A wish for time 0 or before is under way from the start.
    """
    positions, velocity = [0j], 0j
    while (time := STEP * (len(positions) - 1)) <= wishes[-1][0] or velocity:
        wanted = next((wish for since, wish in reversed(wishes) if since <= time), 0j)
        velocity = steered(velocity, wanted, acceleration * STEP) if time else wanted
        positions.append(positions[-1] + STEP * velocity)
    return np.array(positions)


def place_at(positions: Array, time: float) -> complex:
    return complex(np.interp(time, STEP * np.arange(len(positions)), positions))


def track(times: Array, positions: Array) -> list[list[float]]:
    return np.column_stack([times, positions.real, positions.imag]).round(7).tolist()


def person(name: str, times: Array, positions: Array) -> Document:
    return {"name": name, "circle": {"center": [0, 0], "radius": PERSON_RADIUS}, "track": track(times, positions)}
