"""The proved radius r by which the robot can leave the convex hull of its poses at the two ends of an interval.

docs/maths.md has the proofs.
"""

import casadi

from cca_planner.base.arrays import Expression
from cca_planner.vehicle.model import SPEED, STEERING, YAW

# In m/s: rounds |speed| where the gear is free.
_SPEED_SMOOTHING = 0.01


def swept_radius(
    begin: Expression,
    end: Expression,
    duration: Expression,
    wheelbase: Expression,
    reach: Expression,
    *,
    gear: Expression,
    smoothing: Expression,
) -> Expression:
    """r = κ·Δs²/8 + ρ·(Δψ² + Δs·Λ)/8, smoothed from above, for constant inputs from the state `begin` to `end`.

    `reach` is ρ, the body's farthest distance from the rear axle. The speed must keep the sign `gear` (±1) throughout;
    with `gear=None` it may change sign, and r grows by how far it then overshoots. `smoothing` > 0 is a curvature:
    |κ| becomes √(κ² + smoothing²).
    """
    first, last = casadi.tan(begin[STEERING]) / wheelbase, casadi.tan(end[STEERING]) / wheelbase
    # κ = max(|κ₀|, |κ₁|) = (|κ₀ + κ₁| + |κ₁ − κ₀|)/2
    largest = _larger(first, last, smoothing)
    # Λ = |Δδ|·(1 + L²κ²)/L, the duration times the fastest change of curvature
    change = _magnitude((end[STEERING] - begin[STEERING]) / wheelbase, smoothing) * (1 + (wheelbase * largest) ** 2)
    mean_speed, turn_squared = (begin[SPEED] + end[SPEED]) / 2, (end[YAW] - begin[YAW]) ** 2

    if gear is None:
        overshoot = _overshoot(begin[SPEED], end[SPEED], duration)
        distance = _magnitude(mean_speed, _SPEED_SMOOTHING) * duration + overshoot
        turn_squared += largest**2 * overshoot * (2 * distance + 3 * overshoot)
        beyond = overshoot * (1 + reach * largest)
    else:
        distance, beyond = gear * mean_speed * duration, 0.0
    return (largest * distance**2 + reach * (turn_squared + distance * change)) / 8 + beyond


def differential_swept_radius(
    begin: Expression,
    end: Expression,
    duration: Expression,
    lever: Expression,
    reach: Expression,
    *,
    gear: Expression,
    smoothing: Expression,
) -> Expression:
    """r = T/8·(|Δv − 2c·v̄| + ρ·|Δω − 2c·ω̄| + (1 + |c|)·T·ω̂·(v̂ + ρ·ω̂)), smoothed from above. It holds in any gear.

    The fifth state is ω. `smoothing` > 0 is a curvature, which counts at the speed of one `lever` a second.
    """
    (speed, end_speed), (rate, end_rate) = ((begin[column], end[column]) for column in (SPEED, STEERING))
    in_rate, in_speed = smoothing * lever, smoothing * lever**2
    # Any c from −1 to 1 will do, so it may be as smooth as the solver likes.
    first, last = (
        casadi.sqrt(v**2 + (reach * w) ** 2 + (0.1 * lever) ** 2) for v, w in ((speed, rate), (end_speed, end_rate))
    )
    skew = (last - first) / (last + first)
    uneven = _magnitude(end_speed - speed - skew * (speed + end_speed), in_speed)
    uneven += reach * _magnitude(end_rate - rate - skew * (rate + end_rate), in_rate)
    turning = _larger(rate, end_rate, in_rate)
    fastest = _larger(speed, end_speed, 0.1 * lever)
    return duration / 8 * (uneven + (1 + _magnitude(skew, 0.1)) * duration * turning * (fastest + reach * turning))


def _larger(first: Expression, last: Expression, smoothing: Expression) -> Expression:
    return _magnitude((first + last) / 2, smoothing) + _magnitude(last - first, smoothing) / 2


def _magnitude(value: Expression, smoothing: Expression) -> Expression:
    return casadi.sqrt(value**2 + smoothing**2)


def _overshoot(first: Expression, last: Expression, duration: Expression) -> Expression:
    """o ≤ T·(|v₀| + |v₁| − |v₀ + v₁|)/8: the shorter leg of an interval with a change of gear, and 0 without one."""
    total = first + last
    magnitude_from_below = total**2 / _magnitude(total, _SPEED_SMOOTHING)
    excess = _magnitude(first, _SPEED_SMOOTHING) + _magnitude(last, _SPEED_SMOOTHING) - magnitude_from_below
    return duration * excess / 8
