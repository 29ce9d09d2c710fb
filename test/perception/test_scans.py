import math

import numpy as np
import pytest
import shapely
import shapely.affinity

from cca_planner import Settings, Vehicle
from cca_planner.perception import surfaces
from cca_planner.perception.scan_obstacles import ScanObstacles
from cca_planner.perception.scans import Scan
from cca_planner.settings.sensing import SensingSettings

RESOLUTION, BRIDGE = 0.02, 0.3
BODY = ((0.5, 0.3), (-0.5, 0.3), (-0.5, -0.3), (0.5, -0.3))
ROOM = shapely.box(-4, -3, 6, 3).exterior


def memory(reach=15.0):
    """A function that takes a scan from a pose, so many `times`, and returns all that stands."""
    sensing = SensingSettings(scan_resolution=RESOLUTION, scan_range=reach)
    seen = ScanObstacles(Settings(vehicle=Vehicle(footprint=BODY, wheelbase=0.5), sensing=sensing))
    return lambda scan, pose=(0, 0, 0), times=1: [seen.update(scan, pose, pose) for _ in range(times)][-1]


def scan_of(world, pose=(0, 0, 0), beams=360, field_of_view=2 * math.pi):
    """A scan made with Shapely, and the points that it hit."""
    angles = (np.arange(beams) / beams - 0.5) * field_of_view
    directions = np.column_stack([np.cos(pose[2] + angles), np.sin(pose[2] + angles)])
    rays = shapely.linestrings(np.stack([np.tile(pose[:2], (beams, 1)), pose[:2] + 20 * directions], axis=1))
    ranges = np.nan_to_num(shapely.distance(shapely.Point(pose[:2]), shapely.intersection(rays, world)), nan=math.inf)
    hit = np.isfinite(ranges)
    return Scan(ranges, angles[0], field_of_view / beams, 0.05, 20.0), pose[:2] + ranges[hit, None] * directions[hit]


def region(obstacle):
    hulls = [shapely.MultiPoint(piece.vertices).convex_hull.buffer(piece.radius) for piece in obstacle.pieces]
    return shapely.union_all(hulls)


def all_round(value, range_min=0.05):
    return Scan(np.full(360, value), -math.pi, math.pi / 180, range_min, 20.0)


@pytest.mark.parametrize("seed", range(8))
def test_pieces_cover_the_surfaces_and_little_else(seed):
    random = np.random.default_rng(seed)
    centers = random.uniform((1.5, -2), (5, 2), (12, 2)) * random.choice([-1, 1], (12, 1))
    world = shapely.union_all([ROOM, *shapely.buffer(shapely.points(centers), random.uniform(0.03, 0.5, 12))])
    pose = (*random.uniform(-0.5, 0.5, 2), random.uniform(-4, 4))
    scan, points = scan_of(world, pose)
    obstacle = memory()(scan, pose)
    covered = region(obstacle)
    before, after = np.diff(scan.ranges, prepend=scan.ranges[-1]), np.diff(scan.ranges, append=scan.ranges[0])
    may_be_mixed = (before * after > 0) & (np.minimum(abs(before), abs(after)) > 0.5)
    assert covered.covers(shapely.MultiPoint(points[~may_be_mixed]))
    assert world.buffer(BRIDGE).covers(covered)
    for piece in obstacle.pieces:
        if len(piece.vertices) > 2:
            assert shapely.LinearRing(piece.vertices).is_ccw
            assert shapely.Polygon(piece.vertices).area == pytest.approx(
                shapely.MultiPoint(piece.vertices).convex_hull.area
            )


@pytest.mark.parametrize("origin", [(0, 0), (388096, 3948996)])
def test_a_room_is_few_pieces_that_hug_its_walls(origin):
    obstacle = memory()(scan_of(ROOM)[0], (*origin, 0.4))
    walls = shapely.affinity.translate(shapely.affinity.rotate(ROOM, 0.4, (0, 0), use_radians=True), *origin)
    assert len(obstacle.pieces) <= 16
    assert walls.buffer(0.1).covers(region(obstacle))


def test_a_doorway_stays_open():
    wall = shapely.MultiLineString([[(2, -3), (2, -0.3)], [(2, 0.3), (2, 3)]])
    covered = region(memory()(scan_of(wall)[0]))
    assert covered.distance(shapely.Point(2, 0)) >= 0.3 - 1.5 * RESOLUTION


