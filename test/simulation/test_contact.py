"""A touch of the standing robot is counted; one of the moving robot ends the drive."""

import numpy as np
import pytest

from cca_planner.formats.scenario import scenario_from
from cca_planner.simulation.clearance import ClearanceMeter
from cca_planner.simulation.contact import find_contacts
from cca_planner.simulation.drive import drive
from cca_planner.vehicle.trajectory import Trajectory
from pilot_rig import VEHICLE


def scene(*obstacles, **keys):
    return scenario_from({"vehicle": VEHICLE, "goal": [10, 0, 0], "obstacles": list(obstacles)} | keys)


def person(*track):
    return {"name": "Ann", "circle": {"center": [0, 0], "radius": 0.25}, "track": [list(row) for row in track]}


def contacts(*obstacles):
    """Of a robot that stands until 4 s, moves 1 m until 6 s, and stands until 10 s. Its rows are 0.5 s apart."""
    scenario, inputs = scene(*obstacles), np.zeros((20, 2))
    inputs[8:12, 0] = 1, 1, -1, -1
    way = Trajectory.rolled_out(np.zeros(5), np.arange(21) / 2, inputs, 1.0)
    meter = ClearanceMeter(scenario.settings.vehicle, scenario.solids)
    return find_contacts(meter, way, meter.along(way.times, way.states))


def test_each_touch_of_the_standing_car_is_counted_once():
    twice = person((0, 1, 2), (1, 1, 0.5), (2, 1, 0.5), (3, 1, 2), (7, 1, 2), (8, 1, 0.5))
    found = contacts(twice, person((8, 1, -2), (9, 1, -0.5)))
    assert (found.collision, found.standing_touches, found.trajectory.duration) == (None, 3, 10)
    assert found.min_clearance == pytest.approx(-0.15)


@pytest.mark.parametrize(
    ("obstacle", "end", "standing"),
    [
        (person((0, 1, 2), (1, 1, 0.5)), 4.5, 1),
        (person((0, 1, 2), (1, 1, 0.5), (4.1, 1, 0.5), (4.2, 1, 2)), 4.5, 1),
        (person((5.5, 1, 2), (6, 1, 0.5)), 6.0, 0),
        (person((5.0, 1, 2), (5.5, 1, -2)), 10.0, 0),
        ({"name": "Ann", "circle": {"center": [1, 0], "radius": 0.25}}, 0.0, 0),
    ],
    ids=["sets off overlapped", "and is free by the next row", "as it stops", "between rows", "starts in a post"],
)
def test_collisions(obstacle, end, standing):
    found = contacts(obstacle)
    assert str(found.collision).startswith("contact with Ann at")
    assert (found.trajectory.duration, found.standing_touches) == (end, standing)


def test_a_touch_between_two_standing_rows_is_no_collision():
    found = contacts(person((1.0, 1, 2), (1.5, 1, -2)))
    assert (found.collision, found.standing_touches) == (None, 1)


def test_a_blocked_car_is_touched_and_waits_until_the_last_track_has_ended():
    pen = {"polygon": [[-1, -1], [-1, 1], [-0.45, 1], [-0.45, -1]]}, {"circle": {"center": [10, 0], "radius": 8.55}}
    run = drive(scene(*pen, person((3.0, 0.5, 3), (3.01, 0.5, 0), (4.0, 0.5, 0), (4.01, 0.5, 3), (50, 0.5, 3))))
    assert (run.status, run.collided, run.contact, run.standing_touches) == ("blocked", False, True, 1)
    assert 6.0 <= run.trajectory.duration < 10.0
