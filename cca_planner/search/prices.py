"""What a route costs, in metres of driving straight ahead in the open. Every price derives from the vehicle."""

import math
from typing import NamedTuple

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.search.curves import seen_from
from cca_planner.search.route import CURVATURE, LENGTH, NO_LENGTH, SPIN
from cca_planner.vehicle.kinematics import curvature_of, fastest_in_bend, steering_for
from cca_planner.vehicle.model import Pose, State, Vehicle

# The shares of full lock that a route likes to use, and may use.
EASY_LOCK, FULL_LOCK = 0.9, 0.9999
# What breaking the laws of motion costs, in robot lengths: a route does it only if no other is found.
LAST_RESORT = 200.0

_BRAKING_SHARE = 0.9
_DEAREST_REVERSE = 5.0
# Of the time that a turn on the spot takes: it is preferred to a loop that is about as quick.
_SPIN_SHARE = 0.6

#: How the robot comes to a knot: gear (0 at rest), curvature, and what is left of the start's braking distance.
Approach = tuple[float, float, float]


class Prices(NamedTuple):
    length: float  # of the robot
    max_curvature: float
    reverse: float  # per metre; infinite if forbidden
    bend: float  # extra per metre at full lock
    cusp: float
    steering: float  # per change from straight to full lock
    swerve: float  # at a braking distance d, the curvature that the tyres allow is swerve / d
    lag: float  # at a braking distance d, the robot goes √(lag·d) while it steers from straight to full lock
    spin: float  # per radian on the spot; infinite if the vehicle cannot do that
    wind_up: float  # per turn on the spot


class Target(NamedTuple):
    """Where a route ends: at the pose, or for a price within the slack around it."""

    x: float
    y: float
    yaw: float
    position_slack: float = 0.0
    yaw_slack: float = 0.0
    rear_axle_x: float = 0.0  # the slack applies to the base frame
    gear: float = 0.0  # in which the robot drives on; 0 if it stops


# How kernels take them: their signatures cannot name classes.
PRICES, TARGET = f"UniTuple(f8, {len(Prices._fields)})", f"UniTuple(f8, {len(Target._fields)})"
Numbers = tuple[float, ...]


def prices_for(vehicle: Vehicle, distance: float) -> Prices:
    """The prices for a trip of about `distance`."""
    ramp = 0.5 / vehicle.max_acceleration + 0.5 / vehicle.max_deceleration  # time lost by a stop, per unit of speed
    cruising = min(vehicle.max_speed, math.sqrt(0.5 * (distance + 2.0 * vehicle.length) / ramp))
    model, sharpest = vehicle.model, vehicle.max_curvature
    steered = fastest_in_bend(sharpest, model.lock, model.wheelbase)
    at_lock = min(cruising, math.sqrt(vehicle.max_lateral_acceleration / sharpest), steered)
    shunting = min(at_lock, math.sqrt(vehicle.length / ramp))
    to_lock = abs(steering_for(at_lock, sharpest, model.wheelbase)) / model.rate
    steering = min(0.4 * shunting * to_lock + 0.1 * vehicle.length, vehicle.length)
    reverse = math.inf
    if vehicle.max_reverse_speed > 0.0:
        reverse = min(max(cruising / vehicle.max_reverse_speed, 1.0) + 0.3, _DEAREST_REVERSE)
    return Prices(
        length=vehicle.length,
        max_curvature=vehicle.max_curvature,
        reverse=reverse,
        bend=min(0.3 + 2.0 * (cruising / at_lock - 1.0), 4.0),
        cusp=shunting * shunting * ramp + steering + 0.5 * vehicle.length,
        steering=steering,
        swerve=vehicle.max_lateral_acceleration / (2.0 * _BRAKING_SHARE * vehicle.max_deceleration),
        lag=2.0 * _BRAKING_SHARE * vehicle.max_deceleration * to_lock * to_lock,
        spin=math.inf if model.is_steered else _SPIN_SHARE * cruising / model.lock,
        wind_up=0.5 * cruising * min(model.lock / model.rate, math.sqrt(1.0 / model.rate)),
    )


