"""Why the robot may not drive."""

import math

from cca_planner.control.estimation import StateEstimator

# Odometry that has jumped is trusted again after this long without another jump.
_SETTLING = 0.5
# Odometry stamped this far ahead is on another clock.
_CLOCK_SKEW = 3.0
# The share of the top speed from which a robot moves, and the seconds for which it may disobey.
_MOVING, _DISOBEYING = 0.03, 0.8


class Disobedience:
    """Checks the robot's motion against its commands."""

    def __init__(self) -> None:
        self._backwards = self._astray = self._misturn = 0.0

    def advance(self, estimator: StateEstimator, elapsed: float) -> str | None:
        state, vehicle = estimator.state, estimator.response.vehicle
        if state is None or not estimator.orders:
            return None
        least, told = _MOVING * vehicle.max_speed + 3.0 * estimator.speed_noise, estimator.orders[0].speed
        if abs(state.speed) > least and told:
            self._backwards = max(self._backwards + elapsed * (1.0 if told * state.speed < 0.0 else -0.25), 0.0)
        if abs(estimator.pace) > 3.0 * least:
            turned = vehicle.model.steering_of(state.speed, estimator.yaw_rate)
            self._misturn += min(elapsed / 0.25, 1.0) * (turned - estimator.orders[0].steering - self._misturn)
            self._astray = (self._astray + elapsed) * (abs(self._misturn) > 0.6 * vehicle.model.lock)
        if self._backwards > _DISOBEYING:
            return "the robot moves against its commands: is the drive's or odometry's sign wrong? Send the goal again"
        if self._astray > _DISOBEYING:
            return (
                "the robot does not turn as it is steered: is the steering stuck or its sign wrong? Send the goal again"
            )
        return None


class Faults:
    def __init__(self, raised: dict[str, str] | None = None) -> None:
        #: Those that the Pilot's user has raised, by key.
        self.raised = raised or {}
        #: Why the last cycle gave no plan. The robot goes on with the plan before.
        self.of_planner: str | None = None
        self._jump, self._jumped = "", -math.inf
        self.trust_car()

    def trust_car(self) -> None:
        #: It holds until the next goal, since trying again would only drive farther astray.
        self.of_car: str | None = None
        self._disobedience = Disobedience()

    def check_car(self, estimator: StateEstimator, elapsed: float) -> None:
        self.of_car = self.of_car or self._disobedience.advance(estimator, elapsed)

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
