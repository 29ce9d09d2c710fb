"""`cca-planner calibrate`, from files on disk to the settings that it prints."""

import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import yaml
from PIL import Image

from cca_planner import Settings
from cca_planner.base.declaration import flatten
from cca_planner.calibration.bag import ACKERMANN, ODOMETRY, read_bag
from cca_planner.calibration.table import read_table
from cca_planner.cli.main import main
from cca_planner.formats.settings_file import apply_settings, read_parameters
from recording_rig import (
    EPOCH,
    STAMPED,
    TWIST,
    csv_text,
    pilot_drives,
    script,
    seeded_car,
    teleoperate,
    teleoperate_other,
    write_bag,
)


@pytest.fixture
def bag(tmp_path):
    pytest.importorskip("rosbags")

    def write(commands, odometry, kind=TWIST, more=None, **options):
        topics = {"/cmd": (kind, commands), "/odom": (ODOMETRY, odometry), **(more or {})}
        return write_bag(tmp_path / "bag", topics, **options)

    return write


@pytest.fixture
def table(tmp_path):
    def write(commands, odometry):
        (tmp_path / "drive.csv").write_text(csv_text(commands, odometry))
        return tmp_path / "drive.csv"

    return write


@pytest.fixture
def calibrate(tmp_path, capsys):
    """The printed settings as `--params` loads them, and the text on one line."""

    def run(*arguments, picture=False):
        output = ["--out", str(tmp_path)] if picture else ["--no-picture"]
        assert main(["calibrate", *map(str, arguments), *output]) == 0
        (tmp_path / "car.yaml").write_text(text := capsys.readouterr().out)
        entries, others = read_parameters(tmp_path / "car.yaml")
        assert not others and list(yaml.safe_load(text)) == ["/**/cca_planner"]
        loaded = flatten(apply_settings(Settings(), entries))
        return {name: loaded[name] for name in entries}, " ".join(text.replace("#", "").split())

    return run


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        assert main(["calibrate", *map(str, arguments), "--no-picture"]) == 2
        printed = capsys.readouterr()
        assert not printed.out
        return printed.err

    return run


@cache
def short_drive():
    return teleoperate(*seeded_car(0)[:2], script()[160:360])


def assert_recovers(found, truth, unless=()):
    names = truth.keys() - (set(unless) - found.keys())
    assert {name: found.get(name) for name in names} == pytest.approx({name: truth[name] for name in names}, rel=0.15)


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("seed", "noise", "kind", "storage"),
    [(10, 0.0, TWIST, "SQLITE3"), (11, 0.02, STAMPED, "MCAP"), (12, 0.01, ACKERMANN, "MCAP")],
)
def test_recovers_a_teleoperated_car(bag, calibrate, seed, noise, kind, storage):
    vehicle, flaws, truth = seeded_car(seed, noise, angles=kind == ACKERMANN)
    path = bag(*teleoperate(vehicle, flaws), kind, storage=storage)
    assert_recovers(calibrate(path, "--wheelbase", vehicle.wheelbase)[0], truth)


def test_poses_serve_where_the_twist_is_zero_though_they_jump(bag, calibrate, tmp_path):
    vehicle, flaws, truth = seeded_car(13, noise=0.003)
    commands, odometry = teleoperate(vehicle, flaws)
    odometry[:, 4:] = 0.0
    odometry[900:, 1] += 3.0
    found, text = calibrate(bag(commands, odometry), "--wheelbase", vehicle.wheelbase, picture=True)
    assert_recovers(found, truth)
    assert found["clearance"] == Settings().clearance
    assert "only the poses were used" in text and "Jumps of the pose were left out: 1" in text
    assert len(Image.open(tmp_path / "picture.png").convert("L").getcolors()) > 100


def test_measures_the_speed_of_a_differential_drive_and_nothing_of_steering(table, calibrate):
    vehicle, flaws, truth = seeded_car(4)
    path = table(*teleoperate(replace(vehicle, drive="differential"), flaws))
    found, text = calibrate(path, "--set", "vehicle.drive=differential")
    assert_recovers(
        found, {name: truth[name] for name in ("command_delay", "tracking.speed_lag", "tracking.speed_gain")}
    )
    assert "steering" not in text


