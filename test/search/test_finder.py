import math

import numpy as np
import pytest
import shapely

from benchmarks.scenes.transforms import moved_obstacle
from benchmarks.scenes.witnessed import random_scene
from search.route_scenes import MARGIN, box, checked_route, circle, distances, misses, room, scene, search, slot, traced

FULL_LOCK = math.tan(0.6)
BLOCK = box(4, 5, -0.5, 0.5)


def test_an_empty_road_is_one_straight_line():
    assert checked_route(scene()).arcs == pytest.approx(np.array([[10, 0]]))


def test_a_goal_at_the_start_takes_no_arcs():
    assert len(search(scene(goal=(0, 0, 0))).route.arcs) == 0


def test_yaws_on_either_side_of_pi_give_no_loop():
    assert checked_route(scene(start=(0, 0, 3.14), goal=(-10, 0, -3.13))).length < 10.01


def test_a_box_is_passed_in_few_gentle_arcs_with_room_to_spare():
    route = checked_route(scene([BLOCK]))
    assert route.reversals == 0 and len(route.arcs) <= 6
    assert np.abs(route.arcs[:, 1]).max() < 0.6 * FULL_LOCK
    assert distances(scene([BLOCK]), route).min() > 0.2
    assert misses(scene([BLOCK]), route) == pytest.approx((0, 0), abs=1e-6)


def test_the_same_scene_gives_the_same_route():
    assert np.array_equal(search(scene(room(1.3))).route.arcs, search(scene(room(1.3))).route.arcs)


def test_moving_obstacles_are_left_to_the_planner():
    assert search(scene([BLOCK | {"velocity": [0, 1]}])).route.length == pytest.approx(10)


@pytest.mark.parametrize("offset", [0.15, 0.4, -1.0])
def test_a_goal_to_the_side_takes_few_reversals(offset):
    assert checked_route(scene(goal=(0, offset, 0))).reversals <= 2


def test_a_car_without_reverse_loops_round():
    route = checked_route(scene([box(-3, -2, -1, 1)], goal=(-6, 0, 0), vehicle={"max_reverse_speed": 0}))
    assert np.all(route.arcs[:, 0] > 0)


@pytest.mark.parametrize(("gap", "at", "depth"), [(1.015, 1.3, 0.2), (1.03, -2.17, 0.2), (1.02, 0.77, 4.0)])
def test_a_gap_that_the_car_barely_fits_is_found(gap, at, depth):
    assert checked_route(scene(room(gap, at, depth), goal=(14, 0, 0))).reversals == 0


@pytest.mark.parametrize("slots", [[6.0], [3.0, 9.0]])
def test_kinked_slots_that_only_a_disc_passes_do_not_hide_the_door(slots):
    racer = {"wheelbase": 0.33, "footprint": box(-0.13, 0.45, -0.155, 0.155)["polygon"], "max_steering_angle": 0.4}
    ends = [0.0, *(x + side for x in slots for side in (-0.3, 0.3)), 12.0]
    walls = [[[left, 0], [right, 0]] for left, right in zip(ends[::2], ends[1::2], strict=True)]
    walls += [[[x - 2, -0.6], [x + 2, -0.6]] for x in slots]
    walls += [[[0, 0], [0, 24]], [[12, 0], [12, 24]], [[0, 24], [5, 24]], [[7, 24], [12, 24]]]
    assert checked_route(scene([{"polygon": wall} for wall in walls], (6, 12, 1.57), (6, -4, 0), racer)).length > 40


@pytest.mark.parametrize("leaving", [False, True])
@pytest.mark.parametrize(("angle", "shift", "mirror"), [(0.0, 0j, False), (2.3, 4e9 - 9e9j, True)])
def test_a_slot_barely_longer_than_the_car_is_entered_and_left_anywhere(leaving, angle, shift, mirror):
    outside = complex(3, -1.5 if mirror else 1.5) * np.exp(1j * angle) + shift
    ends = [(float(outside.real), float(outside.imag), angle), (shift.real, shift.imag, angle)]
    obstacles = [moved_obstacle(item, angle, shift, mirror) for item in slot(0.3)]
    assert checked_route(scene(obstacles, *(ends[::-1] if leaving else ends))).reversals <= 16


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 9, 10, 11])
def test_random_solvable_scenes_of_three_car_sizes(seed):
    assert checked_route(random_scene(seed, swapped=seed % 2 == 1)[0]).reversals <= 4


@pytest.mark.parametrize(
    "vehicle",
    [
        {"footprint": [[0.0, 0.0], [1.0, 0.0]], "footprint_radius": 0.4},
        {"footprint": [[0.0, 0.0]], "footprint_radius": 0.45},
        {"footprint": [[0.8, 0.0], [-0.8, 0.5], [-0.8, -0.3]], "rear_axle_x": -0.5},
        {"max_steering_angle": 1.35},
        {"max_steering_angle": 0.15},
    ],
)
def test_odd_vehicles(vehicle):
    assert checked_route(scene(room(1.4), goal=(12, 2, 1), vehicle=vehicle)).length < 40


