"""The real node's parameters, at start and while it drives."""

from pathlib import Path

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters

from cca_planner.base.declaration import declarations
from cca_planner.settings.node import NodeSettings
from ros_harness import PARAMETERS, PERIOD, NodeProcess, box

pytestmark = pytest.mark.ros

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("program", "parameters", "arguments", "words"),
    [
        ("planner", {"vehicle.max_speed": -1}, [], ["vehicle.max_speed", "from 0.01 to 60"]),
        ("planner", {}, ["--params-file", "nowhere.yaml"], ["nowhere.yaml"]),
        ("simulator", {"scenario": "slalum"}, [], ["slalum", "slalom"]),
    ],
)
def test_a_bad_value_is_refused_at_start(program, parameters, arguments, words):
    node = NodeProcess(program, parameters, arguments)
    assert node.wait() == 2
    assert all(word in node.output for word in words) and "Traceback" not in node.output


def test_the_shipped_file_loads_with_a_misspelt_name_an_integer_and_a_flat_footprint(new_rig):
    given = {"clearence": 0.3, "vehicle.max_speed": 2, "vehicle.footprint": [2, 1, -1, 1, -1, -1, 2, -1]}
    rig = new_rig(given, arguments=["--params-file", str(CONFIG / "planner.yaml")])
    rig.wait(lambda: rig.report)
    assert "clearence: no such setting; the nearest is clearance" in rig.report.message
    assert "the nearest is clearance" in rig.planner.output
    speed, footprint = rig.call("get_parameters", GetParameters, names=list(given)[1:]).values
    assert (speed.double_value, footprint.string_value) == (2.0, "[[2.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [2.0, -1.0]]")


def test_every_parameter_is_described(rig):
    known = declarations(NodeSettings)
    descriptors = rig.call("describe_parameters", DescribeParameters, names=list(known)).descriptors
    for descriptor, declaration in zip(descriptors, known.values(), strict=True):
        assert declaration.description in descriptor.description
        ranges = [
            (each.from_value, each.to_value) for each in [*descriptor.floating_point_range, *descriptor.integer_range]
        ]
        assert ranges == ([] if declaration.low is None else [(declaration.low, declaration.high)])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vehicle.max_sped": 2.0}, "the nearest is vehicle.max_speed"),
        ({"clearance": -1}, "from 0 to 20"),
        ({"clearance": 99.0}, "20.0"),
        ({"clearance": float("nan")}, "clearance"),
        ({"clearance": "wide"}, "a number"),
        ({"vehicle.footprint": "[[0, 0], [1, 0]]"}, "no area"),
        ({"solver.radius_model": "nowhere.json"}, "no such file"),
        ({"enable_stamped_cmd_vel": True}, "read-only"),
    ],
)
def test_a_bad_change_is_refused_with_the_reason(shared_rig, change, words):
    result = shared_rig.set_parameters(change)
    assert not result.successful and words in result.reason


def test_a_good_change_takes_effect_without_a_gap_in_commands(rig):
    obstacle = box(16, 17, -0.5, 0.5)
    rig.send_polygon(1, obstacle)
    rig.get_up_to_speed((22, 0, 0), 2.5)
    began, sent = rig.time, len(rig.commands)
    before = {"vehicle.max_speed": PARAMETERS["vehicle.max_speed"], "clearance": 0.1}
    rig.configure({"vehicle.max_speed": 2, "clearance": 0.5}, before)
    rig.run_for(2.0)
    assert len(rig.commands) - sent == round((rig.time - began) / PERIOD)
    assert 1.0 < rig.speed <= 2.0 + 1e-6
    rig.arrive([obstacle], clearance=0.5)


def test_the_base_frame_may_be_ahead_of_the_rear_axle(rig):
    centred = {"rear_axle_x": -0.5, "footprint": [[0.8, 0.4], [-0.8, 0.4], [-0.8, -0.4], [0.8, -0.4]]}
    before = {"vehicle.rear_axle_x": 0.0, "vehicle.footprint": PARAMETERS["vehicle.footprint"]}
    rig.configure({"vehicle.rear_axle_x": -0.5, "vehicle.footprint": str(centred["footprint"])}, before)
    rig.place(vehicle=centred)
    rig.run_for(1.0)
    obstacle = box(4, 5, -0.5, 1.5)
    rig.send_polygon(1, obstacle)
    rig.expect_obstacles(1)
    rig.send_goal((9, 3, 1.2))
    rig.run_until(lambda: rig.speed > 0.0)
    assert rig.plan.poses[0].pose.position.x == pytest.approx(0.0, abs=0.05)
    rig.arrive([obstacle])
