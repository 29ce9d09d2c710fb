"""Tracks: reading them, and following them in the clearance meter and the lidar."""

import itertools

import numpy as np
import pytest

from cca_planner.formats.scenario import ScenarioError, load_scenario, scenario_from
from cca_planner.formats.track import MOST_TRACK_ROWS
from cca_planner.geometry.field import ObstacleField
from cca_planner.reports.outcome import Outcome
from cca_planner.scene.lidar import Lidar
from cca_planner.scene.tracks import Crowd, moves_until
from cca_planner.scene.true_world import TrueWorld
from cca_planner.simulation.clearance import ClearanceMeter

PERSON = {"circle": {"center": [1, 0], "radius": 0.25}}
SHAPES = [
    PERSON,
    {"ellipse": {"center": [0, 1], "semi_axes": [1, 0.3], "yaw": 0.5}},
    {"polygon": [[0, 0], [2, 0], [2, 2], [1, 0.5], [0, 2]], "radius": 0.1},
]


def scene(*obstacles):
    return scenario_from({"goal": [10, 0, 0], "obstacles": list(obstacles)})


@pytest.fixture(scope="module")
def crowd():
    random = np.random.default_rng(0)
    tracked = [
        SHAPES[n % 3] | {"track": np.c_[np.sort(random.uniform(-2, 12, n)), random.uniform(-25, 25, (n, 2))].tolist()}
        for n in range(1, 31)
    ]
    return scene({"polygon": [[9, -9], [9, 9]]}, PERSON | {"velocity": [1, 1]}, *tracked)


@pytest.mark.parametrize(
    ("time", "center"), [(-5, (9, -4)), (1, (9, -4)), (2, (9, -2)), (4, (9.5, 0)), (5, (10, 0)), (99, (10, 0))]
)
def test_a_track_is_added_to_the_shape_linear_between_rows_and_stands_outside_them(time, center):
    scenario = scene(PERSON | {"track": [[1, 8, -4], [3, "8", 0.0], [5, 9, 0], [7, 9, 0]]})
    (person,) = scenario.obstacles
    assert scenario.shapes[0].points_at(time)[0] == pytest.approx(center)
    assert person.at(time).center == pytest.approx(center)
    assert person.center + Crowd([person]).offsets(np.array([float(time)]))[0, 0] == pytest.approx(center)
    assert not person.at(time).moves
    assert moves_until([person]) == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"track": []}, r"track: must be a list of one or more rows"),
        ({"track": [0, 1, 2]}, r"track\[0\]: must be \[t, x, y\]"),
        ({"track": [[0, 0, 0], [1, 2]]}, r"track\[1\]: must be \[t, x, y\]"),
        ({"track": [[0, 0, 0], [2, 0, 0], [2, 1, 0]]}, r"track\[2\]: times must rise, but 2 follows 2"),
        ({"track": [[0, True, 0]]}, r"track\[0\]\[1\]: must be a number"),
        ({"track": [[0, 0, float("nan")]]}, r"track\[0\]\[2\]: must be a number"),
        ({"track": [[10**400, 0, 0]]}, r"track\[0\]\[0\]: must be a number"),
        ({"track": [[0, 0, 0]], "velocity": [1, 0]}, "cannot go with velocity or yaw_rate"),
        ({"track": [[0, 0, 0]], "yaw_rate": 1}, "cannot go with velocity or yaw_rate"),
        ({"track": [[0, 0, 0]] * (MOST_TRACK_ROWS + 1)}, "400,001 rows; the limit is 400,000"),
    ],
)
def test_a_bad_track_is_refused_with_its_place(keys, message):
    with pytest.raises(ScenarioError, match=message):
        scene(PERSON | keys)


def test_the_meter_finds_in_a_crowd_what_it_finds_among_the_same_shapes_standing(crowd):
    vehicle, times = crowd.settings.vehicle, np.linspace(0, 14, 40)
    poses = np.column_stack([times - 7, np.sin(times), times])
    meter = ClearanceMeter(vehicle, crowd.solids)
    expected = [
        ClearanceMeter(vehicle, [each.at(time).halted() for each in crowd.solids]).at(time, pose)
        for time, pose in zip(times, poses, strict=True)
    ]
    assert meter.along(times, poses) == pytest.approx(expected)
    assert list(map(meter.at, times, poses)) == pytest.approx(expected)


@pytest.mark.parametrize("time", [0.0, 3.3, 20.0])
def test_the_lidar_sees_a_crowd_where_it_is(crowd, time):
    lidar, pose = Lidar(range_max=15.0), (-3.0, 2.0, 1.0)
    expected = lidar.scan(ObstacleField(each.at(time) for each in crowd.solids), time, pose).ranges
    assert np.isfinite(expected).any()
    assert lidar.scan(TrueWorld(crowd.solids), time, pose).ranges == pytest.approx(expected)


def test_a_whole_manoeuvre_is_not_planned_among_tracks(crowd):
    with pytest.raises(ScenarioError, match=r"obstacles\[2\]: has a track"):
        Outcome.of_plan(crowd)


def test_the_shipped_people_accelerate_gently_and_keep_out_of_walls_and_each_other():
    scenario = load_scenario("people")
    people, times = Crowd(scenario.obstacles).members, np.arange(-1.0, 21.0, 0.2)
    places = [each.center + each.track.at(times) for each in people]
    assert len(people) == 6
    assert max(np.hypot(*np.diff(each, 2, axis=0).T).max() for each in places) / 0.2**2 < 1.2 + 1e-9
    assert min(np.hypot(*(one - other).T).min() for one, other in itertools.combinations(places, 2)) > 0.5
    x, y = np.abs(np.concatenate(places) - (12.1, 0)).T
    assert (y < np.where(x < 0.35, 1.95, 3.75)).all()
