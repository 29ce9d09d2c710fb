"""Whole scenes, driven and planned with the default settings and judged by the oracle."""

import os
from pathlib import Path

import pytest

from benchmarks.judge.oracle import judge
from benchmarks.scenes.cases import cases_of, random_case
from cca_planner.formats.scenario import load_scenario, scenario_path, shipped_names
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.drive import drive

needs_data = pytest.mark.skipif(
    "CCA_PLANNER_DATA" not in os.environ, reason="set CCA_PLANNER_DATA to the folder of public data"
)


def check_arrival(path, mode):
    scenario = load_scenario(path)
    outcome = Outcome.of_plan(scenario) if mode == "plan" else Outcome.of_drive(drive(scenario))
    verdict = judge(path, trajectory_rows(scenario.settings.vehicle, outcome.trajectory))
    assert (outcome.status, verdict.arrived, verdict.faults) == ("arrived", True, ()), outcome.reason
    assert outcome.min_clearance == pytest.approx(verdict.clearance, abs=0.002)
    return verdict


@pytest.mark.many_cases
# `plan` cannot know where people will go, and follows no path.
@pytest.mark.parametrize(
    ("name", "mode"),
    [
        (n, mode)
        for n in shipped_names()
        for mode in ("drive", "plan")
        if mode == "drive" or n not in ("people", "mowing")
    ],
)
def test_shipped_scenarios_arrive(name, mode):
    check_arrival(scenario_path(name), mode)


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("seed", "transform"), [(0, "none"), (1, "mirror"), (2, "rotate"), (6, "shift"), (7, "swap"), (8, "none")]
)
def test_random_scenes_arrive(tmp_path, seed, transform):
    check_arrival(random_case(seed).file(transform, tmp_path), "drive")


@needs_data
@pytest.mark.parametrize(
    ("group", "name", "mode"),
    [
        ("tpcap", "Case13", "plan"),
        ("tpcap", "Case7", "drive"),
        ("barn", "world_000", "drive"),
        ("maps", "limo_0", "drive"),
    ],
)
def test_public_cases_arrive(tmp_path, group, name, mode):
    (case,) = (case for case in cases_of(group, Path(os.environ["CCA_PLANNER_DATA"])) if case.name == name)
    check_arrival(case.file("none", tmp_path), mode)


@needs_data
def test_a_plan_whose_nose_snags_on_a_corner_starts_anew_before_the_car_gets_there():
    assert check_arrival(Path(os.environ["CCA_PLANNER_DATA"], "tpcap", "Case19.csv"), "drive").reversals == 0
