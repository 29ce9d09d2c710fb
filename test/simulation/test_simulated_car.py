import math

import numpy as np
import pytest
import shapely

from benchmarks.judge.oracle import judge, obstacle_geometry
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.scene.lidar import Lidar
from cca_planner.simulation.car import Imperfections, SimulatedCar
from cca_planner.simulation.drive import DriveOptions, drive
from pilot_rig import PERIOD, VEHICLE, ScriptedPlanner, scripted_motion, small_car

SHAPES = [
    {"circle": {"center": [6, -1], "radius": 0.7}},
    {"circle": {"center": [2, -3], "radius": 2.0}},
    {"ellipse": {"center": [3, 4], "semi_axes": [2, 0.5], "yaw": 0.7}},
    {"polygon": [[-3, 1], [-2, 2], [-4, 3]]},
    {"polygon": [[-3, -1], [-2, -2]], "radius": 0.3},
    {"polygon": [[12, -3], [13, 0]]},
]


def car(start=(0, 0, 0, 0, 0), flaws=None, **changes):
    return SimulatedCar(small_car(**changes).vehicle, start, PERIOD, flaws, record=True)


def scene(**keys):
    return {"vehicle": VEHICLE, "start": [0, 0, 0], "goal": [10, 0, 0], "obstacles": []} | keys


def driven(keys, **options):
    scenario = scenario_from(keys)
    run = drive(scenario, DriveOptions(**options))
    return run, judge(keys, trajectory_rows(scenario.settings.vehicle, run.trajectory))


def test_it_brakes_and_gains_speed_at_different_rates_through_a_change_of_gear():
    reversing = car((0, 0, 0, 0.9, 0))
    reversing.command(-5.0, 0.0)
    reversing.advance_to(3.0)
    speeds = [reversing.trajectory().state_at(time).speed for time in (0.1, 0.225, 0.725, 3.0)]
    assert speeds == pytest.approx([0.5, 0.0, -1.0, -2.0])


@pytest.mark.parametrize(("steers_at_rest", "steering"), [(False, 0.0), (True, 0.6)])
def test_only_ackermann_steers_a_standing_car(steers_at_rest, steering):
    standing = car(vehicle__steers_at_rest=steers_at_rest)
    standing.command(0.0, 1.0)
    standing.advance_to(1.0)
    assert standing.state.steering == pytest.approx(steering)


def test_delay_and_lag():
    slow = car(flaws=Imperfections(delay=0.2, steering_lag=0.15))
    slow.command(0.05, 0.1)
    slow.advance_to(0.2)
    assert slow.state == (0, 0, 0, 0, 0)
    slow.advance_to(0.2 + PERIOD / 2 + 0.15)
    assert slow.state.steering == pytest.approx(0.1 * (1 - 1 / math.e), rel=0.01)


def test_noise_is_seeded_and_as_large_as_stated():
    one, other = (car(flaws=Imperfections(noise=0.02, seed=4)) for _ in range(2))
    assert one.odometry() == other.odometry()
    assert np.std([one.odometry().pose[:2] for _ in range(1000)]) == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize("speed", [0.4, 3.0, -2.0])
def test_slipping_tyres_drift_outwards(speed):
    pytest.importorskip("vehiclemodels", reason="needs commonroad-vehicle-models")
    sliding = car((0, 0, 0, speed, 0.1), Imperfections(slip=True))
    sliding.advance_to(2.0)
    before = sliding.state
    sliding.advance_to(2.01)
    after, yaw_rate = sliding.state, sliding.odometry().yaw_rate
    course = math.atan((after.y - before.y) / (after.x - before.x))
    # The tyres' cornering stiffness is 21.92 times their load per radian.
    expected = -speed * yaw_rate / (21.92 * 9.81) if speed > 0 else 0.0
    assert course - 0.5 * (before.yaw + after.yaw) == pytest.approx(expected, abs=2e-4)
    assert yaw_rate == pytest.approx(speed * 0.1, rel=0.01)


