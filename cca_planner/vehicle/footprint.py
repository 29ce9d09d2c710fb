"""Reads a footprint in the forms that people write it."""

import numbers
from typing import Any

import numpy as np
import yaml

Footprint = tuple[tuple[float, float], ...]

MOST_VERTICES = 256
_LARGEST_COORDINATE = 100.0
_FORMS = 'must be points as [[x, y], [x, y], ...], that in quotes, or a flat list "x, y, x, y, ..."'


def read_footprint(value: Any) -> Footprint:
    """Pairs, a flat list of numbers, or either as Nav2's string; ValueError otherwise. No points are the origin."""
    if isinstance(value, str):
        # Anchors could blow a short text up into a huge list.
        if len(value) > 64 * MOST_VERTICES or "&" in value or value.count("[") > MOST_VERTICES + 1:
            raise ValueError(f"{_FORMS}, with at most {MOST_VERTICES} points")
        try:
            value = yaml.load(value, yaml.BaseLoader)
        except yaml.YAMLError:
            raise ValueError(_FORMS) from None
    try:
        items = list(value)[: 2 * MOST_VERTICES + 2]
        if all(isinstance(item, (numbers.Real, str)) for item in items):
            items = list(zip(items[::2], items[1::2], strict=True))
        if any(isinstance(item, (str, dict)) or bool in map(type, item) for item in items):
            raise ValueError(_FORMS)
        points = tuple((float(x), float(y)) for x, y in items)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(_FORMS) from None
    if len(points) > MOST_VERTICES:
        raise ValueError(f"must have from 1 to {MOST_VERTICES} points")
    if not np.all(np.abs(points) <= _LARGEST_COORDINATE):
        raise ValueError(f"must have finite coordinates, in metres, within ±{_LARGEST_COORDINATE:g}")
    return points or ((0.0, 0.0),)
