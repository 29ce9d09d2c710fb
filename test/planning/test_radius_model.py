"""A fitted radius guides the optimiser, and safety does not rest on it."""

import numpy as np
import pytest

from benchmarks.judge.oracle import judge
from cca_planner.base.declaration import updated
from cca_planner.formats.scenario import scenario_from
from cca_planner.planning.planner import Planner
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.settings.planner import Settings
from cca_planner.simulation.drive import drive
from cca_planner.vehicle.fitted_radius import RadiusModel, RadiusModelError
from cca_planner.vehicle.sos_polynomial import SosPolynomial

SCENE = {"start_speed": 6.0, "goal": [36, 0, 0], "obstacles": [{"polygon": [[18, -6], [18.1, -6], [18.1, 0.5]]}]}


def constant_model(folder, radius):
    polynomial = SosPolynomial(np.array([-2.0, -0.6]), np.array([8.0, 0.6]), 2, np.array([[radius**0.5, 0.0, 0.0]]))
    path = folder / f"{radius}.json"
    path.write_text(RadiusModel.fitted_for(Settings().vehicle, Settings().interval, polynomial).to_json())
    return str(path)


def test_a_radius_of_zero_is_still_safe_and_a_large_one_keeps_farther_away(tmp_path):
    verdicts = []
    for radius in (0.0, 1.5):
        solver = {"radius_model": constant_model(tmp_path, radius), "compile": False}
        scenario = scenario_from(SCENE | {"solver": solver})
        verdicts.append(judge(SCENE, trajectory_rows(scenario.settings.vehicle, drive(scenario).trajectory)))
        assert verdicts[-1].passed
    assert verdicts[1].clearance > verdicts[0].clearance + 0.2


def test_the_planner_refuses_a_model_for_another_car(tmp_path):
    settings = updated(Settings(), {"solver.radius_model": constant_model(tmp_path, 0.1), "vehicle.wheelbase": 2.0})
    with pytest.raises(RadiusModelError, match="wheelbase"):
        Planner(settings)
