"""Where the car is and will be, from odometry and from the commands that it was sent."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cca_planner.control.calibration import LARGEST_OFFSET, Calibration, Sideslip
from cca_planner.control.response import INSTANT, Order, OrderQueue, Response, clip
from cca_planner.geometry.obstacle import displacement
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose, State, wrap
from cca_planner.vehicle.trajectory import advance

_FIRST_SAMPLES, _NOISE_SAMPLES = 5, 40
# A step of this many standard deviations is real. Noise that sets in later is first taken to be this faint.
_OUTLIER, _FAINT_NOISE = 4.0, 0.002
_ROUNDING = 1e-7
# After this long without a surprise, a car counts as being the model.
_PROBATION = 10.0
# A stamp may be off by this much without the pose having jumped.
_STAMP_ERROR = 0.1
_STEERING_SHELF_LIFE = 0.2


class Noise:
    """The variance of a signal's white noise, from its steps. A smooth error of the model cancels in their changes."""

    def __init__(self) -> None:
        self.variance = 0.0
        self._step: float | None = None
        self._samples = 0

    def add(self, unexplained_step: float) -> None:
        if self._step is not None:
            self._samples = min(self._samples + 1, _NOISE_SAMPLES)
            sample = (unexplained_step - self._step) ** 2 / 6.0
            if self._samples > _FIRST_SAMPLES:
                sample = min(sample, _OUTLIER**2 * self.variance + _FAINT_NOISE**2)
            self.variance += (sample - self.variance) / self._samples
        self._step = unexplained_step


class Channel:
    """A Kalman filter of one coordinate. It keeps the estimate as a correction to the latest measurement."""

    def __init__(self) -> None:
        self.noise = Noise()
        self.correction = 0.0
        self._variance = math.inf

    def update(self, unexplained_step: float, drift_variance: float) -> None:
        self.noise.add(unexplained_step)
        prior = min(self._variance, self.noise.variance) + drift_variance
        is_real = (self.correction - unexplained_step) ** 2 > _OUTLIER**2 * (prior + self.noise.variance)
        gain = 1.0 if is_real else prior / (prior + self.noise.variance)
        self.correction = (1.0 - gain) * (self.correction - unexplained_step)
        self._variance = gain * self.noise.variance if self.noise.variance else math.inf

    def restart(self) -> None:
        self.correction, self._variance = 0.0, math.inf