def test_a_goal_kilometres_away():
    route = checked_route(scene([*room(1.5), box(2000, 2001, -50, 300)], goal=(5000, 700, 1)))
    assert route.length < 5100 and len(route.arcs) < 20


def test_a_thousand_obstacles():
    posts = np.random.default_rng(0).uniform((4, -20, 0.1), (146, 20, 0.5), (1000, 3))
    assert checked_route(scene([circle(*post) for post in posts], goal=(150, 0, 0))).length < 170


def test_a_moving_car_brakes_before_it_reverses():
    route = checked_route(scene(goal=(-3, 0, 0), start_speed=2.0))
    assert route.gear_segments()[0].arcs[:, 0].sum() >= 2.0**2 / (2 * 4.0)


def test_a_reversing_car_begins_in_reverse():
    assert checked_route(scene(start_speed=-1.0)).arcs[0, 0] < 0


def test_a_fast_car_turns_no_harder_than_its_tyres_allow():
    route = checked_route(scene([box(14, 15, -3, 3)], goal=(30, 0, 0), vehicle={"max_speed": 8.0}, start_speed=8.0))
    slowest_squared = np.maximum(8.0**2 - 2 * 4.0 * route.distances[:-1], 0)
    assert np.all(slowest_squared * np.abs(route.arcs[:, 1]) <= 4.0)


@pytest.mark.parametrize(
    "wall", [[box(-5, 15, 0.45, 1)], [box(x, x + 0.5, 0.45, 1) for x in np.arange(-5, 5, 0.5).tolist()]]
)
def test_a_car_inside_the_clearance_leaves_without_coming_nearer(wall):
    document = scene(wall, goal=(10, -0.5, 0))
    route = search(document).route
    along = distances(document, route)
    assert route.reversals == 0 and along.min() > 0.05 - 0.2 * MARGIN
    assert along[len(along) // 2 :].min() >= 0.1 + MARGIN


def test_a_goal_inside_the_clearance_is_moved_within_its_tolerance():
    assert misses(document := scene([box(8, 15, 0.47, 1)]), checked_route(document))[0] > 0.03


def test_a_generous_tolerance_saves_turning_round():
    document = scene(goal=(10, 0, math.pi), goal_tolerance={"position": 1.0, "yaw": 3.15})
    route = checked_route(document)
    assert route.length <= 10 + 1e-6 and misses(document, route)[0] <= 0.5 + 1e-6


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (scene(room(0.7)), "no gap around the robot"),
        (scene(room(0.97)), "no gap around the robot"),
        (scene(room(0.7), start=(60, 0, 0), goal=(0, 0, 0)), "no gap around the goal"),
        (scene([BLOCK, box(9, 12, -1, 1)]), "the goal is inside obstacles[1]"),
        (scene([circle(1, 0, 0.1)]), "the robot touches obstacles[0]"),
        (
            scene([box(-2, 4, 0.8, 1), box(-2, 4, -1, -0.8), box(4, 4.2, -1, 1)], vehicle={"max_reverse_speed": 0}),
            "no room to manoeuvre",
        ),
    ],
)
def test_no_way_is_reported_with_its_reason(document, reason):
    result = search(document)
    assert result.route is None and result.exhausted and reason in result.reason


def test_a_spent_budget_is_not_called_a_proof():
    result = search(scene(room(1.1, at=-3.0), goal=(10, 3, 3)), effort=0.0)
    assert result.route is None and not result.exhausted


def test_a_cancelled_search_gives_no_route():
    result = search(scene([BLOCK]), cancel=np.ones(1, np.int8))
    assert result.route is None and not result.exhausted and "cancelled" in result.reason


def test_a_guide_that_is_not_finite_is_refused():
    with pytest.raises(ValueError, match="not finite"):
        search(scene(), guide=np.array([[0, 0], [math.nan, 1]]))


def off_guide(document, route, guide):
    positions, _ = traced(document, route)
    return positions, shapely.distance(shapely.points(positions.real, positions.imag), shapely.LineString(guide))


def test_a_guide_is_followed_left_for_an_obstacle_and_rejoined():
    guide = np.array([[0, 0], [30, 0], [30, 8], [0, 8.0]])
    document = scene([box(12, 14, -1, 1)], goal=(0, 8, math.pi))
    route = checked_route(document, guide=guide)
    positions, away = off_guide(document, route, guide)
    assert route.reversals == 0 and positions.real.max() > 29
    assert away[(np.abs(positions.real - 13) > 8) & (positions.real < 25)].max() < 0.5


def test_a_guide_that_crosses_itself_keeps_its_loop():
    guide = np.array([[0, 0], [18, 0], [18, 8], [10, 8], [10, -10.0]])
    assert checked_route(scene(goal=(10, -10, -math.pi / 2)), guide=guide).length > 45


@pytest.mark.parametrize("guide", [[[0, 0]], [[3, 3], [3, 3]], [[0, 0], [4.5, 0], [4.5, 30], [10, 0]]])
def test_a_useless_guide_does_not_stop_the_car(guide):
    assert checked_route(scene([box(3, 6, -0.5, 40)]), guide=np.array(guide, dtype=float)).length < 100
