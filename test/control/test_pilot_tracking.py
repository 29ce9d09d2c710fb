"""How the Pilot's commands make a robot follow a given motion."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cca_planner.control.response import Command
from cca_planner.simulation.car import Imperfections
from pilot_rig import PERIOD, Rig, ScriptedPlanner, outline, scripted_motion, small_car

GOAL = scripted_motion().states[-1, :3]

# What is learnt of a flawless robot is not quite nothing.
_LEARNING_ERROR = 1e-4


def follow(flaws=None, seconds=10.0, start=(0, 0, 0, 0, 0), time=0.0, **changes):
    rig = Rig(small_car(**changes), ScriptedPlanner, flaws, start, GOAL + start[:3], time)
    rig.run(seconds)
    return rig


def worst_error(rig):
    driven = rig.car.trajectory()
    planned = [rig.planner.motion.state_at(time) for time in driven.times]
    return np.abs(driven.states - planned).max(axis=0)


@pytest.mark.parametrize("delay", [0.0, 0.13, 0.3])
@pytest.mark.parametrize("steers_at_rest", [False, True])
def test_an_ideal_car_reproduces_the_plan(delay, steers_at_rest):
    rig = follow(Imperfections(delay=delay), command_delay=delay, vehicle__steers_at_rest=steers_at_rest)
    # A delay that is no whole number of periods is learnt less well.
    assert worst_error(rig).max() < (2e-3 if delay == 0.13 else _LEARNING_ERROR)
    assert rig.pilot.status == "arrived"


def test_the_planner_is_told_the_state_that_the_car_will_have():
    rig = follow(Imperfections(delay=0.3), command_delay=0.3)
    driven = rig.car.trajectory()
    assert rig.planner.told[0][0] == pytest.approx(0.3)
    assert (
        max(np.abs(np.subtract(state, driven.state_at(time))).max() for time, state in rig.planner.told)
        < _LEARNING_ERROR
    )


def test_far_from_the_origin_and_from_time_zero():
    rig = follow(start=(1e10, -4e9, 0, 0, 0), time=1.8e9)
    assert worst_error(rig).max() < 1e-3
    assert rig.pilot.status == "arrived"


def test_reversing_left_turns_the_car_clockwise():
    command = next(c for c in follow().commands if c.speed < -0.999 and abs(c.steering_rate) < 1e-3)
    assert (command.speed, command.steering, command.yaw_rate) == pytest.approx((-1.0, 0.3, -0.309), abs=5e-4)


def test_steering_lag_is_compensated():
    flaws, loose = Imperfections(steering_lag=0.15), {"clearance": 10.0}
    told, untold = (worst_error(follow(flaws, tracking__steering_lag=lag, **loose))[:2].max() for lag in (0.15, 0.0))
    assert told < 0.01
    assert told < 0.3 * untold


@pytest.mark.parametrize("flaws", [Imperfections(delay=0.15), Imperfections(steering_lag=0.15)])
def test_lateness_that_nobody_declared_is_measured(flaws):
    errors = []
    for measure in (True, False):
        rig = follow(flaws, 6.0, clearance=10.0, goal_tolerance__position=10.0, tracking__calibrate=measure)
        driven, planned = rig.car.trajectory(), rig.planner.motion
        poses = [(driven.state_at(time), planned.state_at(time)) for time in np.arange(2.5, 6.0, 0.1)]
        errors.append(max(outline(one).hausdorff_distance(outline(other)) for one, other in poses))
    assert errors[0] < 0.7 * errors[1]


def test_a_car_that_slips_and_understeers_stays_near_its_plan():
    pytest.importorskip("vehiclemodels", reason="needs commonroad-vehicle-models")
    rig = follow(Imperfections(slip=True), clearance=10.0)
    assert worst_error(rig)[:2].max() < 0.02


def test_plans_leave_the_steering_reserve_to_feedback():
    rig = Rig(small_car(tracking__steering_reserve=0.2), goal=(0, 4, math.pi))
    rig.arrive()
    assert 0.4 < np.abs(rig.car.trajectory().states[:, 4]).max() <= 0.8 * 0.6 + 1e-3


def test_a_car_that_strays_to_where_nothing_is_certified_brakes_on_its_old_path():
    rig = follow(seconds=1.5)
    scripted = rig.planner.step
    rig.planner.step = lambda *arguments: replace(scripted(*arguments), certified=False)
    rig.sensor = lambda odometry: odometry._replace(pose=np.add(odometry.pose, (0.0, 0.07, 0.0)))
    rig.run(0.4)
    assert rig.car.state.speed < 0.5
    assert "strayed" in rig.pilot.reason and rig.pilot.status == "blocked"


def test_a_car_that_is_moved_while_idle_is_no_fault():
    rig = Rig(planner=ScriptedPlanner, goal=None)
    rig.run(0.2)
    rig.sensor = lambda odometry: odometry._replace(pose=np.add(odometry.pose, (5.0, 0.0, 0.0)))
    rig.tick()
    rig.pilot.set_goal(GOAL)
    rig.run(0.2)
    assert set(rig.statuses) == {"idle", "driving"}


@pytest.mark.parametrize("seed", range(3))
def test_noise_reaches_neither_the_planner_nor_the_gear(seed):
    flaws = Imperfections(delay=0.2, steering_lag=0.15, noise=0.02, seed=seed)
    rig = follow(flaws, command_delay=0.2, tracking__steering_lag=0.15, clearance=0.3)
    motion = rig.planner.motion
    assert motion.states[0, 3] == 0.0
    assert max(np.abs(np.subtract(state, motion.state_at(time))).max() for time, state in rig.planner.told) < 1e-6
    for tick, command in enumerate(rig.commands[:180]):
        assert np.sign(command.speed) == np.sign(round(motion.state_at((tick + 1) * PERIOD + 0.2).speed, 6))
    assert worst_error(rig)[:2].max() < 0.08


def test_the_estimate_is_better_than_noisy_odometry():
    rig, errors = Rig(small_car(clearance=1.0), ScriptedPlanner, Imperfections(noise=0.02), goal=GOAL), []
    for _ in range(160):
        truth = rig.car.state
        rig.tick()
        errors.append(math.dist(truth[:2], rig.pilot.state[:2]))
    assert np.sqrt(np.mean(np.square(errors))) < 0.5 * 0.02 * math.sqrt(2)


@pytest.mark.parametrize("measured", [False, True])
def test_a_steering_that_is_out_of_trim_is_learnt(measured):
    rig = Rig(small_car(clearance=1.0), ScriptedPlanner, goal=GOAL)
    rig.car.obey = lambda command: rig.car.command(command.speed, command.steering + 0.04)
    for _ in range(110):
        if measured:
            rig.pilot.observe_steering(rig.now, rig.car.state.steering)
        truth = rig.car.state
        rig.tick()
    assert rig.pilot.state.steering == pytest.approx(truth.steering, abs=0.01)
    assert math.dist(rig.car.state[:2], rig.planner.motion.state_at(rig.now)[:2]) < 0.02


def test_a_car_that_strays_too_far_is_planned_for_where_it_is():
    rig = follow(seconds=2.0)
    rig.sensor = lambda odometry: odometry._replace(pose=np.add(odometry.pose, (0.0, 0.2, 0.0)))
    truth = rig.car.state
    rig.tick()
    assert rig.planner.told[-1][1].y == pytest.approx(truth.y + 0.2, abs=0.01)


@pytest.mark.parametrize("noise", [0.001, 0.02])
def test_a_real_step_in_odometry_is_not_filtered_away(noise):
    rig = follow(Imperfections(noise=noise), seconds=3.0, clearance=10.0)
    rig.sensor = lambda odometry: odometry._replace(pose=np.add(odometry.pose, (0.0, 0.3, 0.0)))
    truth = rig.car.state
    rig.tick()
    assert rig.pilot.state.y == pytest.approx(truth.y + 0.3, abs=3 * noise)


def test_a_car_that_does_not_move_gets_a_bounded_command():
    rig = Rig()
    rig.car.obey = lambda command: None
    rig.run(3.0)
    assert 0.1 < rig.commands[-1].speed < 1.0


def test_a_fault_brakes_along_the_path():
    rig = follow(seconds=1.5)
    rig.pilot.set_fault("scan", "the scan fell silent")
    rig.run(0.55)
    assert rig.car.state.speed == 0.0
    assert (rig.pilot.status, rig.pilot.reason) == ("fault", "the scan fell silent")
    path = [rig.planner.motion.state_at(time) for time in np.arange(1.5, 2.5, 0.001)]
    nearest = min(path, key=lambda state: math.dist(state[:2], rig.car.state[:2]))
    assert outline(nearest).hausdorff_distance(outline(rig.car.state)) < 0.003


def test_it_is_silent_when_idle_and_soon_after_arriving():
    rig = Rig(planner=ScriptedPlanner, goal=None)
    assert (rig.pilot.missing, rig.pilot.reason) == (("odometry", "goal"), "waiting for odometry and a goal")
    rig.run(0.2)
    assert rig.commands == [None] * 4
    assert (rig.pilot.status, rig.pilot.missing) == ("idle", ("goal",))
    rig.pilot.set_goal(GOAL)
    rig.arrive()
    rig.commands.clear()
    rig.run(1.0)
    assert rig.commands[0] == Command(0.0, rig.commands[0].steering)
    assert rig.commands[-1] is None
    rig.car.command(1.0, 0.0)
    rig.run(1.0)
    assert (rig.pilot.status, rig.commands[-1]) == ("arrived", None)


def test_arrival_waits_for_the_real_car():
    rig = Rig(small_car(command_delay=0.3), ScriptedPlanner, Imperfections(delay=0.3), goal=GOAL)
    rig.arrive()
    assert rig.car.state.speed == 0.0


def test_a_planner_that_claims_arrival_elsewhere_is_not_believed():
    rig = Rig(planner=ScriptedPlanner, goal=np.add(GOAL, (0.5, 0.0, 0.0)))
    rig.run(10.0)
    assert "arrived" not in rig.statuses


def test_values_that_are_not_finite_are_refused():
    rig = follow(seconds=1.0)
    for refused in (
        lambda: rig.pilot.observe(rig.now, (math.nan, 0, 0), 0, 0),
        lambda: rig.pilot.observe_steering(rig.now, math.inf),
        lambda: rig.pilot.set_goal((0, 0, math.nan)),
        lambda: rig.pilot.set_goal((0, 0, 0), np.array([[0, math.inf]])),
    ):
        with pytest.raises(ValueError, match="not finite"):
            refused()
    with pytest.raises(ValueError, match="limits"):
        rig.pilot.observe(rig.now, (0, 0, 0), 1e200, 0)
    rig.arrive()
    assert worst_error(rig).max() < _LEARNING_ERROR
