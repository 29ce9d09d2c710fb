"""Doors, docks and aisles that have stalled planners, in closed loop with delay and noise, judged by the oracle."""

import math
from contextlib import closing

import pytest

from benchmarks.harness.lidar_choice import USUAL_FLAWS
from benchmarks.judge.oracle import T, X, Y, judge
from benchmarks.judge.scene_file import with_defaults
from benchmarks.scenes import doors
from benchmarks.scenes.transforms import turned_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive
from driving_loop import Loop, box, scene

LIDAR = {"field_of_view": math.tau, "beams": 360, "range": 12, "noise": 0.01}
TURNS = [0, pytest.param(1, marks=pytest.mark.sweep), pytest.param(2, marks=pytest.mark.sweep)]


def robot(length=0.6, width=0.44, speed=0.5):
    x, y = length / 2, width / 2
    body = {"footprint": [[x, y], [-x, y], [-x, -y], [x, -y]]} if length else {"footprint": [], "footprint_radius": y}
    limits = {"max_speed": speed, "max_reverse_speed": speed / 2, "max_acceleration": 1, "max_deceleration": 1.5}
    return body | limits | {"drive": "differential", "max_yaw_rate": 1, "max_yaw_acceleration": 2}


def indoors(*obstacles, **keys):
    usual = {"vehicle": robot(), "clearance": 0.05, "goal_tolerance": {"position": 0.1, "yaw": 0.1}, "lidar": LIDAR}
    return with_defaults(usual | {"obstacles": list(obstacles)} | keys)


def room(left, right, bottom, top):
    corners = [[left, bottom], [right, bottom], [right, top], [left, top]]
    return [{"polygon": [corners[side - 1], corners[side]], "radius": 0.03} for side in range(4)]


def arrives(keys, sense, turn=0):
    keys = turned_scene(keys, 1.1 * turn, turn == 1)
    scenario = scenario_from(keys)
    run = drive(scenario, DriveOptions(Imperfections(seed=turn, **USUAL_FLAWS), sense=sense))
    rows = trajectory_rows(scenario.settings.vehicle, run.trajectory)
    verdict = judge(keys, rows)
    assert (run.status, verdict.arrived, verdict.moving_contacts) == ("arrived", True, ()), run.reason
    assert "fault" not in {cycle.status for cycle in run.cycles}
    return verdict, rows, run


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("sense", ["told", "lidar"])
def test_inside_its_clearance_it_drives_along_the_wall(sense, turn):
    keys = indoors(box(-2, 2, 0.31, 0.6), clearance=0.1, goal=[3, 0, 0], lidar={"field_of_view": math.tau})
    verdict, _, _ = arrives(keys, sense, turn)
    # Odometry's noise is 1 mm.
    assert verdict.clearance > 0.09 - 0.003


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("sense", ["lidar", "costmap"])
def test_it_backs_off_a_wall_one_centimetre_ahead(sense, turn):
    verdict, _, _ = arrives(indoors(box(0.31, 0.5, -2, 2), clearance=0.1, goal=[-2, 0, math.pi]), sense, turn)
    assert verdict.clearance > 0.0099


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("noise", [0.01, 0.02])
def test_it_docks_to_a_centimetre_by_a_noisy_lidar(noise, turn):
    keys = indoors(box(2.35, 2.5, -1, 2), clearance=0.02, goal=[2, 0.5, 0], lidar=LIDAR | {"noise": noise})
    verdict, _, _ = arrives(keys | {"goal_tolerance": {"position": 0.01, "yaw": 0.01}}, "lidar", turn)
    assert verdict.clearance > 0.02 and verdict.duration < 12


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize(("sense", "door"), [("lidar", 0.82), ("costmap", 0.96)])
def test_it_turns_out_of_a_corridor_through_a_narrow_door(sense, door, turn):
    walls = [*room(-1, 6, -0.93, 4), box(-1, 3 - door / 2, 0.9, 1.05), box(3 + door / 2, 6, 0.9, 1.05)]
    keys = indoors(*walls, vehicle=robot(1.0, 0.67, 1.0), goal=[3, 3, math.pi / 2], lidar=LIDAR | {"beams": 720})
    verdict, _, _ = arrives(keys | {"costmap": {"size": 6, "resolution": 0.05}}, sense, turn)
    assert verdict.clearance > 0.04 and verdict.length < 8


def aisle(leaves, **keys):
    cart = box(3, 3.6, -0.4, 0.4, track=[[0, 0, 0], [leaves, 0, 0], [leaves + 5, 2.6, 0], [leaves + 9, 2.6, 2.5]])
    shelves = [box(0, 4.5, 0.6, 2.4), box(0, 4.5, -1, -0.6)]
    return indoors(*room(-2, 7, -1, 4), *shelves, cart, goal=[4.4, 0, 0], path=[[0, 0], [4.4, 0]], **keys)


def test_it_waits_for_a_cart_rather_than_take_the_long_way():
    verdict, _, run = arrives(aisle(10), "lidar")
    assert verdict.length < 5
    assert any("waiting for the way to open" in cycle.reason for cycle in run.cycles)


@pytest.mark.sweep
def test_it_takes_the_long_way_once_its_patience_is_over():
    _, rows, _ = arrives(aisle(500, patience=4, time_limit=90), "lidar")
    assert rows[:, Y].max() > 2.4
    assert rows[rows[:, T] < 6, X].max() > 1.5


def doorway(leaves, **keys):
    walk = [[0, 0, 0], [leaves, 0, 0], [leaves + 1, 0.5, 0], [leaves + 2, 1.2, 0.5], [leaves + 4, 1.3, 1.6]]
    person = {"circle": {"center": [2.07, 0], "radius": 0.22}, "track": walk}
    walls = [*room(-1, 5, -2.2, 2.2), box(2, 2.15, 0.45, 2.2), box(2, 2.15, -2.2, -0.45)]
    more = {"vehicle": robot(0, 0.4), "goal": [4, 0, 0], "costmap": {"size": 3, "resolution": 0.05}}
    return indoors(*walls, person, **more, **keys)


def test_it_waits_for_someone_in_the_doorway():
    verdict, _, _ = arrives(doorway(8, path=[[0, 0], [4, 0]]), "costmap")
    assert verdict.length < 5


@pytest.mark.sweep
@pytest.mark.parametrize("path", [{}, {"path": [[0, 0], [4, 0]]}], ids=["goal", "path"])
def test_after_finding_no_other_way_it_looks_at_the_doorway_again(path):
    arrives(doorway(14, patience=0, time_limit=150, **path), "costmap")


def test_a_quick_way_round_is_taken_at_once():
    _, _, run = arrives(indoors(box(2, 2.6, -0.3, 0.3), goal=[5, 0, 0], path=[[0, 0], [5, 0]]), "lidar")
    assert not any("closes the way" in cycle.reason for cycle in run.cycles)


def test_a_robot_that_is_too_near_a_wall_keeps_its_whole_clearance_from_a_post():
    wall, post = box(-3, 3, 0.45, 0.6), {"circle": {"center": [3.5, -0.5], "radius": 0.08}}
    with closing(Loop(scene(wall, post))) as loop:
        loop.until("arrived")
    assert judge(scene(post), loop.rows).passed


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10))
def test_generated_scenes_of_every_kind(seed):
    arrives(doors.door_scene(seed), doors.sense_of(seed))
