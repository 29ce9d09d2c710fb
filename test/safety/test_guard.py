"""What the guard lets pass, for a robot that wants to keep its speed."""

import numpy as np
import pytest

from cca_planner import Obstacle, Piece, Settings, Vehicle
from cca_planner.geometry.obstacle import MIGHT_MOVE, MOVING, Uncertainty
from cca_planner.perception.seen import Seen
from cca_planner.perception.world import World
from cca_planner.safety.guard import Situation, rule
from cca_planner.settings.safety import SafetySettings
from pilot_rig import VEHICLE, scripted_motion


def ruling(speed, world, **safety):
    settings = Settings(vehicle=Vehicle(**VEHICLE), clearance=0.1, safety=SafetySettings(**safety))
    plan = scripted_motion((0, 0, 0, speed, 0), script=[(2, 0, 0)])
    stop, limit, *_ = rule(plan, Situation(settings, world, 0.0, 0.0), None)
    return stop.state_at(0.05).speed, limit


@pytest.mark.parametrize(
    ("speed", "hidden_speed", "astern", "held"),
    [(-0.3, 1, False, True), (-0.3, 1, True, False), (-0.3, 0, False, False), (0.3, 1, False, False)],
)
def test_it_creeps_in_reverse_if_someone_may_have_come_behind_it_unseen(speed, hidden_speed, astern, held):
    world = World(seen=Seen(np.ones((100, 100), bool), 0.1, -5.0, -5.0, 0.0, astern))
    allowed, limit = ruling(speed, world, hidden_speed=hidden_speed)
    assert (allowed, bool(limit)) == (pytest.approx(-0.25 if held else speed), held)


@pytest.mark.parametrize(
    ("kind", "creep", "held"), [(MIGHT_MOVE, 0.25, False), (MIGHT_MOVE, 0, True), (MOVING, 0.25, True)]
)
def test_it_creeps_only_past_what_has_not_moved_and_only_if_it_may(kind, creep, held):
    beside = Obstacle("someone", (Piece.circle((0.5, 0.77), 0.25),), doubt=Uncertainty(kind, 0.0, 0.5))
    allowed, limit = ruling(0.25, World([beside]), unseen_speed=creep)
    assert (allowed < 0.25, "someone" in (limit or "")) == (held, held)


def test_a_robot_that_is_never_faster_than_a_creep_is_held_too_and_says_when_it_creeps():
    settings = Settings(vehicle=Vehicle(**VEHICLE | {"max_speed": 0.22, "max_reverse_speed": 0.22}))
    blind = World(seen=Seen(np.zeros((100, 100), bool), 0.01, -5.0, -5.0, 0.0))
    plan = scripted_motion((0, 0, 0, 0.22, 0), script=[(2, 0, 0)])
    stop, limit, _, waived = rule(plan, Situation(settings, blind, 0.0, 0.0), None)
    assert stop.state_at(0.05).speed == pytest.approx(0.11) and "not been seen" in limit and waived == limit


def test_how_far_the_robot_is_off_its_plan_is_kept_as_well():
    settings = Settings(vehicle=Vehicle(**VEHICLE), clearance=0.1)
    world = World([Obstacle("someone", (Piece.circle((1, 1.2), 0.25),), doubt=Uncertainty(MOVING, 0.0, 0.0))])
    plan = scripted_motion((0, 0, 0, 1, 0), script=[(2, 0, 0)])
    limits = [rule(plan, Situation(settings, world, 0.0, 0.0, offset=each), None).limit for each in (0.0, 0.45)]
    assert limits == [None, "someone could reach the robot"]
