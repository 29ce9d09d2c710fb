"""The differential drive's flow, swept radius and stop, against SciPy and Shapely."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from cca_planner import Obstacle, ObstacleField, Piece, Vehicle
from cca_planner.base.declaration import SettingError
from cca_planner.geometry.shapes import Polytope
from cca_planner.safety.certificate import certify
from cca_planner.safety.drivable import drivable
from cca_planner.safety.stopping import stop_along
from cca_planner.vehicle.integration import flow
from cca_planner.vehicle.kinematics import exact_swept_radius
from cca_planner.vehicle.sweep import differential_sweep
from cca_planner.vehicle.swept_radius import differential_swept_radius
from cca_planner.vehicle.trajectory import Trajectory

seeded = settings(max_examples=200, deadline=None, derandomize=True)
LONG = Vehicle(drive="differential", footprint=[[1, 0.1], [-1, 0.1], [-1, -0.1], [1, -0.1]], max_speed=2)


def between(low, high):
    return st.integers(round(1000 * low), round(1000 * high)).map(lambda steps: steps / 1000)


speeds, rates, durations = between(-3, 3) | st.just(0.0), between(-4, 4) | st.just(0.0), between(0.01, 1.2)
bodies = st.sampled_from([[0j], [1 + 0j], [0.8 + 0.4j, -0.1 + 0.4j, -0.1 - 0.2j], [-2 + 0.1j, 0.3j]]).map(np.array)


def true_states(speed, end_speed, rate, end_rate, duration):
    gains = (end_speed - speed) / duration, (end_rate - rate) / duration
    return solve_ivp(
        lambda _, x: [x[3] * np.cos(x[2]), x[3] * np.sin(x[2]), x[4], *gains],
        (0, duration), [0, 0, 0, speed, rate], "DOP853", np.linspace(0, duration, 101), rtol=1e-12, atol=1e-13,
    ).y  # fmt: skip


def radii_and_truth(body, speed, end_speed, rate, end_rate, duration):
    """The certificate's, the NLP's, and the farthest that a vertex strays from its own chord."""
    states = true_states(speed, end_speed, rate, end_rate, duration)
    paths = states[0] + 1j * states[1] + np.exp(1j * states[2]) * body[:, None]
    paths = np.stack([paths.real, paths.imag], axis=2).round(13)
    truth = max(shapely.distance(shapely.multipoints(p[[0, -1]]).convex_hull, shapely.points(p)).max() for p in paths)
    first, last, reach = states[:, 0], states[:, -1], np.abs(body).max()
    smooth = differential_swept_radius(first, last, duration, 0.3, reach, gear=None, smoothing=1e-9)
    return exact_swept_radius(tuple(first), tuple(last), duration, 0.0, reach), smooth, truth


@seeded
@given(bodies, speeds, speeds, rates, rates, durations)
def test_both_radii_hold_in_any_gear(body, speed, end_speed, rate, end_rate, duration):
    exact, smooth, truth = radii_and_truth(body, speed, end_speed, rate, end_rate, duration)
    assert truth <= min(exact, smooth) + 1e-9


@pytest.mark.parametrize("motion", [(0, 0, 1, 1), (1, 1, 1, 1), (0, 0, -1, 1), (-1, 1, 0, 0)])
def test_the_radius_is_nearly_attained(motion):
    exact, _, truth = radii_and_truth(np.array([-1j]), *motion, 0.4)
    assert exact <= 1.25 * truth


def test_speeding_up_in_a_straight_line_needs_no_radius():
    assert radii_and_truth(np.array([1 + 1j]), 0.5, 2, 0, 0, 0.4)[0] == pytest.approx(0, abs=1e-15)


@seeded
@given(speeds, speeds, rates, rates, durations)
def test_the_flow_is_within_its_own_bound(speed, end_speed, rate, end_rate, duration):
    truth = true_states(speed, end_speed, rate, end_rate, duration)[:, -1]
    gains = (end_speed - speed) / duration, (end_rate - rate) / duration
    state, position_error, yaw_error = flow((0.0, 0.0, 0.0, speed, rate), *gains, duration, 0.0)
    assert math.dist(state[:2], truth[:2]) <= position_error + 1e-11 < 1e-8
    assert abs(state[2] - truth[2]) <= yaw_error + 1e-11


def test_a_spin_past_a_post_that_every_sample_misses_is_refused():
    spin = drivable(LONG, (0, 0, 0, 0, 0), np.arange(4.0), np.zeros(4), np.array([0, 1, 1, 0.0]))
    post = shapely.Point(0.9 * math.cos(1), 0.9 * math.sin(1))
    samples = [shapely.Polygon(LONG.body_at(state[:3])) for state in spin.states]
    assert min(post.distance(each) for each in samples) > 0.3
    verdict = certify(spin, LONG, ObstacleField([Obstacle("post", (Piece.circle((post.x, post.y), 0.001),))]), 0.0)
    assert not verdict.certified and verdict.clear_until == pytest.approx(1.5 - math.asin(0.101 / 0.9), abs=1e-3)
    assert certify(spin, LONG, ObstacleField([Obstacle("post", (Piece.circle((0, 1.02), 0.001),))]), 0.01).certified


@pytest.mark.parametrize("rates", [[0, 1, 1], [0, 1.6, 0], [-1.5, 1.5, 0]], ids=["turns on", "too fast", "too hard"])
def test_a_plan_that_breaks_a_limit_or_ends_turning_is_refused(rates):
    inputs = np.column_stack([np.zeros(2), np.diff(rates) / 0.9])
    plan = Trajectory.rolled_out((0, 0, 0, 0, rates[0]), 0.9 * np.arange(3), inputs, 0.0)
    assert not certify(plan, LONG, ObstacleField(), 0.1).certified


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_a_stop_keeps_the_limits_and_the_path_of_its_plan(seed):
    random = np.random.default_rng(seed)
    wishes = random.choice([0, 1, -1]) * random.uniform(0, 2, 13), random.uniform(-1.5, 1.5, 13)
    plan = drivable(LONG, (0, 0, 0, 0, 0), 0.4 * np.arange(13), *wishes)
    stop = stop_along(plan, time := random.uniform(0, 4.8), LONG, 0.05)
    assert certify(stop, LONG, ObstacleField(), 0.1).certified and stop.duration <= 1.3
    path = np.array([plan.state_at(each)[:3] for each in np.arange(time, time + 1.4, 0.001)])
    assert np.abs(stop.states[:, None, :3] - path).max(axis=2).min(axis=1).max() < 0.005


def test_the_library_sweeps_it():
    sweep = differential_sweep(Polytope(LONG.body), [0, 0, 0, 0, 1], [0, 0], 0.4, parts=2)
    assert [float(radius) for radius in sweep.radii] == pytest.approx([0.005, 0.005], rel=0.35)


def test_a_nav2_robot_radius_is_a_footprint_without_points():
    robot = Vehicle(drive="differential", footprint="[]", footprint_radius=0.22)
    assert (robot.length, robot.width) == (0.44, 0.44)
    with pytest.raises(SettingError, match="has no area"):
        Vehicle(drive="differential", footprint="[]")


def test_it_takes_no_steering_commands():
    with pytest.raises(SettingError, match="takes a Twist"):
        Vehicle(drive="differential", steers_at_rest=True)