def approach_of(vehicle: Vehicle, start: State) -> Approach:
    """A robot that can stop within a hair's breadth counts as standing, and so does one in a forbidden gear."""
    braking = start.speed**2 / (2.0 * _BRAKING_SHARE * vehicle.max_deceleration)
    model, sharpest = vehicle.model, vehicle.max_curvature
    curvature = curvature_of(start.speed, max(-model.lock, min(start.steering, model.lock)), model.wheelbase)
    curvature = max(-sharpest, min(curvature, sharpest))
    if braking < 1e-3 * vehicle.length or vehicle.top_speed(start.speed) == 0.0:
        return 0.0, curvature, 0.0
    return math.copysign(1.0, start.speed), curvature, braking


@inner
def join_cost(prices: Prices, approach: Approach, gear: float, curvature: float) -> float:
    """The cost of going on from a knot in `gear` at `curvature`; gear 0 is the route's end."""
    last_gear, last_curvature, braking = approach
    if abs(last_curvature) == SPIN or abs(curvature) == SPIN:
        if curvature == last_curvature:
            return 0.0
        # Each end of a turn on the spot pays half of it, whichever end the search comes from.
        ends = (abs(last_curvature) == SPIN) + 1.0 * (abs(curvature) == SPIN)
        stops = 0.5 * prices.cusp * (gear != 0.0 and last_gear != 0.0)
        return 0.5 * ends * prices.wind_up + stops + (LAST_RESORT * prices.length if braking > NO_LENGTH else 0.0)
    change = abs(curvature - last_curvature) / prices.max_curvature
    if gear == 0.0:
        # A goal may come up a little sooner than planned: the braking distance has a reserve.
        overshoot = braking > 0.05 * prices.length
        return 0.5 * prices.steering * change + (LAST_RESORT * prices.length + braking if overshoot else 0.0)
    if last_gear == 0.0:
        return 0.25 * prices.steering * change
    if gear != last_gear:
        overshoot = braking > NO_LENGTH
        return prices.cusp + 0.25 * prices.steering * change + (LAST_RESORT * prices.length if overshoot else 0.0)
    cost = prices.steering * change + (0.05 * prices.length if change > 1e-9 else 0.0)
    if braking > 0.0:
        # How far the robot strays sideways while it steers, and by how much the bend is too sharp for its speed.
        stray = change**3 * prices.max_curvature * prices.lag * braking / 8.0
        skid = abs(curvature) * braking / prices.swerve - 1.0
        cost += 40.0 * max(stray - 0.02 * prices.length, 0.0) + 10.0 * prices.length * max(skid, 0.0)
    return cost


@inner
def arc_cost(prices: Prices, length: float, curvature: float) -> float:
    if abs(curvature) == SPIN:
        return abs(length) * SPIN * prices.spin
    lock = abs(curvature) / prices.max_curvature
    per_metre = 1.0 + prices.bend * lock * lock if length >= 0.0 else prices.reverse + 0.3 * lock * lock
    return abs(length) * (per_metre + 6.0 * max(lock - EASY_LOCK, 0.0))


@inner
def arcs_cost(prices: Prices, approach: Approach, arcs: Floats, first: int, end: int) -> tuple[float, Approach]:
    """The cost of arcs[first:end] and of the joins before them, and how the robot leaves them."""
    cost = 0.0
    for arc in range(first, end):
        length, curvature = arcs[arc, LENGTH], arcs[arc, CURVATURE]
        if abs(length) > NO_LENGTH:
            gear = 1.0 if length > 0.0 else -1.0
            cost += join_cost(prices, approach, gear, curvature) + arc_cost(prices, length, curvature)
            approach = (gear, curvature, max(approach[2] - abs(length), 0.0) if gear == approach[0] else 0.0)
    return cost, approach


@inner
def miss_cost(prices: Prices, target: Target, pose: Pose) -> float:
    """The cost of ending at `pose`: none at the target, infinite outside its slack."""
    x, y, yaw = seen_from((target.x, target.y, target.yaw), pose)
    away = math.hypot(x + target.rear_axle_x * (1.0 - math.cos(yaw)), y - target.rear_axle_x * math.sin(yaw))
    if away + abs(yaw) * prices.length < 1e-7:
        return 0.0
    if away > target.position_slack + 1e-7 or abs(yaw) > target.yaw_slack + 1e-7:
        return math.inf
    turned = 0.0 if target.yaw_slack >= math.pi else abs(yaw) / (target.yaw_slack + 1e-7)
    return 0.5 * away + prices.length * (0.1 + 0.2 * turned + 0.2 * away / (target.position_slack + 1e-7))
