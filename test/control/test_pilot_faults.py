"""The real Planner under a Pilot, when things go wrong."""

import math
import threading
from dataclasses import replace

import numpy as np
import pytest

from cca_planner import Pilot, Settings
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.perception.motion_estimate import MotionEstimator
from cca_planner.simulation.car import Imperfections
from pilot_rig import Rig, box, outline, small_car

IN_THE_WAY = box(7, 8, -0.5, 0.5)


def raises(cycle):
    raise FloatingPointError("the solver broke")


def not_a_number(cycle):
    return replace(cycle, plan=replace(cycle.plan, states=cycle.plan.states * math.nan))


def elsewhere(cycle):
    return replace(cycle, plan=replace(cycle.plan, states=np.add(cycle.plan.states, (0, 5, 0, 0, 0))))


@pytest.mark.many_cases
@pytest.mark.parametrize("meddle", [raises, not_a_number, elsewhere])
def test_a_broken_planner_leaves_the_car_on_its_last_plan(meddle):
    rig = Rig(goal=(25, 0, 0))
    rig.show(IN_THE_WAY)
    rig.reach_speed(2.0)
    last = rig.pilot.plan(rig.now).plan
    rig.planner.meddle = meddle
    rig.run(last.duration + 0.2)
    assert rig.pilot.status == "fault"
    assert "the planner failed" in rig.pilot.reason
    assert None not in rig.commands
    assert rig.car.state[:4] == pytest.approx(last.states[-1, :4], abs=1e-3)
    rig.planner.meddle = None
    rig.arrive()
    assert rig.least_distance(IN_THE_WAY) >= 0.1


@pytest.mark.parametrize("way_closes", [False, True])
def test_commands_go_on_while_a_solve_takes_two_seconds(way_closes):
    rig = Rig(goal=(20, 0, 0))
    rig.reach_speed()
    entered, released = threading.Event(), threading.Event()

    def stall(cycle):
        entered.set()
        released.wait()
        return cycle

    rig.planner.meddle = stall
    solve = threading.Thread(target=rig.pilot.plan, args=(rig.now,), daemon=True)
    solve.start()
    assert entered.wait(60)
    rig.run(0.5, plan=False)
    wall = box(rig.car.state.x + 3.0, rig.car.state.x + 3.2, -2, 2)
    rig.show(wall if way_closes else box(5, 6, 5, 6))
    rig.run(1.5, plan=False)
    assert None not in rig.commands
    assert "late" in rig.pilot.reason
    assert (rig.car.state.speed == 0.0) == way_closes
    assert (rig.least_distance(wall) >= 0.1) == way_closes
    rig.planner.meddle = None
    released.set()
    solve.join()
    rig.show()
    rig.arrive()
    assert min(command.speed for command in rig.commands) >= 0.0


@pytest.mark.parametrize("late_result", [elsewhere, lambda cycle: cycle])
def test_an_abandoned_solve_is_not_waited_for_and_its_result_is_ignored(late_result):
    rig = Rig(goal=(25, 0, 0))
    rig.show(IN_THE_WAY)
    rig.reach_speed()
    entered, released = threading.Event(), threading.Event()

    def hang(cycle):
        entered.set()
        released.wait()
        return late_result(cycle)

    rig.planner.meddle = hang
    solve = threading.Thread(target=rig.pilot.plan, args=(rig.now,), daemon=True)
    solve.start()
    assert entered.wait(60)
    rig.run(8.0, plan=False)
    assert rig.car.state.speed == 0.0
    rig.pilot.abandon_solve()
    rig.reach_speed()
    released.set()
    solve.join()
    assert rig.pilot.status == "driving"
    rig.arrive()
    assert rig.least_distance(IN_THE_WAY) >= 0.1


def test_a_planner_that_is_always_slow_still_drives():
    rig = Rig()
    rig.show(box(4, 5, -0.5, 0.5))

    def slow(cycle):
        rig.run(0.3, plan=False)
        return cycle

    rig.planner.meddle = slow
    while rig.pilot.status != "arrived" and rig.now < 30:
        rig.pilot.plan(rig.now)
        rig.tick(plan=False)
    assert rig.pilot.status == "arrived"
    assert rig.least_distance(box(4, 5, -0.5, 0.5)) >= 0.1


