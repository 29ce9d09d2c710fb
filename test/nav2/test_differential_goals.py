"""A differential robot on the depot map, along the paths of Smac 2D, which knows nothing of headings."""

import math

import pytest

from benchmarks.judge.oracle import SPEED, YAW_RATE
from benchmarks.scenes.robots import JACKAL
from nav2.calls import SUCCEEDED
from nav2.test_depot_goals import EAST, GOALS, WALKS, walker

pytestmark = pytest.mark.nav2

VEHICLE = JACKAL | {"max_speed": 1.5}


def test_ten_goals_are_reached_without_contact_while_moving(depot):
    depot.place((-5, 0, EAST), [walker(number, *walk) for number, walk in enumerate(WALKS)])
    for goal in GOALS[:10]:
        began, call = depot.time, depot.calls.go_to(goal)
        assert call.finish(limit=120.0) == SUCCEEDED, f"{goal}\n{depot.nav2.output[-4000:]}"
        x, y, yaw = depot.car.pose
        print(f"{goal[:2]}: {depot.time - began:.1f} s, {call.feedback[-1].number_of_recoveries} recoveries")
        assert math.dist((x, y), goal[:2]) <= 0.1 + 0.05 * math.sqrt(2)
        assert abs(math.remainder(yaw - goal[2], math.tau)) <= 0.05
    rows, verdict = depot.rows(), depot.verdict()
    print(verdict)
    assert not verdict.moving_contacts and abs(rows[rows[:, SPEED] == 0, YAW_RATE]).max() > 1
