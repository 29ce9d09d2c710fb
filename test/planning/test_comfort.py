"""How a drive feels, from the rows that the car leaves."""

import numpy as np
import pytest

from benchmarks.oracle import SPEED, T, Y
from benchmarks.scene_file import read_scene
from cca_planner.simulation.files.scenario import load_scenario, scenario_path
from cca_planner.simulation.reports.outcome import Outcome
from sensing_rig import arrives_untouched


def jerks(rows):
    return np.diff(np.interp(np.arange(-0.05, rows[-1, T] + 0.1, 0.05), rows[:, T], rows[:, SPEED]), 2) / 0.05**2


@pytest.mark.parametrize(
    ("name", "asked", "limit"),
    [("corner", 0, 8), ("reverse_parking", 0, 5), ("reverse_parking", 1.5, 1.5), ("tight_turn", 0, 5)],
)
def test_the_acceleration_keeps_the_limit_on_jerk(name, asked, limit):
    scene = read_scene(scenario_path(name))
    _, rows, verdict = arrives_untouched(scene | {"vehicle": scene["vehicle"] | {"max_jerk": asked}}, "told")
    assert np.abs(jerks(rows)).max() <= 1.1 * limit and not verdict.faults


@pytest.mark.parametrize("sense", ["told", "outlines"])
def test_among_traffic_it_swings_out_once(sense):
    _, rows, _ = arrives_untouched(read_scene(scenario_path("crossing_traffic")), sense)
    widest = np.abs(rows[:, Y]).argmax()
    assert np.abs(np.diff(rows[:, Y])).sum() < 2 * abs(rows[widest, Y]) + 0.6


@pytest.mark.parametrize("name", ["reverse_parking", "parallel_parking"])
def test_parking_takes_little_longer_than_the_quickest_plan(name):
    _, _, verdict = arrives_untouched(read_scene(scenario_path(name)), "told")
    assert verdict.duration < 1.25 * Outcome.of_plan(load_scenario(scenario_path(name))).trajectory.duration