def test_the_same_scan_gives_the_same_object():
    see, scan = memory(), scan_of(ROOM)[0]
    assert see(scan, times=40) is see(scan)


def test_what_left_the_view_stays_until_it_is_seen_free():
    see, post = memory(), shapely.Point(3, 0).buffer(0.2)
    face = shapely.Point(2.8, 0)
    see(scan_of(post, field_of_view=2.0)[0])
    turned_away = (0, 0, math.pi)
    assert region(see(scan_of(post, turned_away, field_of_view=2.0)[0], turned_away, 20)).covers(face)
    screen = shapely.LineString([(1, -1), (1, 1)])
    assert region(see(scan_of(screen, field_of_view=2.0)[0], times=20)).covers(face)
    assert region(see(scan_of(ROOM)[0], times=2)).distance(face) > 2


def test_a_wall_is_not_worn_away_by_driving_along_it():
    see, wall = memory(), shapely.LineString([(-5, 0.5), (10, 0.5)])
    for x in np.arange(0, 5, 0.25):
        obstacle = see(scan_of(wall, (x, 0, 0.02 * x), field_of_view=4.7)[0], (x, 0, 0.02 * x))
    assert region(obstacle).covers(shapely.LineString([(0, 0.5), (7, 0.5)]))


@pytest.mark.parametrize("reading", [math.nan, 0.0, 0.01, -1.0, 21.0, math.inf, 20.0])
def test_one_scan_without_returns_neither_marks_nor_clears(reading):
    see = memory()
    before = see(all_round(2.0))
    assert see(all_round(reading)) is before


@pytest.mark.parametrize("reading", [math.inf, 20.0])
def test_no_return_clears_once_it_has_lasted_for_a_second(reading):
    see = memory(reach=30.0)
    see(all_round(2.0))
    assert see(all_round(reading), times=8).pieces and not see(all_round(reading), times=4).pieces


def test_too_near_to_measure_is_an_obstacle_while_it_lasts():
    see, scan = memory(), all_round(math.inf, range_min=1.0)
    scan.ranges[180] = -math.inf
    assert region(see(scan)).covers(shapely.LineString([(0.56, 0), (1, 0)]))
    assert see(all_round(math.inf, range_min=1.0)).pieces == ()


@pytest.mark.parametrize("reading", [0.25, -math.inf])
def test_the_robot_is_no_obstacle_and_hides_what_is_behind_it(reading):
    see = memory()
    assert see(all_round(reading)).pieces == ()
    before = see(all_round(2.0))
    assert see(all_round(reading), times=20) is before


def test_an_upside_down_sensor():
    scan, points = scan_of(shapely.Point(2, 2).buffer(0.3), field_of_view=4.0)
    flipped = scan._replace(angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)
    see = memory()
    assert region(see(flipped)).covers(shapely.MultiPoint(points * (1, -1)))
    assert see(flipped._replace(ranges=np.full(360, math.inf)), times=12).pieces == ()


def test_memory_is_long_and_bounded(monkeypatch):
    see, sideways = memory(reach=3.0), Scan(np.full(50, 1.0), 1.3, 0.01, 0.05, 20.0)
    for step in range(100):
        known = see(sideways, (0.5 * step, 0, 0))
    assert region(known).covers(shapely.Point(0, 1))
    monkeypatch.setattr(surfaces, "MOST_POINTS", 600)
    kept = region(see(sideways, (50, 0, 0)))
    assert kept.covers(shapely.MultiPoint([(50, 1), (45, 1)])) and kept.bounds[0] > 10


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"angle_min": math.nan}, "not finite"),
        ({"angle_increment": 0.0}, "angle_increment"),
        ({"range_max": 0.0}, "range_max"),
        ({"range_max": math.nan}, "range_max"),
        ({"ranges": np.ones(100_001)}, "limit"),
    ],
)
def test_a_malformed_scan_is_refused(change, words):
    see = memory()
    before = see(all_round(2.0))
    with pytest.raises(ValueError, match=words):
        see(all_round(3.0)._replace(**change))
    assert see(all_round(math.nan)) is before
