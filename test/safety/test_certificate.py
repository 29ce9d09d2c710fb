"""The certificate against the dense replay, which shares no code with it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.judge.oracle import judge
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.safety.certificate import Standoff, certify
from cca_planner.vehicle.model import Vehicle
from cca_planner.vehicle.trajectory import Trajectory

CAR = Vehicle()
EMPTY = ObstacleField()


def plan_through(speeds, steerings, duration=1.5, start=(0, 0, 0)):
    inputs = np.column_stack([np.diff(speeds), np.diff(steerings)]) / duration
    return Trajectory.rolled_out((*start, speeds[0], steerings[0]), duration * np.arange(len(speeds)), inputs, 2.7)


def true_clearance(scene, plan):
    return judge(scene, np.column_stack([plan.times, plan.states, np.vstack([plan.inputs, [0, 0]])])).clearance


@st.composite
def encounters(draw):
    """Long intervals, changes of gear within them, and one obstacle of any kind that comes near."""
    generator = np.random.default_rng(draw(st.integers(0, 10_000)))
    speeds = [generator.uniform(-1, 2), generator.uniform(-1, 2), generator.uniform(-1, 2), 0.0]
    plan = plan_through(speeds, generator.uniform(-0.45, 0.45, 4))
    when, bearing = generator.uniform(0, 4.5), generator.uniform(0, math.tau)
    velocity = generator.uniform(-4, 4, 2) * draw(st.booleans())
    center = np.array(plan.state_at(when)[:2]) + 5 * np.array([math.cos(bearing), math.sin(bearing)]) - velocity * when
    obstacle = draw(
        st.sampled_from(
            [
                {"polygon": (center + generator.uniform(-1.5, 1.5, (3, 2))).tolist()},
                {"polygon": (center + generator.uniform(-1.5, 1.5, (2, 2))).tolist(), "radius": 0.3},
                {"circle": {"center": center.tolist(), "radius": 0.7}},
                {"ellipse": {"center": center.tolist(), "semi_axes": [1.5, 0.4], "yaw": bearing}},
            ]
        )
    )
    motion = {"velocity": velocity.tolist(), "yaw_rate": draw(st.sampled_from([0.0, 0.0, 0.4, -1.5]))}
    vehicle = {"footprint_radius": draw(st.sampled_from([0.0, 0.2]))}
    return plan, {"start": [0, 0, 0], "goal": [0, 0, 0], "vehicle": vehicle, "obstacles": [obstacle | motion]}


@settings(max_examples=120, derandomize=True, deadline=None)
@given(encounters())
def test_it_accepts_just_below_the_true_clearance_and_refuses_just_above(encounter):
    plan, scene = encounter
    scenario, truth = scenario_from(scene), true_clearance(scene, plan)
    vehicle, field = scenario.settings.vehicle, ObstacleField(scenario.obstacles)
    assert not certify(plan, vehicle, field, max(truth, 0.0) + 1e-4).certified
    assume(truth > 0.01)
    verdict = certify(plan, vehicle, field, truth - 0.005)
    assert verdict.certified
    assert truth - 0.005 <= verdict.clearance <= truth + 1e-4


def test_a_wall_thinner_than_a_step_is_found_and_named():
    plan = plan_through([8, 8, 4, 0], [0] * 4)
    posts = [Obstacle(f"post {y}", (Piece.circle((5, y), 0.1),)) for y in range(3, 600)]
    field = ObstacleField([*posts, Obstacle("wall", (Piece(np.array([[7.0, -5], [7.0, 5]])),))])
    verdict = certify(plan, CAR, field, 0.1)
    assert not verdict.certified
    assert field.name_of(verdict.piece) == "wall"
    assert verdict.clear_until == pytest.approx((7 - 3.7 - 0.1) / 8, abs=1e-3)


def test_it_believes_the_inputs_and_not_the_states():
    plan = plan_through([4, 4, 0], [0] * 3)
    field = ObstacleField([Obstacle("post", (Piece.circle((10, 0), 0.1),))])
    assert not certify(replace(plan, states=np.tile(plan.states[0], (3, 1))), CAR, field, 0.1).certified


@pytest.mark.parametrize(
    ("speeds", "steerings"),
    [
        ([2, 2, 1], [0, 0, 0]),
        ([7, 8.5, 4, 0], [0, 0, 0, 0]),
        ([0, -2.5, 0], [0, 0, 0]),
        ([0, 3.5, 0], [0, 0, 0]),
        ([2, -2, 0], [0, 0, 0]),
        ([7, 0], [0, 0]),
        ([1, 1, 0], [0, 0.7, 0]),
        ([1, 0], [-0.5, 0.5]),
        ([1, math.nan, 0], [0, 0, 0]),
        ([1, 1, 0], [0, math.nan, 0]),
    ],
)
def test_a_plan_that_breaks_a_limit_or_does_not_end_at_rest_is_refused(speeds, steerings):
    assert certify(plan_through([2, 2, 0], [0, 0.5, 0]), CAR, EMPTY, 0.1).certified
    assert not certify(plan_through(speeds, steerings), CAR, EMPTY, 0.1).certified


def test_what_reaches_the_car_after_it_rests_is_reported_but_does_not_void_the_plan():
    field = ObstacleField([Obstacle("walker", (Piece.circle((1, 6.6), 0.5),), velocity=(0, -1))])
    verdict = certify(plan_through([1, 0], [0, 0]), CAR, field, 0.1, until=10.0)
    assert verdict.certified
    assert verdict.clear_until == pytest.approx(5.0, abs=1e-2)


def test_the_margin_of_a_moving_obstacle_grows_with_time():
    plan = plan_through([2, 2, 2, 0], [0] * 4)
    field = ObstacleField([Obstacle("beside", (Piece.circle((1, 2.5), 0.5),), velocity=(2, 0))])
    assert certify(plan, CAR, field, Standoff(0.1, 0.1, 0.15)).certified
    assert certify(plan, CAR, field, Standoff(0.1, 0.1, 0.3)).clear_until == pytest.approx(3.0, abs=1e-2)


def test_far_from_the_origin_nothing_is_lost():
    far = 2.0**33
    field = ObstacleField([Obstacle("kerb", (Piece(np.array([[far, far + 1.125], [far + 50, far + 1.125]])),))])
    plan = plan_through([3, 3, 0], [0] * 3, start=(far, far, 0))
    assert certify(plan, CAR, field, 0.12499).certified
    assert not certify(plan, CAR, field, 0.12501).certified


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0.01, 0.29), st.floats(0.01, 0.6))
def test_shrinking_lowers_the_distance_from_its_own_piece_alone(kerb, post):
    assume(abs(post - 0.3) > 1e-3)
    plan = plan_through([3, 3, 0], [0] * 3)
    line = Piece(np.array([[-2, 1 + kerb], [20, 1 + kerb]]))
    field = ObstacleField([Obstacle("kerb", (line,)), Obstacle("post", (Piece.circle((7, -1.2 - post), 0.2),))])
    for spare, kept in ((1e-3, post > 0.3), (-1e-3, False)):
        for shrink in (field.shrunk, field.relieved):
            assert certify(plan, CAR, shrink(np.array([0]), np.array([0.3 - kerb + spare])), 0.3).certified == kept
