"""The shipped parameter files and the reference page, against the declarations."""

from pathlib import Path

import pytest
import yaml

from cca_planner.base.declaration import flatten, updated
from cca_planner.ros.parameter_text import planner_yaml, reference_page
from cca_planner.settings.node import NodeSettings
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive
from cca_planner.simulation.files.scenario import scenario_from

ROOT = Path(__file__).parents[2]


def settings_in(name):
    values = {}
    for key, value in yaml.safe_load((ROOT / "config" / name).read_bytes())["/**/cca_planner"][
        "ros__parameters"
    ].items():
        values |= {f"{key}.{inner}": each for inner, each in value.items()} if isinstance(value, dict) else {key: value}
    return values


def test_the_derived_files_are_up_to_date():
    assert (ROOT / "config/planner.yaml").read_text(encoding="utf-8") == planner_yaml(), "run: make parameters"
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == reference_page(), "run: make parameters"


def test_the_default_file_holds_every_default():
    values = settings_in("planner.yaml")
    assert values.keys() == flatten(NodeSettings()).keys()
    assert updated(NodeSettings(), values) == NodeSettings()


@pytest.mark.parametrize("name", ["racer.yaml", "limo.yaml", "full_size_car.yaml", "turtlebot.yaml", "jackal.yaml"])
def test_a_ready_config_drives_its_car_round_a_box(name):
    settings = updated(NodeSettings(), settings_in(name)).for_planner()
    size = settings.vehicle.length
    box = [[3 * size, -size / 2], [4 * size, -size / 2], [4 * size, size / 2], [3 * size, size / 2]]
    scenario = scenario_from(flatten(settings) | {"goal": [8 * size, 0, 0], "obstacles": [{"polygon": box}]})
    run = drive(scenario, DriveOptions(Imperfections(settings.command_delay, settings.tracking.steering_lag)))
    assert run.status == "arrived" and run.min_clearance > 0.5 * settings.clearance
