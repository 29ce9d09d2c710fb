"""Planning in a process of its own, without ROS."""

import pickle

import numpy as np
import pytest

from cca_planner import DriveOptions, ObstacleField, drive, load_scenario
from cca_planner.cli.main import main
from cca_planner.formats.scenario import scenario_from
from driving_loop import box, scene

KEYS = scene(box(4, 5, -0.5, 0.5), {"ellipse": {"center": [8, -9], "semi_axes": [1, 0.3]}, "velocity": [0, 0.01]})


def test_it_drives_just_as_a_planner_in_this_process_does():
    here, there = (drive(scenario_from(KEYS), DriveOptions(patience=patience)) for patience in (None, 600.0))
    assert there.status == "arrived"
    assert np.array_equal(here.trajectory.states, there.trajectory.states)
    assert there.cycles[5].route is there.cycles[6].route is not None


def test_a_field_crosses_whole():
    field = ObstacleField(load_scenario("crossing_traffic").obstacles + scenario_from(KEYS).obstacles)
    copy = ObstacleField(pickle.loads(pickle.dumps(field)).obstacles)
    assert copy.names == field.names
    assert np.array_equal(copy.pieces, field.pieces) and np.array_equal(copy.vertices, field.vertices)


def test_a_drive_goes_on_after_a_solver_that_never_returns(solver_fault):
    solver_fault.write_text("never returns")
    run = drive(scenario_from(KEYS), DriveOptions(patience=3.0))
    assert "did not answer" in run.cycles[0].reason
    assert (run.status, run.contact) == ("arrived", False)


@pytest.mark.parametrize("command", ["drive", "plan"])
def test_a_solver_that_always_hangs_ends_the_command(solver_fault, tmp_path, capsys, command):
    solver_fault.write_text("hangs")
    assert main([command, "corner", "--patience", "1", "--no-picture", "--out", str(tmp_path)]) == 1
    assert "the planner failed: it did not answer" in capsys.readouterr().out
