"""Several real nodes together."""

import json
import math

import numpy as np
import pytest
import shapely
import yaml

from benchmarks.judge.oracle import judge
from cca_planner.formats.scenario import load_scenario
from cca_planner.ros.scenario_parameters import scenario_parameters
from ros_harness import BOX, CAR, NodeProcess

pytestmark = pytest.mark.ros


def body(rig):
    x, y, yaw = rig.car.pose
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    return np.array(CAR["footprint"]) @ turn + (x, y)


@pytest.mark.sweep
def test_two_cars_in_namespaces_cross_without_contact(rig, new_rig):
    other = new_rig().ready()
    other.time = rig.time
    other.place((8, -8, math.pi / 2))
    rig.each_step, other.each_step = lambda: rig.send_polygon(1, body(other)), lambda: other.send_polygon(1, body(rig))
    distances = []
    for step in range(1200):
        if step == 5:
            rig.send_goal((16, 0, 0))
            other.send_goal((8, 8, math.pi / 2))
        rig.step()
        other.step()
        distances.append(shapely.Polygon(body(rig)).distance(shapely.Polygon(body(other))))
        if rig.status == other.status == "arrived":
            break
    assert (rig.status, other.status) == ("arrived", "arrived")
    assert 0.0 < min(distances) < 4.0


@pytest.mark.many_cases
@pytest.mark.parametrize(("lidar", "drive"), [(False, "ackermann"), (True, "ackermann"), (True, "differential")])
def test_the_planner_drives_the_simulator_node(tmp_path, lidar, drive):
    obstacles = [{"polygon": [list(point) for point in BOX]}, {"circle": {"center": [8, 1], "radius": 0.5}}]
    scene = tmp_path / "scene.yaml"
    keys = {
        "vehicle": CAR | {"drive": drive},
        "start_speed": 0 if lidar else 1,
        "goal": [12, 0, 3 * (drive == "differential")],
        "time_limit": 120,
        "obstacles": obstacles,
    }
    scene.write_text(yaml.safe_dump(keys))
    private = ["-r", "__ns:=/simulated", "-r", "/clock:=/simulated/clock"]
    needs = {"use_sim_time": True, "required.scan": 2.0 * lidar}
    planner = NodeProcess("planner", scenario_parameters(load_scenario(scene).settings) | needs, private)
    options = {"scenario": str(scene), "out": str(tmp_path), "lidar": lidar, "use_sim_time": True}
    try:
        simulator = NodeProcess("simulator", options, private)
        assert simulator.wait() == 0, simulator.output + planner.output
    finally:
        assert planner.stop() == 0
    verdict, report = judge(scene, tmp_path / "trajectory.csv"), json.loads((tmp_path / "report.json").read_text())
    assert verdict.arrived and not verdict.contact
    assert report["min_clearance"] == pytest.approx(verdict.clearance, abs=1e-3)
    assert (tmp_path / "picture.png").stat().st_size > 10_000
