import math

import numpy as np
import pytest

from cca_planner.base.declaration import SettingError, flatten, updated
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Vehicle

CLOCKWISE = [[2, 1], [2, -1], [-1, -1], [-1, 1]]


@pytest.mark.parametrize(
    "footprint",
    [
        CLOCKWISE,
        CLOCKWISE[::-1],
        [*CLOCKWISE, [2, 1]],
        str(CLOCKWISE),
        [2, 1, 2, -1, -1, -1, -1, 1e0],
        np.array(CLOCKWISE),
    ],
)
def test_every_form_of_a_footprint_gives_the_same_body(footprint):
    body = Vehicle(footprint=footprint, rear_axle_x=-0.5).body
    assert sorted(body.tolist()) == [[-0.5, -1], [-0.5, 1], [2.5, -1], [2.5, 1]]
    edges = np.roll(body, -1, axis=0) - body
    assert edges[0, 0] * edges[1, 1] - edges[0, 1] * edges[1, 0] > 0


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("vehicle.wheelbase", -1, "from 0.02 to 20 m"),
        ("vehicle.max_speed", math.nan, "a number"),
        ("vehicle.max_speed", True, "a number"),
        ("vehicle.footprint", "[[1, 2], [3]]", "must be points"),
        ("vehicle.footprint", [[0, 0], [1, 0]], "no area"),
        ("vehicle.footprint", [[0, 0], [1, 0], [1, math.inf]], "finite"),
        ("horizon.intervals", 12.5, "whole number"),
        ("solver.name", "snopt", "fatrop, ipopt"),
        ("vehicle.max_sped", 1, "nearest is vehicle.max_speed"),
    ],
)
def test_a_bad_setting_is_refused_with_its_name_and_range(name, value, words):
    with pytest.raises(SettingError, match=words) as refusal:
        updated(Settings(), {name: value})
    assert refusal.value.name == name


def test_whole_numbers_and_floats_stand_in_for_each_other():
    values = flatten(updated(Settings(), {"clearance": 2, "horizon.intervals": 20.0}))
    assert (repr(values["clearance"]), repr(values["horizon.intervals"])) == ("2.0", "20")


def test_the_horizon_is_long_enough_to_brake_in():
    settings = updated(Settings(), {"vehicle.max_speed": 30, "vehicle.max_deceleration": 2})
    assert settings.interval * (settings.horizon.intervals - 1) >= 22.5
