"""Field cases of real lidars, and of people who are no lone discs. The oracle judges each."""

import argparse
import math
from contextlib import closing

import numpy as np
import pytest

from benchmarks.harness.sensing_runs import run_case
from benchmarks.judge.oracle import SPEED, T, X, judge
from benchmarks.judge.scene_file import with_defaults
from benchmarks.people.gait import Legs
from benchmarks.scenes.provoked import KINDS
from benchmarks.scenes.robots import JACKAL
from cca_planner.scene.lidar import Lidar
from driving_loop import box, scene
from sensing_rig import LIDAR, SensingLoop, arrives_untouched, field_of, person, sensed

HALL = [box(-3, 17, 3, 3.2), box(-3, 17, -3.2, -3), box(-3.2, -3, -3, 3), box(17, 17.2, -3, 3)]
ROUND = JACKAL | {"footprint": [], "footprint_radius": 0.3, "max_speed": 1.5}


def jackal(*obstacles, **keys):
    return with_defaults({"vehicle": JACKAL, "clearance": 0.1, "goal": [14, 0, 0], "obstacles": [*obstacles]} | keys)


def setting_off(start):
    """Times, and how far someone has come who speeds up at 1 m/s² to 1.2 m/s."""
    times = np.arange(0, 3.01, 0.05)
    return start + times, np.where(times < 1.2, 0.5 * times**2, 1.2 * times - 0.72)


def scanning(keys, lidar=LIDAR, meddle=lambda scan, now: scan):
    truth = field_of(*keys["obstacles"])

    def feed(loop, now):
        if (scan := meddle(lidar.scan(truth, now, loop.car.pose), now)) is not None:
            loop.perception.scans.add("base_link", now, scan, now)

    return closing(SensingLoop(keys, feed))


@pytest.mark.many_cases
@pytest.mark.parametrize("start", [3.0, 3.4, 3.8])
@pytest.mark.parametrize("kind", ["at a wall", "small", "slim", "trolley", "in a group", "legs"])
def test_whatever_sets_off_in_plain_view_is_not_hit(kind, start):
    times, covered = setting_off(start)
    track = np.column_stack([times, 0 * times, -covered]).tolist()
    things = {
        "at a wall": [box(2, 12, 1.1, 1.3), person(7, 0.83, track=track)],
        "small": [{"circle": {"center": [7, 0.7], "radius": 0.1}, "track": track}],
        "slim": [{"circle": {"center": [7, 0.7], "radius": 0.14}, "track": track}],
        "trolley": [box(6.7, 7.3, 0.6, 1.8, track=track)],
        "in a group": [person(6.45, 0.9), person(7, 0.85, track=track), person(7.55, 0.9)],
        "legs": Legs.of(1.75).items("walker", times, 7 + 1j * (0.7 - covered)),
    }[kind]
    run, _, verdict = sensed(jackal(*things, lidar={"field_of_view": 6.284, "noise": 0.01}))
    assert (run.status, verdict.moving_contacts) == ("arrived", ())


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(len(KINDS)), ids=KINDS)
def test_someone_who_times_their_start_is_not_hit_with_real_lidars(seed):
    usual = {"set": [], "sense": "lidar", "data": None, "field_of_view": None, "out": None}
    result = run_case(("provoked", seed), argparse.Namespace(lidar_model=None, exact_odometry=False, **usual))
    assert result.passed, result.line()


@pytest.mark.many_cases
@pytest.mark.parametrize(
    "lidar", [{"model": "hokuyo"}, {"model": "rplidar"}, {"model": "ld19"}, {"false_returns": 5}], ids=str
)
def test_a_real_lidar_is_about_as_quick_as_an_ideal_one_in_an_empty_hall(lidar):
    ideal, real = (arrives_untouched(jackal(*HALL, goal=[13, 1.5, 1], lidar=each))[2] for each in ({}, lidar))
    assert real.duration <= 1.1 * ideal.duration


def test_masked_posts_cost_no_time():
    def masked(scan, now):
        scan.ranges[np.arange(720) % 180 // 10 == 8] = math.nan
        return scan

    durations = []
    for meddle in (lambda scan, now: scan, masked):
        with scanning(keys := jackal(*HALL, goal=[8, 2, 1.5]), meddle=meddle) as loop:
            loop.until("arrived")
        durations.append(judge(keys, loop.rows).duration)
    assert durations[1] <= 1.02 * durations[0]


@pytest.mark.many_cases
@pytest.mark.parametrize(("width", "share"), [(2.0, 0.99), (1.2, 0.5)])
@pytest.mark.parametrize("model", ["ideal", "rplidar"])
def test_walls_do_not_make_it_crawl(width, share, model):
    walls = box(-3, 17, width / 2, 2), box(-3, 17, -2, -width / 2)
    _, rows, _ = arrives_untouched(jackal(*walls, vehicle=ROUND, lidar={"model": model}))
    assert rows[(rows[:, X] > 2) & (rows[:, X] < 12), SPEED].mean() >= share * 1.5


def test_it_goes_round_a_dark_cabinet():
    _, _, verdict = arrives_untouched(jackal(*HALL, box(6, 6.6, -0.5, 0.5, dark=0.8), lidar={"model": "rplidar"}))
    assert verdict.reversals == 0 and verdict.duration < 12


@pytest.mark.parametrize("reading", [math.inf, 0.0])
def test_a_failed_sweep_does_not_send_it_into_a_wall(reading):
    def fails(scan, now):
        return scan._replace(ranges=np.full(720, reading)) if round(10 * now) % 4 == 3 else scan

    with scanning(keys := jackal(*HALL, box(7, 7.2, -3, 1)), meddle=fails) as loop:
        loop.until("arrived")
    assert judge(keys, loop.rows).passed


def test_it_stops_when_the_lidar_falls_silent():
    keys = jackal(person(8, -5.5, velocity=[0, 1.3]))
    with scanning(keys, meddle=lambda scan, now: scan if now < 2 else None) as loop:
        assert "silent" in loop.until("fault").reason
    assert loop.rows[-1, T] < 3.5 and not judge(keys, loop.rows).contact


@pytest.mark.many_cases
@pytest.mark.parametrize("aside", [0.0, 0.07, 0.5])
def test_a_thin_post_is_seen_in_time_by_a_fast_car(aside):
    post = {"circle": {"center": [60, aside], "radius": 0.03}}
    _, rows, _ = arrives_untouched(
        with_defaults({"vehicle": {"max_speed": 15}, "goal": [80, 0, 0], "obstacles": [post]})
    )
    assert rows[:, SPEED].max() < 10


def test_it_creeps_back_onto_ground_that_it_saw_long_ago_and_says_so():
    alley = [box(-2, 9, 0.6, 1), box(-2, 9, -1, -0.6), box(9, 9.2, -1, 1)]
    with scanning(scene(*alley, goal=[6, 0, 0]), Lidar(field_of_view=1.5 * math.pi)) as loop:
        loop.until("arrived")
        for _ in range(50):
            loop.step()
        loop.pilot.set_goal((4, 0, 0))
        reasons = set()
        loop.until("arrived", lambda: (loop.step(), reasons.add(loop.pilot.reason))[0])
    assert loop.rows[:, SPEED].min() >= -0.25 - 1e-6 and any("creeping" in reason for reason in reasons)
