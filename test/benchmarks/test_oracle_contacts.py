"""The oracle follows tracks, and tells contacts of a moving robot from touches of a standing one."""

import math

import numpy as np
import pytest

from benchmarks.judge.oracle import World, judge
from benchmarks.judge.scene_file import read_scene, with_defaults
from benchmarks.scenes.transforms import write_scene

# The default car, whose body spans x from -1 to 3.7 and y from -1 to 1. It stands, drives 32 m in 8 s, and stands.
ROWS = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0, 0],
        [10, 0, 0, 0, 0, 0, 2, 0],
        [14, 16, 0, 0, 8, 0, -2, 0],
        [18, 32, 0, 0, 0, 0, 0, 0],
        [30, 32, 0, 0, 0, 0, 0, 0],
    ],
    float,
)


def scene(*tracks):
    people = [{"circle": {"center": [0, 0], "radius": 0.25}, "track": track} for track in tracks]
    return with_defaults({"goal": [32, 0, 0], "obstacles": people})


def test_a_track_stands_before_its_first_row_and_after_its_last():
    world = World(scene([[2, 0, 5], [4, 0, 3]]))
    assert world.distances(np.array([0.0, 3, 9]), np.zeros(3), np.zeros(3)) == pytest.approx([3.75, 2.75, 1.75])


def test_a_dart_between_two_rows_is_a_contact_while_moving():
    verdict = judge(scene([[0, 50, 50]], [[11.9, 5, 5], [12, 5, 1.2], [12.1, 5, 5]]), ROWS)
    (contact,) = verdict.moving_contacts
    assert (contact.time, contact.speed) == pytest.approx((12, 4), abs=0.01)
    assert contact.obstacle == "obstacles[1]" and verdict.standing_touches == 0
    assert verdict.moving_clearance == pytest.approx(-0.05, abs=0.002)


def test_touches_while_standing_are_counted_apart():
    twice, once = [[1, 0, 3], [2, 0, 1], [3, 0, 1.3], [4, 0, 1], [5, 0, 3]], [[20, 33, 3], [26, 33, -3]]
    verdict = judge(scene(twice, once), ROWS)
    assert verdict.contact and verdict.moving_contacts == () and verdict.standing_touches == 3
    assert verdict.moving_clearance == pytest.approx(1.75)


def test_pulling_away_while_touched_is_a_contact_while_moving():
    verdict = judge(scene([[8, 0, 3], [9, 0, 1.2]]), ROWS)
    assert verdict.standing_touches == 0
    assert [contact.time for contact in verdict.moving_contacts] == pytest.approx([10], abs=1e-3)


def test_a_fixed_obstacle_is_named():
    obstacles = [{"polygon": [[9, 4]], "radius": 1}, {"name": "wall", "polygon": [[7.7, -5], [7.7, 5]]}]
    (contact,) = judge(scene() | {"obstacles": obstacles}, ROWS).moving_contacts
    assert contact.obstacle == "wall" and contact.time == pytest.approx(12, abs=1e-3)


@pytest.mark.parametrize(("lasts", "contacts"), [(0.0005, 0), (0.002, 1)])
def test_a_jump_sweeps_nothing(lasts, contacts):
    assert len(judge(scene([[12, 5, 200], [12 + lasts, 5, -3]]), ROWS).moving_contacts) == contacts


def test_one_row_can_be_judged():
    verdict = judge(scene([[0, 0, 1]]), ROWS[:1])
    assert (verdict.standing_touches, verdict.moving_clearance) == (1, math.inf)


def test_a_crowd_is_judged_as_by_dense_sampling():
    generator, times = np.random.default_rng(0), np.linspace(10, 18, 4001)
    walks = generator.normal(0, 0.4, (40, 31, 2)).cumsum(axis=1) + generator.uniform([0, 7], [32, 12], (40, 1, 2))
    crowd = scene(*(np.column_stack([np.arange(31), walk]).tolist() for walk in walks))
    ahead = np.where(times < 14, (times - 10) ** 2, 32 - (18 - times) ** 2)
    least = World(crowd).distances(times, ahead, np.zeros(len(times))).min()
    assert least > 0 and judge(crowd, ROWS).moving_clearance == pytest.approx(least, abs=0.003)


@pytest.mark.parametrize("transform", ["mirror", "rotate", "shift"])
def test_a_transform_takes_tracks_along(tmp_path, transform):
    write_scene(scene([[0, 9, 9], [10, 2, 3]]), transform, tmp_path / "scene.yaml")
    moved = read_scene(tmp_path / "scene.yaml")
    rows = np.array([[time, *moved["start"], 0, 0, 0, 0] for time in (0, 20)], float)
    assert judge(moved, rows).clearance == pytest.approx(1.75)
