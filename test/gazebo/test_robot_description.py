"""The URDF that is made from a vehicle, a user's own, and the wheels of both. None of it needs ROS."""

import math
from pathlib import Path
from urllib.parse import unquote, urlparse
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import shapely
from shapely import affinity

from cca_planner.formats.scenario import load_scenario
from cca_planner.ros.robot_description import own_description
from cca_planner.simulation.gazebo.car import car_model
from cca_planner.simulation.gazebo.chassis import chassis_of
from cca_planner.simulation.gazebo.linkage import Linkage
from cca_planner.simulation.gazebo.urdf import vehicle_urdf
from cca_planner.vehicle.model import Vehicle

CART = Path(__file__).parent / "own" / "cart.urdf"
VEHICLES = {
    "car": Vehicle(),
    "pointed": Vehicle(wheelbase=0.3, rear_axle_x=-0.1, footprint=((0.3, 0.0), (-0.2, 0.15), (-0.2, -0.15))),
    "round": Vehicle(drive="differential", footprint=((0.0, 0.0),), footprint_radius=0.2),
    "forklift": load_scenario("forklift").settings.vehicle,
}


def numbers(text):
    return [float(word) for word in text.split()]


def from_above(visual):
    shape = visual.find("geometry")[0]
    if shape.tag == "box":
        length, width, _ = numbers(shape.get("size"))
        outline = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    elif shape.tag == "cylinder":
        outline = shapely.Point(0, 0).buffer(float(shape.get("radius")))
    else:
        lines = Path(unquote(urlparse(shape.get("filename")).path)).read_text().splitlines()
        corners = np.array([numbers(line[6:]) for line in lines if line.startswith("vertex")])
        outline = shapely.MultiPoint(corners[:, :2]).convex_hull
        volume = np.linalg.det(corners.reshape(-1, 3, 3)).sum() / 6
        assert volume == pytest.approx(outline.area * np.ptp(corners[:, 2])), "the mesh is open or inside out"
    (x, y, _), (_, _, yaw) = (numbers(visual.find("origin").get(name)) for name in ("xyz", "rpy"))
    return affinity.translate(affinity.rotate(outline, yaw, (0, 0), use_radians=True), x, y)


@pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)
def test_the_description_has_the_footprint_and_gazebos_joints(vehicle, tmp_path):
    robot = fromstring(vehicle_urdf(vehicle, tmp_path))
    decks = [link.find("visual") for link in robot.findall("link") if link.get("name").startswith("base_link_")]
    drawn = shapely.union_all([from_above(each) for each in decks])
    radius = vehicle.footprint_radius
    footprint = shapely.Point(0, 0).buffer(radius) if radius else shapely.Polygon(vehicle.footprint)
    assert drawn.symmetric_difference(footprint).area < 1e-6
    model = car_model(chassis_of(vehicle), (0, 0, 0))
    assert {each.get("name") for each in robot.findall("joint[@type='continuous']")} == {
        each.get("name") for each in model.findall("joint")
    }


def test_a_cars_drawn_wheels_move_as_gazebos_do(tmp_path):
    linkage = Linkage(vehicle_urdf(Vehicle(), tmp_path), Vehicle())
    linkage.drive(-1.0, 0.4, 0.1)
    setpoints = chassis_of(Vehicle()).setpoints(-1.0, 0.4)
    assert linkage.positions == pytest.approx({k: v * (0.1 if "wheel" in k else 1) for k, v in setpoints.items()})


def test_on_the_spot_the_wheels_turn_against_each_other(tmp_path):
    linkage = Linkage(vehicle_urdf(VEHICLES["round"], tmp_path), VEHICLES["round"])
    linkage.drive(0.0, 1.0, 0.1)
    rolled = 0.1 * 0.17 / 0.06
    assert linkage.positions == pytest.approx({"left_wheel_joint": -rolled, "right_wheel_joint": rolled})


def test_a_users_wheels_are_found_by_their_axes():
    vehicle = Vehicle(wheelbase=1.0)
    linkage = Linkage(own_description(CART, vehicle), vehicle)
    linkage.drive(1.0, 0.0, 0.15)
    linkage.drive(0.0, math.atan(0.5), 1.0)
    expected = {"left_steer": math.atan(1 / 1.67), "right_steer": math.atan(1 / 2.33)}
    expected |= {
        f"{side}_{end}_axle": sense for side, sense in (("left", 1), ("right", -1)) for end in ("front", "rear")
    }
    assert linkage.positions == pytest.approx(expected)


def test_only_for_a_simulator_base_link_becomes_the_root(tmp_path):
    def base_joint(vehicle):
        joint = fromstring(own_description(CART, vehicle)).find("joint[@name='base']")
        return joint.find("parent").get("link"), numbers(joint.find("origin").get("xyz"))

    assert base_joint(None) == ("base_footprint", [0, 0, 0.15])
    assert base_joint(Vehicle()) == ("base_link", [0, 0, -0.15])
    (tmp_path / "other.urdf").write_text('<robot name="a"><link name="&lt;hull&gt;"/></robot>')
    joint = fromstring(own_description(tmp_path / "other.urdf", Vehicle())).find("joint")
    assert [each.get("link") for each in joint] == ["base_link", "<hull>"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("</robot>", "", "is not XML"),
        ("robot", "sdf", "not a URDF"),
        ("</robot>", '<xacro:wheel xmlns:xacro="http://www.ros.org/wiki/xacro"/></robot>', "expand them with `xacro`"),
        ('<link name="left_upright"/>', "", "'left_steer' names a link that is not there"),
        ("</robot>", '<link name="loose"/></robot>', "one root, and have 2"),
        ('<child link="right_rear"/>', '<child link="left_rear"/>', "two parents"),
        ('<parent link="left_upright"/>', '<parent link="left_front"/>', "loop"),
        ('type="fixed"', 'type="floating"', "must be fixed"),
        ("1 0.33 0", "${length} 0.33 0", "is not 3 finite numbers"),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(tmp_path, old, new, said):
    path = tmp_path / "bad.urdf"
    path.write_text(CART.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"^urdf: .*bad.urdf.*{said}"):
        own_description(path, Vehicle())
