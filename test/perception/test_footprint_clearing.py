"""Cutting the robot out of what a sensor shows, judged with Shapely."""

import math

import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.perception.footprint_clearing import without_footprint
from cca_planner.vehicle.model import Vehicle

BOX = Vehicle(drive="differential", footprint=((0.3, 0.2), (-0.3, 0.2), (-0.3, -0.2), (0.3, -0.2)))
DISC = Vehicle(drive="differential", footprint=(), footprint_radius=0.2)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.booleans(), st.floats(0, math.tau), st.floats(0.1, 0.4), st.floats(0, 0.02))
def test_only_the_robot_is_cut_out_and_only_of_what_grazes_it(is_round, bearing, distance, radius):
    wall = (distance + np.array([1j, -1j, 0.1 - 1j, 0.1 + 1j])) * np.exp(1j * bearing)
    corners = np.column_stack([wall.real, wall.imag])
    field = ObstacleField([Obstacle("scan", (Piece(corners, radius),), remembered=True)])
    cut = without_footprint(field, DISC if is_round else BOX, (0.0, 0.0, 0.0), 0.1)

    body = shapely.Point(0, 0).buffer(0.2, 64) if is_round else shapely.box(-0.3, -0.2, 0.3, 0.2)
    before = shapely.Polygon(corners).buffer(radius)
    pieces = [piece for obstacle in cut.obstacles for piece in obstacle.pieces]
    after = shapely.union_all([shapely.MultiPoint(each.vertices).convex_hull.buffer(each.radius) for each in pieces])
    assert before.difference(after.buffer(1e-6)).difference(body.buffer(0.012)).is_empty
    if before.intersects(body.buffer(-0.045)):
        assert after.intersects(body)
    elif not before.intersects(body.buffer(-0.035)):
        assert not after.intersects(body)