def test_the_lidar_agrees_with_shapely():
    world = shapely.union_all([core.buffer(r, 256) if r else core for core, r, _ in map(obstacle_geometry, SHAPES)])
    scan = Lidar(200, 5.5, 12.5).scan(
        ObstacleField(scenario_from(scene(obstacles=SHAPES)).obstacles), 0.0, (0.2, 0.1, 1)
    )
    ends = 0.2 + 0.1j + 12.5 * np.exp(1j * (1 + scan.angle_min + scan.angle_increment * np.arange(200)))
    rays = [shapely.LineString([(0.2, 0.1), (end.real, end.imag)]) for end in ends]
    expected = shapely.distance(shapely.Point(0.2, 0.1), shapely.intersection(rays, world))
    assert scan.ranges == pytest.approx(np.nan_to_num(expected, nan=math.inf), abs=1e-3)


@pytest.mark.parametrize(
    "obstacles",
    [SHAPES[:2], SHAPES[2:3], [{"polygon": [[9, -4], [9, -5], [11, -4]], "velocity": [-0.5, 0.3], "yaw_rate": 0.05}]],
)
def test_a_run_reports_the_clearance_that_the_oracle_finds(obstacles):
    run, verdict = driven(
        scene(goal=scripted_motion().states[-1, :3].tolist(), obstacles=obstacles), planner_factory=ScriptedPlanner
    )
    assert (run.status, verdict.arrived, verdict.faults) == ("arrived", True, ())
    assert run.min_clearance == pytest.approx(verdict.clearance, abs=1e-4)
    assert len(run.clearances) == len(run.trajectory.times) == len(run.cycle_ms)


def test_contact_ends_a_run():
    run, verdict = driven(scene(obstacles=[{"polygon": [[3, -2], [3, 2]]}]), planner_factory=ScriptedPlanner)
    assert (run.status, run.contact, verdict.contact) == ("fault", True, True)
    assert "contact with" in run.reason
    assert run.clearances[-2] > 0.0


def test_the_time_limit_ends_a_run():
    run, _ = driven(scene(time_limit=2), planner_factory=ScriptedPlanner)
    assert (run.status, run.trajectory.duration) == ("driving", 2.0)
    assert "time limit" in run.reason


def test_a_lasting_block_ends_a_run():
    run, _ = driven(scene(obstacles=[{"circle": {"center": [10, 0], "radius": 2}}]))
    assert run.status == "blocked"
    assert run.trajectory.duration < 15.0


def test_a_run_replays_ten_million_kilometres_out():
    far = 1e10
    run, verdict = driven(scene(start=[far, far, 0], start_speed=1.0, goal=[far + 8, far + 2, 0]))
    assert (run.status, verdict.arrived, verdict.faults) == ("arrived", True, ())


def test_by_lidar_alone_it_finds_what_was_hidden():
    hidden = [{"polygon": [[4, -1], [4.3, -1], [4.3, 1], [4, 1]]}, {"circle": {"center": [7, 0.6], "radius": 0.7}}]
    run, verdict = driven(scene(obstacles=hidden, goal=[12, 0, 0]), lidar=True)
    assert (run.status, verdict.arrived, verdict.faults) == ("arrived", True, ())


def test_a_car_with_every_flaw_arrives():
    pytest.importorskip("vehiclemodels", reason="needs commonroad-vehicle-models")
    flaws = Imperfections(delay=0.2, steering_lag=0.15, noise=0.02, slip=True)
    keys = scene(obstacles=[{"circle": {"center": [5, 0], "radius": 0.5}}], goal=[14, 0, 0], clearance=0.2)
    run, verdict = driven(keys, imperfections=flaws)
    assert (run.status, verdict.arrived) == ("arrived", True)
    assert verdict.clearance > 0.1


def test_a_command_that_is_repeated_within_its_period_is_reached_on_time():
    car = SimulatedCar(small_car().vehicle, (0, 0, 0, 0.1, 0), PERIOD)
    for step in range(1, 5):
        car.command_twist(0.0, 0.0)
        car.advance_to(step * PERIOD / 4)
    assert car.state.speed == 0.0