def test_recovers_a_car_that_shares_no_code(bag, calibrate):
    vehicle, _, _ = seeded_car(14)
    drive = teleoperate_other(vehicle, gain=0.85, lag=0.3, delay=0.2, dead_band=0.15, brakes=0.7, centres=True)
    found, text = calibrate(bag(*drive), "--wheelbase", vehicle.wheelbase)
    truth = {"command_delay": 0.2, "tracking.speed_lag": 0.3, "tracking.speed_gain": 0.85, "vehicle.min_speed": 0.15}
    truth |= {"vehicle.max_deceleration": 0.7 * vehicle.max_deceleration, "tracking.wheels_centre": True}
    truth |= {f"vehicle.{name}": getattr(vehicle, name) for name in ("max_acceleration", "max_steering_rate")}
    assert_recovers(found, truth)
    # Its servo has neither a lag nor a lock.
    assert found["tracking.steering_lag"] < 0.02
    assert "vehicle.max_steering_angle is not known" in text


def test_recovers_a_car_that_the_pilot_drove(bag, calibrate):
    vehicle, flaws, truth = seeded_car(3, noise=0.01)
    front = vehicle.wheelbase + 0.1
    body = (front, 0.25), (-0.1, 0.25), (-0.1, -0.25), (front, -0.25)
    settings = Settings(vehicle=replace(vehicle, footprint=body, max_speed=2.0, min_speed=flaws.dead_band))
    drive = pilot_drives(settings, flaws, [(8, 3, 0), (14, -2, -1), (8, -6, 3)], seconds=10)
    found, _ = calibrate(bag(*drive), "--wheelbase", vehicle.wheelbase)
    # The Pilot keeps within the limits, so it need not show them.
    limits = [name for name in truth if name.startswith("vehicle.")]
    assert_recovers(found, truth, unless=[*limits, "tracking.wheels_centre"])


def test_clearance_covers_the_noise_at_the_corners_and_given_settings_stay(table, calibrate):
    vehicle, flaws, _ = seeded_car(15, noise=0.02)
    path, options = table(*teleoperate(vehicle, flaws, script()[480:1000])), ["--set", "clearance=0.01"]
    point, text = calibrate(path, *options)
    assert "max_steering_angle is not known: it needs --wheelbase. Full lock" in text
    assert "vehicle.max_steering_rate" not in point
    body, _ = calibrate(path, *options, "--set", "vehicle.footprint=[[4, 1], [0, 1], [0, -1], [4, -1]]")
    assert 3 * flaws.noise < point["clearance"] < body["clearance"] < 8 * flaws.noise
    assert body["vehicle.footprint"] == ((4, 1), (0, 1), (0, -1), (4, -1))


def test_a_steady_straight_drive_shows_only_the_gain(table, calibrate):
    vehicle, flaws, truth = seeded_car(16, noise=0.01)
    commands, odometry = teleoperate(vehicle, flaws, [(1.0, 0.0)] * 300)
    found, text = calibrate(table(commands[100:], odometry[200:]))
    assert found == pytest.approx({"tracking.speed_gain": flaws.speed_gain}, rel=0.02)
    assert all(f"{name} is not known" in text for name in truth.keys() - found.keys())


def test_steering_that_is_mirrored_is_not_fitted(table, calibrate):
    commands, odometry = teleoperate(*seeded_car(17)[:2], script()[480:1000])
    found, text = calibrate(table(commands * (1, 1, -1), odometry))
    assert "turning does not follow the commands" in text and "tracking.steering_lag" not in found


