"""Lets a command pass only if the car can stop after it, within what it has seen and before anything can get there."""

from typing import NamedTuple

import numpy as np

from cca_planner.base.compiled import is_interpreted
from cca_planner.geometry.field import KIND, ObstacleField
from cca_planner.geometry.obstacle import SHADOW
from cca_planner.perception.world import seen_in
from cca_planner.safety.certificate import certify
from cca_planner.safety.reach import Assumptions, Exposure, exposure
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
    #: By how much the measured car is then faster than its plan, and how far its body is from the plan's.
    excess: float = 0.0
    offset: float = 0.0
    #: As measured; None if it is as the vehicle's settings say.
    braking: Braking | None = None


class Ruling(NamedTuple):
    #: The next period's motion and then braking, from the situation's `time`.
    stop: Trajectory
    #: What keeps the car slower than its plan, if anything does. It must then follow `stop`.
    limit: str | None
    #: False if the world has broken its bounds, so that no stop is proved clear.
    certified: bool = True


def needs_guard(world: ObstacleField) -> bool:
    return seen_in(world) is not None or len(world.threats.pieces) > 0


def rule(plan: Trajectory, situation: Situation, last: Trajectory | None) -> Ruling:
    """The fastest way along the plan's path whose stop is certified; if there is none, the rest of the `last` stop."""
    settings, world, _, time, _, _, brakes = situation
    vehicle, period = settings.vehicle, 1.0 / settings.frequency
    speed, wanted = (vehicle.model.pace(*plan.state_at(each)[SPEED:]) for each in (time, time + period))
    if is_interpreted():
        return Ruling(
            stop_along(plan, time, vehicle, period, braking=brakes), "the check of the stop is still being compiled"
        )
    stop, limit = _tried(plan, situation, wanted)
    if limit is None:
        return Ruling(stop, None)

    gear, best = np.sign(speed or wanted), None
    slow, fast = (brakes or Braking(vehicle.max_deceleration)).slowed(abs(speed), period), max(gear * wanted, 0.0)
    braking, refusal = _tried(plan, situation, gear * slow)
    if refusal is None:
        best = braking
        for _ in range(_HALVINGS):
            # The speed that needs no certificate against doubts is tried exactly, so that the car keeps it steadily.
            middle = creep if slow < (creep := settings.safety.unseen_speed) < fast else 0.5 * (slow + fast)
            stop, refusal = _tried(plan, situation, gear * middle)
            best, slow, fast = (stop, middle, fast) if refusal is None else (best, slow, middle)
    elif last is not None and certify(rest := remainder(last, time), vehicle, world, 0.0).certified:
        # It was certified a period ago, and still is unless the world has broken its bounds.
        best = rest
    return Ruling(best or braking, limit, best is not None)


def is_threatened(stop: Trajectory, situation: Situation) -> bool:
    """Whether something that moves could reach the car during the rest of a stop."""
    settings, rest = situation.settings, remainder(stop, situation.time)
    assumed = Assumptions(settings.safety.mover_acceleration, float(situation.now), settings.clearance)
    return rest.moves and exposure(rest, settings.vehicle, situation.world, assumed).mover >= 0


def _tried(plan: Trajectory, situation: Situation, speed: float) -> tuple[Trajectory, str | None]:
    """The stop after a period that ends at the pace `speed`, and why it is not certified, if it is not."""
    settings, world, now, time, excess, offset, brakes = situation
    vehicle, period = settings.vehicle, 1.0 / settings.frequency
    stop = stop_along(plan, time, vehicle, period, speed, braking=brakes)
    if not stop.moves:
        return stop, None
    measured = stop_along(plan, time, vehicle, period, speed, excess, brakes) if excess else stop
    assumed = Assumptions(settings.safety.mover_acceleration, float(now), settings.clearance + offset)
    exposed = exposure(measured, vehicle, world, assumed)
    if (seen := seen_in(world)) is not None and seen.hides(stop.states[1, SPEED], settings.safety.hidden_speed):
        exposed = exposed._replace(unseen=True)
    if exposed == Exposure() or (exposed.mover < 0 and abs(speed) <= settings.safety.unseen_speed):
        return stop, None
    return stop, _described(exposed, world.threats)


def _described(exposed: Exposure, threats: ObstacleField) -> str:
    if exposed.mover >= 0:
        return f"{threats.name_of(exposed.mover)} could reach the car"
    if exposed.unseen:
        return "the ground beyond has not been seen"
    if threats.pieces[exposed.doubtful, KIND] == SHADOW:
        return "someone could come out of a shadow"
    return f"{threats.name_of(exposed.doubtful)} could start to move"
