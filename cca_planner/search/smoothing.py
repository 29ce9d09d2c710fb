"""Turns a found route into few, gentle arcs with room to spare.

There is one move: replace the arcs between two knots by the best link, or by two links through a pose. It is kept if
the route stays free and gets cheaper.
"""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.search.curves import ANY_GEAR, WORD_ARCS, arc_to, seen_from
from cca_planner.search.links import CROWDING, SPACING, best_free_word, list_words, price_words, room_for_words
from cca_planner.search.motion import drive
from cca_planner.search.prices import (
    EASY_LOCK,
    FULL_LOCK,
    PRICES,
    TARGET,
    Approach,
    Numbers,
    Prices,
    Target,
    arcs_cost,
    join_cost,
    miss_cost,
)
from cca_planner.search.route import CURVATURE, LENGTH, NO_LENGTH, Route, along
from cca_planner.search.world import WORLD, Flag, PackedWorld, SearchWorld, unpacked
from cca_planner.vehicle.model import Pose

# More columns of an arc: the pose where it begins and the braking distance left there. One more row ends the route.
_X, _Y, _YAW, _BRAKING = 3, 4, 5, 6
_SPANS = (2, 3, 4, 6, 9, 14, 22, 35, 60)
_ROUNDS = 6
_STRAYING = 4.0  # per metre, at a robot's length from the guide


class _Job(NamedTuple):
    arcs: Floats
    patch: Floats  # scratch space for the arcs that would replace others
    words: Floats
    prices: Prices
    target: Target
    approach: Approach
    guide: Floats  # close points of a path to keep to; perhaps none


@inner
def _knot(arcs: Floats, knot: int) -> Pose:
    return arcs[knot, _X], arcs[knot, _Y], arcs[knot, _YAW]


@inner
def _gear(arcs: Floats, arc: int) -> float:
    return 1.0 if arcs[arc, LENGTH] > 0.0 else -1.0


@inner
def _approach_at(job: _Job, knot: int) -> Approach:
    if knot == 0:
        return job.approach
    return _gear(job.arcs, knot - 1), job.arcs[knot - 1, CURVATURE], job.arcs[knot, _BRAKING]


@inner
def _splice(job: _Job, count: int, first: int, end: int, added: int) -> int:
    """Puts the first `added` arcs of the patch in the place of arcs[first:end], and returns the new count."""
    arcs, shift, pose = job.arcs, added - (end - first), _knot(job.arcs, first)
    for moved in range(count + 1 - end):
        row = count - moved if shift > 0 else end + moved
        for column in range(arcs.shape[1]):
            arcs[row + shift, column] = arcs[row, column]
    for arc in range(added + 1):
        arcs[first + arc, _X], arcs[first + arc, _Y], arcs[first + arc, _YAW] = pose
        if arc < added:
            for column in range(3):
                arcs[first + arc, column] = job.patch[arc, column]
            pose = along(pose, job.patch[arc, LENGTH], job.patch[arc, CURVATURE])
    braking = job.approach[2]
    for arc in range(count + shift):
        braking = max(braking - abs(arcs[arc, LENGTH]), 0.0) if _gear(arcs, arc) == job.approach[0] else 0.0
        arcs[arc + 1, _BRAKING] = braking
    return count + shift


@inner
def _span_cost(job: _Job, count: int, first: int, span: Floats, begin: int, length: int, end: int) -> float:
    """The cost of span[begin : begin + length] between the knots `first` and `end`, with its effect on what follows."""
    cost, approach = arcs_cost(job.prices, _approach_at(job, first), span, begin, begin + length)
    for arc in range(begin, begin + length):
        cost += span[arc, CROWDING]
    last = count if job.arcs[first, _BRAKING] > 0.0 else min(end + 1, count)
    following, approach = arcs_cost(job.prices, approach, job.arcs, end, last)
    return cost + following + (join_cost(job.prices, approach, job.target.gear, 0.0) if last == count else 0.0)


@inner
def _straying(job: _Job, pose: Pose, span: Floats, first: int, end: int) -> tuple[float, float]:
    """The cost of the distance from the guide along span[first:end], which begins at `pose`, and its length."""
    cost, driven, length = 0.0, 0.0, job.prices.length
    for arc in range(first, end):
        steps = min(int(abs(span[arc, LENGTH]) / length) + 1, 64)
        step = span[arc, LENGTH] / steps
        for sample in range(steps):
            x, y, _ = along(pose, (sample + 0.5) * step, span[arc, CURVATURE])
            squared = math.inf
            for point in range(len(job.guide)):
                squared = min(squared, (job.guide[point, 0] - x) ** 2 + (job.guide[point, 1] - y) ** 2)
            cost += abs(step) * _STRAYING * max(math.sqrt(squared) / length - 0.1, 0.0)
        pose, driven = along(pose, span[arc, LENGTH], span[arc, CURVATURE]), driven + abs(span[arc, LENGTH])
    return cost, driven


