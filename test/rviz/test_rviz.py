"""The real RViz on a virtual screen, through the shipped launch file and config. -s names the screenshots."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from gazebo.isolation import isolated, require
from gazebo.measures import goal_errors
from rviz.desktop import click_and_drive, watch
from rviz.recording import film_the_people

pytestmark = pytest.mark.rviz
ROAD = """
goal: [60, 0, 0]
obstacles:
- polygon: [[14, -9], [21, -9], [21, -7], [16, -7], [16, 0.5], [14, 0.5]]
- ellipse: {center: [29, 4], semi_axes: [3, 1.8], yaw: 0.3}
- polygon: [[22, 6], [36, 9], [36, 10], [22, 7]]
- circle: {center: [37, -4.5], radius: 1}
- {polygon: [[-4, 12], [0, 12], [0, 13.8], [-4, 13.8]], velocity: [1.5, 0]}
"""
ROOM = """
goal: [3, 0, 0]
obstacles:
- polygon: [[-0.8, 0.7], [4, 0.7], [4, 0.75], [-0.8, 0.75]]
- polygon: [[-0.8, -0.75], [4, -0.75], [4, -0.7], [-0.8, -0.7]]
- circle: {center: [1.1, -0.1], radius: 0.1}
"""
CONFIG = Path(__file__).parents[2] / "config"
PANEL, VIEW = np.s_[85:400, 44:340], np.s_[100:700, 450:1350]


def reddish(picture):
    """RViz writes the name of a display in error in red."""
    red, green, blue = np.asarray(picture.convert("RGB"), dtype=int)[PANEL].transpose(2, 0, 1)
    return int(((red > 150) & (green < 60) & (blue < 60)).sum())


def yellowish(picture):
    """Only the swept volume is, where it passes near an obstacle."""
    red, green, blue = np.asarray(picture.convert("RGB"), dtype=int)[VIEW].transpose(2, 0, 1)
    return int(((np.minimum(red, green) > blue + 40) & (green > 0.75 * red) & (blue < 90)).sum())


def painted(picture):
    """The columns and rows of the robot's blue."""
    red, green, blue = np.asarray(picture.convert("RGB"), dtype=int)[VIEW].transpose(2, 0, 1)
    rows, columns = np.nonzero((blue > 150) & (blue > 1.8 * green) & (green > 2 * red))
    return columns, rows


def assert_healthy(record, pictures):
    # What RViz does while it exits is its own affair.
    running = record.output.partition("user interrupted")[0]
    assert not [line for line in running.splitlines() if "ERROR" in line or re.match(r"\[rviz.*WARN", line)], (
        record.output
    )
    assert not any(map(reddish, pictures))
    assert (record.exit_status, record.survivors) == (0, [])


@pytest.fixture
def on_screen(request, tmp_path_factory):
    require(["Xvfb", "xdotool"], ["rviz2", "robot_state_publisher"])
    return isolated(request.getfixturevalue("workspace"), tmp_path_factory)


@pytest.mark.parametrize("robot", ["turtlebot", "racer", "forklift"])
def test_a_robot_of_any_size_fills_the_same_part_of_the_view(on_screen, tmp_path, robot):
    (tmp_path / "room.yaml").write_text(ROOM)
    files = {"scenario": tmp_path / "room.yaml", "params_file": CONFIG / f"{robot}.yaml", "scan_topic": "front/scan"}
    record, pictures = on_screen(
        watch, moments=(1, 3), lidar="true", **({"scenario": robot} if robot == "forklift" else files)
    )
    for number, picture in enumerate(pictures):
        picture.save(tmp_path / f"{number}.png")
    print(f"\nscreenshots are in {tmp_path}")
    assert_healthy(record, pictures)
    for picture in pictures:
        assert 70 < max(map(np.ptp, painted(picture))) < 105


def test_the_car_is_filmed_among_people(on_screen, tmp_path):
    gif = tmp_path / "people.gif"
    record, clearance = on_screen(film_the_people, gif=gif)
    print(f"\nthe film is {gif}; least clearance {clearance:.2f} m")
    assert record.statuses[-1][1] == "arrived" and clearance > 0.0
    assert_healthy(record, [])
    with Image.open(gif) as film:
        assert film.n_frames > 50 and gif.stat().st_size < 3e6


@pytest.mark.parametrize("sim", ["builtin", pytest.param("gazebo", marks=pytest.mark.gazebo)])
def test_a_clicked_goal_drives_the_car(on_screen, tmp_path, sim):
    if sim == "gazebo":
        require(["gz"], ["ros_gz_bridge"])
    scenario = tmp_path / "road.yaml"
    scenario.write_text(ROAD)
    record, goal, pictures = on_screen(
        click_and_drive, sim=sim, scenario=str(scenario), start=(1300, 440), end=(1360, 440)
    )
    for name, picture in zip(("before", "during", "after"), pictures, strict=True):
        picture.save(tmp_path / f"{name}.png")
    print(f"\nclicked {np.round(goal, 2)}; screenshots are in {tmp_path}")

    distance, angle = goal_errors(goal, record)
    # The robot is in the middle of the view, and 90 pixels long.
    assert goal == pytest.approx(np.array([1300 - 874, 416 - 440, 0]) * 4.7 / 90, abs=0.1)
    assert distance <= 0.1 and angle <= 0.05
    assert_healthy(record, pictures)
    before, during, after = map(yellowish, pictures)
    assert during > before + 2000, "the swept volume is missing"
    assert after < during / 20, "the swept volume has stayed"
