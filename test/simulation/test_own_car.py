"""A user's parameter file beside a scenario."""

from pathlib import Path

import pytest

from cca_planner.formats.input_file import ScenarioError
from cca_planner.formats.own_car import scenario_for
from cca_planner.formats.scenario import load_scenario

CONFIG = Path(__file__).parents[2] / "config"


def parameter_file(folder, line, node="cca_planner"):
    (folder / "mine.yaml").write_text(f"{node}:\n  ros__parameters:\n    {line}\n")
    return folder / "mine.yaml"


def test_what_the_file_changes_wins_and_is_named(tmp_path):
    scenario, said = scenario_for("slalom", parameter_file(tmp_path, "vehicle: {max_speed: 2}"))
    assert scenario.settings.vehicle.max_speed == scenario.start_speed == 2.0
    assert scenario.settings.vehicle.footprint == load_scenario("slalom").settings.vehicle.footprint
    assert said == "mine.yaml wins over the scenario slalom for vehicle.max_speed"


def test_a_file_that_repeats_the_defaults_or_is_for_another_node_changes_nothing(tmp_path):
    for file in (CONFIG / "planner.yaml", parameter_file(tmp_path, "clearance: 0.7", "planner_node"), ""):
        scenario, said = scenario_for("warehouse", file)
        assert (scenario.settings, said) == (load_scenario("warehouse").settings, "")


def test_a_bad_value_is_refused_with_its_file(tmp_path):
    with pytest.raises(ScenarioError, match=r"mine\.yaml.*clearance"):
        scenario_for("slalom", parameter_file(tmp_path, "clearance: wide"))
