"""What each way of sensing hands to perception."""

import math
from collections import Counter
from unittest.mock import MagicMock

import numpy as np
import pytest

from cca_planner.formats.scenario import ScenarioError, scenario_from, scenario_path
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import IDENTITY
from cca_planner.perception.occupancy import FREE, OCCUPIED, UNKNOWN
from cca_planner.perception.perception import Perception
from cca_planner.scene.lidar import Lidar
from cca_planner.simulation.costmap import RollingCostmap
from cca_planner.simulation.drive import DriveOptions, drive
from cca_planner.simulation.senses import Senses
from pilot_rig import VEHICLE

WALL = {"name": "wall", "polygon": [[4.02, -1], [4.02, 1]]}
CART = {"name": "cart", "circle": {"center": [0, 5], "radius": 0.5}, "velocity": [1, 0]}
WALKER = {"name": "walker", "circle": {"center": [0, -5], "radius": 0.25}, "track": [[0, 0, 0], [0.5, 1, 0]]}
MAP = str(scenario_path("warehouse").parent / "maps" / "warehouse.yaml")
HERE = (0.0, 0.0, 0.0)


def scene(*obstacles, **keys):
    return scenario_from({"vehicle": VEHICLE, "goal": [8, 0, 0], "obstacles": list(obstacles)} | keys)


def sensed(scenario, sense, seed=0):
    """A stand-in for perception, after a second at 100 Hz."""
    perception = MagicMock(settings=scenario.settings)
    senses = Senses(scenario, perception, sense, seed)
    for tick in range(100):
        senses.sense(0.01 * tick, HERE, HERE)
    return perception


def reports(perception):
    by_name = {}
    for (key, name, report), _ in perception.store.put.call_args_list:
        by_name.setdefault(name, []).append((key, report, report.build(IDENTITY)))
    return by_name


def scans(perception):
    return [call.args[2] for call in perception.scans.add.call_args_list]


@pytest.mark.parametrize(
    ("sense", "counts", "scan_count"),
    [
        ("told", {"the scenario": 1, "map": 1, "walker": 20}, 0),
        ("outlines", {"the scenario": 1, "map": 1, "cart": 20, "walker": 20}, 0),
        ("lidar", {}, 10),
        ("costmap", {"map": 1, "costmap": 10}, 0),
    ],
)
def test_each_way_sends_only_what_is_its_own(sense, counts, scan_count):
    perception = sensed(scene(WALL, CART, WALKER, map=MAP), sense)
    sent = reports(perception)
    grids = Counter(call.args[0] for call in perception.add_grid.call_args_list)
    assert ({name: len(each) for name, each in sent.items()} | grids, len(scans(perception))) == (counts, scan_count)
    obstacles = [obstacle for each in sent.values() for _, _, built in each for obstacle in built]
    assert all(type(obstacle) is Obstacle for obstacle in obstacles)
    assert [obstacle.name for obstacle in obstacles if obstacle.moves] == (["cart"] if sense == "told" else [])


def test_outlines_are_stamped_and_keep_their_keys_also_while_they_stand():
    sent = reports(sensed(scene(CART, WALKER), "outlines"))
    for name, place in (("cart", lambda t: (t, 5)), ("walker", lambda t: (min(2 * t, 1), -5))):
        for number, (key, report, (outline,)) in enumerate(sent[name]):
            assert (key, report.tracked) == (sent[name][0][0], True)
            assert outline.stamp == pytest.approx(0.05 * number)
            assert outline.center == pytest.approx(place(outline.stamp))
    assert sent["cart"][0][0] != sent["walker"][0][0]


def test_an_outline_that_goes_far_away_is_removed():
    perception = sensed(scene(WALKER | {"track": [[0.5, 0, 0], [0.51, 1e4, 0]]}), "told")
    sent = reports(perception)["walker"]
    assert len(sent) == 11
    perception.store.remove.assert_called_once_with(sent[0][0])


def test_the_map_is_read_by_the_scenarios_settings(tmp_path):
    (tmp_path / "grey.pgm").write_text("P2 2 1 255 205 254")
    (tmp_path / "grey.yaml").write_text("{image: grey.pgm, resolution: 1, origin: [5, 5, 0]}")
    for occupied in (False, True):
        scenario = scene(map=str(tmp_path / "grey.yaml"), grids={"unknown_is_occupied": occupied})
        perception = Perception(scenario.settings)
        Senses(scenario, perception).sense(0.0, HERE, HERE)
        perception.refresh(0.0)
        assert bool(len(perception.world.pieces)) == occupied


