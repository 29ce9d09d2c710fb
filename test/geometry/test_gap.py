"""The kernels' distances against Shapely's."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cca_planner.geometry.field import INDEX, ObstacleField
from cca_planner.geometry.gap import hull_gap, signed_hull_gap
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.safety.hulls import room_for_sweeps, sweep_piece

quick = settings(max_examples=150, derandomize=True, deadline=None)
coordinates = st.integers(-4000, 4000).map(lambda millimetres: millimetres / 1000)
clouds = st.lists(st.tuples(coordinates, coordinates), min_size=1, max_size=8).map(np.array)
NO_ELLIPSE = (0.0, 0.0, 0.0)


def hull(points):
    return shapely.MultiPoint(points).convex_hull


def ellipse_points(xx, xy, yy, sides=2000):
    values, vectors = np.linalg.eigh([[xx, xy], [xy, yy]])
    angles = np.linspace(0, math.tau, sides, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.maximum(values, 0)) @ vectors.T


@quick
@given(clouds, clouds, coordinates)
def test_gap_between_hulls_is_their_distance(car, points, shift):
    points = points + np.array([2 * shift, 0])
    gap, x, y = hull_gap(car, len(car), points, 0, len(points), NO_ELLIPSE)
    distance = hull(car).distance(hull(points))
    assert gap <= distance + 1e-12
    if distance > 1e-6:
        assert gap == pytest.approx(distance, abs=1e-7)
        assert (car @ (x, y)).min() - (points @ (x, y)).max() == pytest.approx(gap)


@quick
@given(clouds, st.floats(0.01, 3), st.floats(0.01, 3), st.floats(0, 3), coordinates)
def test_gap_to_an_ellipse_is_its_distance(car, first, second, yaw, shift):
    piece = Piece.oval((2 * shift, 1), (first, second), yaw)
    ellipse = (piece.ellipse[0, 0], piece.ellipse[0, 1], piece.ellipse[1, 1])
    distance = hull(car).distance(shapely.Polygon(ellipse_points(*ellipse) + piece.vertices))
    gap = hull_gap(car, len(car), piece.vertices, 0, 1, ellipse)[0]
    assert gap <= distance + 1e-12
    assert distance < 1e-4 or gap == pytest.approx(distance, abs=1e-4)


@quick
@given(clouds, clouds)
def test_moving_out_by_the_signed_gap_ends_an_overlap(car, points):
    gap, x, y = signed_hull_gap(car, len(car), points, 0, len(points), NO_ELLIPSE)
    moved = car + (1e-3 - min(gap, 0)) * np.array([x, y])
    assert hull(moved).distance(hull(points)) > 0.9e-3


@quick
@given(coordinates, coordinates, st.floats(-3, 3), st.floats(0.01, 1), st.booleans())
def test_a_swept_piece_stays_inside_its_cover(east, north, yaw_rate, duration, round_):
    piece = Piece.oval((1, 1), (2, 0.5), 0.3) if round_ else Piece(np.array([[0.0, 0], [3, 0], [3, 1]]))
    obstacle = Obstacle("mover", (piece,), (east, north), yaw_rate, pivot=(0.5, 0), stamp=-1.0)
    field = ObstacleField([obstacle])
    out = room_for_sweeps(field.pieces)
    count, ellipse, radius = sweep_piece(field.vertices, field.pieces, 0, 2.0, 2.0 + duration, out)
    cover = hull((out[:count, None] + ellipse_points(*ellipse, sides=400)).reshape(-1, 2))
    for time in np.linspace(2.0, 2.0 + duration, 7):
        outline = shapely.points(obstacle.at(time).pieces[0].outline())
        assert shapely.distance(outline, cover).max() <= radius + 2e-4


def test_surroundings_hold_what_is_near_and_what_will_come_near():
    far = 4e9
    field = ObstacleField(
        [
            Obstacle("away", (Piece.circle((far + 100, 0), 1),)),
            Obstacle("near", (Piece.circle((far + 5, 0), 1), Piece.circle((far + 500, 0), 1))),
            Obstacle("coming", (Piece.circle((far, 100), 1),), velocity=(0, -10), stamp=7.0),
        ]
    )
    near = field.around(far, 0.0, 5.0, time=12.0, duration=5.0)
    assert [field.name_of(int(index)) for index in near.pieces[:, INDEX]] == ["near", "coming"]
    assert near.vertices[0].tolist() == [5, 0]


def test_an_obstacle_with_nan_is_refused_by_name():
    with pytest.raises(ValueError, match="ghost"):
        ObstacleField([Obstacle("ghost", (Piece.circle((math.nan, 0), 1),))])
