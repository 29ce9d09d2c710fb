"""Scanners and clouds as they are really mounted, and what they write for no return."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cca_planner.geometry.obstacle import SHADOW
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import Cloud, Scan
from cca_planner.perception.occupancy import OccupancyMap
from cca_planner.scene.lidar import Lidar
from driving_loop import box
from sensing_rig import LIDAR, Eyes, field_of

PALLET, WALL = box(3, 4.2, -0.6, 0.6), box(7, 7.2, -4, 4)


def mount(eyes, frame, height, roll=0.0, pitch=0.0):
    rotation = Rotation.from_euler("xy", [roll, pitch], degrees=True).as_matrix()
    eyes.perception.frames.mounts[frame] = Transform(rotation, np.array([0.0, 0.0, height]))
    return rotation


def test_a_sensor_clears_only_its_own():
    eyes = Eyes()
    mount(eyes, "low", 0.1), mount(eyes, "high", 1.0)
    for _ in range(5):
        eyes.at().take(LIDAR.scan(field_of(PALLET, WALL), 0, (0, 0, 0)), "low")
        eyes.take(LIDAR.scan(field_of(WALL), 0, (0, 0, 0)), "high")
        assert eyes.distance_to(3, 0) <= 0 and not eyes.movers
    eyes.watch(LIDAR.scan(field_of(WALL), 0, (0, 0, 0)), 0.2, "low")
    assert eyes.distance_to(3, 0) > 3


@pytest.mark.parametrize(("roll", "pitch"), [(0, -25), (0, 25), (180, 0), (160, -40)])
def test_a_tilted_or_upside_down_scanner_puts_a_wall_where_it_is(roll, pitch):
    eyes, angles = Eyes(), np.linspace(0.05, 0.6, 200)
    rays = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) @ mount(eyes, "laser", 4.0, roll, pitch).T
    world = eyes.at().take(Scan(5 / rays[:, 0], angles[0], angles[1] - angles[0], 0.1, 30.0), "laser")
    assert np.abs(world.vertices[:, 0] - 5).max() < 0.02
    assert eyes.distance_to(5, 5 * rays[100, 1] / rays[100, 0]) <= 0


def test_a_scanner_that_looks_down_takes_the_floor_for_no_obstacle():
    eyes, angles = Eyes(), np.linspace(-0.6, 0.6, 200)
    rays = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) @ mount(eyes, "laser", 1.0, pitch=15).T
    world = eyes.at().take(Scan(-1 / rays[:, 2], angles[0], angles[1] - angles[0], 0.1, 30.0), "laser")
    assert not world.obstacles and eyes.has_seen(3.5, 0) and not eyes.has_seen(4, 0)


@pytest.mark.parametrize("reading", [21.0, math.nan, 0.0])
def test_a_scanner_that_keeps_to_rep_117_says_nothing_by_other_readings(reading):
    eyes, scan = Eyes(), LIDAR.scan(field_of(PALLET), 0, (0, 0, 0))
    eyes.at().take(scan)
    eyes.at().take(scan._replace(ranges=np.full(720, reading)))
    assert eyes.distance_to(3, 0) <= 0 and not eyes.has_seen(5, 0)


@pytest.mark.parametrize("reading", [21.0, math.nan, 0.0])
def test_one_that_never_writes_infinity_has_looked_where_it_is_silent_but_for_its_back(reading):
    eyes, scan = Eyes(), LIDAR.scan(field_of(PALLET), 0, (0, 0, 0))
    eyes.at().take(scan._replace(ranges=np.nan_to_num(scan.ranges, posinf=reading)))
    assert eyes.has_seen(3, 3) and not eyes.has_seen(-3, 0)
    eyes.watch(scan._replace(ranges=np.full(720, reading)), 1.5)
    assert eyes.distance_to(3, 0) > 0


def cloud_of(*faces):
    """From 1 m up: the floor, and upright faces (x, lowest, highest) across the way."""
    floor = np.mgrid[1.5:8:0.1, -4:4:0.02, -1:0].reshape(3, -1).T
    parts = [np.mgrid[x : x + 0.01, -1:1:0.02, low - 1 : high - 1 : 0.05].reshape(3, -1).T for x, low, high in faces]
    return Cloud(np.concatenate([floor, *parts, np.full((3, 3), math.nan), np.zeros((3, 3))]))


def test_of_a_cloud_only_what_is_between_the_heights_counts():
    eyes = Eyes()
    mount(eyes, "camera", 1.0)
    eyes.at().take(cloud_of((3, 2.2, 3), (5, 0, 0.3), (6, 0, 1.5)), "camera")
    assert eyes.distance_to(3, 0) > 1.5 and eyes.distance_to(5, 0) <= 0
    assert eyes.has_seen(4.5, 0) and not eyes.has_seen(5.5, 0) and not eyes.has_seen(-2, 0)
    eyes.watch(cloud_of((6, 0, 1.5)), 0.2, "camera")
    assert eyes.distance_to(5, 0) > 0.9 and eyes.distance_to(6, 0) <= 0


def test_what_has_passed_below_a_cameras_view_is_kept():
    eyes = Eyes(vehicle__footprint=[[0.2, 0.4], [-1, 0.4], [-1, -0.4], [0.2, -0.4]])
    mount(eyes, "camera", 1.0)
    eyes.at().take(cloud_of((3, 0, 0.2)), "camera")
    eyes.at((2, 0, 0)).take(cloud_of(), "camera")
    assert eyes.distance_to(3, 0) <= 0


def test_shadows_have_edges_only_when_asked_for():
    for speed in (0, 1.5):
        shadows = Eyes(safety__hidden_speed=speed).at().take(LIDAR.scan(field_of(PALLET), 0, (0, 0, 0))).shadows
        assert len(shadows.around(3, 0.6, 0.1).pieces) == len(shadows.around(3, -0.6, 0.1).pieces) == (speed > 0)
    assert shadows.obstacles[0].doubt == (SHADOW, 0.1, 1.5)


def test_too_many_sensors_are_refused():
    eyes, scan = Eyes().at(), LIDAR.scan(field_of(), 0, (0, 0, 0))
    for number in range(40):
        mount(eyes, f"laser{number}", 0.2)
        eyes.perception.scans.add(f"laser{number}", eyes.time, scan, eyes.time)
    assert "the limit is 32" in eyes.perception.problem


def test_what_rolls_out_of_a_costmap_is_remembered_until_it_is_shown_free():
    eyes, cells = Eyes(), np.zeros((60, 60), np.int8)
    cells[40:50, 10:15] = 100

    def show(grid, x):
        eyes.at((x, 0, 0)).perception.add_grid(
            "costmap", OccupancyMap(grid, 0.1, (x - 3, -3, 0)), "", eyes.time, eyes.time
        )
        return eyes.distance_to(-1.5, 1.5)

    assert show(cells, 0) <= 0 and show(0 * cells, 3) <= 0 and show(0 * cells, 30) <= 0
    assert show(0 * cells - 1, 0) <= 0
    assert [show(0 * cells, 0) for _ in range(2)][-1] == math.inf


@pytest.mark.parametrize("noise", [0.01, 0.03])
def test_range_noise_is_not_underrated_among_thin_posts(noise):
    places = [(0.15 * step, side) for step in range(-30, 30) for side in (-1.5, 2.5)]
    posts, random = (
        field_of(*({"circle": {"center": list(p), "radius": 0.075}} for p in places)),
        np.random.default_rng(0),
    )
    eyes = Eyes()
    for _ in range(30):
        eyes.at().take(Lidar(noise=noise).scan(posts, 0, (0, 0, 0), random))
    assert 0.9 * noise < eyes.perception.scans.reports["base_link"].noise < noise + 0.01


def test_a_pause_skips_a_fast_scanners_scans_but_never_its_last():
    eyes, empty = Eyes(), LIDAR.scan(field_of(WALL), 0, (0, 0, 0))
    eyes.perception.scans.pause = 0.085
    worlds = [eyes.at(step=0.025).take(empty) for _ in range(41)]
    assert len(set(map(id, worlds))) == 11
    eyes.at(step=0.025).take(LIDAR.scan(field_of(PALLET, WALL), 0, (0, 0, 0)))
    assert eyes.distance_to(3, 0) > 3
    assert eyes.at(step=0.07).distance_to(3, 0) <= 0
