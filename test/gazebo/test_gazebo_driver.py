import math

import numpy as np
import pytest

from cca_planner.formats.scenario import scenario_from
from cca_planner.simulation.gazebo.chassis import chassis_of
from cca_planner.simulation.gazebo.driver import Driver
from cca_planner.simulation.gazebo.traffic import GazeboTraffic
from cca_planner.vehicle.model import Vehicle

CHASSIS = chassis_of(Vehicle())


def speed_of(commands):
    return CHASSIS.wheel_radius * (commands["rear_left_wheel_joint"] + commands["rear_right_wheel_joint"]) / 2


def driven(speed, yaw_rate, duration):
    driver = Driver(CHASSIS, period=0.05, timeout=0.25)
    for step in range(round(duration / 0.05) + 1):
        driver.command_twist(0.05 * step, speed, yaw_rate)
    return driver


@pytest.mark.parametrize("lock", [0.3, 0.6, 1.4])
@pytest.mark.parametrize(("speed", "share"), [(3.0, 1.0), (-1.0, -1.0), (2.0, 0.3), (2.0, 0.0)])
def test_each_tyre_rolls_as_the_ground_passes_under_it(lock, speed, share):
    chassis = chassis_of(Vehicle(max_steering_angle=lock))
    commands, yaw_rate = chassis.setpoints(speed, share * lock), speed * math.tan(share * lock) / 2.7
    for wheel in chassis.wheels:
        angle = commands.get(wheel.steering_joint, 0.0)
        rolling = commands[wheel.axle_joint] * chassis.wheel_radius * np.exp(1j * angle)
        assert rolling == pytest.approx(speed + 1j * yaw_rate * complex(wheel.x, wheel.y))
        assert abs(angle) < math.pi / 2


def test_speed_rises_within_the_limits():
    assert speed_of(driven(50.0, 0.0, 1.0).setpoints(1.0)) == pytest.approx(2.0)
    assert speed_of(driven(50.0, 0.0, 6.0).setpoints(6.0)) == pytest.approx(8.0)


def test_without_commands_it_brakes_and_holds_the_steering():
    driver = driven(4.0, 0.4, 3.0)
    before = driver.setpoints(3.2)
    assert speed_of(before) == pytest.approx(4.0) and not driver.timed_out
    assert speed_of(driver.setpoints(3.75)) == pytest.approx(2.0) and driver.timed_out
    after = driver.setpoints(4.3)
    assert speed_of(after) == 0.0
    assert after["front_left_steering_joint"] == pytest.approx(before["front_left_steering_joint"])


def test_a_command_that_is_not_finite_does_not_feed_the_watchdog():
    driver = driven(1.0, 0.0, 1.0)
    with pytest.raises(ValueError, match="finite"):
        driver.command_twist(1.2, math.nan, 0.0)
    assert speed_of(driver.setpoints(1.5)) == pytest.approx(0.0)


def test_after_a_reset_of_the_clock_it_stands():
    assert speed_of(driven(4.0, 0.0, 3.0).setpoints(0.1)) == 0.0


@pytest.mark.parametrize("yaw_rate", [0.0, -0.4])
def test_the_traffic_tells_when_it_set_off(yaw_rate):
    mover = {"circle": {"center": [5, 5], "radius": 1}, "velocity": [3, 4], "yaw_rate": yaw_rate}
    scenario = scenario_from({"goal": [30, 0, 0], "obstacles": [{"polygon": [[9, 9]]}, mover]})
    clock = GazeboTraffic(scenario.obstacles)
    clock.observe("obstacle_1", 7.0, (5.0, 5.0, 0.0))
    assert clock.waiting and clock.elapsed(7.0) == 0.0
    clock.observe("obstacle_1", 8.0, (*scenario.shapes[1].points_at(0.03)[0], 0.03 * yaw_rate))
    assert not clock.waiting and clock.elapsed(9.0) == pytest.approx(1.03)


def test_without_commands_a_differential_drive_stops_turning():
    driver = Driver(chassis_of(Vehicle(drive="differential")), period=0.05, timeout=0.25)
    for step in range(21):
        driver.command_twist(0.05 * step, 0.0, 9.0)
    assert driver.setpoints(1.2) == {"cmd_vel": pytest.approx((0.0, 0.0, 1.5))}
    assert driver.setpoints(1.5) == {"cmd_vel": pytest.approx((0.0, 0.0, 0.75))} and driver.timed_out
    assert driver.setpoints(1.8) == {"cmd_vel": (0.0, 0.0, 0.0)}


def test_an_obstacle_whose_commands_were_lost_gets_back_on_its_track():
    mover = {"circle": {"center": [5, 5], "radius": 1}, "track": [[0, 0, 0], [2, 2, 0], [4, 2, -3]]}
    traffic, place = (
        GazeboTraffic(scenario_from({"goal": [30, 0, 0], "obstacles": [mover]}).obstacles),
        np.array([5.0, 5.0]),
    )
    assert traffic.waiting and traffic.velocities(6.0, 0.05) == {"obstacle_0": (0.0, 0.0, 0.0)}
    traffic.release(7.0)
    for now in 7.0 + 0.05 * np.arange(60):
        traffic.observe("obstacle_0", now, (*place, 0.0))
        place += 0.05 * np.array(traffic.velocities(now, 0.05)["obstacle_0"][:2]) * (now > 7.5)
    assert place == pytest.approx([7.0, 3.5], abs=1e-3)
