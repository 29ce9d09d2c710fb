import math

import numpy as np
import pytest
import shapely
import shapely.affinity

from cca_planner.perception import scans
from cca_planner.perception.scans import Scan, ScanMemory

RESOLUTION, BRIDGE = 0.02, 0.4
BODY = np.array([[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]])
ROOM = shapely.box(-4, -3, 6, 3).exterior


def memory(reach=15.0):
    return ScanMemory(RESOLUTION, reach, BRIDGE)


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
    obstacle = memory().update(scan, pose)
    covered = region(obstacle)
    neighbours = np.linalg.norm(np.diff(points, axis=0), axis=1) <= BRIDGE
    assert covered.covers(shapely.MultiPoint(points))
    assert covered.covers(shapely.multilinestrings(np.stack([points[:-1], points[1:]], axis=1)[neighbours]))
    assert world.buffer(BRIDGE).covers(covered)
    for piece in obstacle.pieces:
        if len(piece.vertices) > 2:
            assert shapely.LinearRing(piece.vertices).is_ccw
            assert shapely.Polygon(piece.vertices).area == pytest.approx(
                shapely.MultiPoint(piece.vertices).convex_hull.area
            )


@pytest.mark.parametrize("origin", [(0, 0), (388096, 3948996)])
def test_a_room_is_few_pieces_that_hug_its_walls(origin):
    obstacle = memory().update(scan_of(ROOM)[0], (*origin, 0.4))
    walls = shapely.affinity.translate(shapely.affinity.rotate(ROOM, 0.4, (0, 0), use_radians=True), *origin)
    assert len(obstacle.pieces) <= 16
    assert walls.buffer(0.1).covers(region(obstacle))


def test_a_doorway_stays_open():
    wall = shapely.MultiLineString([[(2, -3), (2, -0.3)], [(2, 0.3), (2, 3)]])
    covered = region(memory().update(scan_of(wall)[0], (0, 0, 0)))
    assert covered.distance(shapely.Point(2, 0)) >= 0.3 - 1.5 * RESOLUTION


def test_the_same_scan_gives_the_same_object():
    seen, scan = memory(), scan_of(ROOM)[0]
    assert seen.update(scan, (0, 0, 0)) is seen.update(scan, (0, 0, 0))


def test_what_left_the_view_stays_until_it_is_seen_free():
    seen, post = memory(), shapely.Point(3, 0).buffer(0.2)
    face = shapely.Point(2.8, 0)
    seen.update(scan_of(post, field_of_view=2.0)[0], (0, 0, 0))
    turned_away = (0, 0, math.pi)
    assert region(seen.update(scan_of(post, turned_away, field_of_view=2.0)[0], turned_away)).covers(face)
    screen = shapely.LineString([(1, -1), (1, 1)])
    assert region(seen.update(scan_of(screen, field_of_view=2.0)[0], (0, 0, 0))).covers(face)
    assert seen.update(all_round(math.inf), (0, 0, 0)).pieces == ()


def test_a_wall_is_not_worn_away_by_driving_along_it():
    seen, wall = memory(), shapely.LineString([(-5, 0.5), (10, 0.5)])
    for x in np.arange(0, 5, 0.25):
        obstacle = seen.update(scan_of(wall, (x, 0, 0.02 * x), field_of_view=4.7)[0], (x, 0, 0.02 * x))
    assert region(obstacle).covers(shapely.LineString([(0, 0.5), (7, 0.5)]))


@pytest.mark.parametrize("reading", [math.nan, 0.0, 0.01, -1.0, 21.0])
def test_an_invalid_reading_neither_marks_nor_clears(reading):
    seen = memory()
    before = seen.update(all_round(2.0), (0, 0, 0))
    assert seen.update(all_round(reading), (0, 0, 0)) is before


@pytest.mark.parametrize("reading", [math.inf, 20.0])
def test_no_return_clears(reading):
    seen = memory(reach=30.0)
    seen.update(all_round(2.0), (0, 0, 0))
    assert seen.update(all_round(reading), (0, 0, 0)).pieces == ()


def test_too_near_to_measure_is_an_obstacle_while_it_lasts():
    seen, scan = memory(), all_round(math.inf, range_min=1.0)
    scan.ranges[180] = -math.inf
    assert region(seen.update(scan, (0, 0, 0), BODY)).covers(shapely.LineString([(0.56, 0), (1, 0)]))
    assert seen.update(all_round(math.inf, range_min=1.0), (0, 0, 0), BODY).pieces == ()


@pytest.mark.parametrize("reading", [0.25, -math.inf])
def test_the_car_is_no_obstacle_and_hides_what_is_behind_it(reading):
    seen = memory()
    assert seen.update(all_round(reading), (0, 0, 0), BODY).pieces == ()
    before = seen.update(all_round(2.0), (0, 0, 0), BODY)
    assert seen.update(all_round(reading), (0, 0, 0), BODY) is before


def test_an_upside_down_sensor():
    scan, points = scan_of(shapely.Point(2, 2).buffer(0.3), field_of_view=4.0)
    flipped = scan._replace(angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)
    seen = memory()
    assert region(seen.update(flipped, (0, 0, 0))).covers(shapely.MultiPoint(points * (1, -1)))
    assert seen.update(flipped._replace(ranges=np.full(360, math.inf)), (0, 0, 0)).pieces == ()


def test_memory_is_long_and_bounded(monkeypatch):
    seen, sideways = memory(reach=3.0), Scan(np.full(50, 1.0), 1.3, 0.01, 0.05, 20.0)
    for step in range(100):
        seen.update(sideways, (0.5 * step, 0, 0))
    assert region(seen.obstacle).covers(shapely.Point(0, 1))
    monkeypatch.setattr(scans, "MOST_SCAN_CELLS", 1000)
    kept = region(seen.update(sideways, (50, 0, 0)))
    assert kept.covers(shapely.MultiPoint([(50, 1), (45, 1)])) and len(seen) <= 1000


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
    seen = memory()
    before = seen.update(all_round(2.0), (0, 0, 0))
    with pytest.raises(ValueError, match=words):
        seen.update(all_round(3.0)._replace(**change), (0, 0, 0))
    assert seen.obstacle is before
