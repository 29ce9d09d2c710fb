"""The Planner alone, on the exact model: what it does when its parts fail or its goal changes."""

import math
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import shapely

from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.optimization.problem import Problem
from cca_planner.planning.planner import Planner
from cca_planner.planning.precompile import load_kernels
from cca_planner.safety.sweep import swept_outlines
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED, State

POST = Obstacle("post", (Piece.circle((20, 0.3), 1.0),))
FIELD = ObstacleField([POST])


def body_at(state):
    corners = np.array([3.7 + 1j, -1 + 1j, -1 - 1j, 3.7 - 1j]) * np.exp(1j * state[2]) + complex(*state[:2])
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


class Loop:
    def __init__(self, goal=(40, 0, 0), **options):
        self.planner, self.state, self.time, self.states = Planner(Settings(), **options), State(0, 0, 0), 0.0, []
        self.planner.set_goal(goal)

    def run(self, seconds, field=FIELD):
        for _ in range(round(seconds * 20)):
            cycle = self.planner.step(self.time, self.state, field)
            assert cycle.plan.states[-1, SPEED] == 0.0
            self.time += 0.05
            self.state = cycle.plan.state_at(self.time)
            self.states.append(self.state)
            if cycle.status == "arrived":
                break
        return cycle

    def distance_to(self, x, y):
        return min(body_at(state).distance(shapely.Point(x, y)) for state in self.states)


def raises(problem, **_):
    raise RuntimeError("out of order")


def returns_nonsense(problem, **_):
    problem.variables[:] = (
        np.random.default_rng(0).uniform(0, 8, problem.variables.shape)
        * (-1) ** np.arange(problem.intervals + 1)[:, None]
    )
    return True, 1


@pytest.mark.parametrize("solve", [raises, returns_nonsense])
def test_a_broken_solver_is_never_driven_uncertified_and_the_car_recovers(monkeypatch, solve):
    loop = Loop()
    loop.run(0.5)
    with monkeypatch.context() as patch:
        patch.setattr(Problem, "solve", solve)
        assert all(loop.run(0.05).certified for _ in range(140))
    assert solve is not raises or loop.state.speed == 0.0
    assert loop.run(40).status == "arrived"
    assert loop.distance_to(20, 0.3) >= 1.1


def test_when_nothing_can_be_proved_it_says_so_and_brakes_fully():
    loop = Loop(goal=(80, 0, 0))
    loop.run(4, ObstacleField())
    front = loop.state.x + 3.7
    wall = Obstacle("lorry", (Piece(np.array([[front + 2, -30], [front + 2, 30]])),))
    cycle = loop.run(0.05, ObstacleField([wall]))
    assert (cycle.status, cycle.certified) == ("blocked", False)
    assert "lorry" in cycle.reason
    assert cycle.plan.inputs[0, 0] == pytest.approx(-4.0, abs=0.15)


def test_a_goal_inside_the_clearance_is_blocked_by_name():
    loop = Loop(goal=(8, 0, 0))
    loop.planner = Planner(Settings(clearance=0.5))
    loop.planner.set_goal((8, 0, 0))
    cycle = loop.run(14, ObstacleField([Obstacle("bollard", (Piece.circle((12, 0), 0.2),))]))
    assert cycle.status == "blocked"
    assert "bollard" in cycle.reason
    assert loop.distance_to(12, 0) >= 0.7


def test_a_goal_whose_frame_drifts_is_followed_without_a_stop():
    loop = Loop()
    for step in range(1, 41):
        loop.run(0.1)
        loop.planner.move_goal((40, 0.02 * step, 0.001 * step))
    assert np.diff([state.speed for state in loop.states[:70]]).min() > -0.05
    assert loop.run(15).status == "arrived"
    assert math.dist(loop.state[:2], (40, 0.8)) <= 0.1


def test_a_republished_path_does_not_slow_the_car():
    loop, empty = Loop(), ObstacleField()
    for _ in range(6):
        loop.planner.set_goal((60, 0, 0), np.array([loop.state[:2], (60, 0)]))
        loop.run(0.5, empty)
    assert loop.state.speed > 5.6


def test_with_the_search_in_a_thread_it_arrives_too():
    load_kernels()
    loop = Loop(background=True)
    with closing(loop.planner):
        for _ in range(6000):
            if loop.planner.step(0.0, loop.state, FIELD).route is not None:
                break
            time.sleep(0.05)
        assert loop.run(30).status == "arrived"


def test_before_anything_is_compiled_the_car_sets_off_on_a_certified_plan():
    script = """
from cca_planner.base import compiled
from cca_planner.geometry import field
from cca_planner.geometry import obstacle
from cca_planner.planning import planner
planner.compile_in_background = lambda: compiled.set_interpreted(True)
driver = planner.Planner(planner.Settings(), background=True)
driver.set_goal((80, 0, 0))
wall = obstacle.Obstacle("wall", (obstacle.Piece.circle((40, 0), 5),))
cycle = driver.step(0.0, planner.State(0, 0, 0), field.ObstacleField([wall]))
print(cycle.status, cycle.certified, cycle.plan.states[-1, 0])
"""
    status, certified, reach = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert (status, certified) == ("driving", "True")
    assert 10 < float(reach) < 30


def test_the_drawn_volume_holds_the_car_at_every_instant():
    loop = Loop()
    plan = loop.run(2).plan
    outlines = swept_outlines(Settings().vehicle, plan, FIELD, 0.1)
    volume = shapely.union_all([shapely.Polygon(outline) for outline, _ in outlines]).buffer(1e-9)
    assert all(volume.contains(body_at(plan.state_at(t))) for t in np.linspace(plan.times[0], plan.times[-1], 300))
    assert min(clearance for _, clearance in outlines) >= 0.1