def test_lidar_keys_replace_only_their_own_defaults():
    usual = Lidar(100, 3.0, 20.0)
    assert scene().lidar.applied_to(usual) == usual
    assert scene(lidar={"range": 5, "noise": 0.1}).lidar.applied_to(usual) == Lidar(100, 3.0, 5.0, 0.1)
    assert scene(lidar={"field_of_view": 6.28, "beams": 9}).lidar.applied_to(usual) == Lidar(9, math.tau, 20.0)


def test_range_noise_is_seeded_and_as_large_as_stated():
    exact = scans(sensed(scene(WALL), "lidar"))[0].ranges
    one, same, other = (
        np.array([scan.ranges for scan in scans(sensed(scene(WALL, lidar={"noise": 0.02}), "lidar", seed))])
        for seed in (1, 1, 2)
    )
    hits = np.isfinite(exact)
    assert np.array_equal(one, same) and not np.array_equal(one, other)
    assert np.isinf(one[:, ~hits]).all()
    assert np.std(one[:, hits] - exact[hits]) == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("yaw", [0.0, math.pi, -2.0, 40.0])
def test_no_beam_escapes_a_closed_room_at_any_heading(yaw):
    corners = [[-9, -0.1], [9, -0.1], [9, 3], [-9, 3]]
    room = scene(*({"polygon": [corners[n - 1], corners[n]]} for n in range(4)))
    scan = Lidar().scan(ObstacleField(room.obstacles), 0.0, (0, 0, yaw))
    angles = yaw + scan.angle_min + scan.angle_increment * np.arange(720)
    expected = np.minimum(9 / np.abs(np.cos(angles)), np.where(np.sin(angles) > 0, 3, -0.1) / np.sin(angles))
    assert scan.ranges == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lidar": True}, "lidar: must be keys with values"),
        ({"lidar": {"rang": 3}}, "the nearest is range"),
        ({"lidar": {"beams": 7.5}}, "lidar.beams: must be a whole number"),
        ({"lidar": {"noise": -1}}, "lidar.noise: must be a number from 0"),
        ({"costmap": {"size": 0}}, "costmap.size: must be a number"),
        ({"costmap": {"size": 500, "resolution": 0.01}}, "50,000 cells a side"),
    ],
)
def test_bad_sensor_keys_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        scene(**keys)


def test_a_costmap_marks_clears_rolls_by_whole_cells_and_forgets():
    costmap, lidar = RollingCostmap(scene().settings.vehicle, 12.0, 0.1), Lidar(field_of_view=math.pi)

    def values(pose, obstacles, *points):
        grid = costmap.update(lidar.scan(ObstacleField(scene(*obstacles).obstacles), 0.0, pose), pose, pose)
        corner = np.array(grid.origin[:2]) / 0.1
        assert corner == pytest.approx(np.rint(corner))
        cells = np.floor(np.array(points) / 0.1 - corner).astype(int)
        return grid.cells[cells[:, 1], cells[:, 0]].tolist()

    wall, before, behind, astern, underneath = (4.05, 0.05), (3.05, 0.05), (5.05, 0.05), (-2.05, 0.05), (-0.15, 0.05)
    seen = values(HERE, [WALL], wall, before, behind, astern, underneath)
    assert seen == [OCCUPIED, FREE, UNKNOWN, UNKNOWN, FREE]
    assert values((1.234, -0.77, math.pi), [], wall, before, astern) == [OCCUPIED, FREE, FREE]
    assert values(HERE, [], wall, behind) == [FREE, FREE]
    values((100.0, 0.0, 0.0), [], (100.0, 0.0))
    assert values(HERE, [], astern) == [UNKNOWN]


def test_the_default_costmap_holds_the_braking_distance():
    scenario = scenario_from({"goal": [9, 0, 0], "vehicle": {"max_speed": 22, "max_deceleration": 3}})
    size, resolution = scenario.costmap.layout(scenario.settings.vehicle)
    assert size / 2 > 22**2 / 6 + 4.7 and size / resolution <= 500.001


@pytest.mark.parametrize("sense", ["outlines", "costmap"])
def test_it_drives_round_what_it_senses(sense):
    run = drive(scene({"circle": {"center": [4, 0.2], "radius": 0.5}}, WALKER), DriveOptions(sense=sense))
    assert (run.status, run.contact) == ("arrived", False)


@pytest.mark.parametrize("options", [{"sense": "sonar"}, {"sense": "costmap", "lidar": True}])
def test_options_that_make_no_sense_are_refused(options):
    with pytest.raises(ValueError, match="sense"):
        DriveOptions(**options)
