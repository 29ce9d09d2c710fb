"""Lets a command pass only if the robot can stop after it, within what it has seen and before anything gets there."""

from typing import NamedTuple

import numpy as np

from cca_planner.base.compiled import is_interpreted
from cca_planner.geometry.field import KIND, ObstacleField
from cca_planner.geometry.obstacle import SHADOW
from cca_planner.perception.world import seen_in
from cca_planner.safety.certificate import certify
from cca_planner.safety.reach import Assumptions, exposure
from cca_planner.safety.stopping import remainder, stop_along
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.braking import Braking
from cca_planner.vehicle.model import SPEED
from cca_planner.vehicle.trajectory import Trajectory

_HALVINGS = 4


class Situation(NamedTuple):
    """What one command is judged in."""

    settings: Settings
    world: ObstacleField
    now: float
    #: When the command will take effect.
    time: float
    #: By how much the measured robot is then faster than its plan, and how far its body is from the plan's.
    excess: float = 0.0
    offset: float = 0.0
    #: As measured; None if it is as the vehicle's settings say.
    braking: Braking | None = None


class StopCheck(NamedTuple):
    #: The next period's motion and then braking, from the situation's `time`.
    stop: Trajectory
    #: What keeps the robot slower than its plan, if anything does. It must then follow `stop`.
    limit: str | None
    #: False if the world has broken its bounds, so that no stop is proved clear.
    certified: bool = True
    #: What the stop is not proved clear of, because the robot only creeps.
    waived: str | None = None


class Refusal(NamedTuple):
    """Why a stop is not proved clear."""

    reason: str
    #: Whether it only concerns what might be there, or might set off. The robot may creep past that.
    may_creep: bool = False


def needs_guard(world: ObstacleField) -> bool:
    return seen_in(world) is not None or len(world.threats.pieces) > 0


def rule(plan: Trajectory, situation: Situation, last: Trajectory | None) -> StopCheck:
    """The fastest way along the plan's path whose stop is certified; if there is none, the rest of the `last` stop."""
    settings, world, _, time, _, _, brakes = situation
    vehicle, period = settings.vehicle, 1.0 / settings.frequency
    speed, wanted = (vehicle.model.pace(*plan.state_at(each)[SPEED:]) for each in (time, time + period))
    if is_interpreted():
        return StopCheck(
            stop_along(plan, time, vehicle, period, braking=brakes), "the check of the stop is still being compiled"
        )
    wish, limit = _tried(plan, situation, wanted)
    if limit is None:
        return wish

    gear, creep = np.sign(speed or wanted), settings.creep_pace
    slow, fast = (brakes or Braking(vehicle.max_deceleration)).slowed(abs(speed), period), max(gear * wanted, 0.0)
    best, refusal = _tried(plan, situation, gear * slow)
    if refusal is not None:
        # It was certified a period ago, and still is unless the world has broken its bounds.
        if last is not None and certify(rest := remainder(last, time), vehicle, world, 0.0).certified:
            return StopCheck(rest, limit)
        return StopCheck(best.stop, limit, False)
    for _ in range(_HALVINGS):
        # The creeping pace is tried exactly, so that the robot keeps it steadily.
        middle = creep if slow < creep < fast else 0.5 * (slow + fast)
        tried, refusal = _tried(plan, situation, gear * middle)
        best, slow, fast = (tried, middle, fast) if refusal is None else (best, slow, middle)
    return best._replace(limit=limit)


def refusal_of(stop: Trajectory, situation: Situation) -> Refusal | None:
    """The check of any stop, whatever has caused it. None if it is proved clear."""
    settings, world, seen = situation.settings, situation.world, seen_in(situation.world)
    if not stop.moves:
        return None
    if seen is not None and situation.now > seen.until:
        return Refusal("a sensor has fallen silent")
    exposed = exposure(stop, settings.vehicle, world, _assumed(situation))
    if exposed.mover >= 0:
        return Refusal(f"{world.threats.name_of(exposed.mover)} could reach the robot")
    if (piece := in_the_way(stop, situation)) >= 0:
        return Refusal(f"{world.name_of(piece)} is in the way")
    if exposed.unseen or (seen is not None and seen.hides(stop.states[1, SPEED], settings.safety.hidden_speed)):
        return Refusal("the ground beyond has not been seen", True)
    if exposed.possible < 0:
        return None
    deed = "come out of a shadow" if world.threats.pieces[exposed.possible, KIND] == SHADOW else "start to move"
    return Refusal(f"{world.threats.name_of(exposed.possible)} could {deed}", True)


def in_the_way(stop: Trajectory, situation: Situation) -> int:
    """The INDEX of a piece that the stop is not proved to miss, or -1. It may break a limit, as a real robot may."""
    verdict = certify(stop, situation.settings.vehicle, situation.world, 0.0, within_limits=False)
    return -1 if verdict.certified else verdict.piece


def is_threatened(stop: Trajectory, situation: Situation) -> bool:
    """Whether something that moves could reach the robot during the rest of a stop."""
    settings, rest = situation.settings, remainder(stop, situation.time)
    return rest.moves and exposure(rest, settings.vehicle, situation.world, _assumed(situation)).mover >= 0


def _assumed(situation: Situation) -> Assumptions:
    settings = situation.settings
    return Assumptions(settings.safety.mover_acceleration, float(situation.now), settings.clearance + situation.offset)


def _tried(plan: Trajectory, situation: Situation, speed: float) -> tuple[StopCheck, str | None]:
    """The stop after a period that ends at the pace `speed`, and why it is refused, if it is."""
    settings, _, _, time, excess, _, brakes = situation
    vehicle, period = settings.vehicle, 1.0 / settings.frequency
    stop = stop_along(plan, time, vehicle, period, speed, braking=brakes)
    measured = stop_along(plan, time, vehicle, period, speed, excess, brakes) if excess and stop.moves else stop
    if (refusal := refusal_of(measured, situation)) is None:
        return StopCheck(stop, None), None
    if refusal.may_creep and abs(speed) <= settings.creep_pace:
        return StopCheck(stop, None, waived=refusal.reason), None
    return StopCheck(stop, None), refusal.reason
