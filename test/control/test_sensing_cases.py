"""Field cases of a robot that knows only what its sensors show, among people. The oracle judges each."""

import math
from contextlib import closing

import numpy as np
import pytest
import yaml
from PIL import Image

from benchmarks.judge.oracle import SPEED, T, X, Y, judge
from benchmarks.judge.scene_file import read_scene, with_defaults
from benchmarks.people.adversary import run_adversaries
from benchmarks.scenes.witnessed import CARS
from cca_planner.cli.main import main
from cca_planner.formats.scenario import scenario_path
from cca_planner.geometry.transform import Transform
from cca_planner.perception.occupancy import OccupancyMap
from cca_planner.scene.lidar import Lidar
from driving_loop import ROBOT, Loop, box, scene
from sensing_rig import LIDAR, SensingLoop, arrives_untouched, field_of, person, sensed

RACER = {
    "wheelbase": 0.33,
    "footprint": [[0.45, 0.155], [-0.13, 0.155], [-0.13, -0.155], [0.45, -0.155]],
    "max_speed": 4,
    "max_reverse_speed": 1,
    "max_acceleration": 3,
    "max_steering_angle": 0.4,
    "max_steering_rate": 3,
}
CORRIDOR = [box(-2, 40, 0.8, 1), box(-2, 40, -1, -0.8), box(-2.2, -2, -0.8, 0.8)]


def line(*points):
    return {"polygon": [list(point) for point in points]}


def cells_of(field, x, y, count, size):
    """A square grid from the corner (x, y), in which every cell that a piece's box touches is occupied."""
    cells = np.zeros((count, count), np.int8)
    for obstacle in field:
        for piece in obstacle.pieces:
            (left, bottom), (right, top) = (
                (piece.outline().min(axis=0) - (x, y)) / size,
                (piece.outline().max(axis=0) - (x, y)) / size,
            )
            cells[max(int(bottom), 0) : max(math.ceil(top), 0), max(int(left), 0) : max(math.ceil(right), 0)] = 100
    return OccupancyMap(cells, size, (x, y, 0.0))


@pytest.mark.many_cases
@pytest.mark.parametrize("start", [-4.4, -5.0, -5.6, -6.2, -6.8])
def test_it_gives_way_to_someone_who_crosses(start):
    _, _, verdict = arrives_untouched(scene(person(8, start, velocity=[0, 1.3]), goal=[16, 0, 0]))
    assert verdict.reversals == 0 and verdict.duration < 14


@pytest.mark.many_cases
@pytest.mark.parametrize("sense", ["lidar", "outlines", "costmap"])
def test_it_drives_the_shipped_scenario_of_people(sense):
    run, _, verdict = sensed(read_scene(scenario_path("people")), sense)
    assert (run.status, verdict.moving_contacts) == ("arrived", ())


@pytest.mark.sweep
def test_it_drives_no_faster_than_it_can_stop_in_what_it_sees():
    lane = [box(-5, 260, 2, 2.2), box(-5, 260, -2.2, -2), box(-5.2, -5, -2, 2), box(220, 220.2, -2, 2)]
    keys = {
        "vehicle": {"max_speed": 22, "max_deceleration": 3},
        "goal": [250, 0, 0],
        "obstacles": lane,
        "time_limit": 24,
        "sensing": {"thinnest": 0.35},
    }
    run, rows, verdict = sensed(keys)
    assert not verdict.contact and 12 < rows[:, SPEED].max() < math.sqrt(2 * 3 * 47) and rows[:, X].max() > 175
    assert any("has seen" in cycle.reason or "been seen" in cycle.reason for cycle in run.cycles)


def test_it_turns_round_rather_than_reverse_into_what_it_cannot_see():
    arrives_untouched(scene({"circle": {"center": [-1.2, 0], "radius": 0.15}}, vehicle=RACER, goal=[-2.5, 0, 0]))


@pytest.mark.many_cases
@pytest.mark.parametrize("speed", [0, 0.25])
def test_where_there_is_no_other_way_it_creeps_onto_unseen_ground_if_it_may(speed):
    alley = [box(-6, 2, 0.8, 1), box(-6, 2, -1, -0.8), box(2, 2.2, -1, 1)]
    run, rows, verdict = sensed(scene(*alley, goal=[-2, 0, 0], safety={"unseen_speed": speed}))
    assert (run.status, verdict.contact) == ("arrived" if speed else "blocked", False)
    # The ground just behind the bumper counts as seen at the start.
    assert np.abs(rows[(rows[:, X] < -0.15) | (speed == 0), SPEED]).max() == pytest.approx(speed)
    assert speed or "not been seen" in run.reason


