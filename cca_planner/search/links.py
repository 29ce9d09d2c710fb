"""The cheapest free curve between two poses."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.search.curves import ANY_GEAR, MOST_WORDS, WORD_ARCS, add_biarc, add_words, seen_from
from cca_planner.search.motion import drive, look
from cca_planner.search.prices import FULL_LOCK, Approach, Prices, arcs_cost, join_cost
from cca_planner.search.route import CURVATURE, LENGTH, NO_LENGTH, along
from cca_planner.search.spins import add_spins
from cca_planner.search.world import SearchWorld
from cca_planner.vehicle.model import Pose

# A third column of arcs: their crowding.
CROWDING = 2
# In robot lengths, between samples of the crowding.
SPACING = 0.25

_GENTLER = 0.62
_RADII = 7


@inner
def room_for_words() -> Floats:
    """Room for candidates. The row after a word's arcs holds its cost."""
    return np.empty((MOST_WORDS, WORD_ARCS + 1, 3))


@inner
def list_words(prices: Prices, begin: Pose, end: Pose, gear: float, lock: float, gentle: bool, words: Floats) -> int:
    """Lists the curves in `gear`, or in any, that turn at `lock`; if `gentle`, biarcs and wider turns too."""
    target = seen_from(begin, end)
    count, curvature = 0, lock * prices.max_curvature
    reverses = prices.reverse < math.inf
    if gear == ANY_GEAR and reverses:
        count = add_words(target, curvature, ANY_GEAR, words, count)
    for option in range(2):
        direction = 1.0 - 2.0 * option
        if gear * direction < 0.0 or (direction < 0.0 and not (reverses and (gentle or gear < 0.0))):
            continue
        count = add_words(target, curvature, direction, words, count)
        if prices.spin < math.inf:
            count = add_spins(target, curvature, direction, words, count)
        if gentle:
            count = add_biarc(target, FULL_LOCK * prices.max_curvature, direction, words, count)
            # No turn is wider than would take up the whole distance.
            widest = 1.0 / (math.hypot(target[0], target[1]) + NO_LENGTH)
            for radius in range(1, _RADII if direction > 0.0 else 3):
                if curvature * _GENTLER**radius > 0.5 * widest:
                    count = add_words(target, curvature * _GENTLER**radius, direction, words, count)
    return count


@inner
def price_words(
    prices: Prices, approach: Approach, gear: float, curvature: float, bound: float, words: Floats, count: int
) -> float:
    """Gives each word its cost, with the join to an arc in `gear` at `curvature` after it, and returns the least.

    Words that cannot cost less than `bound` may be given less than their cost, but not less than that.
    """
    least = math.inf
    for word in range(count):
        cost = 0.0
        for arc in range(WORD_ARCS):
            cost += abs(words[word, arc, LENGTH])
        if cost < min(bound, 3.0 * least):
            cost, after = arcs_cost(prices, approach, words[word], 0, WORD_ARCS)
            cost += join_cost(prices, after, gear, curvature)
        else:
            cost = max(bound, cost)
        words[word, WORD_ARCS, 0] = cost
        least = min(least, cost)
    return least


@inner
def _crowding_of(world: SearchWorld, begin: Pose, words: Floats, word: int, bound: float) -> float:
    """Fills in and sums a word's crowding; infinite if it is not free, or once that passes `bound`."""
    # Most words fail, and a few poses show it at once.
    pose = begin
    for arc in range(WORD_ARCS):
        length, curvature = words[word, arc, LENGTH], words[word, arc, CURVATURE]
        if abs(length) > NO_LENGTH:
            for _ in range(2):
                pose = along(pose, 0.5 * length, curvature)
                if look(world, pose, 0.0, 0.0, 0.0)[0] < 0.0:
                    return math.inf
    pose, total = begin, 0.0
    for arc in range(WORD_ARCS):
        length, curvature = words[word, arc, LENGTH], words[word, arc, CURVATURE]
        words[word, arc, CROWDING] = 0.0
        if abs(length) > NO_LENGTH:
            covered, words[word, arc, CROWDING], _room = drive(
                world, pose, length, curvature, SPACING * world.car.length
            )
            total += words[word, arc, CROWDING]
            if covered < abs(length) or total >= bound:
                return math.inf
            pose = along(pose, length, curvature)
    return total


@inner
def best_free_word(
    world: SearchWorld, begin: Pose, bound: float, tries: int, words: Floats, count: int
) -> tuple[int, float]:
    """Of the `tries` cheapest priced words, the best free one, or -1, and its cost with crowding: below `bound`."""
    best = -1
    for _ in range(tries):
        word, cost = -1, bound
        for other in range(count):
            if words[other, WORD_ARCS, 0] < cost:
                word, cost = other, words[other, WORD_ARCS, 0]
        if word < 0:
            break
        # The same curve is often listed several times.
        for other in range(count):
            if words[other, WORD_ARCS, 0] - cost < 1e-11 * cost and (other == word or _alike(words, word, other)):
                words[other, WORD_ARCS, 0] = math.inf
        cost += _crowding_of(world, begin, words, word, bound - cost)
        if cost < bound:
            best, bound = word, cost
    return best, bound


@inner
def _alike(words: Floats, word: int, other: int) -> bool:
    """Tells twins from mirror images, which cost the same too."""
    difference = 0.0
    for arc in range(WORD_ARCS):
        if abs(words[word, arc, LENGTH]) > NO_LENGTH:
            difference += words[word, arc, CURVATURE] * words[word, arc, LENGTH] ** 2
            break
    for arc in range(WORD_ARCS):
        if abs(words[other, arc, LENGTH]) > NO_LENGTH:
            difference -= words[other, arc, CURVATURE] * words[other, arc, LENGTH] ** 2
            break
    return abs(difference) < 1e-6
