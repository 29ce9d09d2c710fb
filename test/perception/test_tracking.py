"""What moves is told from what stands, in scans and in costmaps."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.people.gait import Legs
from cca_planner import Obstacle, ObstacleField, Piece
from cca_planner.formats.scenario import scenario_from
from cca_planner.perception.beams import Scan
from cca_planner.perception.occupancy import OccupancyMap
from cca_planner.scene.lidar import Lidar
from cca_planner.scene.true_world import TrueWorld
from driving_loop import box, scene
from sensing_rig import LIDAR, Eyes, field_of, person

ROOM = [box(-6, 14, 5, 5.2), box(-6, 14, -5.2, -5), box(14, 14.2, -5, 5), box(3, 4, 1.5, 3), box(8, 8.2, -5, -1.5)]


def noisy(scan, random, noise):
    return scan._replace(ranges=scan.ranges + random.normal(0, noise, len(scan.ranges)))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, math.tau), st.floats(0.3, 2), st.floats(0, math.tau), st.floats(0, 1.5), st.sampled_from([0, 0.01]))
def test_a_walker_is_tracked_within_the_doubt_that_is_stated(course, speed, push, acceleration, noise):
    eyes, random = Eyes(), np.random.default_rng(0)
    for _ in range(16):
        time = eyes.at().time
        velocity = speed * np.exp(1j * course) + acceleration * np.exp(1j * push) * time
        place = 8 + speed * np.exp(1j * course) * time + 0.5 * acceleration * np.exp(1j * push) * time**2
        eyes.take(
            noisy(LIDAR.scan(field_of(person(float(place.real), float(place.imag))), 0, (0, 0, 0)), random, noise)
        )
        assert all(abs(complex(*each.velocity) - velocity) <= each.doubt.speed for each in eyes.movers)
    assert all(each.doubt.speed < 0.9 for each in eyes.movers) and (len(eyes.movers) == 1 or abs(velocity) < 0.5)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_walls_that_come_into_view_noise_and_turning_are_not_motion(noise):
    eyes, random, room = Eyes(), np.random.default_rng(1), field_of(*ROOM)
    for step in range(60):
        pose = (0.18 * step, 0.5 * math.sin(0.2 * step), 0.8 * math.sin(0.3 * step))
        eyes.at(pose).take(noisy(LIDAR.scan(room, 0, pose), random, noise))
        assert not eyes.movers and not eyes.world.has_movers


@pytest.mark.parametrize("jump", [(0.15, 0, 0), (0, -2, 0), (0, 0, 0.05), (1, 1, -1)])
def test_a_jump_of_odometry_is_not_motion_and_leaves_no_second_wall(jump):
    eyes, room = Eyes(), field_of(*ROOM)
    for step in range(30):
        x, (east, north, turn) = 0.1 * step, np.multiply(jump, step >= 15)
        believed = (east + 1.5 + (x - 1.5) * math.cos(turn), north + (x - 1.5) * math.sin(turn), turn)
        eyes.at(believed, (1.0, 0.0)).take(LIDAR.scan(room, 0, (x, 0, 0)))
        assert not eyes.movers
    assert eyes.distance_to(*believed[:2]) == pytest.approx(1.5, abs=0.05)


def test_the_cars_motion_during_a_sweep_is_removed():
    eyes, wall, sweep = Eyes(), field_of(box(6, 6.2, -9, 9)), 0.1
    for _ in range(5):
        time = eyes.time + 0.1
        eyes.at((2 * time, 0, time))
        parts = [LIDAR.scan(wall, 0, (2 * t, 0, t)) for t in time + sweep * np.linspace(0, 1, 720)]
    ranges = np.array([part.ranges[beam] for beam, part in enumerate(parts)])
    world = eyes.take(parts[0]._replace(ranges=ranges, time_increment=sweep / 719))
    assert np.abs(world.vertices[:, 0] - 6).max() < 0.05


def test_someone_who_walks_towards_a_pillar_against_open_ground_is_noticed():
    eyes = Eyes()
    for _ in range(12):
        y = -1.0 + 0.6 * eyes.at().time
        pillar = Obstacle("pillar", (Piece.circle((5.0, 0.2), 0.2),))
        eyes.take(LIDAR.scan(ObstacleField([pillar, *field_of(person(7.0, y - 0.3)).obstacles]), 0, (0, 0, 0)))
    assert len(eyes.movers) == 1


def test_a_walker_leaves_no_trail_and_is_carried_behind_a_pillar():
    eyes, pillar, names = Eyes(), box(3, 4.2, -0.25, 0.25), set()
    truth = field_of(pillar, person(6, -3, velocity=[0, 1.3]))
    for _ in range(45):
        eyes.at().take(LIDAR.scan(truth, eyes.time, (0, 0, 0)))
        if eyes.time > 0.85:
            (walker,) = eyes.movers
            names.add(walker.name.partition(",")[0])
            assert eyes.distance_to(6, -3 + 1.3 * eyes.time) < 0.1
    assert len(names) == 1
    assert all(eyes.distance_to(5.8, y) > 0.5 for y in np.arange(-3, 1.5, 0.25))


@pytest.mark.parametrize("velocity", [(0, 8), (-6, 0), (5, 0), (0.5, 0.5)])
def test_a_vehicle_is_one_thing_at_its_speed(velocity):
    eyes = Eyes()
    truth = field_of(box(10 - velocity[0], 12 - velocity[0], 2 - velocity[1], 6 - velocity[1], velocity=list(velocity)))
    for _ in range(12):
        eyes.at().take(LIDAR.scan(truth, eyes.time, (0, 0, 0)))
    assert eyes.movers and all(math.dist(each.velocity, velocity) < 0.4 for each in eyes.movers)


@pytest.mark.parametrize("may_move", ["anything", "seen_moving"])
def test_whatever_stands_may_set_off_but_for_a_long_wall(may_move):
    things = person(4, 1), {"circle": {"center": [3, -2], "radius": 0.06}}, box(-3, -2, 1, 2.2), box(6, 6.2, -9, 9)
    eyes = Eyes(safety__may_move=may_move)
    eyes.watch(LIDAR.scan(field_of(*things), 0, (0, 0, 0)), 0.5)
    beside = [(3.2, 0.8), (2.5, -1.7), (-1.5, 1.2)]
    assert [eyes.may_be_occupied(*place, ahead=1.0) for place in beside] == [may_move == "anything"] * 3
    assert not any(eyes.may_be_occupied(*place) for place in beside) and not eyes.may_be_occupied(5.5, -1, ahead=1.0)


def test_what_is_on_the_map_is_fixed():
    eyes, cells = Eyes().at(), np.zeros((100, 100), np.int8)
    cells[48:52, 80:84] = 100
    eyes.perception.add_grid("map", OccupancyMap(cells, 0.1, (-5, -5, 0)), "", eyes.time, eyes.time)
    eyes.watch(LIDAR.scan(field_of(box(3, 3.4, -0.2, 0.2), box(-0.2, 0.2, 3, 3.4)), 0, (0, 0, 0)), 0.5)
    assert not eyes.may_be_occupied(2.5, 0, ahead=1.0) and eyes.may_be_occupied(0, 2.5, ahead=1.0)


@pytest.mark.parametrize("course", [0.0, 0.8, 1.6, 3.0])
def test_two_legs_are_one_track_and_stay_within_what_may_be_occupied(course):
    eyes, legs, times = Eyes(), Legs.of(1.8), np.linspace(0, 4, 201)
    way = 5 + 1.2 * (times - 2) * np.exp(1j * course)
    truth, worlds = TrueWorld(scenario_from(scene(*legs.items("walker", times, way), ROOM[0])).obstacles), []
    for _ in range(35):
        scan = LIDAR.scan(truth, eyes.at().time, (0, 0, 0))
        worlds.append(eyes.take(scan))
        returns = np.minimum(scan.ranges, 20) * np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(720)))
        returns = returns[np.abs(returns - way[round(50 * eyes.time)]) < 0.8]
        for earlier in (worlds[-4], worlds[-7]) if eyes.time > 1.5 else ():
            assert earlier.may_be_occupied(np.column_stack([returns.real, returns.imag]), eyes.time).all()
            assert len(returns) and len(eyes.movers) == 1


def test_someone_behind_a_pillar_may_come_out_at_either_side():
    eyes, pillar = Eyes(), box(3, 3.5, -0.6, 0.6)
    for _ in range(35):
        eyes.at().take(LIDAR.scan(field_of(pillar, person(5, min(1.2 * eyes.time - 3, 0))), 0, (0, 0, 0)))
    for side in (-1, 1):
        assert eyes.may_be_occupied(5, 1.8 * side, ahead=0.6) and not eyes.may_be_occupied(5, -1.8)


def test_turning_on_the_spot_shows_nothing_of_the_ground_behind_an_obstacle():
    eyes, lidar, screen = Eyes(), Lidar(field_of_view=1.5 * math.pi), field_of(box(1.6, 1.7, -0.3, 0.3))
    for yaw in np.linspace(0, math.tau, 40):
        eyes.at((0, 0, yaw)).take(lidar.scan(screen, 0, (0, 0, yaw)))
        assert not eyes.has_seen(1.9, 0)
    assert eyes.has_seen(1.9, 1)


@pytest.mark.parametrize("unknown", [False, True])
def test_what_is_painted_into_a_costmap_is_tracked_and_a_wall_that_grows_is_not(unknown):
    eyes = Eyes()
    for step in range(12):
        cells = np.zeros((200, 200), np.int8)
        cells[150:153, 20 : 60 + 5 * step] = 100
        cells[140:, 60 + 5 * step :] = -1 if unknown else 0
        cells[20 + 3 * step : 30 + 3 * step, 120:130] = 100
        eyes.at().perception.add_grid("costmap", OccupancyMap(cells, 0.05, (-2, -5, 0)), "", eyes.time, eyes.time)
        moving = [each for each in eyes.world.obstacles if each.moves]
        assert all(each.center[1] < 0 for each in moving)
    (walker,) = moving
    assert walker.velocity == pytest.approx((0, 1.5), abs=0.15)


def test_a_scan_with_few_beams_or_none_is_taken():
    for count in range(4):
        assert len(Eyes().watch(Scan(np.full(count, 3.0), 0.0, 0.01, 0.1, 10.0), 0.5).pieces) == min(count, 1)


def test_the_ground_where_someone_went_out_of_sight_is_no_longer_known():
    eyes, truth = Eyes(), field_of(person(-2, 4, velocity=[0, -1.3]))
    for _ in range(20):
        eyes.at().take(LIDAR.scan(truth, eyes.time, (0, 0, 0)))
    for _ in range(12):
        eyes.at().take(Lidar(field_of_view=1.5 * math.pi).scan(truth, eyes.time, (0, 0, 0)))
    assert not eyes.has_seen(-2, -0.5) and eyes.has_seen(-5, -1) and eyes.has_seen(2, 0)


def test_a_corner_that_someone_has_leant_on_becomes_a_corner_again():
    eyes, corner = Eyes(), {"polygon": [[3, 0], [3, 0.6], [3.6, 0.6], [3.6, 0.55], [3.05, 0.55], [3.05, 0]]}
    for _ in range(170):
        walker = [person(3.2, -3 + 1.3 * eyes.time)] * (eyes.time < 4.5)
        eyes.at().take(LIDAR.scan(field_of(corner, *walker), 0, (0, 0, 0)))
    assert not [each for each in eyes.world.obstacles if each.name.startswith("track")]
    assert eyes.distance_to(3, 0.3) < 0.03


@pytest.mark.parametrize("leaves", [False, True])
def test_someone_who_has_come_up_against_the_robot_holds_it_until_they_have_left(leaves):
    eyes = Eyes()
    for _ in range(100):
        gone = leaves * max(eyes.time - 5, 0)
        eyes.at().take(LIDAR.scan(field_of(person(0.8, max(3 - eyes.time, 0.63) + gone)), 0, (0, 0, 0)))
    assert ("whatever touched the robot" in eyes.perception.world.names) != leaves


def test_a_walker_who_goes_out_of_sight_is_expected_on_their_course_until_that_is_seen_free():
    eyes, shelf = Eyes(), box(3, 3.5, 0, 3)
    expected = []
    for _ in range(100):
        y = min(-3 + eyes.at().time, 4)
        eyes.take(LIDAR.scan(field_of(shelf, person(5, y)), 0, (0, 0, 0)))
        expected += [(eyes.time, *each.center) for each in eyes.movers if "out of sight" in each.name]
    times, xs, ys = np.array(expected).T
    assert times.min() < 4 and 7.5 < times.max() < 8.5
    assert (np.hypot(xs - 5, ys - (times - 3)) < 0.2 + 0.2 * (times - 3)).all()


def test_a_thin_wall_that_turns_up_at_a_grazing_angle_does_not_move_for_long():
    eyes, random, speeds = Eyes(), np.random.default_rng(0), []
    wall = field_of({"polygon": [[4, 0.6], [10, 0.9]]})
    for step in range(60):
        pose = (0.01 * step, 0, 0.004 * math.sin(step))
        eyes.at(pose).take(noisy(LIDAR.scan(wall if step > 5 else field_of(), 0, pose), random, 0.02))
        speeds.append(max((math.hypot(*each.velocity) for each in eyes.world.obstacles), default=0))
    assert max(speeds[40:]) == 0 and eyes.distance_to(6, 0.7) <= 0
