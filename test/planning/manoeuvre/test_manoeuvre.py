import os
from pathlib import Path

import numpy as np
import pytest

from benchmarks.judge.oracle import judge
from benchmarks.judge.scene_file import read_scene
from benchmarks.scenes.witnessed import random_scene
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.optimization.problem import Problem
from cca_planner.planning.manoeuvre.stops import stop_and_steer
from cca_planner.planning.manoeuvre.whole import plan_manoeuvre
from search.route_scenes import box, circle, room, scene, search, slot

BLOCK = box(4, 5, -0.5, 0.5)


def judged(document, plan):
    vehicle = scenario_from(document).settings.vehicle
    states = [plan.state_at(time) for time in plan.times]
    rows = [(t, *vehicle.to_base(s), *s[3:], *plan.input_at(t)) for t, s in zip(plan.times, states, strict=True)]
    return judge(document | {"time_limit": 300.0}, np.array(rows))


def planned(document):
    scenario = scenario_from(document)
    cycle = plan_manoeuvre(scenario.settings, scenario.start_state, scenario.goal, ObstacleField(scenario.obstacles))
    return cycle, judged(document, cycle.plan)


def test_an_empty_road_takes_nearly_the_least_time():
    cycle, verdict = planned(scene())
    least = 10 / 2 + 2 / (2 * 2.0) + 2 / (2 * 4.0)
    assert cycle.status == "arrived" and verdict.passed
    assert least <= verdict.duration < 1.05 * least


@pytest.mark.parametrize(
    "document",
    [
        scene([BLOCK], vehicle={"rear_axle_x": -0.2, "footprint_radius": 0.05}),
        scene(room(1.05)),
        scene(goal=(-3, 0.5, 0), start_speed=2.0),
        scene(start_speed=-1.0),
        scene(goal=(-3, 0, 0), vehicle={"max_reverse_speed": 0}),
        scene(slot(0.4), (3, 1.5, 0), (0, 0, 0), vehicle={"steers_at_rest": True}),
        scene(slot(0.4), (3, 1.5, 0), (0, 0, 0)),
        random_scene(5)[0],  # with its last pose as an equality, Fatrop never returned
    ],
)
def test_the_optimised_manoeuvre_passes_the_replay(document):
    cycle, verdict = planned(document)
    assert verdict.passed, verdict
    assert cycle.certified and cycle.timings["optimised"] and cycle.clearance <= verdict.clearance + 1e-6


def test_a_goal_at_the_start_takes_no_motion():
    cycle, verdict = planned(scene(goal=(0, 0.01, 0)))
    assert cycle.status == "arrived" and verdict.duration == 0


def test_a_car_inside_the_clearance_gets_away():
    cycle, verdict = planned(scene([box(-5, 15, 0.45, 1)], goal=(10, -0.5, 0)))
    assert verdict.arrived and cycle.timings["optimised"] and verdict.clearance > 0.049


def test_traffic_is_given_way_to():
    cycle, verdict = planned(scene([circle(5.5, -3, 0.5) | {"velocity": [0, 1.0]}]))
    assert verdict.passed and not cycle.timings["optimised"]


def test_without_a_way_the_car_only_brakes():
    cycle, verdict = planned(scene(room(0.7), start_speed=2.0))
    assert (cycle.status, cycle.certified) == ("blocked", True) and "no gap" in cycle.reason
    assert not verdict.faults and cycle.plan.states[-1, 3] == 0


@pytest.mark.parametrize("start_speed", [0.0, 1.0])
def test_a_failing_solver_still_gives_a_certified_manoeuvre(monkeypatch, start_speed):
    def fail(*_, **__):
        raise RuntimeError("no solution")

    monkeypatch.setattr(Problem, "solve", fail)
    cycle, verdict = planned(scene([BLOCK], start_speed=start_speed))
    assert verdict.passed and not cycle.timings["optimised"]


@pytest.mark.parametrize("steers_at_rest", [True, False])
def test_stopping_to_steer_follows_the_route(steers_at_rest):
    document = scene(slot(0.8), (3, 1.5, 0), (0, 0, 0), vehicle={"steers_at_rest": steers_at_rest})
    scenario, route = scenario_from(document), search(document).route
    plan = stop_and_steer(scenario.settings.vehicle, scenario.start_state, route)
    assert judged(document, plan).passed
    assert plan.states[-1, :3] == pytest.approx(route.end, abs=1e-6 if steers_at_rest else 0.01)


@pytest.mark.skipif("CCA_PLANNER_DATA" not in os.environ, reason="set CCA_PLANNER_DATA to the folder of public data")
@pytest.mark.parametrize("case", range(1, 21))
def test_tpcap(case):
    cycle, verdict = planned(read_scene(Path(os.environ["CCA_PLANNER_DATA"]) / "tpcap" / f"Case{case}.csv"))
    assert verdict.passed and cycle.timings["optimised"]