@inner
def _replace(
    world: SearchWorld, job: _Job, count: int, first: int, end: int, via: Pose, middle: int, lock: float
) -> int:
    """Tries to replace arcs[first:end]. Returns the new count, or -1 if that gains nothing.

    `via` takes the place of the knot `middle`, which may be the last; if that is `first`, there is just one link.
    """
    arcs, words, prices = job.arcs, job.words, job.prices
    old = _span_cost(job, count, first, arcs, first, end - first, end)
    bound, approach = arcs_cost(prices, _approach_at(job, first), arcs, first, end)
    next_gear, next_curvature = (_gear(arcs, end), arcs[end, CURVATURE]) if end < count else (job.target.gear, 0.0)
    bound += join_cost(prices, approach, next_gear, next_curvature)
    gear = _gear(arcs, first)
    for arc in range(first, end):
        bound += arcs[arc, CROWDING]
        gear = gear if _gear(arcs, arc) == gear else ANY_GEAR
    if middle == count:
        gain = miss_cost(prices, job.target, _knot(arcs, count)) - miss_cost(prices, job.target, via)
        old, bound = old + gain, bound + gain
    if count + 2 * WORD_ARCS >= len(arcs):
        return -1

    begin, approach, added = _knot(arcs, first), _approach_at(job, first), 0
    for leg in range(0 if middle > first else 1, 1 if middle == count else 2):
        pose, after, rest = _knot(arcs, end), (next_gear, next_curvature), 0.0
        if leg == 0 and middle < count:
            rest = math.hypot(pose[0] - via[0], pose[1] - via[1])
            after = (_gear(arcs, middle), arcs[middle, CURVATURE])
        if first < middle < count:
            gear = _gear(arcs, middle - 1 + leg)
        pose = via if leg == 0 else pose
        listed = list_words(prices, begin, pose, gear, lock, True, words)
        price_words(prices, approach, after[0], after[1], bound - rest, words, listed)
        word = best_free_word(world, begin, bound - rest, 3, words, listed)[0]
        if word < 0:
            return -1
        cost, approach = arcs_cost(prices, approach, words[word], 0, WORD_ARCS)
        for arc in range(WORD_ARCS):
            for column in range(3):
                job.patch[added, column] = words[word, arc, column]
            cost += words[word, arc, CROWDING]
            added += abs(words[word, arc, LENGTH]) > NO_LENGTH
        begin, bound = pose, bound - cost
    gain = old - _span_cost(job, count, first, job.patch, 0, added, end)
    if gain > 0.0 and len(job.guide):
        strayed, driven = _straying(job, _knot(arcs, first), arcs, first, end)
        strays, drives = _straying(job, _knot(arcs, first), job.patch, 0, added)
        # A guide that crosses itself means its loop.
        gain += (
            strayed - strays if driven - drives < math.pi / prices.max_curvature + 2.0 * prices.length else -math.inf
        )
    if gain < 1e-3 * prices.length:
        return -1
    return _splice(job, count, first, end, added)


@inner
def _recut(world: SearchWorld, job: _Job, count: int, longest: float) -> int:
    """Merges equal neighbours, then halves the arcs above `longest`, so that links may begin and end within them."""
    arcs, patch = job.arcs, job.patch
    for arc in range(count - 1, 0, -1):
        if _gear(arcs, arc) == _gear(arcs, arc - 1) and arcs[arc, CURVATURE] == arcs[arc - 1, CURVATURE]:
            patch[0, LENGTH], patch[0, CURVATURE] = arcs[arc, LENGTH] + arcs[arc - 1, LENGTH], arcs[arc, CURVATURE]
            patch[0, CROWDING] = arcs[arc, CROWDING] + arcs[arc - 1, CROWDING]
            count = _splice(job, count, arc - 1, arc + 1, 1)
    for arc in range(count - 1, -1, -1):
        length, curvature = arcs[arc, LENGTH], arcs[arc, CURVATURE]
        parts = min(int(abs(length) / longest) + 1, 3)
        if parts > 1 and count + parts < len(arcs):
            for part in range(parts):
                pose = along(_knot(arcs, arc), part * length / parts, curvature)
                patch[part, LENGTH], patch[part, CURVATURE] = length / parts, curvature
                patch[part, CROWDING] = drive(world, pose, length / parts, curvature, SPACING * job.prices.length)[1]
            count = _splice(job, count, arc, arc + 1, parts)
    return count


