"""Traffic, tight gaps and unusual robots, driven in closed loop and judged by the oracle."""

import math

import numpy as np
import pytest

from benchmarks.judge.oracle import SPEED, T, X, Y, judge
from cca_planner.formats.scenario import scenario_from
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.drive import drive


def box(left, right, bottom, top, **keys):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]} | keys


def arrives(*obstacles, **keys):
    scene = {"goal": [80, 0, 0], "time_limit": 45, "clearance": 0.2, "obstacles": list(obstacles)} | keys
    scenario = scenario_from(scene)
    run = drive(scenario)
    rows = trajectory_rows(scenario.settings.vehicle, run.trajectory)
    verdict = judge(scene, rows)
    assert (run.status, verdict.arrived, verdict.faults) == ("arrived", True, ()), run.reason
    assert all(cycle.certified for cycle in run.cycles)
    return rows, verdict


ROAD = box(-20, 150, 5.5, 6), box(-20, 150, -2.5, -2)
LANE = box(-20, 30, 1.6, 2), box(-20, 30, -2, -1.6), box(42, 100, 1.6, 2), box(42, 100, -2, -1.6)


def test_a_slow_car_is_overtaken():
    _, verdict = arrives(*ROAD, box(15, 19.5, -1, 1, velocity=[1, 0]))
    assert verdict.duration < 20


def test_a_slow_car_that_cannot_be_passed_is_followed():
    _, verdict = arrives(
        box(-20, 99, 1.6, 2), box(-20, 99, -2, -1.6), box(12, 16, -1, 1, velocity=[3, 0]), goal=[50, 0, 0]
    )
    assert verdict.reversals == 0


def test_a_car_that_comes_head_on_is_given_the_lane():
    arrives(*ROAD, box(70, 74.5, -1, 1, velocity=[-8, 0]))


def test_a_faster_car_from_behind_is_let_by():
    arrives(*ROAD, box(-45, -40.5, -1, 1, velocity=[12, 0]))


def test_overtaking_waits_for_oncoming_traffic():
    arrives(*ROAD, box(15, 19.5, -1, 1, velocity=[1.5, 0]), box(65, 69.5, 2.5, 4.5, velocity=[-8, 0]))


def test_the_car_waits_outside_the_path_of_a_column_that_crosses():
    column = [box(35, 37, y - 4.5, y, velocity=[0, 5]) for y in range(-20, -75, -9)]
    rows, _ = arrives(*LANE, *column)
    waiting = rows[(rows[:, SPEED] < 0.05) & (rows[:, T] < 14), X]
    assert waiting.max() + 3.7 < 35


def test_a_car_that_stands_in_somethings_way_gets_out_of_it():
    arrives(box(9, 10, -30, 30, velocity=[0, 4]), box(0, 2, 22, 26, velocity=[0, -6]), goal=[30, 0, 0])


def test_an_obstacle_that_barely_moves_is_driven_round():
    arrives(box(15, 16, -12, 12, velocity=[0.02, 0]), goal=[35, 0, 0], time_limit=60)


def test_a_turning_obstacle_and_a_growing_margin():
    turning = {"ellipse": {"center": [30, -15], "semi_axes": [1, 2.5]}, "velocity": [0, 3], "yaw_rate": 0.1}
    arrives(turning, prediction={"margin_growth": 0.2})


@pytest.mark.parametrize("steers_at_rest", [False, True])
def test_caution_does_not_close_a_gap_with_two_centimetres_to_spare(steers_at_rest):
    half = 1.0 + 0.2 + 0.02
    room = [box(-8, -7, -9, 9), box(-8, 15, 8, 9), box(-8, 15, -9, -8)]
    gate = [box(14, 15, 3 + half, 9), box(14, 15, -9, 3 - half)]
    _, verdict = arrives(*room, *gate, goal=[30, -2, -0.5], vehicle={"steers_at_rest": steers_at_rest})
    assert verdict.clearance <= 0.2201


def test_without_reverse_the_car_turns_round_forwards():
    rows, _ = arrives(goal=[-8, 0, 0], vehicle={"max_reverse_speed": 0})
    assert rows[:, SPEED].min() >= 0


def test_a_goal_behind_a_fast_car():
    arrives(goal=[-5, 0, math.pi], start_speed=8)


@pytest.mark.parametrize(
    "vehicle",
    [
        {"footprint": [[0, 0], [2.7, 0]], "footprint_radius": 1},
        {"footprint": [[3.7, 0], [-1, 1], [-1, -1]]},
        {"footprint": [[1.35 + 2.4 * math.cos(a), math.sin(a)] for a in np.linspace(0, math.tau, 24, endpoint=False)]},
    ],
    ids=["capsule", "triangle", "oval"],
)
def test_any_convex_footprint(vehicle):
    posts = [{"polygon": [[x, y], [x + 2, y]], "radius": 0.6} for x, y in ((9, 1), (19, -1.5), (9, -3.5), (19, 3))]
    arrives(*posts, goal=[30, 0, 0], vehicle=vehicle)


@pytest.mark.parametrize("solver", [{"name": "ipopt"}, {"compile": False}])
def test_every_solver_setting_drives_the_same_way(solver):
    post = {"circle": {"center": [12, 0.5], "radius": 1}}
    (_, expected), (_, found) = (arrives(post, goal=[25, 0, 0], solver=keys) for keys in ({}, solver))
    assert found.duration == pytest.approx(expected.duration, rel=0.03)
    assert found.clearance == pytest.approx(expected.clearance, abs=0.05)


def test_a_mirrored_scene_is_passed_on_the_other_side_as_quickly():
    left, left_verdict = arrives(box(12, 14, -3, 1), goal=[28, 0, 0])
    right, right_verdict = arrives(box(12, 14, -1, 3), goal=[28, 0, 0])
    assert np.interp(13, left[:, X], left[:, Y]) > 2
    assert np.interp(13, right[:, X], right[:, Y]) < -2
    assert right_verdict.duration == pytest.approx(left_verdict.duration, rel=0.05)
