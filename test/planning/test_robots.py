"""Differential drives and concave bodies in closed loop, judged by the oracle."""

import math
from contextlib import closing

import numpy as np
import pytest

from benchmarks.judge.oracle import SPEED, STEERING, YAW, YAW_RATE, X, Y, judge
from benchmarks.judge.path_oracle import worst_miss
from benchmarks.scenes.robots import JACKAL, ROBOTS, fork_scene, robot_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import trajectory_rows, write_rows
from driving_loop import Loop, box
from sensing_rig import arrives_untouched, person, sensed

LONG = ROBOTS["long"]["vehicle"]


def trip(goal, *obstacles, vehicle=JACKAL, **keys):
    return {"vehicle": vehicle, "clearance": 0.05, "goal": list(goal), "obstacles": list(obstacles)} | keys


def passed(keys, sense="told"):
    _, rows, verdict = arrives_untouched(keys, sense)
    assert verdict.faults == ()
    return rows, verdict


@pytest.mark.parametrize("robot", ROBOTS.values(), ids=ROBOTS)
def test_it_turns_on_the_spot_about_as_fast_as_it_can(robot):
    vehicle = robot["vehicle"]
    rows, verdict = passed(trip((0, 0, 3), vehicle=vehicle))
    rate, gain = vehicle["max_yaw_rate"], vehicle["max_yaw_acceleration"]
    assert verdict.length == 0 and verdict.duration < 1.15 * (3 / rate + rate / gain)
    assert not rows[:, STEERING].any() and rows[:, YAW_RATE].max() == pytest.approx(rate)


def test_it_blends_a_gentle_turn_with_driving():
    rows, _ = passed(trip((6, 3, 1)))
    under_way = rows[np.hypot(rows[:, X] - 3, rows[:, Y] - 1.5) < 2.8]
    assert under_way[:, SPEED].min() > 0.8


def test_a_goal_behind_a_robot_that_may_not_reverse():
    _, verdict = passed(trip((-4, 0, math.pi), vehicle=JACKAL | {"max_reverse_speed": 0}))
    assert verdict.length < 4.6


@pytest.mark.many_cases
@pytest.mark.parametrize("scene", [robot_scene(seed)[0] for seed in (1, 5, 6)] + [fork_scene(1)[0]])
@pytest.mark.parametrize("mode", ["drive", "plan"])
def test_random_scenes_arrive(scene, mode):
    if mode == "drive":
        passed(scene)
    else:
        scenario = scenario_from(scene)
        assert judge(scene, trajectory_rows(scenario.settings.vehicle, Outcome.of_plan(scenario).trajectory)).passed


@pytest.mark.sweep
def test_a_fork_straddles_only_by_its_outline_and_sees_what_is_between_its_tines():
    scene = fork_scene(2)[0]
    assert sensed(scene | {"vehicle": scene["vehicle"] | {"footprint_shape": "hull"}}, "told")[0].status == "blocked"
    arrives_untouched(scene | {"lidar": {"field_of_view": 6.3}}, "lidar")
    x, y, yaw = scene["goal"]
    too_far = scene | {"goal": [x + 0.5 * math.cos(yaw), y + 0.5 * math.sin(yaw), yaw], "time_limit": 20}
    run, _, verdict = sensed(too_far, "lidar")
    assert run.status != "arrived" and not verdict.contact


@pytest.mark.many_cases
@pytest.mark.parametrize("sense", ["lidar", "costmap"])
def test_it_gives_way_to_someone_who_crosses(sense):
    arrives_untouched(trip((10, 0, math.pi), person(5, -4, velocity=[0, 1.3])), sense)


@pytest.mark.many_cases
@pytest.mark.parametrize("vehicle", [LONG, ROBOTS["round"]["vehicle"]], ids=["long", "round"])
@pytest.mark.parametrize("late", [0.3, 1.2, 2.4])
def test_it_has_stopped_turning_before_someone_walks_into_it(vehicle, late):
    walker = person(0, 0, track=[[0, 0, 1.5 + 1.2 * late], [late + 3.75, 0, -3], [late + 8, 0, -8]])
    run, _, verdict = sensed(trip((0, 0, 3), walker, vehicle=vehicle, lidar={"field_of_view": 6.3}), "lidar")
    assert verdict.moving_contacts == () and run.status == "arrived"


def test_a_path_with_square_corners_is_kept_to():
    corners = np.array([[0, 0], [3, 0], [3, 1], [0, 1], [0, 2], [3, 2]], dtype=float)
    keys = trip((3, 2, math.pi / 2), path=corners.tolist()) | {"path.max_deviation": 0.05}
    rows, _ = passed(keys)
    assert worst_miss(corners, rows, dense=False) < 0.09


@pytest.mark.parametrize(
    "flaws",
    [
        {"slip": True},
        {"delay": 0.15, "speed_lag": 0.2, "steering_lag": 0.2, "speed_gain": 1.1},
        {"noise": 0.01, "delay": 0.1, "slip": True},
        {"dead_band": 0.1, "slope": 0.04},
    ],
    ids=["skid steering", "late and lagging", "noisy", "dead band"],
)
def test_a_flawed_robot_gets_round_a_corner_and_turns(flaws):
    keys = trip((4, 3, -1.5), box(-1, 0.5, 3.4, 4), box(4.6, -1, 5, 4), clearance=0.1, start=[0, 0, 2.5])
    arrives_untouched(keys | {"goal_tolerance": {"position": 0.1, "yaw": 0.08}}, "told", **flaws)


def test_held_while_it_turns_it_says_so_and_goes_on():
    run, _, _ = arrives_untouched(trip((0, 0, 3)), "told", held_from=0.5, held_for=8)
    assert any(cycle.status == "blocked" and "held" in cycle.reason for cycle in run.cycles)


def test_a_cancel_stops_the_turn():
    with closing(Loop(trip((0, 0, 3)))) as loop:
        for _ in range(15):
            loop.step()
        command = loop.pilot.command(loop.ticks * loop.period)
        assert (command.speed, command.steering) == (0, 0) and command.yaw_rate > 1
        loop.pilot.cancel()
        for _ in range(30):
            loop.step()
        assert loop.car.stands and loop.car.pose[2] < 1.4


def test_the_trajectory_file_has_two_more_columns(tmp_path):
    keys = trip((2, 1, 3))
    rows, _ = passed(keys)
    write_rows(tmp_path / "rows.csv", rows)
    assert (tmp_path / "rows.csv").read_text().split("\n")[0].endswith("steering_rate,yaw_rate,yaw_acceleration")
    assert judge(keys, tmp_path / "rows.csv").passed and rows[-1, YAW] == pytest.approx(3, abs=0.05)
