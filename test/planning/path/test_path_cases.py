"""Field cases of global paths, driven in closed loop and judged by the oracle."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.judge.oracle import SPEED, STEERING, YAW, X, Y
from benchmarks.judge.path_oracle import arcs, farthest_from, worst_miss
from cca_planner.formats.scenario import scenario_from
from driving_loop import ROBOT, Loop, box
from sensing_rig import person, sensed

CIRCLE = arcs([(12 * math.pi, 1 / 6)])
TWO_LAPS = arcs([(8, 0), (3 * math.pi, 1 / 3)] * 4)
OUT_AND_BACK = np.array([[0, 0], [15, 0], [15, 0.5], [0, 0.5]])
THREE_POINT = arcs([(2, 0), (2, 0.5), (-2, -0.5), (2 * math.pi - 4, 0.5), (3, 0)])
QUARTER = 0.2  # of the robot's width


def along(path, *obstacles, **keys):
    return {"vehicle": ROBOT, "path": np.asarray(path).tolist(), "time_limit": 120, "obstacles": list(obstacles)} | keys


def driven(keys, sense="told", **flaws):
    run, rows, verdict = sensed(keys | {"goal": list(scenario_from(keys).goal)}, sense, **flaws)
    assert (run.status, verdict.arrived, verdict.contact) == ("arrived", True, False), run.reason
    return rows, verdict


@pytest.mark.parametrize("columns", [2, 3])
def test_a_circle_that_ends_where_it_starts_is_driven(columns):
    rows, verdict = driven(along(CIRCLE[:, :columns]))
    assert worst_miss(CIRCLE, rows) < QUARTER and verdict.length == pytest.approx(12 * math.pi, abs=0.3)


def test_every_row_of_a_mowing_pattern_is_driven():
    corners = [[x, 2 * row] for row in range(4) for x in ((0, 15), (15, 0))[row % 2]]
    rows, verdict = driven(along(corners))
    middles = [[x, 2 * row] for row in range(4) for x in np.linspace(2.5, 12.5, 21)[:: 1 - 2 * (row % 2)]]
    assert worst_miss(np.array(middles), rows, dense=False) < QUARTER and verdict.length < 85


@pytest.mark.many_cases
@pytest.mark.parametrize("path", [TWO_LAPS, OUT_AND_BACK], ids=["laps", "out and back"])
@pytest.mark.parametrize("event", ["cone", "odometry", "parameter", "again", "again, nearly"])
def test_it_keeps_its_place(path, event):
    keys = along(path)
    undisturbed = driven(keys)[1].length
    with closing(Loop(keys)) as loop:
        while (loop.pilot.progress or 0) < 0.6 * undisturbed:
            loop.step()
        x, y, yaw = loop.car.pose
        if event == "cone":
            loop.see({"circle": {"center": [x + 5 * math.cos(yaw), y + 5 * math.sin(yaw)], "radius": 0.2}})
        elif event == "odometry":
            for _ in range(40):
                loop.step(blind=True)
        elif event == "parameter":
            loop.pilot.reconfigure(replace(loop.pilot.settings, clearance=0.15))
        else:
            loop.pilot.set_fault("pause", "a pause")
            loop.step()
            loop.pilot.set_goal(scenario_from(keys).goal, path + 0.01 * (event != "again"))
            loop.pilot.set_fault("pause", None)
        loop.until("arrived")
    assert np.hypot(*np.diff(loop.rows[:, [X, Y]], axis=0).T).sum() == pytest.approx(undisturbed, abs=1.5)


@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize("steers_at_rest", [False, True])
def test_a_three_point_turn_is_driven_in_its_gears(columns, steers_at_rest):
    rows, verdict = driven(along(THREE_POINT[:, :columns], vehicle=ROBOT | {"steers_at_rest": steers_at_rest}))
    assert worst_miss(THREE_POINT, rows) < QUARTER and verdict.reversals == 2


@pytest.mark.parametrize("keys", [along(arcs([(-15, 0)])), along([[0, 0], [-15, 0]], goal=[-15, 0, 0])])
def test_a_path_straight_backwards_is_reversed_along(keys):
    rows, verdict = driven(keys)
    assert rows[:, SPEED].max() <= 0 and verdict.length < 15.1


@pytest.mark.parametrize("headings", ["none", "zero"])
@pytest.mark.parametrize("turn", [0, math.pi])
def test_a_path_without_orientations_ends_along_itself(headings, turn):
    path = arcs([(6, 0)] if turn else [(3, 0), (2 * math.pi, 0.25), (3, 0)], (0, 0, turn))
    given = path[:, :2] if headings == "none" else path * (1, 1, 0)
    rows, _ = driven(along(given, start=[0, 0, turn]))
    assert abs(math.remainder(rows[-1, YAW] - path[-1, 2], math.tau)) < 0.06 and rows[:, SPEED].min() >= 0
    assert worst_miss(path, rows) < QUARTER


def test_a_path_that_ends_in_a_wall_is_driven_as_far_as_is_clear():
    keys = along([[0, 0], [30, -0.605]], {"polygon": [[-2, -1], [40, -1]], "name": "wall"}, goal=[30, -0.605, 0])
    run, rows, verdict = sensed(keys, "told")
    assert (run.status, verdict.faults) == ("blocked", ()) and "wall" in run.reason and rows[-1, X] > 29


@pytest.mark.many_cases
@pytest.mark.parametrize("cell", [0.05, 0.1])
@pytest.mark.parametrize("slope", [0.08, 0.4, 0.9])
def test_it_does_not_steer_after_a_grids_staircase(cell, slope):
    x = cell * np.arange(round(15 / cell) + 1)
    start = [0, 0, math.atan(slope)]
    keys = along(np.column_stack([x, cell * np.round(slope * x / cell)]), start=start, goal=[15, 15 * slope, start[2]])
    rows, _ = driven(keys)
    assert np.abs(rows[:, STEERING]).max() < 0.06 and np.abs(np.diff(rows[:, STEERING])).sum() < 0.5


def test_a_noisy_recording_is_driven_smoothly():
    path = arcs([(5, 0), (6, 0.25), (5, -0.25)], step=0.02)
    rows, verdict = driven(
        along(path[:, :2] + np.random.default_rng(0).normal(0, 0.02, (len(path), 2)), goal=path[-1].tolist())
    )
    assert (
        worst_miss(path, rows) < QUARTER and verdict.reversals == 0 and np.abs(np.diff(rows[:, STEERING])).sum() < 2.0
    )


def test_sparse_waypoints_are_joined_by_straight_lines():
    path = np.array([[0, 0], [10, 0], [10, 10], [20, 15]])
    rows, verdict = driven(along(path))
    assert worst_miss(path, rows) < 0.8 and verdict.reversals == 0
    assert worst_miss(np.array([[2, 0], [7, 0], [10, 3], [10, 7], [14, 12]]), rows, dense=False) < 0.1


@pytest.mark.many_cases
@pytest.mark.parametrize("start", [[-4, 3, 1], [6, -2, 3], [0, 0, math.pi]])
def test_a_car_that_is_off_its_path_goes_to_it(start):
    rows, _ = driven(along([[0, 0], [20, 0]], start=start, goal=[20, 0, 0]))
    assert worst_miss(np.array([[12, 0], [20, 0]]), rows) < 0.1


def test_the_path_is_that_of_the_base_frame():
    centred = ROBOT | {"footprint": [[0.8, 0.4], [-0.8, 0.4], [-0.8, -0.4], [0.8, -0.4]], "rear_axle_x": -0.5}
    path = arcs([(3, 0), (9, 0.4), (4, 0)])
    assert worst_miss(path, driven(along(path, vehicle=centred))[0]) < 0.1


@pytest.mark.many_cases
@pytest.mark.parametrize("sense", ["told", "lidar"])
@pytest.mark.parametrize(("most", "status"), [(0.5, "blocked"), (1.3, "arrived")])
def test_it_waits_rather_than_leave_the_path_too_far(most, status, sense):
    keys = along([[0, 0], [16, 0]], box(7, 8, -0.5, 0.5), goal=[16, 0, 0]) | {"path.max_deviation": most}
    run, rows, verdict = sensed(keys, sense)
    assert (run.status, verdict.faults) == (status, ()) and farthest_from(np.array(keys["path"]), rows) <= most
    assert status == "arrived" or ("max_deviation" in run.reason and rows[-1, X] > 3)


def test_it_stays_on_the_path_behind_someone_whom_it_may_not_pass():
    keys = along([[0, 0], [12, 0]], person(4, 0, velocity=[0.5, 0])) | {"path.max_deviation": 0.3}
    assert farthest_from(np.array(keys["path"]), driven(keys)[0]) <= 0.3


def test_it_goes_back_to_the_path_once_what_closed_it_has_gone():
    keys = along([[0, 0], [30, 0]], box(20, 21, -2, 2))
    with closing(Loop(keys)) as loop:
        for _ in range(20):
            loop.step()
        loop.see()
        loop.until("arrived")
    assert np.abs(loop.rows[:, Y]).max() < 0.05


def test_a_long_path_is_driven_without_a_pause():
    rows, _ = driven(along([[0, 0], [150, 0]]))
    assert rows[(rows[:, X] > 3) & (rows[:, X] < 146), SPEED].min() > 1.95


def test_a_speed_limit_is_kept_and_lifted():
    with closing(Loop(along([[0, 0], [30, 0]]))) as loop:
        for limit, seconds, speed in ((None, 3, 2.0), (0.5, 2, 0.5), (0.5, 3, 0.5), (None, 2, 2.0)):
            loop.pilot.set_speed_limit(limit)
            for _ in range(20 * seconds):
                loop.step()
            assert speed - 0.05 < loop.car.state.speed <= speed + 1e-9
