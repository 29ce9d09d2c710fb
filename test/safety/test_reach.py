"""The certified stop, against Shapely."""

import math

import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cca_planner import Obstacle, Piece, Vehicle
from cca_planner.geometry.obstacle import MOVING, SHADOW, Uncertainty
from cca_planner.perception.seen import Seen
from cca_planner.perception.world import World
from cca_planner.safety.reach import Assumptions, Exposure, exposure
from cca_planner.safety.stopping import stop_along
from pilot_rig import VEHICLE, outline, scripted_motion

CAR = Vehicle(**VEHICLE)
ACCELERATION, SEEN_AT = 1.5, -0.15
seeded = settings(max_examples=150, deadline=None, derandomize=True)


@st.composite
def stops(draw):
    speed, steering, rate = draw(st.floats(-2, 3)), draw(st.floats(-0.4, 0.4)), draw(st.floats(-0.15, 0.15))
    plan = scripted_motion((0, 0, draw(st.floats(-3, 3)), speed, steering), script=[(1.2, 0, rate)])
    return stop_along(plan, 0.0, CAR, 0.05, speed + math.copysign(0.05, speed))


def bodies(stop):
    times = np.linspace(0, stop.times[-1], 200)
    return times, np.array([outline(stop.state_at(time)) for time in times])


@seeded
@given(
    stops(), st.floats(0, math.tau), st.floats(1, 5), st.floats(-3, 3), st.floats(-3, 3), st.floats(0, 1), st.booleans()
)
def test_it_is_certified_only_if_nothing_within_the_bounds_gets_there_and_nearly_always_then(
    stop, bearing, distance, east, north, doubt, is_shadow
):
    center = distance * np.array([math.cos(bearing), math.sin(bearing)])
    velocity, kind = ((0.0, 0.0), SHADOW) if is_shadow else ((east, north), MOVING)
    thing = Obstacle(
        "it", (Piece.circle(center, 0.25),), velocity, stamp=SEEN_AT, doubt=Uncertainty(kind, SEEN_AT, doubt)
    )
    certified = exposure(stop, CAR, World([thing]), Assumptions(ACCELERATION, 0.0, 0.0)) == Exposure()
    times, cars = bodies(stop)
    ages = times - SEEN_AT
    reach = 0.25 + doubt * ages + 0.5 * ACCELERATION * ages**2 * (not is_shadow)
    spare = (shapely.distance(cars, shapely.points(center + ages[:, None] * velocity)) - reach).min()
    assert spare > 0 if certified else spare < 0.4


@seeded
@given(stops(), st.floats(-3, 3), st.integers(25, 75), st.integers(25, 75))
def test_it_is_certified_only_if_it_keeps_off_the_centre_of_an_unseen_cell(stop, yaw, row, column):
    cells, turn = np.ones((100, 100), bool), np.exp(1j * yaw)
    cells[row, column], origin = False, -5 * (1 + 1j) * turn
    world = World(seen=Seen(cells, 0.1, float(origin.real), float(origin.imag), yaw))
    center = origin + 0.1 * turn * complex(column, row)
    gaps = shapely.distance(bodies(stop)[1], shapely.Point(center.real, center.imag))
    is_beside_it = gaps[0] <= 0.1
    assert (
        gaps.min() < 0.03
        if exposure(stop, CAR, world, Assumptions(0.0, 0.0, 0.0)).unseen
        else gaps.min() > 0 or is_beside_it
    )


def test_beyond_the_window_nothing_has_been_seen():
    stop = stop_along(scripted_motion((0, 0, 0, 3, 0), script=[(1, 0, 0)]), 0.0, CAR, 0.05)
    for columns, unseen in ((30, True), (50, False)):
        world = World(seen=Seen(np.ones((20, columns), bool), 0.1, -1.0, -1.0, 0.0))
        assert exposure(stop, CAR, world, Assumptions(0.0, 0.0, 0.0)).unseen == unseen
