"""Which of the things that stand may be a person."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.perception.outlines import outline_of
from cca_planner.perception.view import View

#: Metres across, at least and at most.
SLIMMEST, WIDEST = 0.25, 1.0
# Metres: a deeper dent is between two things; free space is looked for this far beside one.
_DEEPEST_DENT, _BESIDE = 0.015, 0.12


def person_outline(view: View, members: Ints) -> Floats | None:
    """The outline of a group of points, if it is a person's width, in the open and undented."""
    points, spacing = view.points[members], float(view.spacing[members[0]])
    outline = outline_of(points, view.blind_from)
    if not SLIMMEST <= np.hypot(*(outline[:, None] - outline).T).max() + spacing <= WIDEST:
        return None
    if view.is_solid:
        return outline
    ends, dents = _profile(points - view.eye)
    beside = points[ends] + (_BESIDE + 3.0 * spacing) * _sideways(points[ends] - view.eye)
    return outline if dents <= _DEEPEST_DENT + 4.0 * view.noise and view.space.clears(beside, 0.0).all() else None


def _sideways(sights: Floats) -> Floats:
    """Unit vectors across two lines of sight: to the right of the first, and to the left of the second."""
    return sights[:, ::-1] * [[1.0, -1.0], [-1.0, 1.0]] / np.hypot(*sights.T)[:, None]


def _profile(offsets: Floats) -> tuple[Ints, float]:
    """Of points taken from the eye: the rightmost and the leftmost, and the deepest dent behind a chord."""
    middle = offsets.mean(axis=0)
    ahead, left = (offsets @ np.array([middle, (-middle[1], middle[0])]).T).T / math.hypot(*middle)
    order = np.argsort(left / ahead)
    ahead, left, deepest = ahead[order], left[order], 0.0
    for span in (1, 2, 4, 8, 16):
        if len(order) > 2 * span:
            chord_ahead, chord_left = ahead[2 * span :] - ahead[: -2 * span], left[2 * span :] - left[: -2 * span]
            to_ahead, to_left = ahead[span:-span] - ahead[: -2 * span], left[span:-span] - left[: -2 * span]
            behind = (to_ahead * chord_left - to_left * chord_ahead) / np.maximum(
                np.hypot(chord_ahead, chord_left), 1e-9
            )
            deepest = max(deepest, float(behind.max()))
    return order[[0, -1]], deepest
