"""What kernels ask of a model. They cannot take a class, so its `wheelbase` names it: a differential drive has none.

Python may call these too.
"""

import math

import numpy as np

from cca_planner.base.compiled import inner
from cca_planner.vehicle.bicycle import bicycle_radius, bicycle_turning
from cca_planner.vehicle.differential import differential_radius
from cca_planner.vehicle.drive import Number
from cca_planner.vehicle.state import Values

# m/s: more slowly, a differential drive's bend says nothing of where it is going.
_CRAWL = 0.1


@inner
def yaw_rate(speed: float, steering: float, wheelbase: float) -> float:
    return speed * math.tan(steering) / wheelbase if wheelbase else steering


@inner
def steering_for(speed: float, curvature: float, wheelbase: float) -> float:
    return math.atan(curvature * wheelbase) if wheelbase else speed * curvature


@inner
def curvature_of(speed: float, steering: float, wheelbase: float) -> float:
    return math.tan(steering) / wheelbase if wheelbase else steering * speed / max(speed * speed, _CRAWL * _CRAWL)


@inner
def stands(speed: float, steering: float, wheelbase: float) -> bool:
    """Given two inputs, whether they leave a standing vehicle so."""
    return speed == 0.0 and (wheelbase != 0.0 or steering == 0.0)


@inner
def fastest_in_bend(curvature: float, lock: float, wheelbase: float) -> float:
    """As far as the limit on the steering has a say."""
    return math.inf if wheelbase else lock / max(abs(curvature), 1e-9)


@inner
def fastest_between_bends(before: Number, after: Number, length: float, rate: float, wheelbase: float) -> Number:
    """The speed at which the steering can go from one curvature to another within a length."""
    if wheelbase:
        return length * rate / np.maximum(np.abs(np.arctan(after * wheelbase) - np.arctan(before * wheelbase)), 1e-9)
    return np.sqrt(length * rate / np.maximum(np.abs(after - before), 1e-9))


@inner
def turning_bounds(
    speed: float, acceleration: float, steering: float, rate: float, wheelbase: float
) -> tuple[float, float, float, float, float]:
    """On ω and its first four derivatives, given bounds on the sizes of the arguments."""
    if wheelbase:
        return bicycle_turning(speed, acceleration, steering, rate, wheelbase)
    return steering, rate, 0.0, 0.0, 0.0


@inner
def exact_swept_radius(begin: Values, end: Values, duration: float, wheelbase: float, reach: float) -> float:
    """How far a body can leave the hull of two poses, while the speed keeps its sign. The NLP's is this, smoothed."""
    if wheelbase:
        return bicycle_radius(begin, end, duration, wheelbase, reach)
    return differential_radius(begin, end, duration, reach)
