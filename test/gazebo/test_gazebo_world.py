"""The generated SDF, read back without Gazebo."""

import math
from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import shapely
import yaml
from shapely import affinity

from benchmarks.judge.oracle import obstacle_geometry
from cca_planner.formats.scenario import load_scenario, scenario_from, shipped_names
from cca_planner.simulation.gazebo.world import world_sdf

BRIDGE = Path(__file__).parents[2] / "config" / "gazebo_bridge.yaml"


def world_of(**keys):
    return fromstring(world_sdf(scenario_from({"goal": [30, 0, 0]} | keys))).find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path, "0 0 0 0 0 0").split()]


def placed(shape, element):
    x, y, _, _, _, yaw = numbers(element, "pose")
    return affinity.translate(affinity.rotate(shape, yaw, (0, 0), use_radians=True), x, y)


def from_above(model, link):
    shapes = []
    for collision in model.findall(f"link[@name='{link}']/collision"):
        geometry = collision.find("geometry")[0]
        if geometry.tag == "sphere":
            continue
        if geometry.tag == "box":
            length, width, _ = numbers(geometry, "size")
            shape = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
        elif geometry.tag == "cylinder":
            shape = shapely.Point(0, 0).buffer(*numbers(geometry, "radius"))
        else:
            shape = shapely.Polygon([numbers(point, ".") for point in geometry.findall("point")])
        assert shape.is_valid and shape.area > 0
        shapes.append(placed(placed(shape, collision), model))
    return shapely.union_all(shapes)


@pytest.mark.parametrize("motion", [{}, {"velocity": [1, 2], "yaw_rate": 0.3}], ids=["standing", "moving"])
@pytest.mark.parametrize(
    "item",
    [
        {"polygon": [[10, 0], [13, 4], [9, 7], [6, 3]]},
        {"polygon": [[10, 0], [14, 0], [15, 2], [11, 2]]},
        {"polygon": [[10, 0], [16, 0], [16, 5], [15, 5], [15, 1], [10, 1]]},
        {"polygon": [[10, 0], [12, 1]], "radius": 0.4},
        {"polygon": [[10, -3], [12, 3]]},
        {"polygon": [[10, 1]]},
        {"circle": {"center": [10, 2], "radius": 0.7}},
        {"ellipse": {"center": [10, 2], "semi_axes": [1.5, 0.7], "yaw": 0.4}},
    ],
)
def test_gazebo_gets_the_obstacle_that_the_scenario_has(item, motion):
    model = world_of(obstacles=[item | motion]).find(f"model[@name='{'obstacle_0' if motion else 'obstacles'}']")
    core, radius, _ = obstacle_geometry(item)
    expected, found = core.buffer(radius) if radius else core, from_above(model, "link")
    assert expected.buffer(0.02).contains(found) and found.buffer(0.02).contains(expected)


def test_the_car_follows_the_vehicle_settings():
    footprint = [[0.3, 0.1], [0.35, 0], [0.3, -0.1], [-0.25, -0.15], [-0.25, 0.15]]
    vehicle = {"wheelbase": 0.33, "rear_axle_x": -0.15, "footprint": footprint}
    car = world_of(vehicle=vehicle, start=[3, 4, math.pi / 2]).find("model[@name='car']")
    expected = shapely.Polygon([(3 - y, 4 + x) for x, y in footprint])
    assert from_above(car, "base_link").hausdorff_distance(expected) < 1e-9
    hubs = np.array([numbers(link, "pose") for link in car.findall("link") if link.get("name").endswith("_wheel")])
    assert sorted(hubs[:, 0]) == pytest.approx([-0.15, -0.15, 0.18, 0.18])
    assert 2 < sum(float(mass.text) for mass in car.iter("mass")) < 6


@pytest.mark.parametrize("name", shipped_names())
def test_a_world_needs_no_other_file(name):
    world = fromstring(world_sdf(load_scenario(name)))
    assert world.find("world/model[@name='car']") is not None
    assert not [*world.iter("uri"), *world.iter("include")]


def test_a_forklift_has_its_outline_and_gazebos_differential_drive():
    scenario = load_scenario("forklift")
    car = fromstring(world_sdf(scenario)).find("world/model[@name='car']")
    expected = placed(shapely.Polygon(scenario.settings.vehicle.footprint), car)
    assert from_above(car, "base_link").symmetric_difference(expected).area < 1e-6
    drive = car.find("plugin[@name='gz::sim::systems::DiffDrive']")
    left, right = (
        car.findtext(f"joint[@name='{drive.findtext(f'{side}_joint')}']/child") for side in ("left", "right")
    )
    (_, left_y, height, *_), (_, right_y, *_) = (numbers(car, f"link[@name='{each}']/pose") for each in (left, right))
    assert numbers(drive, "wheel_separation") + numbers(drive, "wheel_radius") == pytest.approx(
        [left_y - right_y, height]
    )


def test_the_bridge_carries_every_topic_of_the_world():
    worlds = [fromstring(world_sdf(load_scenario(name))) for name in ("crossing_traffic", "tight_turn")]
    used = {each.text for world in worlds for each in world.iter() if each.tag.endswith("topic")}
    used.add(worlds[0].find(".//input").get("topic"))
    assert used | {"/clock"} == {entry["gz_topic_name"] for entry in yaml.safe_load(BRIDGE.read_text())}


def test_names_from_the_scenario_stay_out_of_the_world():
    mover = {"name": "</model> a::b", "circle": {"center": [9, 9], "radius": 1}, "velocity": [1, 0]}
    assert [each.get("name") for each in world_of(obstacles=[mover]).findall("model")] == [
        "ground",
        "obstacle_0",
        "car",
    ]


def test_what_gazebo_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="farthest point; for Gazebo the limit is 10,000"):
        world_of(start=[5e5, 4e6, 0], goal=[5e5 + 30, 4e6, 0])
    with pytest.raises(ValueError, match="101 moving obstacles"):
        world_of(obstacles=[{"polygon": [[10, y]], "velocity": [1, 0]} for y in range(101)])
    with pytest.raises(ValueError, match="90 m/s on its fastest track"):
        world_of(obstacles=[{"polygon": [[10, 5]], "track": [[0, 0, 0], [0.1, 9, 0]]}])
    for factor in (0.0, math.nan):
        with pytest.raises(ValueError, match="real_time_factor"):
            world_sdf(load_scenario("thin_wall"), factor)
