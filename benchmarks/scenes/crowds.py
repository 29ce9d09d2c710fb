"""Crossings of recorded crowds, from files of t,id,x,y. The people react to nothing and keep to no bound."""

import cmath
import math
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.judge.movers import JUMP_TIME, Array
from benchmarks.judge.oracle import YAW, T, X, Y
from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.people.walks import person
from benchmarks.scenes.witnessed import CARS

RECORDINGS = ("eth", "hotel", "zara01")
#: Whoever appears nearer than this to the car's middle is left out: nobody could have seen them coming.
APPEARS_WITHIN = 3.5
_LENGTH, _TIME_LIMIT = 14.0, 60.0
_PARKED = 200.0  # m beside the course, where people are before they appear and after they vanish
_JUMP = JUMP_TIME / 2


def crowd_scene(seed: int, folder: Path) -> Document:
    """The delivery robot crosses RECORDINGS[seed % 3] through its middle: along the flow, then across it, by turns."""
    generator = np.random.default_rng([3, seed])
    walks, middle, flow, busy = _recording(folder / f"{RECORDINGS[seed % len(RECORDINGS)]}.csv")
    heading = complex(flow * (1j if seed // len(RECORDINGS) % 2 else 1) * generator.choice([-1, 1]))
    start = middle + heading * complex(-_LENGTH / 2, generator.uniform(-1.5, 1.5))
    goal, yaw, began = start + _LENGTH * heading, cmath.phase(heading), generator.choice(busy)
    people = [
        _passer_by(f"person {number}", times - began, positions, start, heading)
        for number, (times, positions) in walks.items()
        if times[-1] > began + JUMP_TIME and times[0] < began + _TIME_LIMIT
    ]
    keys = {"start": [start.real, start.imag, yaw], "goal": [goal.real, goal.imag, yaw], "time_limit": _TIME_LIMIT}
    scene = with_defaults(CARS[1] | keys | {"lidar": {"field_of_view": 2 * math.pi}, "obstacles": people})
    return without_sudden_people(scene, np.array([[0.0, *scene["start"]]]))


def without_sudden_people(scene: Document, rows: Array) -> Document:
    """The scene less those who appear near the car during a run, whose rows begin with t, x, y, yaw."""
    ahead = np.array(scene["vehicle"]["footprint"])[:, 0].mean()
    middles = rows[:, X] + 1j * rows[:, Y] + ahead * np.exp(1j * rows[:, YAW])

    def is_sudden(track: list[list[float]]) -> bool:
        time, x, y = track[0] if track[1][0] - track[0][0] >= JUMP_TIME else track[1]
        return time <= rows[-1, T] and abs(complex(x, y) - np.interp(time, rows[:, T], middles)) < APPEARS_WITHIN

    return scene | {"obstacles": [item for item in scene["obstacles"] if not is_sudden(item["track"])]}


def _passer_by(name: str, times: Array, positions: Array, start: complex, heading: complex) -> Document:
    def parked(place: complex) -> complex:
        """Straight away from the course, so that not even a jump that is taken for a sweep crosses it."""
        return place + 1j * heading * math.copysign(_PARKED, ((place - start) / heading).imag)

    if times[0] < JUMP_TIME:
        later = times >= JUMP_TIME
        times, positions = np.r_[0.0, times[later]], np.r_[np.interp(0.0, times, positions), positions[later]]
    else:
        times, positions = np.r_[times[0] - _JUMP, times], np.r_[parked(positions[0]), positions]
    return person(name, np.r_[times, times[-1] + _JUMP], np.r_[positions, parked(positions[-1])])


@cache
def _recording(path: Path) -> tuple[dict[int, tuple[Array, Array]], complex, complex, Array]:
    """Each person's times and positions, the crowd's middle and its axis, and the busy times at which to set off."""
    times, numbers, x, y = np.loadtxt(path, delimiter=",", skiprows=1).T
    places = x + 1j * y
    walks = {int(number): (times[numbers == number], places[numbers == number]) for number in np.unique(numbers)}
    walks = {number: walk for number, walk in walks.items() if len(walk[0]) > 1}
    # Squaring makes opposite directions agree.
    flow = cmath.exp(0.5j * cmath.phase(sum((positions[-1] - positions[0]) ** 2 for _, positions in walks.values())))
    middle = complex(np.median(x), np.median(y))
    near, starts = np.sort(times[np.abs(places - middle) < _LENGTH / 2]), np.arange(times.min(), times.max(), 1.0)
    sightings = np.searchsorted(near, starts + 8.0) - np.searchsorted(near, starts + 2.0)
    return walks, middle, flow, starts[sightings >= np.percentile(sightings, 75)]