def test_a_keyboard_and_a_base_that_times_out(table, calibrate):
    vehicle, flaws, truth = seeded_car(18)
    commands, odometry = teleoperate(vehicle, flaws, ([(0.5, 0.0)] * 10 + [(0.0, 0.0)] * 50) * 6)
    found, _ = calibrate(table(commands[::60], odometry))
    assert_recovers(found, {name: truth[name] for name in ("command_delay", "tracking.speed_gain")})


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_bag_is_read_as_a_folder_a_file_or_without_metadata(bag, storage):
    commands, odometry = short_drive()
    folder = bag(commands, odometry, ACKERMANN, storage=storage)
    recordings = [read_bag(folder)]
    (folder / "metadata.yaml").unlink()
    (file,) = folder.iterdir()
    if storage == "SQLITE3":
        with closing(sqlite3.connect(file)) as database:
            database.executescript("DELETE FROM message_definitions")
    for recording in (*recordings, read_bag(folder), read_bag(file)):
        assert recording.names_angle and recording.commands == pytest.approx(commands, abs=1e-5)
        assert recording.odometry == pytest.approx(odometry, abs=1e-5)


def test_a_simulation_at_half_speed_is_read_in_its_own_time(bag):
    commands, odometry = short_drive()
    recording = read_bag(bag(commands, odometry, arrival=lambda time: EPOCH + 5000 + 2 * time))
    assert np.diff(recording.commands[1:, 0]) == pytest.approx(np.diff(commands[1:, 0]), abs=1e-5)
    assert "another clock" in recording.remarks[-1]


def test_topics_must_be_clear(bag, refusal):
    commands, odometry = short_drive()
    path = bag(commands, odometry, more={"/drive\x1b[2J": (ACKERMANN, commands)})
    assert "/cmd (200 Twist), /drive\\x1b[2J (200 AckermannDriveStamped); choose one with --comm" in refusal(path)
    assert "no Odometry on wheels; it has /odom" in refusal(path, "--command-topic=cmd", "--odom-topic=wheels")
    assert not read_bag(path, "cmd").names_angle


def test_bad_bags_are_refused(bag, refusal, tmp_path, monkeypatch):
    path = bag(*short_drive(), arrival=lambda time: EPOCH + 1000 * time)
    assert "the limit is 900 s" in refusal(path)
    (file,) = path.glob("*.mcap")
    file.write_bytes(file.read_bytes()[:5000])
    assert "cannot be read as a bag" in refusal(path)
    assert "no metadata.yaml" in refusal(tmp_path)
    assert "No such file" in refusal(tmp_path / "gone")
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    assert "pip install" in refusal(path)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: ("sep=;\n" + text.replace(",", ";").replace(".", ",")).encode(),
        lambda text: ("My drive\n\n" + text.upper().replace(",", "\t")).encode("utf-16"),
        lambda text: "\n".join(", ".join(line.split(",")[::-1]) for line in text.splitlines()).encode(),
    ],
)
def test_a_table_is_read_however_it_was_saved(table, save):
    clean = read_table(path := table(*short_drive()))
    path.write_bytes(save(path.read_text()))
    assert np.array_equal(read_table(path).commands, clean.commands)
    assert np.array_equal(read_table(path).odometry, clean.odometry)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",yaw,", ",heading,", "has no column yaw"),
        (",speed,", ",x,", "column x twice"),
        (",speed,", ",command_steering,", "just one of"),
        ("command_speed", "v", "neither a bag nor a CSV"),
        ("\n0.05,0.8,", "\n0.05,fast,", "command_speed must be a number, not 'fast'"),
        ("\n0.05,", "\n#VALUE!,", "t must be a number"),
        ("\n0.05,", "\n1e999,", "not a number"),
        ("\n0.05,", "\n1e6,", "the limit is 900 s"),
        (",0.8,", ",,", "command_speed must be a number, not empty"),
    ],
)
def test_bad_tables_are_refused(table, refusal, old, new, cause):
    commands, odometry = short_drive()
    path = table(np.column_stack([commands[:, 0], np.full(200, 0.8), commands[:, 2]]), odometry)
    path.write_text(path.read_text().replace(old, new, 1))
    assert cause in refusal(path)


def test_drives_that_show_nothing_are_refused(table, refusal):
    commands, odometry = short_drive()
    assert "less than 5 s" in refusal(table(commands[:20], odometry))
    assert "shows no driving" in refusal(table(commands, odometry * (1, 0, 0, 0, 0, 0)))
    assert "does not follow the commands" in refusal(table(commands * (1, -1, 1), odometry))
    assert "in m/s?" in refusal(table(commands * (1, 100, 1), odometry))
