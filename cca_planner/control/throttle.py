"""The speed to command, so that a drive that is late, lags or has a dead band keeps to the plan and stops in time."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.control.response import INSTANT, Response, clip
from cca_planner.vehicle.braking import Braking
from cca_planner.vehicle.model import SPEED
from cca_planner.vehicle.trajectory import Trajectory

# A command that moves nothing, but still says which way to steer.
_IDLING = 1e-3
# Seconds: in which the room before the plan's stop may be used up, and in which a lagging drive is to make up speed.
_CLOSING, _CATCHING_UP = 0.15, 0.3
_MOST_SPEED_FEEDBACK = 1.5


class Standing(NamedTuple):
    """The robot against its plan at the time when the next command acts, in the plan's gear."""

    speed: float
    planned_speed: float
    ahead: float


def feedforward(response: Response, chain: Trajectory, due: float) -> float:
    """The command under which the drive has the plan's speed at `due`. It is never in the other gear."""
    speed = chain.state_at(due).speed
    if abs(speed) <= INSTANT:
        return 0.0
    return speed if response.is_ideal else _command(response, speed, _aim(response, chain, due, speed), speed)


def corrected(
    response: Response,
    braking: Braking,
    chain: Trajectory,
    time: float,
    car: Standing,
    response_time: float,
    former: float,
) -> float:
    """With feedback. The command acts from `time`, and `former` was the one before."""
    period, lag = response.period, response.speed_lag
    speed = chain.state_at(time + period).speed
    gear, planned = math.copysign(1.0, speed), abs(speed)
    aim = _aim(response, chain, time + period, speed)
    feedback = (
        min((lag - response.lag_doubt) / _CATCHING_UP, _MOST_SPEED_FEEDBACK) * (car.planned_speed - car.speed)
        - car.ahead / response_time
    )
    wanted, before = (
        aim + clip(feedback, 0.5 * planned + lag * braking.deceleration),
        gear * response.steady_speed(former),
    )
    if not response.dead_band:
        slowest, fastest = (
            before + rate * (period + lag) for rate in (-braking.deceleration, response.acceleration(gear))
        )
        wanted = max(min(aim, slowest), min(wanted, max(aim, fastest)))
    if planned < car.planned_speed:
        # A plan that starts afresh from a robot that is late to brake must not take back what was asked for.
        wanted = min(wanted, before + planned - min(car.planned_speed, car.speed))

    # Whatever the plan says, the robot must be able to stand where the plan does.
    room = _distance_to_rest(chain, time) - car.ahead - braking.distance(max(car.speed, 0.0))
    holding = max(car.speed - lag * braking.deceleration, 0.0)
    # Beyond a period's travel it is an emergency, and the drive may brake as hard as it can.
    gentlest = -2.0 * braking.deceleration * period if room > -period * car.speed else -math.inf
    wanted = min(wanted, holding + max(room / _CLOSING, gentlest))
    if wanted <= 0.0:
        return gear * min(planned, _IDLING)
    command = _command(response, speed, wanted, former)
    if abs(command) >= response.dead_band:
        return command
    # Slower motion is made of pulses, one whenever the robot would come to rest short of where the plan would.
    lead = (
        car.ahead + braking.distance(max(car.speed, 0.0)) - braking.distance(planned) + (car.speed - planned) * period
    )
    pulse = 0.25 * response.dead_band * period
    return gear * response.dead_band if lead < -pulse < pulse < room + pulse else command


def _aim(response: Response, chain: Trajectory, due: float, speed: float) -> float:
    """A drive that trails its aim by lag × acceleration is aimed that far ahead."""
    if not response.speed_lag:
        return abs(speed)
    before, after = (chain.state_at(due + share * response.period).speed for share in (-0.5, 0.5))
    gain = math.copysign(1.0, speed) * (after - before) / response.period
    # Too much lead would make the robot too fast, and hide the lag behind its limit of acceleration.
    return abs(speed) + (response.speed_lag - response.lag_doubt * (gain > 0.0)) * gain


def _command(response: Response, speed: float, aim: float, former: float) -> float:
    gear = math.copysign(1.0, speed)
    command = (aim - gear * response.speed_lag * response.slope * (aim > 0.0)) / response.speed_gain
    top = max(response.vehicle.top_speed(gear), min(abs(speed), abs(former)))
    return gear * min(max(command, min(abs(speed), _IDLING)), top)


def _distance_to_rest(chain: Trajectory, time: float) -> float:
    later = slice(chain.interval_at(time + INSTANT) + 1, None)
    times, speeds = (
        np.append(time, chain.times[later]),
        np.abs(np.append(chain.state_at(time).speed, chain.states[later, SPEED])),
    )
    stops = np.flatnonzero((speeds[1:] == 0.0) & (speeds[:-1] > INSTANT))
    end = stops[0] + 2 if len(stops) else len(speeds)
    return float(0.5 * (speeds[1:end] + speeds[: end - 1]) @ np.diff(times[:end]))
