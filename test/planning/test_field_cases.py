"""Situations in which users of other local planners report failures, driven in closed loop and judged by the oracle."""

import math
from contextlib import closing

import numpy as np
import pytest

from benchmarks.judge.oracle import SPEED, STEERING, YAW, T, X, Y, judge
from cca_planner.formats.scenario import scenario_from
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive
from driving_loop import ROBOT, Loop, box, scene


def driven(keys, **flaws):
    """The run, its rows and the oracle's verdict."""
    scenario = scenario_from(keys)
    run = drive(scenario, DriveOptions(imperfections=Imperfections(**flaws)))
    rows = trajectory_rows(scenario.settings.vehicle, run.trajectory)
    return run, rows, judge(keys, rows)


def arrives(keys):
    run, rows, verdict = driven(keys)
    assert (run.status, verdict.arrived, verdict.faults) == ("arrived", True, ()), run.reason
    return rows, verdict


def test_a_box_exactly_symmetric_about_the_path_is_passed():
    rows, verdict = arrives(scene(box(4, 5, -0.5, 0.5)))
    assert verdict.reversals == 0
    assert rows[(rows[:, X] > 1) & (rows[:, X] < 8), SPEED].min() > 0.3


@pytest.mark.parametrize("seed", [0, 1])
def test_a_jittering_box_is_passed_on_one_side(seed):
    generator = np.random.default_rng(seed)
    with closing(Loop(scene())) as loop:
        sides = set()

        def step():
            x, y = generator.uniform(-0.02, 0.02, 2).tolist()
            loop.see(box(4 + x, 5 + x, y - 0.5, y + 0.5))
            cycle = loop.step()
            sides.update(np.sign(state[1]) for state in cycle.plan.states if 4 < state[0] < 5)
            return cycle

        loop.until("arrived", step)
    # The part of the box that is there in every message.
    verdict = judge(scene(box(4.02, 4.98, -0.48, 0.48)), loop.rows)
    assert verdict.passed and verdict.reversals == 0
    assert len(sides) == 1


def test_a_yaw_that_alternates_across_pi_drives_straight():
    keys = scene(start=[0, 0, math.pi], goal=[-10, 0, -3.13])
    with closing(Loop(keys)) as loop:

        def reported(yaw):
            if loop.car.state.speed == 0 and loop.ticks < 20:
                return 3.14 * (-1) ** loop.ticks
            return math.remainder(yaw + 0.0016 * (-1) ** loop.ticks, 2 * math.pi)

        loop.until("arrived", lambda: loop.step(reported))
    verdict = judge(keys, loop.rows)
    assert verdict.passed and verdict.reversals == 0 and verdict.length < 10.2
    assert np.abs(loop.rows[:, Y]).max() < 0.1


@pytest.mark.parametrize(
    "lost",
    [
        pytest.param(1.6e-4, id="beyond the documented tail swing"),
        pytest.param(
            1e-6, id="at all", marks=pytest.mark.xfail(reason="the tail swings 0.1 mm as the robot turns away")
        ),
    ],
)
def test_a_car_that_starts_inside_the_clearance_leaves_and_never_comes_nearer(lost):
    run, _, verdict = driven(scene(box(-3, 3, 0.45, 0.6)))
    assert run.status == "arrived" and verdict.arrived
    assert verdict.clearance >= 0.05 - lost


def test_it_leaves_a_wall_that_does_not_end_with_next_to_no_tail_swing():
    """Any turn away from a parallel wall swings the rear overhang towards it: by 24 mm at full lock."""
    run, _, verdict = driven(scene(box(-30, 30, 0.45, 0.6), goal=[10, -2, 0]))
    assert run.status == "arrived" and verdict.arrived
    assert verdict.clearance > 0.0495
    assert all(fault.startswith("clearance") for fault in verdict.faults)


def test_a_gap_too_narrow_is_blocked_with_the_reason():
    walls = [box(-3, 5, 3, 3.2), box(-3, 5, -3.2, -3), box(-3.2, -3, -3.2, 3.2), box(5, 5.2, 0.35, 3.2)]
    run, rows, verdict = driven(scene(*walls, box(5, 5.2, -3.2, -0.35)))
    assert (run.status, verdict.faults, rows[-1, SPEED]) == ("blocked", (), 0)
    assert "no way" in run.reason or "no route" in run.reason
    assert rows[-1, T] < 20


def test_a_goal_inside_an_obstacle_is_blocked_by_name_until_it_is_removed():
    keys = scene(box(9, 11, -1, 1, name="skip"))
    with closing(Loop(keys)) as loop:
        assert "skip" in loop.until("blocked").reason
        assert judge(keys, loop.rows).faults == ()
        loop.see()
        loop.until("arrived")
    assert judge(scene(), loop.rows).passed


