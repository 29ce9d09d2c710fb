"""What real drivers send, and what perception learns of them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import Cloud
from cca_planner.scene.lidar import Lidar
from cca_planner.scene.lidar_driver import LidarDriver
from cca_planner.scene.lidar_models import PRESETS
from cca_planner.scene.true_world import TrueWorld
from driving_loop import box, scene
from sensing_rig import LIDAR, Eyes, field_of

WALLS = [box(-4, 9, 4, 4.2), box(-4, 9, -4.2, -4), box(9, 9.2, -4, 4), box(-4.2, -4, -4, 4)]
ROOM = [*WALLS, box(3, 4, 2, 3), box(1, 1.5, -3, -2.2), box(6, 6.1, -3, -2.9)]


def slalom(time):
    return 0.5 * time, 0.4 * math.sin(time), 0.7 * math.sin(1.7 * time)


def toured(model, drift=0.0, meddle=lambda message: [message], **settings):
    """Perception after a slalom through the empty room, and in how many cycles it took something to move."""
    eyes, driver, phantoms = Eyes(**settings), LidarDriver(model, 3), 0
    truth = TrueWorld(scenario_from(scene(*ROOM)).obstacles)
    for tick in range(1, 200):
        x, y, yaw = slalom(time := 0.05 * tick)
        believed = Transform.planar((drift * x, 0, drift * time)) @ Transform.planar((x, y, yaw))
        eyes.at(believed.pose, step=0.05)
        for message in driver.advance(truth, eyes.time, (x, y, yaw)):
            for stamp, scan, published in meddle(message):
                eyes.perception.scans.add("base_link", stamp, scan, published)
        phantoms += bool(eyes.movers)
    return eyes.perception.scans.reports["base_link"], phantoms


@pytest.mark.parametrize("name", ["hokuyo", "rplidar", "ld19"])
def test_dropouts_and_drift_are_not_motion(name):
    assert toured(replace(PRESETS[name], dropouts=0.15), drift=0.03)[1] == 0


@pytest.mark.parametrize("clockwise", [False, True])
@pytest.mark.parametrize(("stamp", "delay"), [("start", 0.05), ("delivery", -0.05)])
def test_the_sweeps_direction_and_the_stamps_meaning_are_learnt(clockwise, stamp, delay):
    report, phantoms = toured(replace(PRESETS["rplidar"], clockwise=clockwise, stamp=stamp, latency=0.0, samples=0))
    assert report.sweep == pytest.approx(-0.1 if clockwise else 0.1, abs=0.03) and phantoms == 0
    assert report.delay == pytest.approx(delay, abs=0.015) and report.timing_learnt


def test_they_can_be_stated():
    stated = {"sensing__sweep": "against_array", "sensing__stamp": "last_beam", "sensing__delay": 0.02}
    report, _ = toured(PRESETS["ld19"], **stated)
    assert (report.sweep, report.delay) == pytest.approx((-0.1, -0.07), abs=0.002)


def test_a_scan_that_is_repeated_or_out_of_order_is_no_new_evidence():
    sent = []

    def like_a_neato(message):
        sent.append(message)
        if len(sent) % 3 == 0:
            return [message._replace(scan=sent[-2].scan)]
        return [message._replace(stamp=message.stamp - 0.3) if len(sent) % 9 == 1 else message]

    report, phantoms = toured(replace(PRESETS["rplidar"], rate=5.0, failures=0.0), meddle=like_a_neato)
    assert phantoms == 0 and report.skipped >= len(sent) // 3


@pytest.mark.parametrize("reading", [math.inf, 0.0, math.nan])
def test_a_failed_sweep_erases_nothing(reading):
    eyes, scan = Eyes(), LIDAR.scan(field_of(*ROOM), 0, (0, 0, 0))
    eyes.watch(scan, 0.3)
    eyes.at().take(scan._replace(ranges=np.full(720, reading)))
    assert eyes.distance_to(3, 2.5) <= 0 and not eyes.has_seen(4.5, 3)


def test_what_comes_onto_the_body_is_not_taken_for_the_robot_when_the_number_of_beams_changes():
    eyes = Eyes()
    eyes.at().take(Lidar(450).scan(field_of(*WALLS), 0, (0, 0, 0)))
    eyes.at().take(Lidar(451).scan(field_of(*WALLS, box(1, 1.2, -0.1, 0.1)), 0, (0, 0, 0)))
    assert eyes.distance_to(1, 0) <= 0


def test_a_lidar_that_falls_silent_is_missed():
    eyes = Eyes()
    eyes.watch(LIDAR.scan(field_of(*ROOM), 0, (0, 0, 0)), 0.5)
    eyes.at(step=0.6).perception.refresh(eyes.time)
    assert "silent" in eyes.perception.problem


def test_ground_that_was_seen_expires():
    eyes, scan = Eyes(), LIDAR.scan(field_of(*WALLS), 0, (0, 0, 0))
    eyes.at().take(scan)
    ahead = scan._replace(ranges=scan.ranges[180:540], angle_min=scan.angle_min + 0.5 * math.pi)
    eyes.watch(ahead, 1.5)
    assert eyes.has_seen(-2, 0)
    eyes.watch(ahead, 1.0)
    assert not eyes.has_seen(-2, 0) and eyes.has_seen(2, 0)


def test_ground_counts_as_seen_only_as_far_as_the_thinnest_thing_would_be_hit():
    for thinnest, is_seen in ((0.02, False), (0.05, True)):
        eyes = Eyes(sensing__thinnest=thinnest)
        eyes.at().take(LIDAR.scan(field_of(*WALLS), 0, (0, 0, 0)))
        assert eyes.has_seen(4, 0) == is_seen and eyes.has_seen(2, 0)


def test_each_point_of_a_cloud_is_placed_at_its_own_time():
    eyes, times = Eyes(), np.linspace(-0.1, 0.0, 130_000)
    for _ in range(4):
        eyes.at((2 * (eyes.time + 0.1), 0, eyes.time + 0.1))
    yaws, bearings = eyes.time + times, np.linspace(-1.0, 1.0, len(times))
    seen = (6 - 2 * (eyes.time + times)) / np.cos(bearings) * np.exp(1j * (bearings - yaws))
    world = eyes.take(Cloud(np.column_stack([seen.real, seen.imag, 0.5 + 0 * times]), times))
    assert np.abs(world.vertices[:, 0] - 6).max() < 0.03 and len(world.vertices) < 200