@inner
def _proposal(job: _Job, count: int, knot: int, option: int, size: float) -> tuple[int, int, Pose, int]:
    """The `option`th replacement to try at a knot: its first and last knot, and the pose and knot of its middle."""
    arcs, target = job.arcs, job.target
    pose = _knot(arcs, knot)
    if option < len(_SPANS):
        end = knot + _SPANS[len(_SPANS) - 1 - option]
        shorter = knot + (_SPANS[len(_SPANS) - 2 - option] if option < len(_SPANS) - 1 else 0)
        return knot, (min(end, count) if shorter < count else knot), pose, knot
    option -= len(_SPANS)
    if option >= 6:
        # Straight to the goal, or to the near side of its slack, whatever the heading.
        x, y, _ = seen_from(pose, (target.x, target.y, target.yaw))
        length, curvature = arc_to(x, y, _gear(arcs, min(knot, count - 1)))
        length -= math.copysign(min(0.95 * target.position_slack, abs(length)), length) if option == 7 else 0.0
        pose = along(pose, length, curvature) if option > 6 else (target.x, target.y, target.yaw)
        return knot, (count if count - knot < 6 and not math.isnan(length) else knot), pose, count
    first, end = knot, knot
    while first > 0 and knot - first < 2 and _gear(arcs, first - 1) == _gear(arcs, knot - 1):
        first -= 1
    while end < count and end - knot < 2 and _gear(arcs, end) == _gear(arcs, knot):
        end += 1
    span = 0.0
    for arc in range(first, end):
        span += abs(arcs[arc, LENGTH])
    step = (size if option % 2 else -size) * min(span, 4.0 * job.prices.length + 0.1 * span)
    if knot == count:
        step = math.copysign(min(abs(step), 0.5 * target.position_slack), step)
    x, y, yaw = pose
    if option < 2:
        pose = (x - step * math.sin(yaw), y + step * math.cos(yaw), yaw)
    elif option < 4:
        pose = (x, y, yaw + 3.0 * step / (span + NO_LENGTH))
    elif knot > 0 and (knot == count or _gear(arcs, knot) != _gear(arcs, knot - 1)):
        pose = along(pose, 2.0 * step, arcs[knot - 1, CURVATURE])
    else:
        first = end
    return (first if knot > 0 else end), end, pose, knot


@kernel(f"{WORLD}, {PRICES}, {TARGET}, UniTuple(f8, 3), f8[:, ::1], i8, f8[:, ::1], i1[::1]", long=True)
def _smooth(
    packed: PackedWorld, packed_prices: Numbers, packed_target: Numbers, approach: Approach, arcs: Floats, count: int,
    guide: Floats, cancel: Flag,
) -> int:  # fmt: skip
    world, prices, target = unpacked(packed), Prices(*packed_prices), Target(*packed_target)
    job = _Job(arcs, np.empty((2 * WORD_ARCS + 1, 3)), room_for_words(), prices, target, approach, guide)
    for turn in range(_ROUNDS):
        count = _recut(world, job, count, prices.length * (2.0 if turn % 2 == 0 else 4.0))
        knot, size = 0, 0.04 * 0.65**turn
        while knot <= count and count > 0 and not cancel[0]:
            for option in range(len(_SPANS) + 9):
                # Moving a knot is of use only once the shortcuts have been taken.
                if knot > count or count == 0 or (turn == 0 and len(_SPANS) <= option < len(_SPANS) + 6):
                    continue
                first, end, via, middle = _proposal(job, count, knot, option, size)
                # Beside a rough route any long shortcut looks cheap, so along a guide the short ones come first.
                if len(guide) and end - first > 4 and turn < 2:
                    continue
                if end > first and (middle < count or miss_cost(prices, target, via) < math.inf):
                    lock = FULL_LOCK if turn % 3 == 2 else EASY_LOCK
                    replaced = _replace(world, job, count, first, end, via, middle, lock)
                    count = replaced if replaced >= 0 else count
            knot += 1
    return count


def smoothed(
    world: SearchWorld, prices: Prices, start: Pose, approach: Approach, target: Target, arcs: Floats, guide: Floats,
    cancel: Flag,
) -> Floats:  # fmt: skip
    """A route no dearer than `arcs`, (n, 3) with their crowding. It stays near the points `guide`, if any."""
    rows = np.zeros((4 * len(arcs) + 64, 7))
    rows[: len(arcs), :3] = arcs
    pose, braking = start, approach[2]
    for row, (length, curvature) in enumerate([*arcs[:, :2].tolist(), (0.0, 0.0)]):
        rows[row, _X : _BRAKING + 1] = *pose, braking
        pose = along(pose, length, curvature)
        braking = max(braking - abs(length), 0.0) if length * approach[0] > 0.0 else 0.0
    count = _smooth(world.packed(), tuple(prices), tuple(target), approach, rows, len(arcs), guide, cancel)
    # Each link was checked from its knot, which counts only if the arcs before it really lead there.
    drift = Route(np.array(start), rows[:count, :2]).knots[:, :2] - rows[: count + 1, _X:_YAW]
    return rows[:count, :3].copy() if np.abs(drift).max() < 1e-6 * prices.length else arcs
