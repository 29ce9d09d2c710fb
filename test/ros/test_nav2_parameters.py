"""Nav2's parameters fit the robot."""

from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml

from cca_planner.ros.nav2_parameters import nav2_parameters
from cca_planner.vehicle.model import Vehicle

SHIPPED = yaml.safe_load((Path(__file__).parents[2] / "cca_nav2" / "config" / "nav2.yaml").read_text())


def test_the_shipped_file_describes_one_car_throughout():
    vehicle = SHIPPED["cca_planner"]["ros__parameters"]["vehicle"]
    for costmap in ("local_costmap", "global_costmap"):
        assert SHIPPED[costmap][costmap]["ros__parameters"]["footprint"] == vehicle["footprint"]
    radius = nav2_parameters(Vehicle(**vehicle))["planner_server"]["GridBased.minimum_turning_radius"]
    smac = SHIPPED["planner_server"]["ros__parameters"]["GridBased"]
    assert smac["minimum_turning_radius"] == pytest.approx(radius, abs=0.01)


def test_they_follow_a_rounded_car_that_cannot_reverse():
    car = Vehicle(footprint=((-1.0, 0.0), (2.0, 0.0)), footprint_radius=0.8, rear_axle_x=-1.0, max_reverse_speed=0.0)
    found = nav2_parameters(car)
    outline = shapely.Polygon(yaml.safe_load(found["planner_server"]["footprint"]))
    assert outline.bounds == pytest.approx((-1.8, -0.8, 2.8, 0.8), abs=0.05)
    assert found["planner_server"]["GridBased.motion_model_for_search"] == "DUBIN"
    assert found["controller_server"]["width"] / 2 > 2.8 + car.max_speed**2 / (2 * car.max_deceleration)
    fastest = car.max_speed * np.array([1.0, 0.0, car.max_curvature])
    assert np.all(found["velocity_smoother"]["max_velocity"] >= fastest)