@pytest.mark.many_cases
@pytest.mark.parametrize(("sense", "pace"), [("lidar", 0.5), ("lidar", 0.2), ("told", 0.2), ("outlines", 0.2)])
def test_it_follows_a_leader_at_their_pace(sense, pace):
    keys = scene(*CORRIDOR, person(4, 0, velocity=[pace, 0]), goal=[8, 0, 0], time_limit=60)
    _, rows, verdict = arrives_untouched(keys, sense)
    following = rows[(rows[:, T] > 6) & (rows[:, X] < 7.5), SPEED]
    assert (
        verdict.reversals == 0 and following.min() > 0.3 * pace and np.median(following) == pytest.approx(pace, rel=0.2)
    )


@pytest.mark.sweep
def test_it_remembers_the_walls_and_finds_the_door():
    limo = yaml.safe_load((scenario_path("people").parents[2] / "config" / "limo.yaml").read_text())
    (settings,) = (section["ros__parameters"] for section in limo.values())
    walls = [((0, 0), (12, 0)), ((0, 0), (0, 5)), ((12, 0), (12, 5)), ((0, 5), (5.5, 5)), ((6.5, 5), (12, 5))]
    settings["vehicle"]["footprint"] = yaml.safe_load(str(settings["vehicle"]["footprint"]))
    keys = settings | {
        "start": [6, 2, -1.57],
        "goal": [6, -1, 0],
        "time_limit": 240,
        "obstacles": [line(*w) for w in walls],
    }
    arrives_untouched(keys, delay=0.05, steering_lag=0.1)


@pytest.mark.sweep
def test_a_pallet_that_only_a_rolling_costmap_shows_sends_it_down_the_other_aisle():
    building = [
        box(4, 22, 1, 7),
        box(-3, 29, -1.2, -1),
        box(-3, 29, 9, 9.2),
        box(-3.2, -3, -1, 9),
        box(29, 29.2, -1, 9),
    ]
    pallet = box(16, 17, -1, 1)

    def feed(loop, now):
        x, y = (0.1 * round(10 * value) - 3 for value in loop.car.pose[:2])
        if now == 0:
            loop.perception.add_grid("map", cells_of(field_of(*building).obstacles, -5, -5, 360, 0.1), "", now, now)
        loop.perception.add_grid(
            "costmap", cells_of(field_of(*building, pallet).obstacles, x, y, 60, 0.1), "", now, now
        )

    keys = scene(*building, pallet, goal=[26, 0, 0], time_limit=90)
    with closing(SensingLoop(keys, feed)) as loop:
        loop.until("arrived", seconds=90)
    assert judge(keys, loop.rows).passed and loop.rows[:, Y].max() > 7


def test_it_gives_way_to_traffic_that_is_painted_into_a_costmap():
    keys = read_scene(scenario_path("crossing_traffic"))
    traffic = field_of(*keys["obstacles"]).obstacles

    def feed(loop, now):
        x, y = (0.2 * round(5 * value) - 40 for value in loop.car.pose[:2])
        loop.perception.add_grid("costmap", cells_of([each.at(now) for each in traffic], x, y, 400, 0.2), "", now, now)

    with closing(SensingLoop(keys, feed)) as loop:
        loop.until("arrived", seconds=50)
    assert judge(keys, loop.rows).passed


def test_what_only_the_low_scanner_sees_is_not_hit():
    pallet = box(4, 5.2, -0.6, 0.6)

    def feed(loop, now):
        for frame, truth in (("low", field_of(pallet)), ("high", field_of())):
            loop.perception.frames.mounts[frame] = Transform()
            loop.perception.scans.add(frame, now, LIDAR.scan(truth, now, loop.car.pose), now)

    with closing(SensingLoop(scene(pallet), feed)) as loop:
        loop.until("arrived")
    assert judge(scene(pallet), loop.rows).passed


@pytest.mark.many_cases
@pytest.mark.parametrize("no_return", [0.0, math.nan])
def test_someone_who_crosses_a_lidar_that_never_writes_infinity_leaves_no_ghost(no_return):
    keys = scene(person(4.5, -1.5, velocity=[0, 1.3]), goal=[14, 0, 0])

    def feed(loop, now):
        scan = Lidar(range_max=5.6).scan(field_of(*keys["obstacles"]), now, loop.car.pose)
        loop.perception.scans.add(
            "base_link", now, scan._replace(ranges=np.nan_to_num(scan.ranges, posinf=no_return)), now
        )

    with closing(SensingLoop(keys, feed)) as loop:
        loop.until("arrived")
    verdict = judge(keys, loop.rows)
    assert verdict.passed and verdict.length < 14.3 and verdict.duration < 12


