"""How a drive feels, from the rows that the robot leaves."""

import numpy as np
import pytest

from benchmarks.judge.oracle import SPEED, T, X, Y
from benchmarks.judge.scene_file import read_scene, with_defaults
from benchmarks.scenes.witnessed import CARS
from cca_planner import Settings, State, Vehicle
from cca_planner.formats.scenario import load_scenario, scenario_path
from cca_planner.reports.outcome import Outcome
from cca_planner.safety.fallback import Fallback
from cca_planner.safety.standoff import StandoffKeeper
from cca_planner.vehicle.ramp import Ramp
from driving_loop import box
from sensing_rig import arrives_untouched, field_of, person


def jerks(rows):
    """Of a robot that is met in motion, the first periods go to learning its drive."""
    return (
        np.diff(
            np.interp(
                np.arange(0.15 if rows[0, SPEED] else -0.05, rows[-1, T] + 0.1, 0.05), rows[:, T], rows[:, SPEED]
            ),
            2,
        )
        / 0.05**2
    )


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("name", "asked", "limit"),
    [("corner", 0, 8), ("reverse_parking", 0, 5), ("reverse_parking", 1.5, 1.5), ("tight_turn", 0, 5)],
)
def test_the_acceleration_keeps_the_limit_on_jerk(name, asked, limit):
    scene = read_scene(scenario_path(name))
    _, rows, verdict = arrives_untouched(scene | {"vehicle": scene["vehicle"] | {"max_jerk": asked}}, "told")
    assert np.abs(jerks(rows)).max() <= 1.1 * limit and not verdict.faults


@pytest.mark.many_cases
@pytest.mark.parametrize("sense", ["told", "outlines"])
def test_among_traffic_it_swings_out_once(sense):
    _, rows, _ = arrives_untouched(read_scene(scenario_path("crossing_traffic")), sense)
    widest = np.abs(rows[:, Y]).argmax()
    assert np.abs(np.diff(rows[:, Y])).sum() < 2 * abs(rows[widest, Y]) + 0.6


@pytest.mark.many_cases
@pytest.mark.parametrize(("car", "beside"), [(CARS[0], 0.6), (CARS[1], 1.3)])
def test_it_goes_aside_for_someone_who_stands_only_when_near_them_and_comes_back(car, beside):
    keys = {"start": [0, 0, 0], "goal": [30, 0, 0], "obstacles": [person(12, beside)], "lidar": {"range": 20}}
    _, rows, _ = arrives_untouched(with_defaults(car | keys))
    before, abreast, after = np.interp([4, 11.5, 22], rows[:, X], rows[:, Y])
    assert abreast < -0.15 and max(abs(before), abs(after)) < 0.05


@pytest.mark.parametrize("name", ["reverse_parking", "parallel_parking"])
def test_parking_takes_little_longer_than_the_quickest_plan(name):
    _, _, verdict = arrives_untouched(read_scene(scenario_path(name)), "told")
    assert verdict.duration < 1.25 * Outcome.of_plan(load_scenario(scenario_path(name))).trajectory.duration


@pytest.mark.parametrize(("obstacles", "turns"), [((), True), ((box(-9, 9, 0.5, 1),), False)])
def test_it_steers_for_the_next_leg_while_it_stops_only_where_that_is_proved_clear(obstacles, turns):
    settings = Settings(vehicle=Vehicle(1.0, ((1.3, 0.4), (-0.3, 0.4), (-0.3, -0.4), (1.3, -0.4))), clearance=0.095)
    moment = StandoffKeeper(settings).moment(0.0, State(0.0, 0.0, 0.0, 0.6, 0.0), field_of(*obstacles))
    choice = Fallback(settings, moment, 6.0).ease(None, Ramp(0.05, 5.0, 2.0, 2.0), 0.5)
    assert choice.safe and choice.plan.states[-1, 3] == 0
    assert (choice.plan.states[-1, 4] > 0.2) == turns
