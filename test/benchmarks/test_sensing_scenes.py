"""The scenes of `benchmarks.sensing` keep to the bounds that they state. No planner runs here."""

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image

from benchmarks import sensing
from benchmarks.judge.oracle import World, judge
from benchmarks.people.hunters import REAIM, hunt
from benchmarks.scenes.buildings import building_scene
from benchmarks.scenes.course import Course
from benchmarks.scenes.crowds import RECORDINGS, crowd_scene, without_sudden_people
from benchmarks.scenes.encounters import KINDS, encounter_scene
from benchmarks.scenes.hidden import hidden_scene


def motion(item):
    """Velocities, and the hardest acceleration, counting the stand after the last row."""
    times, x, y = np.array(item["track"]).T
    velocities = np.diff(x + 1j * y) / np.diff(times)
    return velocities, np.abs(np.diff(np.r_[velocities, 0])).max() / (times[1] - times[0])


def blind_drive(scene, times):
    """The rows of a robot that takes no notice of anything."""
    durations = (8.0, 10.0, 12.0)
    course = next(each for time in durations if (each := Course(scene, time)).length == scene["goal"][0])
    rows = np.zeros((len(times), 8))
    rows[:, 0], rows[:, 1] = times, [course.nose(time) - course.nose(0.0) for time in times]
    rows[:-1, 4] = np.diff(rows[:, 1]) / np.diff(times)
    return rows


def test_encounters_keep_to_the_bounds_and_meet_a_blind_car():
    names, met = "", 0
    for scene in map(encounter_scene, range(27)):
        assert 1 <= len(scene["obstacles"]) <= 5
        for item in scene["obstacles"]:
            velocities, hardest = motion(item)
            assert hardest <= 1.5 and ("polygon" in item or np.abs(velocities).max() <= 2.0)
            assert np.all(velocities.real <= 0.5 * np.abs(velocities) + 1e-5)  # never from behind
            names += item["name"]
        at_start, at_goal = World(scene).distances(np.array([0.0, 60]), np.array([0, scene["goal"][0]]), np.zeros(2))
        assert at_start >= 3.5 and at_goal >= 2.0
        met += bool(judge(scene, blind_drive(scene, np.arange(0, 12, 0.2))).moving_contacts)
    assert met == 27 and all(kind in names for kind in KINDS)


@pytest.mark.parametrize("seed", range(9))
def test_hidden_people_start_unseen_and_keep_to_the_hidden_speed(seed):
    scene = hidden_scene(seed)
    covers = shapely.union_all([shapely.Polygon(item["polygon"]) for item in scene["obstacles"][::2]])
    for item in scene["obstacles"][1::2]:
        velocities, hardest = motion(item)
        assert hardest <= 1.5 and np.abs(velocities).max() <= scene["safety"]["hidden_speed"]
        way = np.array(item["track"])[:, 1:]
        assert shapely.LineString(way).distance(covers) > 0.25
        assert all(shapely.LineString([(0, 0), way[0] + (0, side)]).intersects(covers) for side in (-0.25, 0.25))


@pytest.mark.parametrize("seed", range(12))
def test_hunters_keep_to_the_bounds_hit_a_blind_car_and_leave(seed):
    scene, hunters = hunt(seed)
    hunter, body = hunters[0], Course(scene, 10.0).body
    rows = blind_drive(scene, np.arange(0, 28, REAIM))
    for _, x, _, _, speed, *_ in rows:
        hunter.step(body + x, complex(speed if speed > 1e-3 else 0))
    velocities, hardest = motion(hunter.obstacle(0))
    assert hardest <= 1.5 and np.abs(velocities).max() <= 2.0 and abs(hunter.positions[-1].imag) > 5
    # Pursuit aims at where the robot is, so it can fall just behind a fast one.
    nearest = judge(scene | {"obstacles": [hunter.obstacle(0)]}, rows).moving_clearance
    assert nearest <= (0.2 if hunter.strategy == "pursuit" else 0.0)


def test_a_crowd_is_crossed_along_and_across_and_sudden_people_are_left_out(tmp_path):
    lines = [f"{3 * who + 0.4 * step},{who},{0.5 * step - 10},{who % 3}" for who in range(40) for step in range(41)]
    for name in RECORDINGS:
        (tmp_path / f"{name}.csv").write_text("\n".join(["t,id,x,y", *lines]))
    along, across = crowd_scene(0, tmp_path), crowd_scene(3, tmp_path)
    assert np.sin([along["start"][2], across["start"][2]]) ** 2 == pytest.approx([0, 1])
    assert World(across).distances(np.array([999.0]), np.zeros(1), np.zeros(1))[0] > 150
    for x, remain in ((-10, False), (30, True)):
        left = without_sudden_people(across, np.array([[0, x, 1, 0], [60, x, 1, 0]]))["obstacles"]
        assert any(item["track"][0][0] > 0 for item in left) == remain


def test_a_trip_is_not_sent_through_a_gap_that_is_too_narrow(tmp_path):
    image = np.full((80, 200), 254, np.uint8)
    image[:, 140], image[38:44, 140] = 0, 254
    Image.fromarray(image).save(tmp_path / "rooms.png")
    keys = {"resolution": 0.05, "origin": [1, 2, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.2}
    (tmp_path / "rooms.yaml").write_text(yaml.safe_dump(keys | {"image": "rooms.png"}))
    for seed in range(4):
        scene = building_scene(seed, tmp_path)
        start, goal = complex(*scene["start"][:2]), complex(*scene["goal"][:2])
        assert max(start.real, goal.real) < 8 and abs(goal - start) > 3


@pytest.mark.parametrize("request_", ["nowhere", "hidden:x", "hidden:5-2", "crowds", "buildings:0"])
def test_a_bad_request_is_refused(request_):
    with pytest.raises(SystemExit, match="2"):
        sensing.main([request_])
