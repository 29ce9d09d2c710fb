import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from benchmarks.judge.oracle import SPEED, judge
from cca_planner.cli.main import main
from cca_planner.formats.scenario import load_scenario

YARD = """
vehicle: {footprint: [[2.3, 1], [-2.4, 1], [-2.4, -1], [2.3, -1]], rear_axle_x: -1.4}
goal: [22, 0, 0]
obstacles:
- {polygon: [[10, 0.5], [12, 0.5], [12, 3], [10, 3]], name: "$crate_{$"}
- {circle: {center: [15, 30], radius: 0.5}, velocity: [0, 1], name: "$walker_{$"}
"""


@pytest.fixture
def yard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "yard.yaml"
    path.write_text(YARD)
    return path


def report_in(folder):
    return json.loads((folder / "report.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.many_cases
@pytest.mark.parametrize("command", ["drive", "plan"])
def test_an_arrival_writes_a_true_trajectory_a_report_and_pictures(yard, capsys, command):
    assert main([command, str(yard), "--animate"]) == 0
    assert "yard: arrived" in capsys.readouterr().out
    out = yard.parent / "out" / "yard"
    assert (out / "trajectory.csv").read_text().startswith("t,x,y,yaw,speed,steering,acceleration,steering_rate\n")
    verdict, report = judge(yard, out / "trajectory.csv"), report_in(out)
    assert verdict.passed and report["status"] == "arrived"
    assert report["min_clearance"] == pytest.approx(verdict.clearance, abs=0.002)
    if command == "drive":
        assert len(report["cycle_ms"]) == round(20 * report["duration"]) + 1 and min(report["cycle_ms"]) > 0
    with Image.open(out / "picture.png") as picture, Image.open(out / "animation.gif") as animation:
        assert picture.width > 1000 and animation.n_frames > 20


@pytest.mark.many_cases
@pytest.mark.parametrize("command", ["drive", "plan"])
def test_no_arrival_gives_status_1_the_reason_and_the_same_files(yard, tmp_path, capsys, command):
    yard.write_text(YARD.replace("goal: [22, 0, 0]", "goal: [11, 2, 0]\ntime_limit: 1"))
    assert main([command, str(yard), "--out", "there"]) == 1
    assert "$crate_{$" in capsys.readouterr().out
    assert report_in(tmp_path / "there")["status"] == "blocked"
    assert judge(yard, tmp_path / "there" / "trajectory.csv").faults == ()
    assert (tmp_path / "there" / "picture.png").exists()


@pytest.mark.many_cases
@pytest.mark.parametrize("command", ["drive", "plan"])
def test_an_empty_scene_with_nothing_to_do_has_valid_outputs(yard, tmp_path, command):
    yard.write_text("goal: [0, 0, 0]")
    assert main([command, str(yard), "--out", "there", "--animate"]) == 0
    assert report_in(tmp_path / "there")["min_clearance"] is None


def test_set_has_the_last_word_over_params_and_the_scenario(yard, tmp_path, capsys):
    yard.write_text("goal: [30, 0, 0]\nvehicle: {max_speed: 9}\ntime_limit: 2")
    parameters = "{use_sim_time: true, vehicle: {max_speed: 5, max_acceleration: 0.9}}"
    (tmp_path / "car.yaml").write_text(f"/**: {{ros__parameters: {parameters}}}")
    options = ["--params", "car.yaml", "--set", "vehicle.max_speed=1", "--no-picture", "--out", "."]
    assert main(["drive", str(yard), *options]) == 1
    printed = capsys.readouterr()
    assert "time limit" in printed.out and "use_sim_time" in printed.err
    rows = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)
    assert 0.9 < rows[:, SPEED].max() <= 1 + 1e-9
    assert np.diff(rows[:, SPEED]).max() <= 0.9 * 0.05 + 1e-9


def test_settings_of_topics_are_taken_from_everywhere_and_named_in_one_line(yard, tmp_path, capsys):
    yard.write_text("goal: [0, 0, 0]\nrequired: {scan: 1}\ncar_obeys: ackermann_cmd")
    (tmp_path / "car.yaml").write_text("marker_frequency: 5")
    assert main(["drive", str(yard), "--params", "car.yaml", "--set", "required.map=true", "--no-picture"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("not used without ROS topics: required.scan, marker_frequency, required.map")
    assert load_scenario(yard).settings.vehicle.steers_at_rest


def test_touches_while_standing_are_reported_and_drawn(yard, tmp_path, capsys):
    walker = "{circle: {center: [0, -1.3], radius: 0.5}, track: [[0.2, 0, 0], [0.21, 0, -40]]}"
    yard.write_text(f"goal: [30, 0, 0]\ntime_limit: 1\nobstacles: [{walker}]")
    assert main(["drive", str(yard), "--sense", "outlines", "--animate", "--out", "."]) == 1
    assert "1 touch while standing" in capsys.readouterr().out
    report = report_in(tmp_path)
    assert report["standing_touches"] == 1 and report["min_clearance"] < 0 and report["status"] != "fault"
    with Image.open(tmp_path / "animation.gif") as animation:
        purple = []
        for frame in (0, animation.n_frames - 1):
            animation.seek(frame)
            red, green, blue = np.asarray(animation.convert("RGB"), dtype=int).T
            purple.append(bool(((red - green > 60) & (blue - green > 120)).any()))
    assert purple == [True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["drive", "nowhere.yaml"], "nowhere.yaml: is neither a file nor a shipped scenario"),
        (["plan", "yard.yaml", "--set", "clearence=1"], "the nearest is clearance"),
        (["plan", "people"], "has a track, whose future `plan` cannot know"),
        (["drive", "yard.yaml", "--lidar", "--sense", "costmap"], "cannot go with --sense costmap"),
        (["drive", "yard.yaml", "--set", "required.scan=-1"], "required.scan: must be a number"),
        (["plan", "yard.yaml", "--set", "clearance"], "must be NAME=VALUE"),
        (["drive", "yard.yaml", "--params", "nowhere.yaml"], "nowhere.yaml: cannot be read"),
        (["drive", "yard.yaml", "--out", "yard.yaml"], "--out: is not a folder"),
        (["drive", "yard.yaml", "--steering-lag", "nan"], "--steering-lag: must be a number from 0 to 2"),
        (["drive", "yard.yaml", "--set", "solver.radius_model=nowhere.json"], "solver.radius_model"),
    ],
)
def test_bad_input_gives_status_2_and_one_line(yard, capsys, arguments, message):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_help_loads_no_heavy_library():
    check = (
        "import sys, cca_planner.cli.main; print(sorted({'casadi', 'matplotlib', 'numba', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, check=True).stdout == "[]\n"
