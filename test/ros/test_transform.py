"""Transforms, against SciPy's rotations."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.ros.common.polygon_shapes import float32_padding
from cca_planner.ros.common.transform import Transform


def transform_of(rotation, position):
    quaternion = dict(zip("xyzw", 3.0 * rotation.as_quat(), strict=True))
    return Transform.of(SimpleNamespace(**dict(zip("xyz", position, strict=True))), SimpleNamespace(**quaternion))


@pytest.mark.parametrize("seed", range(5))
def test_points_land_where_scipy_puts_them(seed):
    random = np.random.default_rng(seed)
    rotation, position, points = (
        Rotation.from_rotvec(random.normal(size=3)),
        random.normal(size=3),
        random.normal(size=(9, 3)),
    )
    assert transform_of(rotation, position).on_ground(points) == pytest.approx(
        (rotation.apply(points) + position)[:, :2]
    )


@pytest.mark.parametrize("roll", [0.0, np.pi])
def test_carrying_commutes_with_prediction_and_keeps_the_winding(roll):
    pieces = (Piece(np.array([[1.0, 0.0], [2.0, 0.0], [1.0, 3.0]])), Piece.oval((5, 1), (2, 1), 0.3))
    obstacle = Obstacle("turning", pieces, (1.0, 0.5), 0.2)
    transform = transform_of(Rotation.from_euler("xyz", [roll, 0, 0.7]), (4.0, -2.0, 1.0))
    carried = transform.carry(obstacle).at(2.0)
    assert shapely.LinearRing(carried.pieces[0].vertices).is_ccw
    for found, piece in zip(carried.pieces, obstacle.at(2.0).pieces, strict=True):
        expected = shapely.Polygon(transform.on_ground(piece.outline(720)))
        assert expected.hausdorff_distance(shapely.Polygon(found.outline(720))) < 1e-3


@pytest.mark.parametrize("distance", [3e3, 4e6, 1e10])
def test_the_padding_covers_the_rounding(distance):
    meant = np.random.default_rng(0).uniform(-distance, distance, (1000, 2))
    sent = meant.astype(np.float32).astype(float)
    worst = np.hypot(*(sent - meant).T).max()
    assert worst <= float32_padding(sent) < 2.0 * worst
