"""Why the car may not drive."""

import math

from cca_planner.control.estimation import StateEstimator

# Odometry that has jumped is trusted again after this long without another jump.
_SETTLING = 0.5
# Odometry stamped this far ahead is on another clock.
_CLOCK_SKEW = 3.0


class Faults:
    def __init__(self, raised: dict[str, str] | None = None) -> None:
        #: Those that the Pilot's user has raised, by key.
        self.raised = raised or {}
        #: Why the last cycle gave no plan. The car goes on with the plan before.
        self.of_planner: str | None = None
        self._jump, self._jumped = "", -math.inf

    def note_jump(self, stamp: float, description: str) -> None:
        self._jump, self._jumped = description, stamp

    def of_odometry(self, estimator: StateEstimator, now: float, timeout: float) -> str | None:
        if estimator.state is None:
            return None
        if now - estimator.stamp > timeout:
            if estimator.is_frozen:
                return f"odometry has shown a speed but the same pose for more than {timeout:g} s (odom_timeout)"
            return f"no odometry for more than {timeout:g} s (odom_timeout)"
        if estimator.stamp - now > max(timeout, _CLOCK_SKEW) and now > -math.inf:
            return "odometry is stamped in the future: is it on another clock?"
        return self._jump if 0.0 <= estimator.stamp - self._jumped < _SETTLING else None
