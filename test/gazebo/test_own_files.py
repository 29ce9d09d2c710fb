"""A user's model and bridge configuration, read without Gazebo."""

import math
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest
import yaml

from cca_planner.formats.scenario import scenario_from
from cca_planner.simulation.gazebo.bridge import check_bridge, scenario_bridge
from cca_planner.simulation.gazebo.own_model import OwnModel
from cca_planner.simulation.gazebo.world import world_sdf
from cca_planner.simulation.gazebo.xml_file import read_xml
from cca_planner.vehicle.model import Vehicle

CART, CONFIG = Path(__file__).parent / "own" / "cart.sdf", Path(__file__).parents[2] / "config"
SCENARIO = scenario_from({"start": [1, 2, 0.5], "goal": [30, 0, 0]})


def changed(tmp_path, old, new):
    path = tmp_path / "<name> & cart.sdf"
    path.write_text(CART.read_text().replace(old, new))
    return path


def test_a_model_stands_at_the_start_at_its_own_height(tmp_path):
    path = changed(tmp_path, '<model name="cart">', '<model name="cart"><pose>9 9 0.2 0 0 1</pose>')
    world = fromstring(world_sdf(SCENARIO, model=OwnModel(path, Vehicle()))).find("world")
    assert world.find("model[@name='car']") is None
    assert (world.findtext("include/uri"), world.findtext("include/pose")) == (str(path), "1 2 0.2 0 0 0.5")


@pytest.mark.parametrize(
    ("element", "topic"),
    [("<topic> go </topic>", "go"), ("<sub_topic>go</sub_topic>", "/model/car/go"), ("", "/model/car/cmd_vel")],
)
def test_commands_go_to_the_models_own_topic(tmp_path, element, topic):
    model = OwnModel(changed(tmp_path, "<topic>/cmd_vel</topic>", element), Vehicle())
    entries = yaml.safe_load(scenario_bridge(CONFIG / "gazebo_bridge.yaml", SCENARIO, model))
    assert [each["gz_topic_name"] for each in entries if each["ros_topic_name"] == "gazebo/cmd_vel"] == [topic]
    assert model.setpoints(2.0, 0.3)["cmd_vel"] == pytest.approx((2.0, 0.0, 2.0 * math.tan(0.3) / 2.7))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("</sdf>", "", "is not XML"),
        ("model", "world", "has no <model>"),
        ("::AckermannSteering", "::Thruster", "has no AckermannSteering or DiffDrive"),
        ("::AckermannSteering", "::DiffDrive", "vehicle.drive to differential"),
        ('<model name="cart">', '<model name="cart"><pose>up</pose>', "not 3 finite numbers"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(tmp_path, old, new, said):
    with pytest.raises(ValueError, match=f"^model: .*{said}"):
        OwnModel(changed(tmp_path, old, new), Vehicle())


def test_a_model_that_is_missing_or_cannot_obey_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"cannot read .* No such file"):
        OwnModel(tmp_path / "nowhere.sdf", Vehicle())
    with pytest.raises(ValueError, match="takes a Twist"):
        OwnModel(CART, Vehicle(steers_at_rest=True))


@pytest.mark.parametrize(("text", "said"), [("- [", "not YAML"), ("odom: x", "list of topics"), ("[]", "/clock")])
def test_a_bad_bridge_configuration_is_refused(tmp_path, text, said):
    check_bridge(CONFIG / "own_world_bridge.yaml")
    (tmp_path / "bridge.yaml").write_text(text)
    with pytest.raises(ValueError, match=f"^bridge_config: .*{said}"):
        check_bridge(tmp_path / "bridge.yaml")


@pytest.mark.parametrize("encoding", ["GBK", "Shift_JIS", "UTF-16"])
def test_a_file_is_read_in_the_encoding_that_it_declares(tmp_path, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><robot name="小型"/>'
    (tmp_path / "robot.urdf").write_bytes(text.encode(encoding))
    assert read_xml("urdf", tmp_path / "robot.urdf").get("name") == "小型"
