"""The planner's NLP: its hand-assembled derivatives, its two solvers, and what sampling alone lets through."""

import casadi
import numpy as np
import pytest

from benchmarks.judge.oracle import judge
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.optimization import layout as at
from cca_planner.optimization.layout import StageShape
from cca_planner.optimization.native import NativeBlock
from cca_planner.optimization.problem import Problem
from cca_planner.optimization.stage import stage_function, terminal_function
from cca_planner.optimization.transcription import Block, transcribe
from cca_planner.planning.horizon.planes import place_planes
from cca_planner.safety.certificate import certify
from cca_planner.safety.drivable import drivable
from cca_planner.vehicle.model import SPEED, STEERING

SPEEDS = np.array([12.0, 12, 12, 12, 12, 9, 6, 3, 0])
TIMES = np.arange(9.0)


def scene_with(polygon):
    return {"vehicle": {"max_speed": 13}, "start": [0, 0, 0], "goal": [72, 0, 0], "obstacles": [{"polygon": polygon}]}


def solved(scene, shape, **options):
    """Tracks a straight line in steps of 12 m. Gives the plan, the certificate's verdict and the replay's."""
    scenario = scenario_from(scene)
    vehicle, field = scenario.settings.vehicle, ObstacleField(scenario.obstacles)
    problem = Problem(vehicle, shape, len(TIMES) - 1, **{"native": "off", **options})
    line = drivable(vehicle, (0, 0, 0, 12, 0), TIMES, SPEEDS, 0 * SPEEDS)
    problem.variables[:, : at.STATES] = problem.parameters[:, at.AIM_X : at.AIM_STEERING + 1] = line.states
    problem.parameters[:, at.DURATION] = problem.parameters[:, at.WEIGHT_ALONG : at.WEIGHT_STEERING_RATE + 1] = 1.0
    problem.set_gears(np.ones(problem.intervals))
    problem.set_start(line.states[0])
    for _ in range(3):
        place_planes(problem, TIMES, field.around(0.0, 0.0, 1e3), np.full(problem.intervals, 0.11))
        converged, _ = problem.solve(warm=False, iterations=200, tolerance=1e-7)
    assert converged
    assert problem.variables[:-1, at.SLACK].max() < 1e-4
    plan = drivable(vehicle, line.states[0], TIMES, problem.variables[:, SPEED], problem.variables[:, STEERING])
    rows = np.column_stack([plan.times, plan.states, np.vstack([plan.inputs, [0, 0]])])
    return plan, certify(plan, vehicle, field, 0.1), judge(scene, rows)


WALL = scene_with([[30, -40], [30.1, -40], [30.1, 0.5], [30, 0.5]])


def test_discrete_constraints_pass_through_the_wall_and_the_certificate_refuses_that():
    _, verdict, replay = solved(WALL, StageShape(2, continuous=False))
    assert replay.contact
    assert not verdict.certified


def test_continuous_constraints_go_round_it_and_refined_ones_come_nearer():
    _, verdict, replay = solved(WALL, StageShape(2))
    _, refined_verdict, refined_replay = solved(WALL, StageShape(2, parts=3))
    assert verdict.certified and refined_verdict.certified
    assert 0.1 <= refined_replay.clearance < replay.clearance


@pytest.mark.parametrize("options", [{"solver": "ipopt"}, {"native": "wait"}])
def test_ipopt_and_the_compiled_stage_give_fatrops_answer(options):
    expected, found = solved(WALL, StageShape(4))[0], solved(WALL, StageShape(4), **options)[0]
    assert found.states == pytest.approx(expected.states, abs=2e-3)


def test_the_assembled_derivatives_are_casadis_own():
    shape = StageShape(2, corners=3, free_duration=True)
    nlp = transcribe(Block.differentiated(stage_function(shape)), Block.differentiated(terminal_function(shape)), 3)
    hessian, slope = casadi.hessian(nlp.scale * nlp.cost + casadi.dot(nlp.multipliers, nlp.constraints), nlp.x)
    pairs = [
        (nlp.gradient, casadi.gradient(nlp.cost, nlp.x)),
        (nlp.linearised, nlp.constraints),
        (nlp.jacobian, casadi.jacobian(nlp.constraints, nlp.x)),
        (nlp.lagrangian_gradient, slope),
        (nlp.hessian, hessian),
    ]
    symbols = [nlp.x, nlp.p, nlp.scale, nlp.multipliers]
    values = [np.random.default_rng(1).uniform(0.3, 0.6, symbol.numel()) for symbol in symbols]
    for pair in pairs:
        assembled, differentiated = casadi.Function("pair", symbols, list(pair))(*values)
        assert assembled.full() == pytest.approx(differentiated.full(), rel=1e-9, abs=1e-9)


def test_without_a_compiler_the_interpreted_stage_serves(monkeypatch, tmp_path):
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setenv("CCA_PLANNER_CACHE", str(tmp_path))
    assert NativeBlock(Block.differentiated(stage_function(StageShape(2)))).block(wait=True) is None