class StateEstimator:
    """Filters odometry as hard as its observed noise asks, which for clean odometry is not at all.

    Steering is the servo's, measured or modelled, with a gain and a bias that explain how the car really turns.
    """

    def __init__(self, settings: Settings) -> None:
        self.stamp = -math.inf
        self.state: State | None = None
        #: Whether the latest odometry was passed over, for showing a speed but the very pose of the one before.
        self.is_frozen = False
        self.orders = OrderQueue()
        self._pose: Pose | None = None
        self._measured = State(0.0, 0.0, 0.0)
        self._yaw_rate = 0.0
        # The wheels are at servo + trim, and the car turns as if they were at gain · (servo + trim) + bias.
        self._servo = self._trim = 0.0
        self._servo_reading: tuple[float, float] | None = None
        self._surprised = -math.inf
        self._x, self._y, self._yaw = Channel(), Channel(), Channel()
        self._speed_noise = Noise()
        self.sideslip = Sideslip()
        self._settings, self.response = settings, _declared_response(settings)
        self.calibration = Calibration(self.response)

    def configure(self, settings: Settings) -> None:
        if _declared_response(settings) != self.calibration.response or not settings.tracking.calibrate:
            self.response = _declared_response(settings)
            self.calibration = Calibration(self.response)
        self._settings = settings

    @property
    def is_exact(self) -> bool:
        """Whether the car has been doing just what the model says, as a simulated one may."""
        return self.stamp - self._surprised > _PROBATION and self.response.steering_lag == 0.0

    @property
    def is_standing(self) -> bool:
        """Whether the car is at rest, with no command to move on its way."""
        return self.state is not None and self.state.speed == 0.0 and not any(order.speed for order in self.orders)

    def command_for(self, steering: float) -> float:
        """What the car must be told so that it turns as a bicycle with this `steering` does."""
        return (steering - self.calibration.bias) / self.calibration.gain - self._trim

    @property
    def ordered_steering(self) -> float:
        return self.orders.steering(self._servo)

    def note_command(self, sent: float, speed: float, steering: float, steering_lead: float) -> float:
        """Returns the angle to send, which has `steering_lead` added to make up for steering later than the drive."""
        self.orders.add(self.response.order(sent, speed, steering, self.ordered_steering))
        declared, orders = self.calibration.response, self.calibration.orders
        orders.add(declared.order(sent, speed, steering + steering_lead, orders.steering(self._servo)))
        return orders[-1].steering

    def release(self) -> None:
        self.orders.clear()
        self.calibration.orders.clear()

    def observe_steering(self, stamp: float, angle: float) -> None:
        self._servo_reading = stamp, angle

    def observe(self, stamp: float, pose: Pose, speed: float, yaw_rate: float) -> str | None:
        """Takes odometry of the rear axle. Returns a description if the pose jumped."""
        elapsed, timeout = stamp - self.stamp, self._settings.odom_timeout
        if -timeout < elapsed < -INSTANT:
            return None
        # A driver that has lost its sensor may go on sending the last reading under new stamps.
        self.is_frozen = pose == self._pose and elapsed > INSTANT and abs(speed) > self._standstill_speed
        self._pose = pose
        if self.is_frozen:
            return None
        measured, jump = State(*pose, speed), None
        if self.state is None:
            self._restart()
        else:
            measured = measured._replace(yaw=self.state.yaw + wrap(measured.yaw - self.state.yaw))
            expected = self.predict(stamp)
            self._servo = self.command_for(expected.steering)
            if not _agree(expected, measured):
                self._surprised = stamp
            if abs(elapsed) >= timeout or (self.is_exact and self._surprised < stamp):
                self._restart()
            else:
                jump = self._filter(self.state, expected, measured, yaw_rate, max(elapsed, 0.0))

        self.orders.drop_past(stamp)
        speed = self._speed_without_noise(speed)
        self._read_servo(stamp, speed, yaw_rate)
        before, begin = self.state, self.stamp
        self.stamp, self._measured, self._yaw_rate = stamp, measured, yaw_rate
        self.state = State(
            measured.x + self._x.correction,
            measured.y + self._y.correction,
            measured.yaw + self._yaw.correction,
            speed,
            self.calibration.gain * (self._servo + self._trim) + self.calibration.bias,
        )
        self._calibrate(None if jump else before, self.state, begin)
        return jump

    def predict(self, time: float, later_orders: Sequence[Order] = ()) -> State:
        """The state at `time`, under the commands sent so far and then `later_orders`. Needs one observation."""
        assert self.state is not None
        origin, begin, wheelbase = self.state, self.stamp, self._settings.vehicle.wheelbase
        x, y, yaw, speed, steering = 0.0, 0.0, origin.yaw, origin.speed, origin.steering
        for ramp in self.response.ramps([*self.orders, *later_orders], speed, self._servo, begin, time):
            duration, rate = ramp.end - begin, self.calibration.gain * ramp.steering_rate
            slip = self.sideslip.angle(speed, speed * math.tan(steering) / wheelbase)
            x, y, yaw, _, steering = advance(
                (x, y, yaw + slip, speed, steering), ramp.acceleration, rate, duration, wheelbase
            )
            yaw -= slip
            begin, speed = ramp.end, ramp.speed
        return State(origin.x + x, origin.y + y, yaw, speed, steering)

    def _restart(self) -> None:
        for channel in (self._x, self._y, self._yaw):
            channel.restart()

    def _filter(self, before: State, expected: State, measured: State, yaw_rate: float, elapsed: float) -> str | None:
        last, tracking = self._measured, self._settings.tracking
        speed, turning = 0.5 * (last.speed + measured.speed), 0.5 * (self._yaw_rate + yaw_rate)
        distance, turn = speed * elapsed, turning * elapsed
        course = before.yaw + self.sideslip.angle(speed, turning)
        east, north = displacement(speed * math.cos(course), speed * math.sin(course), turning, elapsed)
        step_x, step_y, step_yaw = (
            measured.x - last.x - east,
            measured.y - last.y - north,
            measured.yaw - last.yaw - turn,
        )

        step, slack = math.hypot(step_x, step_y), _STAMP_ERROR + 0.5 * elapsed
        if step > tracking.jump_distance + abs(speed) * slack or abs(step_yaw) > (
            tracking.jump_angle + abs(speed) * self._settings.vehicle.max_curvature * slack
        ):
            self._restart()
            return f"odometry jumped by {step:.2f} m and {abs(step_yaw):.2f} rad"

        drift = (0.02 * distance) ** 2 + 1e-5 * elapsed + 1e-18
        self._x.update(step_x, drift)
        self._y.update(step_y, drift)
        self._yaw.update(step_yaw, (0.05 * turn) ** 2 + 1e-5 * elapsed + 1e-18)
        self._speed_noise.add(measured.speed - last.speed - (expected.speed - before.speed))
        if distance > 0.0 and tracking.calibrate:
            leftward = (east * step_y - north * step_x) / distance
            self.sideslip.add(distance, speed * turning, -math.copysign(1.0, turning) * leftward)
        return None

    def _calibrate(self, before: State | None, after: State, begin: float) -> None:
        calibration, elapsed = self.calibration, self.stamp - begin
        comparable = self._settings.tracking.calibrate and calibration.orders and not self.is_exact
        if before is None or not comparable or not -INSTANT <= elapsed < self._settings.odom_timeout:
            calibration.restart(self.stamp, after.speed, self._servo)
        elif elapsed > INSTANT:
            calibration.advance(
                begin, self.stamp, 0.5 * (before.speed + after.speed), after.yaw - before.yaw, self._trim
            )
            self.response = replace(calibration.response, delay=calibration.response.delay + calibration.drive_lateness)

    def _speed_without_noise(self, speed: float) -> float:
        if self.orders and self.orders[0].speed != 0.0:
            return speed
        return 0.0 if abs(speed) <= self._standstill_speed else speed

    @property
    def _standstill_speed(self) -> float:
        return self._settings.tracking.standstill_speed + 3.0 * math.sqrt(self._speed_noise.variance)

    def _read_servo(self, stamp: float, speed: float, yaw_rate: float) -> None:
        vehicle, reading = self._settings.vehicle, self._servo_reading
        if reading is not None and abs(stamp - reading[0]) < _STEERING_SHELF_LIFE:
            begin, wheels = reading
            for ramp in self.response.ramps(self.orders, speed, wheels - self._trim, begin, stamp):
                wheels += ramp.steering_rate * (ramp.end - begin)
                begin = ramp.end
            elapsed = stamp - self.stamp
            if speed != 0.0 and self.orders and 0.0 < elapsed < _STEERING_SHELF_LIFE:
                share = elapsed / (elapsed + 2.0 * self._settings.tracking.response_time)
                self._trim = clip(self._trim + share * (wheels - self._trim - self._servo), LARGEST_OFFSET)
            self._servo = wheels - self._trim
        elif not self.orders and abs(speed) > 4.0 * self._settings.tracking.standstill_speed:
            self._servo = math.atan(yaw_rate * vehicle.wheelbase / speed)
        self._servo = clip(self._servo, vehicle.max_steering_angle)


def _declared_response(settings: Settings) -> Response:
    return Response(settings.vehicle, 1.0 / settings.frequency, settings.command_delay, settings.tracking.steering_lag)


def _agree(expected: State, measured: State) -> bool:
    rounding = _ROUNDING + 8.0 * math.ulp(max(abs(measured.x), abs(measured.y)))
    return (
        math.hypot(expected.x - measured.x, expected.y - measured.y) <= rounding
        and abs(expected.yaw - measured.yaw) <= _ROUNDING
        and abs(expected.speed - measured.speed) <= _ROUNDING
    )
