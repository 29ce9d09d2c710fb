"""The shipped parameter files and the reference page, against the declarations."""

from pathlib import Path

import pytest
import yaml

from cca_planner.base.declaration import SettingError, flatten, updated
from cca_planner.formats.scenario import scenario_from
from cca_planner.ros.parameter_text import planner_yaml, reference_page
from cca_planner.ros.rviz_view import fitted_config
from cca_planner.settings.node import NodeSettings
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive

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


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("max_vel_x", "vehicle.max_speed"),
        ("FollowPath.vx_max", "vehicle.max_speed"),
        ("min_obstacle_dist", "clearance"),
    ],
)
def test_a_name_of_teb_or_nav2_is_answered_with_ours(theirs, ours):
    with pytest.raises(SettingError, match=f"the nearest is {ours}$"):
        updated(NodeSettings(), {theirs: 1.0})


@pytest.mark.parametrize("name", ["turtlebot.yaml", "full_size_car.yaml"])
def test_the_view_in_rviz_fits_the_robot_and_is_centred_on_it(name):
    vehicle = updated(NodeSettings(), settings_in(name)).vehicle
    view = yaml.safe_load(fitted_config(ROOT / "config/planner.rviz", vehicle))["Visualization Manager"]["Views"]
    assert 60 < view["Current"]["Scale"] * vehicle.length < 200 and view["Current"]["X"] == 0


def test_the_racer_is_driven_through_its_deadman_switch():
    assert settings_in("racer.yaml")["ackermann_topic"] == "drive"


@pytest.mark.parametrize("name", ["racer.yaml", "limo.yaml", "full_size_car.yaml", "turtlebot.yaml", "jackal.yaml"])
def test_a_ready_config_drives_its_car_round_a_box(name):
    settings = updated(NodeSettings(), settings_in(name)).for_planner()
    size = settings.vehicle.length
    box = [[3 * size, -size / 2], [4 * size, -size / 2], [4 * size, size / 2], [3 * size, size / 2]]
    scenario = scenario_from(flatten(settings) | {"goal": [8 * size, 0, 0], "obstacles": [{"polygon": box}]})
    run = drive(scenario, DriveOptions(Imperfections(settings.command_delay, settings.tracking.steering_lag)))
    assert run.status == "arrived" and run.min_clearance > 0.5 * settings.clearance
