"""Twenty goals in a row on the depot map, among people who do not give way."""

import math

import numpy as np
import pytest

from benchmarks.people.walks import person
from nav2.calls import SUCCEEDED

pytestmark = pytest.mark.nav2

EAST, NORTH, WEST, SOUTH = 0.0, math.pi / 2, math.pi, -math.pi / 2
GOALS = [
    (1, 0, EAST),
    (-1, 0.5, EAST),
    (4, 2, NORTH),
    (4, -1.5, NORTH),
    (6.5, 1.3, EAST),
    (12, 1.3, EAST),
    (12, 4, NORTH),
    (15.8, 1.3, SOUTH),
    (20.5, 1.3, EAST),
    (21.5, -3, SOUTH),
    (21.5, -0.8, SOUTH),
    (18, -0.8, WEST),
    (18, -4.5, SOUTH),
    (14, -6.5, WEST),
    (9.75, -4.5, NORTH),
    (9.75, -0.8, NORTH),
    (5, -0.8, WEST),
    (4, -5, SOUTH),
    (1.5, -2.5, EAST),
    (-3, -1, WEST),
]
#: Each person walks to and fro between two places, at up to this speed.
WALKS = [
    ((-2.5, -3.5), (-2.5, 3.0), 1.0),
    ((2.7, 5.0), (2.7, -1.0), 1.2),
    ((8.4, -0.6), (8.4, 2.8), 0.8),
    ((13.9, 6.0), (13.9, 0.6), 1.0),
    ((19.3, -0.6), (19.3, 5.0), 1.1),
    ((11.0, -6.5), (6.0, -6.7), 0.9),
    ((6.3, -3.2), (2.6, -3.6), 0.8),
]


def walker(number, one, other, speed):
    times, (one, other) = np.arange(0.0, 1500.0, 0.1), (complex(*one), complex(*other))
    half = 0.5 * (other - one)
    return person(f"person {number}", times, one + half * (1.0 - np.cos(speed / abs(half) * times)))


def test_twenty_goals_are_reached_without_contact_while_moving(depot):
    people = [walker(number, *walk) for number, walk in enumerate(WALKS)]
    depot.place((-5, 0, EAST), people)
    errors = []
    for goal in GOALS:
        began, call = depot.time, depot.calls.go_to(goal)
        assert call.finish(limit=120.0) == SUCCEEDED, f"{goal}\n{depot.nav2.output[-4000:]}"
        x, y, yaw = depot.car.pose
        errors.append((math.dist((x, y), goal[:2]), abs(math.remainder(yaw - goal[2], math.tau))))
        recoveries = call.feedback[-1].number_of_recoveries
        print(f"{goal[:2]}: {depot.time - began:.1f} s, {recoveries} recoveries, errors {np.round(errors[-1], 3)}")
        assert abs(depot.speed) < 0.05
    verdict, among_people = depot.verdict(), depot.verdict(with_map=False)
    print(verdict, f"nearest person while moving: {among_people.moving_clearance:.3f} m", sep="\n")
    assert not verdict.moving_contacts
    # The node's tolerance, and the cell and the heading to which Smac rounds a goal.
    assert np.all(np.array(errors) <= (0.1 + 0.05 * math.sqrt(2), 0.05 + math.radians(2.5)))
    assert verdict.reversals >= 6 and among_people.moving_clearance < 1.0
