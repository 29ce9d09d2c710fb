"""Finds least distances and overlaps by halving spans of time, each of which concerns one part of the scene."""

from collections.abc import Callable

import numpy as np

from benchmarks.judge.movers import Array

FINEST_STEP = 0.002  # m; near the least clearance or a contact, nothing moves farther between two samples
#: Pairs are for the two ends. `odometers` are the part's; no point of the car is faster than `pace`.
SPAN = np.dtype(
    [("part", int), ("moving", bool), ("pace", float), *((name, float, 2) for name in ("times", "gaps", "odometers"))]
)


def travel(spans: Array) -> Array:
    """The most by which the distance can change within each span."""
    return spans["pace"] * np.diff(spans["times"])[:, 0] + np.diff(spans["odometers"])[:, 0]


def refined(spans: Array, measure: Callable[[Array, Array], tuple[Array, Array]]) -> Array:
    """Halves spans while they could hide a new least distance, overall or while moving, or the edge of an overlap.

    `measure(parts, times)` gives distances and odometers. The result is in order of part, then time.
    """
    settled, least, least_moving = [], np.inf, np.inf
    while True:
        least = min(least, spans["gaps"].min(initial=np.inf))
        least_moving = min(least_moving, spans["gaps"][spans["moving"]].min(initial=np.inf))
        wanted = np.maximum(np.where(spans["moving"], least_moving, least), 0.0)
        change, both = travel(spans), spans["gaps"].sum(axis=1)
        possible = (change > FINEST_STEP) & (both - change < 2 * wanted) & (both + change > 0.0)
        possible &= np.diff(spans["times"])[:, 0] > 4 * np.abs(np.spacing(spans["times"][:, 1]))
        settled.append(spans[~possible])
        if not possible.any():
            spans = np.concatenate(settled)
            return spans[np.lexsort((spans["times"][:, 0], spans["part"]))]
        early, late = spans[possible], spans[possible]
        middles = early["times"].mean(axis=1)
        found = (middles, *measure(early["part"], middles))
        for name, values in zip(("times", "gaps", "odometers"), found, strict=True):
            early[name][:, 1] = late[name][:, 0] = values
        spans = np.concatenate([early, late])


def overlaps(spans: Array) -> list[Array]:
    """The spans of each unbroken overlap with one part. `spans` are in the order that `refined` gives."""
    spans = spans[spans["gaps"].min(axis=1) <= 0.0]
    goes_on = (np.diff(spans["part"]) == 0) & (spans["gaps"][:-1, 1] <= 0.0) & (spans["gaps"][1:, 0] <= 0.0)
    return np.split(spans, np.flatnonzero(~goes_on) + 1) if len(spans) else []


def first_touch(spans: Array) -> float:
    """The earliest time at which any of them overlaps; infinite if none does."""
    return float(spans["times"][spans["gaps"] <= 0.0].min(initial=np.inf))
