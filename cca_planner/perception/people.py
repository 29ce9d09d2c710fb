"""Which of the things that stand may be a person."""

import math
from collections import deque

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner, kernel
from cca_planner.perception.nearby import Nearby
from cca_planner.perception.outlines import outline_of
from cca_planner.perception.view import View

#: Metres across, at least and at most.
SLIMMEST, WIDEST = 0.25, 1.0
# Metres: a deeper dent is between two things; free space is looked for this far beside one.
_DEEPEST_DENT, _BESIDE = 0.015, 0.12
# Metres: between the points of one thing, and from it to what moves next to it.
_WIDEST_GAP, _NEXT_TO = 0.15, 0.7


# Noise alone may dent a person once, but not twice within so many looks.
_LOOKS = 8


class People:
    """What has twice shown a dent is no person from any side, until something moves next to it."""

    def __init__(self) -> None:
        self._things = np.empty((0, 2))
        self._dented = deque([self._things], maxlen=_LOOKS)

    def among(self, view: View, groups: list[Ints], moving: Floats, margin: float) -> list[tuple[Ints, Floats]]:
        """The groups of points that are a person's width, in the open and undented, each with its outline."""
        people, known = [], self._things
        things, dented = [known[:0]], [known[:0]]
        if len(moving) and len(known):
            known = known[Nearby.of(moving, _NEXT_TO).nearest(known, _NEXT_TO) < 0]
        index, before = (Nearby.of(each, 4.0 * margin) for each in (known, np.concatenate(self._dented)))
        for members in groups:
            points, spacing = view.points[members], float(view.spacing[members[0]])
            if are_among(points, index, margin):
                things.append(points)
                continue
            if not view.is_solid:
                ends, dent, gap = _profile(points - view.eye, view.noise)
                if dent > _DEEPEST_DENT:
                    # With a gap in it, it may be someone who stands beside a thing.
                    if gap < _WIDEST_GAP:
                        (things if are_among(points, before, margin) else dented).append(points)
                    continue
                beside = points[ends] + (_BESIDE + 3.0 * spacing) * _sideways(points[ends] - view.eye)
                if not view.space.clears(beside, 0.0).all():
                    continue
            outline = outline_of(points, view.blind_from)
            # Noise swells an outline, and its sides may lie between two beams.
            across = np.hypot(*(outline[:, None] - outline).T).max() - 3.0 * view.noise + spacing
            if SLIMMEST <= across <= WIDEST:
                people.append((members, outline))
        self._things = np.concatenate(things)
        self._dented.append(np.concatenate(dented))
        return people


def are_among(points: Floats, others: Nearby, margin: float) -> bool:
    return bool(2 * np.count_nonzero(others.nearest(points, margin) >= 0) > len(points))


def _sideways(sights: Floats) -> Floats:
    """Unit vectors across two lines of sight: to the right of the first, and to the left of the second."""
    return sights[:, ::-1] * [[1.0, -1.0], [-1.0, 1.0]] / np.hypot(*sights.T)[:, None]


@kernel("f8[:, ::1], f8")
def _profile(offsets: Floats, noise: float) -> tuple[Ints, float, float]:
    """Of points taken from the eye: the rightmost and the leftmost, the deepest dent beyond noise, the widest gap."""
    middle = math.atan2(offsets[:, 1].sum(), offsets[:, 0].sum())
    ahead = math.cos(middle) * offsets[:, 0] + math.sin(middle) * offsets[:, 1]
    left = math.cos(middle) * offsets[:, 1] - math.sin(middle) * offsets[:, 0]
    order = np.argsort(left / ahead)
    ahead, left, deepest, gap = ahead[order], left[order], -math.inf, 0.0
    for point in range(1, len(order)):
        gap = max(gap, math.hypot(ahead[point] - ahead[point - 1], left[point] - left[point - 1]))
    for span in (1, 2, 4, 8, 16):
        # Neighbours are averaged, since a dent is wider than noise.
        count = max(span // 2, 1)
        for point in range(span, len(order) - span - count + 1):
            x0, y0 = _mean(ahead, left, point - span, count)
            x1, y1 = _mean(ahead, left, point, count)
            x2, y2 = _mean(ahead, left, point + span, count)
            behind = ((x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0)) / max(math.hypot(x2 - x0, y2 - y0), 1e-9)
            deepest = max(deepest, behind - 4.0 * noise / math.sqrt(count))
    return np.array([order[0], order[-1]]), deepest, gap


@inner
def _mean(xs: Floats, ys: Floats, first: int, count: int) -> tuple[float, float]:
    x, y = 0.0, 0.0
    for point in range(first, first + count):
        x, y = x + xs[point], y + ys[point]
    return x / count, y / count
