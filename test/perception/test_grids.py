import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from cca_planner.perception.grids import exact_pieces, grid_pieces


def region(pieces):
    return shapely.union_all([shapely.Polygon(piece.vertices) for piece in pieces])


def cells(mask):
    rows, columns = np.nonzero(mask)
    return shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))


def wall(angle, thickness, size=200):
    rows, columns = np.mgrid[:size, :size] - size / 2
    return np.abs(rows * math.cos(angle) - columns * math.sin(angle) + 0.1) < thickness / 2


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 30), st.floats(0, 2.5), st.floats(0.02, 0.9))
def test_pieces_cover_every_cell_and_reach_only_its_neighbours(seed, rows, columns, blur, share):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).random((rows, columns)), blur)
    occupied = noise <= np.quantile(noise, share)
    pieces = grid_pieces(occupied, 1.0)
    assert cells(occupied).difference(region(pieces)).area < 1e-9
    assert region(pieces).difference(cells(ndimage.binary_dilation(occupied, np.ones((3, 3))))).area < 1e-9
    assert region(exact_pieces(occupied, 1.0, (0, 0, 0))).equals(cells(occupied))
    for piece in pieces:
        polygon = shapely.Polygon(piece.vertices)
        assert polygon.exterior.is_ccw and polygon.area == pytest.approx(polygon.convex_hull.area)


@pytest.mark.parametrize("angle", np.linspace(0, math.pi, 13))
@pytest.mark.parametrize("thickness", [1.2, 4])
def test_a_straight_wall_is_a_few_pieces_at_any_angle(angle, thickness):
    assert len(grid_pieces(wall(angle, thickness), 0.05)) <= 3


def test_a_ragged_wall_is_one_piece():
    occupied = np.zeros((9, 300), bool)
    occupied[3:6] = np.random.default_rng(0).random((3, 300)) < [[0.5], [1], [0.5]]
    assert len(grid_pieces(occupied, 0.05)) == len(grid_pieces(occupied.T, 0.05)) == 1


def test_a_door_one_cell_wide_in_a_straight_wall_stays_open():
    occupied = np.ones((2, 41), bool)
    occupied[:, 20] = False
    assert region(grid_pieces(occupied, 1.0)).distance(shapely.Point(20.5, 1)) == 0.5


def test_the_origin_turns_and_moves_the_grid():
    occupied = np.zeros((3, 5), bool)
    occupied[1, 4] = True
    (piece,) = grid_pieces(occupied, 0.5, (100.0, 200.0, math.pi / 2))
    assert shapely.Polygon(piece.vertices).bounds == pytest.approx((99.0, 202.0, 99.5, 202.5))


def test_empty_and_full_grids():
    assert grid_pieces(np.zeros((0, 0), bool), 1.0) == grid_pieces(np.zeros((4, 4), bool), 1.0) == ()
    assert region(grid_pieces(np.ones((900, 3), bool), 1.0)).equals(shapely.box(0, 0, 3, 900))


@pytest.mark.parametrize(
    ("occupied", "resolution", "origin", "cause"),
    [
        (np.ones(3, bool), 1, (0, 0, 0), "rows and columns"),
        (np.ones((1, 1), bool), 0, (0, 0, 0), "resolution"),
        (np.ones((1, 1), bool), math.nan, (0, 0, 0), "resolution"),
        (np.ones((1, 1), bool), 1, (0, math.nan, 0), "origin"),
        (np.broadcast_to(False, (9000, 9000)), 1, (0, 0, 0), "limit is 64,000,000"),
        (np.tile([[True, False], [False, True]], (1100, 1100)), 1, (0, 0, 0), "limit is 2,000,000"),
    ],
)
def test_bad_input_is_refused_with_its_cause(occupied, resolution, origin, cause):
    with pytest.raises(ValueError, match=cause):
        grid_pieces(occupied, resolution, origin)
