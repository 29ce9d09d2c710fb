import cmath
import math

import numpy as np
import pytest

from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.perception.motion_estimate import MotionEstimator

CORNERS = np.array([1 + 0.5j, -1 + 0.5j, -1 - 0.5j, 1 - 0.5j])


def outline(center=0j, yaw=0.0, corners=CORNERS):
    points = center + cmath.exp(1j * yaw) * corners
    return Obstacle("it", (Piece(np.column_stack([points.real, points.imag])),))


def watch(motion, seconds=3.0, rate=10.0, jitter=0.0, seed=0, start=0.0):
    """The estimate after each message of a box whose centre and yaw at time t are `motion(t)`."""
    estimator, random, found = MotionEstimator(), np.random.default_rng(seed), []
    for time in np.arange(round(seconds * rate) + 1) / rate:
        center, yaw = motion(time)
        found.append(estimator.update(1, outline(center + complex(*random.normal(0, jitter, 2)), yaw), start + time))
    return found


@pytest.mark.parametrize("rate", [1.0, 10.0, 100.0])
def test_jitter_is_not_motion(rate):
    assert not any(found.moves for found in watch(lambda time: (5j, 0.3), 400 / rate, rate, jitter=0.02))


def test_jitter_beyond_the_declared_is_measured():
    assert np.mean([found.moves for found in watch(lambda time: (0j, 0.0), 40.0, jitter=0.1)[10:]]) < 0.01


def test_other_vertices_on_the_same_outline_are_not_motion():
    estimator, random = MotionEstimator(), np.random.default_rng(0)
    for message in range(60):
        crowded = np.concatenate([np.linspace(CORNERS[0], CORNERS[1], 2 + message), CORNERS[2:]])
        crowded = np.roll(crowded, message) + random.uniform(-0.02, 0.02, (len(crowded), 2)) @ [1, 1j]
        assert not estimator.update(1, outline(corners=crowded), 0.1 * message).moves


def test_a_wall_that_comes_into_view_is_not_motion():
    estimator = MotionEstimator()
    for message in range(40):
        assert not estimator.update(1, outline(corners=np.array([0, 1 + 0.2 * message + 0j])), 0.1 * message).moves


def test_an_obstacle_put_somewhere_else_is_not_motion():
    for moment in (0.05, 0.15, 1.05):
        assert not any(found.moves for found in watch(lambda time, moment=moment: (3.0 * (time > moment) + 0j, 0.0)))


@pytest.mark.parametrize("spacing", [0.0, 1e-4])
def test_a_burst_is_one_message(spacing):
    estimator = MotionEstimator()
    assert not any(estimator.update(1, outline(0.1 * message + 0j), spacing * message).moves for message in range(100))


@pytest.mark.parametrize("rate", [1.0, 10.0])
def test_a_clean_mover_is_known_at_its_third_message(rate):
    found = watch(lambda time: (4e6 + (1 - 1.2j) * time, 0.0), rate=rate, start=1.8e9)
    assert [estimate.moves for estimate in found[:3]] == [False, False, True]
    for estimate in found[2:]:
        assert (*estimate.velocity, estimate.yaw_rate) == pytest.approx((1.0, -1.2, 0.0), abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("speed", "messages"), [(1.5, 4), (0.2, 14)])
def test_a_jittering_mover_is_picked_up(seed, speed, messages):
    found = watch(lambda time: (1j * speed * time, 0.0), jitter=0.02, seed=seed)
    assert all(estimate.moves for estimate in found[messages:])
    assert found[-1].velocity == pytest.approx((0.0, speed), abs=0.05)


def test_a_bend_is_predicted():
    def motion(time):
        return 5.0 * cmath.exp(0.4j * time), 0.4 * time

    estimate = watch(motion, jitter=0.01)[-1]
    assert estimate.yaw_rate == pytest.approx(0.4, abs=0.03)
    assert estimate.at(5.0).pieces[0].vertices == pytest.approx(outline(*motion(5.0)).pieces[0].vertices, abs=0.2)


def test_spinning_on_the_spot():
    estimate = watch(lambda time: (0j, -0.5 * time))[-1]
    assert (*estimate.velocity, estimate.yaw_rate) == pytest.approx((0.0, 0.0, -0.5), abs=0.05)


@pytest.mark.parametrize("jitter", [0.0, 0.02])
def test_a_stop_is_noticed(jitter):
    found = watch(lambda time: (1.5 * min(time, 2.0) + 0j, 0.0), 5.0, jitter=jitter)
    assert found[20].moves
    assert not any(estimate.moves for estimate in found[24:])


def test_a_stated_velocity_is_kept_and_a_forgotten_key_starts_again():
    estimator = MotionEstimator()
    stated = Obstacle("it", outline().pieces, velocity=(0.0, math.pi))
    assert estimator.update(2, stated, 0.0) is stated
    assert [estimator.update(1, outline(time + 0j), time).moves for time in range(3)][-1]
    estimator.forget(1)
    assert not estimator.update(1, outline(3 + 0j), 3.0).moves