def test_a_goal_equal_to_the_start_is_arrived_without_motion():
    rows, _ = arrives(scene(start=[3, 4, 1], goal=[3, 4, 1]))
    assert np.all(rows[:, X : STEERING + 1] == [3, 4, 1, 0, 0])


@pytest.mark.parametrize("goal", [[0, 0.15, 0], [0, -0.5, 0], [0.3, 1, 0]])
@pytest.mark.parametrize("steers_at_rest", [False, True])
def test_a_goal_a_little_to_the_side_takes_few_reversals(goal, steers_at_rest):
    _, verdict = arrives(scene(goal=goal, vehicle=ROBOT | {"steers_at_rest": steers_at_rest}))
    assert verdict.reversals <= 3 and verdict.duration < 20


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_noisy_odometry_on_an_empty_road_never_reverses(seed):
    run, rows, verdict = driven(scene(), noise=0.02, seed=seed)
    assert run.status == "arrived" and verdict.passed
    assert rows[:, SPEED].min() >= 0


def test_a_new_goal_after_arriving_and_one_in_mid_drive():
    with closing(Loop(scene(goal=[4, 0, 0]))) as loop:
        loop.until("arrived")
        assert judge(scene(goal=[4, 0, 0]), loop.rows).passed
        resting = loop.car.state
        assert {loop.step().status for _ in range(20)} == {"arrived"} and loop.car.state == resting
        loop.pilot.set_goal((20, 0, 0))
        for _ in range(50):
            loop.step()
        assert loop.car.state.speed > 1
        loop.pilot.set_goal((11, 5, math.pi / 2))
        loop.until("arrived")
    assert judge(scene(goal=[11, 5, math.pi / 2]), loop.rows).passed


def test_among_hundreds_of_small_obstacles_the_last_is_never_dropped():
    verges = [
        {"circle": {"center": [x, y], "radius": 0.02}}
        for x in np.linspace(-1, 12, 100).tolist()
        for y in (-1.8, -1.7, -1.6, 1.6, 1.7, 1.8)
    ]
    rows, _ = arrives(scene(*verges, {"circle": {"center": [5, 0], "radius": 0.02}}))
    assert np.abs(rows[:, Y]).max() > 0.5


def test_winding_and_a_repeated_vertex_give_the_same_drive():
    corners = [[4, -0.3], [5, -0.3], [5, 0.9], [4.5, 0.4], [4, 0.9]]
    expected, _ = arrives(scene({"polygon": corners}))
    for outline in (corners[::-1], [*corners, corners[0]]):
        assert arrives(scene({"polygon": outline}))[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "outline",
    [[[5, 0]], [[5, -0.5], [5, 0.5]], [[4, 0], [6, 0], [5, 0]], [[4, -0.5], [5, 0.5], [5, -0.5], [4, 0.5]]],
    ids=["point", "segment", "collinear", "bow-tie"],
)
def test_whatever_has_points_is_avoided(outline):
    arrives(scene({"polygon": outline}))


def test_a_concave_polygons_pocket_is_free_space():
    garage = [[8, 0.8], [12, 0.8], [12, -0.8], [8, -0.8], [8, -1.2], [12.4, -1.2], [12.4, 1.2], [8, 1.2]]
    arrives(scene({"polygon": garage}))


def test_a_removed_obstacle_is_no_longer_driven_around():
    with closing(Loop(scene(box(7, 8, -3, 3), goal=[15, 0, 0]))) as loop:
        for _ in range(5):
            loop.step()
        loop.see()
        loop.until("arrived")
    assert judge(scene(goal=[15, 0, 0]), loop.rows).passed
    assert np.abs(loop.rows[:, Y]).max() < 1


@pytest.mark.parametrize(("east", "north"), [(388096, 3948996), (9e9, -4e9)])
def test_a_scene_far_from_the_origin_is_driven_as_near_it(east, north):
    keys = scene(box(east + 4, east + 5, north - 0.3, north + 0.7), start=[east, north, 0], goal=[east + 10, north, 0])
    rows, verdict = arrives(keys)
    assert verdict.reversals == 0 and verdict.length < 11 and np.abs(rows[:, YAW]).max() < 1


def test_the_base_frame_may_lie_off_the_rear_axle():
    centred = ROBOT | {"footprint": [[0.8, 0.4], [-0.8, 0.4], [-0.8, -0.4], [0.8, -0.4]], "rear_axle_x": -0.5}
    arrives(scene(box(3, 4, -0.5, 2), vehicle=centred, goal=[7, 3, 1.5]))
