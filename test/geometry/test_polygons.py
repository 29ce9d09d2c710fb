import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

from cca_planner.base.limits import MOST_POLYGON_VERTICES
from cca_planner.geometry.polygons import convex_pieces

U_SHAPE = np.array([[0, 2], [6, 2], [6, -2], [0, -2], [0, -1.5], [5.5, -1.5], [5.5, 1.5], [0, 1.5]])
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def hulls(pieces, origin=(0.0, 0.0)):
    return np.array([shapely.MultiPoint(piece.vertices - origin).convex_hull for piece in pieces])


def distances(pieces, points, origin=0.0):
    return shapely.distance(shapely.GeometryCollection(list(hulls(pieces, origin))), shapely.points(points))


def star(generator, count):
    angles = (np.arange(count) + generator.uniform(0, 0.9, count)) * 2 * math.pi / count
    return generator.uniform(1, 5, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def winding_numbers(outline, points):
    """By signed crossings of a ray towards +x."""
    total = np.zeros(len(points), int)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        side = (x1 - x0) * (points[:, 1] - y0) - (y1 - y0) * (points[:, 0] - x0)
        total += (y0 <= points[:, 1]) & (points[:, 1] < y1) & (side > 0)
        total -= (y1 <= points[:, 1]) & (points[:, 1] < y0) & (side < 0)
    return total


@seeded
@given(st.integers(0, 10**6), st.integers(4, 40), st.sampled_from([0.0, 4e6, 9e9]))
def test_a_simple_polygon_is_partitioned_into_few_convex_pieces(seed, count, offset):
    outline = star(np.random.default_rng(seed), count) + offset
    pieces = convex_pieces(outline)
    polygon, parts = shapely.Polygon(outline - offset), hulls(pieces, offset)
    slack = 1e-9 + 100 * np.spacing(offset)
    assert shapely.area(parts).sum() == pytest.approx(polygon.area, abs=slack)
    assert shapely.union_all(shapely.buffer(parts, slack)).covers(polygon)
    assert polygon.buffer(slack).covers(parts).all()
    edges = np.roll(outline, -1, axis=0) - outline
    following = np.roll(edges, -1, axis=0)
    assert len(pieces) <= 1 + np.sum(edges[:, 0] * following[:, 1] < edges[:, 1] * following[:, 0])
    for piece, part in zip(pieces, parts, strict=True):
        assert shapely.LinearRing(piece.vertices - offset).is_ccw
        assert shapely.Polygon(piece.vertices - offset).area == pytest.approx(part.area)


@seeded
@given(st.integers(0, 10**6), st.integers(1, 22), st.sampled_from([0, 0.7, 2.1]), st.sampled_from([0.0, 4e9]))
def test_any_outline_gives_itself_and_what_it_winds_around(seed, count, angle, offset):
    """Corners on a small lattice make edges that cross, touch and overlap; once turned, they only nearly do."""
    generator = np.random.default_rng(seed)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    written = generator.integers(0, 6, (count, 2)) @ turn + offset
    outline, pieces, slack = written - offset, convex_pieces(written), 1e-8 + 20 * np.spacing(offset)
    probes = generator.uniform(0, 5, (300, 2)) @ turn
    line = shapely.LineString([*outline, outline[0]])
    expected = np.where(winding_numbers(outline, probes) != 0, 0.0, shapely.distance(line, shapely.points(probes)))
    assert distances(pieces, probes, offset) == pytest.approx(expected, abs=slack)
    assert distances(pieces, (outline + np.roll(outline, 1, axis=0)) / 2, offset).max() < slack


def test_winding_repeats_and_the_first_vertex_make_no_difference():
    expected = [piece.vertices.tolist() for piece in convex_pieces(U_SHAPE)]
    assert len(expected) == 3
    for outline in (U_SHAPE[::-1], [*U_SHAPE, U_SHAPE[0]], np.repeat(U_SHAPE, 3, axis=0), np.roll(U_SHAPE, 3, axis=0)):
        assert [piece.vertices.tolist() for piece in convex_pieces(outline)] == expected


def test_a_pocket_is_free():
    assert distances(convex_pieces(U_SHAPE), [[3, 0]]) == pytest.approx([1.5])


def test_a_room_drawn_as_one_outline_with_a_seam_is_hollow():
    room = [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0], [1, 1], [1, 8], [8, 8], [8, 1], [1, 1]]
    pieces = convex_pieces(room)
    assert len(pieces) <= 8
    assert distances(pieces, [[4, 4], [0.5, 0.5]]) == pytest.approx([3, 0])


def test_an_outline_traced_a_thousand_times_is_the_same_outline():
    parts = hulls(convex_pieces(np.tile(U_SHAPE, (1000, 1))))
    assert len(parts) < 8 and shapely.area(parts).sum() == pytest.approx(shapely.Polygon(U_SHAPE).area)


def test_a_pentagram_is_solid():
    pieces = convex_pieces(Path.unit_regular_polygon(5).vertices[[0, 2, 4, 1, 3]])
    assert distances(pieces, [[0.01, 0.02]]) == [0]


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([], []),
        ([[1, 2], [1, 2]], [[[1, 2]]]),
        ([[3, 0], [1, 2]], [[[1, 2], [3, 0]]]),
        ([[0, 0], [2, 2], [1, 1]], [[[0, 0], [2, 2]]]),
        ([[0, 0], [3, 3], [1, 1], [2, 2]], [[[0, 0], [3, 3]]]),
        ([[0, 0], [0, 1], [2, 1], [2, 0], [1, 0]], [[[0, 0], [2, 0], [2, 1], [0, 1]]]),
    ],
)
def test_points_segments_and_collinear_vertices(points, expected):
    pieces = convex_pieces(points, radius=0.5)
    assert [piece.vertices.tolist() for piece in pieces] == expected
    assert all(piece.radius == 0.5 for piece in pieces)


@pytest.mark.parametrize(
    ("points", "radius", "cause"),
    [
        ([[0, math.nan]], 0, "finite"),
        ([[0, 1e300]], 0, "finite"),
        ([[0, 1, 2]], 0, r"\[x, y\]"),
        ([[0, 1], [2]], 0, r"\[x, y\]"),
        ([[0, 1]], -1, "radius"),
        ([[0, 1]], math.nan, "radius"),
        (np.zeros((MOST_POLYGON_VERTICES + 1, 2)), 0, "limit is 10,000"),
        (np.random.default_rng(0).random((5000, 2)), 0, "crosses itself"),
        (np.insert(star(np.random.default_rng(0), 4000), range(0, 4000, 2), 0, axis=0), 0, "crosses itself"),
    ],
)
def test_bad_input_is_refused_with_its_cause(points, radius, cause):
    with pytest.raises(ValueError, match=cause):
        convex_pieces(points, radius)