def test_odometry_that_stops():
    rig = Rig(goal=(15, 0, 0))
    rig.reach_speed()
    rig.sensor = lambda odometry: None
    rig.run(0.55 + 3.0 / 4.0 + 0.05)
    assert (rig.pilot.status, rig.pilot.missing, rig.car.state.speed) == ("fault", ("odometry",), 0.0)
    assert "odom_timeout" in rig.pilot.reason
    rig.run(2.0)
    assert rig.commands[-1].speed == 0.0
    rig.sensor = lambda odometry: odometry
    rig.arrive()


def test_odometry_that_freezes_under_new_stamps():
    rig = Rig(goal=(15, 0, 0))
    rig.reach_speed()
    last = rig.car.odometry()
    rig.sensor = lambda odometry: last._replace(stamp=odometry.stamp)
    rig.run(0.6 + 3.0 / 4.0 + 0.05)
    assert (rig.pilot.status, rig.car.state.speed) == ("fault", 0.0)
    assert "same pose" in rig.pilot.reason
    rig.sensor = lambda odometry: odometry
    rig.arrive()


def test_a_pose_that_is_renewed_less_often_than_it_is_sent_is_no_fault():
    rig, held = Rig(goal=(15, 2, 0)), {}
    rig.show(IN_THE_WAY)
    rig.sensor = lambda odometry: odometry._replace(pose=held.setdefault(rig.ticks // 4, odometry.pose))
    rig.arrive()
    assert "fault" not in rig.statuses
    assert rig.least_distance(IN_THE_WAY) >= 0.1


@pytest.mark.parametrize("jump", [(0, 2, 0), (0, 0, 1)])
def test_odometry_that_jumps(jump):
    rig = Rig(goal=(15, 0, 0))
    rig.reach_speed()
    speed = rig.car.state.speed
    rig.sensor = lambda odometry: odometry._replace(pose=np.add(odometry.pose, jump))
    rig.run(0.3)
    assert rig.pilot.status == "fault"
    assert "jumped" in rig.pilot.reason
    assert rig.car.state.speed == pytest.approx(speed - 0.3 * 4.0)
    rig.sensor = lambda odometry: odometry
    rig.arrive()


def test_odometry_on_another_clock():
    rig = Rig()
    rig.sensor = lambda odometry: odometry._replace(stamp=odometry.stamp + 1.8e9)
    rig.run(1.0)
    assert (rig.pilot.status, rig.car.state.x) == ("fault", 0.0)
    assert "clock" in rig.pilot.reason


def test_cancelling_ends_with_a_stop_and_then_silence():
    rig = Rig(goal=(20, 0, 0))
    rig.reach_speed()
    rig.pilot.cancel()
    rig.run(2.0)
    assert (rig.pilot.status, rig.commands[-1], rig.car.state.speed) == ("idle", None, 0.0)
    assert [command for command in rig.commands if command][-1].speed == 0.0


def test_the_way_closes_just_beyond_braking_distance():
    rig = Rig(goal=(20, 0, 0))
    room = [box(-2, 23, 1, 1.2), box(-2, 23, -1.2, -1), box(-2.2, -2, -1, 1)]
    rig.show(*room)
    rig.reach_speed(2.9)
    gate = rig.car.state.x + 1.3 + rig.car.state.speed**2 / 8.0 + 0.1 + 0.1
    rig.show(*room, box(gate, gate + 0.2, -1, 1))
    rig.run(2.0)
    assert (rig.pilot.status, rig.car.state.speed) == ("blocked", 0.0)
    assert rig.least_distance(box(gate, gate + 0.2, -1, 1)) >= 0.1
    rig.show(*room)
    rig.arrive()


@pytest.mark.parametrize("true_delay", [0.3, 0.35])
def test_late_commands_cause_no_oscillation(true_delay):
    rig = Rig(
        small_car(command_delay=0.3), flaws=Imperfections(delay=true_delay), start=(0, 1, 0, 0, 0), goal=(25, 0, 0)
    )
    rig.arrive()
    steering = rig.car.trajectory().states[:, 4]
    assert np.count_nonzero(np.diff(np.sign(steering[np.abs(steering) > 0.02]))) <= 2
    assert min(command.speed for command in rig.commands if command) >= 0.0


def test_a_clock_that_pauses_and_is_set_back():
    rig = Rig(time=100.0)
    rig.reach_speed()
    first = rig.pilot.command(rig.now)
    for _ in range(5):
        rig.pilot.plan(rig.now)
        assert rig.pilot.command(rig.now).speed == pytest.approx(first.speed, abs=0.2)
    rig.pilot.reset()
    assert rig.pilot.command(0.0).speed == 0.0
    again = Rig(goal=None)
    again.pilot = rig.pilot
    again.arrive()
    assert math.dist(again.car.state[:2], (10, 0)) <= 0.1


def test_new_settings_never_interrupt_commands():
    rig = Rig(goal=(20, 0, 0))
    rig.reach_speed()
    rig.pilot.reconfigure(small_car(tracking__response_time=0.7))
    assert len(rig.planners) == 1
    rig.pilot.reconfigure(small_car(vehicle__max_speed=1.5))
    rig.run(2.0)
    assert 1.0 < rig.car.state.speed <= 1.5 + 1e-9
    rig.arrive()
    assert None not in rig.commands
    assert "fault" not in rig.statuses


@pytest.mark.parametrize("seed", range(2))
def test_noisy_odometry_on_an_empty_road_never_reverses(seed):
    rig = Rig(flaws=Imperfections(noise=0.02, seed=seed))
    rig.arrive()
    assert min(command.speed for command in rig.commands if command) >= 0.0
    assert math.dist(rig.car.state[:2], (10, 0)) <= 0.1


@pytest.mark.many_cases
@pytest.mark.parametrize(("start", "goal"), [((8, -8, math.pi / 2), (8, 8, math.pi / 2)), ((7, -9, 1.4), (9, 7, 1.4))])
def test_two_cars_cross_as_obstacles_to_each_other(start, goal):
    settings = small_car(clearance=0.3)
    rigs = [Rig(settings, goal=(16, 0, 0)), Rig(settings, start=(*start, 0, 0), goal=goal)]
    estimators, least = [MotionEstimator(), MotionEstimator()], math.inf
    while not all(rig.pilot.status == "arrived" for rig in rigs):
        assert rigs[0].now < 40
        bodies = [outline(rig.car.state) for rig in rigs]
        least = min(least, bodies[0].distance(bodies[1]))
        for rig, estimator, other in zip(rigs, estimators, bodies[::-1], strict=True):
            seen = Obstacle("the other robot", (Piece(np.array(other.exterior.coords)[:-1]),))
            rig.show(estimator.update("other", seen, rig.now))
            rig.tick()
    assert least > 0.1


def test_a_released_car_sets_off_afresh_from_where_someone_else_has_left_it():
    rig = Rig(goal=(20, 0, 0))
    rig.reach_speed(2.0)
    # It takes a moment to notice that someone else has stopped the robot.
    rig.car.obey = lambda _: rig.car.command_twist(0.0, 0.0)
    rig.run(0.25)
    del rig.car.obey
    rig.pilot.set_fault("relay", "commands do not reach the robot")
    for speed in [0.0] * 15 + [-0.3] * 40 + [0.0] * 10:
        rig.pilot.observe(*rig.car.odometry())
        rig.pilot.release()
        rig.pilot.plan(rig.now)
        rig.car.command_twist(speed, 0.0)
        rig.ticks += 1
        rig.car.advance_to(rig.now)
    rig.pilot.set_fault("relay", None)
    rig.commands, rig.statuses = [], []
    rig.arrive()
    assert 0.0 <= rig.commands[0].speed < 0.25 and set(rig.statuses) == {"driving", "arrived"}


def test_an_impossible_yaw_rate_is_set_aside():
    pilot = Pilot(Settings())
    pilot.set_goal((30, 0, 0))
    for tick in range(20):
        pilot.observe(0.02 * tick, (0.02 * tick, 0, 0), 1.0, -125.0 * (tick in (10, 11, 12)))
        assert pilot.plan(0.02 * tick).status != "fault"
        pilot.command(0.02 * tick)