@pytest.mark.parametrize("topic", ["map", "costmap"])
def test_one_occupied_cell_under_the_car_does_not_hold_it(topic):
    def feed(loop, now):
        speck = field_of(box(0.51, 0.59, 0.01, 0.09), box(9, 9.1, 3 + now / 1e3, 4))
        loop.perception.add_grid(topic, cells_of(speck.obstacles, -5, -10, 200, 0.1), "", now, now)

    with closing(SensingLoop(scene(), feed)) as loop:
        loop.until("arrived")
    assert judge(scene(), loop.rows).length < 10.1


@pytest.mark.many_cases
@pytest.mark.parametrize("unknown_is_occupied", [False, True])
def test_it_keeps_to_mapped_ground_though_grey_walls_and_the_maps_edge_are_quicker(tmp_path, unknown_is_occupied):
    pixels = np.full((120, 140), 254, np.uint8)
    pixels[30:, 68:72] = 205
    Image.fromarray(pixels).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text("{image: map.png, resolution: 0.1, origin: [-2, -1.5, 0]}")
    (tmp_path / "scene.yaml").write_text(yaml.safe_dump(scene(map="map.yaml")))
    options = ["--set", f"grids.unknown_is_occupied={unknown_is_occupied}", "--no-picture", "--out", str(tmp_path)]
    assert main(["drive", str(tmp_path / "scene.yaml"), *options]) == 0
    rows = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)
    assert rows[np.abs(rows[:, X] - 5) < 0.2, Y].min() > 7.5


def test_it_backs_away_from_someone_at_its_bumper_whom_its_routes_only_graze():
    keys = {"start": [0, 0, 0], "goal": [16, 12, 0.36], "obstacles": [person(4.55, 1.35)], "time_limit": 60}
    arrives_untouched(with_defaults(CARS[2] | keys))


def test_it_does_not_flee_from_its_goal():
    with closing(Loop(scene())) as loop:
        while loop.car.pose[0] < 9.7:
            loop.step()
        began, reasons = loop.ticks * loop.period, set()
        for _ in range(50):
            loop.see(person(10.5, -7 - 1.3 * began, velocity=[0, 1.3]))
            reasons.add(loop.step().reason)
        loop.see()
        loop.until("arrived")
    assert judge(scene(), loop.rows).length < 10.1 and "at the goal" in reasons


def test_it_keeps_wide_of_someone_who_stands_and_is_not_caught_when_they_step_in():
    steps = [[3.0 + t, 0, 0.75 * t * t] for t in np.arange(0, 1.25, 0.1).tolist()]
    run, _, verdict = sensed(scene(person(8, -1.1, track=steps), goal=[16, 0, 0]))
    assert (run.status, verdict.contact) == ("arrived", False)


@pytest.mark.many_cases
@pytest.mark.parametrize("start", np.arange(2.5, 6.0, 0.7).tolist())
def test_someone_who_steps_out_of_a_shadow_is_not_hit_when_that_is_allowed_for(start):
    hidden = person(8.4, -2, track=[[start, 0, 0], [start + 4, 0, 6]])
    run, _, verdict = sensed(scene(box(5, 8, -3, -0.7), hidden, goal=[14, 0, 0], safety={"hidden_speed": 1.5}))
    assert (run.status, verdict.moving_contacts) == ("arrived", ())


@pytest.mark.sweep
@pytest.mark.parametrize("sense", ["lidar", "outlines"])
@pytest.mark.parametrize("seed", range(3))
def test_people_who_try_their_hardest_touch_only_a_standing_car(seed, sense):
    assert run_adversaries(seed, sense).moving_contacts == ()


def test_the_stop_counts_the_delay():
    keys = scene(person(8, -5.6, velocity=[0, 1.3]), goal=[16, 0, 0], vehicle=ROBOT)
    arrives_untouched(keys, delay=0.3, noise=0.01)


def test_it_gets_past_someone_at_its_bumper_without_reversing():
    car = CARS[2] | {"vehicle": CARS[2]["vehicle"] | {"max_reverse_speed": 0}}
    keys = {"start": [0, 0, 0], "goal": [16, 12, 0.36], "obstacles": [person(4.55, 1.35)], "time_limit": 14}
    run, _, verdict = sensed(with_defaults(car | keys))
    assert (run.status, verdict.contact) == ("arrived", False)
