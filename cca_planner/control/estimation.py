"""Where the robot is and will be, from odometry and from the commands that it was sent."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cca_planner.control.calibration import LARGEST_OFFSET, Calibration, Sideslip
from cca_planner.control.drive_fit import DriveFit
from cca_planner.control.noise import Channel, Noise
from cca_planner.control.response import INSTANT, Order, OrderQueue, Response, clip
from cca_planner.control.twist_check import TwistCheck
from cca_planner.control.wheels import Centring, JointCheck
from cca_planner.geometry.obstacle import displacement
from cca_planner.settings.planner import Settings
from cca_planner.vehicle import kinematics
from cca_planner.vehicle.braking import HOLDING_SPEED
from cca_planner.vehicle.model import Pose, State, wrap
from cca_planner.vehicle.trajectory import advance

_ROUNDING = 1e-7
# A stamp may be off by this much without the pose having jumped.
_STAMP_ERROR = 0.1
_STEERING_SHELF_LIFE = 0.2
_IMPOSSIBLE = 4.0  # times the fastest turn


class StateEstimator:
    """Filters odometry as hard as its observed noise asks, which for clean odometry is not at all.

    Steering is the servo's, measured or modelled, with a gain and a bias that explain how the robot really turns.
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
        # The wheels are at servo + trim, and the robot turns as if they were at gain · (servo + trim) + bias.
        self._servo = self._trim = 0.0
        self.twist_check, self.joint_check = TwistCheck(), JointCheck()
        #: While the robot does not answer its commands, nothing is learnt of the drive.
        self.is_stalled = False
        self._x, self._y, self._yaw = Channel(), Channel(), Channel()
        self._speed_noise = Noise()
        self.sideslip = Sideslip()
        self._settings, self.response = settings, _declared_response(settings)
        self._forget()

    def configure(self, settings: Settings) -> None:
        before, self._settings = self._settings, settings
        if _drive_of(before) != _drive_of(settings) or not settings.tracking.calibrate:
            self._forget()
        self.response = replace(self.response, vehicle=settings.vehicle)

    def _forget(self) -> None:
        self.response = _declared_response(self._settings)
        self.calibration, self._drive = Calibration(self.response), DriveFit(self.response)
        self._centring = Centring(self.response.centres)
        self._centring.restart(self._servo)

    @property
    def speed_noise(self) -> float:
        return math.sqrt(self._speed_noise.variance)

    @property
    def position_noise(self) -> float:
        return math.sqrt(0.5 * (self._x.noise.variance + self._y.noise.variance))

    @property
    def yaw_rate(self) -> float:
        return self._yaw_rate

    @property
    def is_standing(self) -> bool:
        """Whether the robot is at rest, with no command to move on its way."""
        pace = self._settings.vehicle.model.pace
        is_told = any(pace(order.speed, order.steering) for order in self.orders)
        return self.state is not None and self.state.speed == 0.0 and not is_told and not self.is_moving

    @property
    def pace(self) -> float:
        """As measured."""
        model, speed = self._settings.vehicle.model, self.state.speed if self.state else 0.0
        return model.pace(speed, model.steering_of(speed, self._yaw_rate))

    @property
    def is_moving(self) -> bool:
        return abs(self.pace) > self._standstill_speed

    def command_for(self, steering: float) -> float:
        """What the robot must be told so that it turns as a bicycle with this `steering` does."""
        return (steering - self.calibration.bias) / self.calibration.gain - self._trim

    @property
    def ordered_steering(self) -> float:
        return self.orders.steering(self._servo)

    def note_command(self, sent: float, speed: float, steering: float, steering_lead: float) -> float:
        """Returns the angle to send, which has `steering_lead` added to make up for steering later than the drive."""
        former = self.orders.speed(self.state.speed if self.state else 0.0)
        self.orders.add(self.response.order(sent, speed, steering, former, self.ordered_steering))
        declared, orders = self.calibration.response, self.calibration.orders
        orders.add(declared.order(sent, speed, steering + steering_lead, former, orders.steering(self._servo)))
        self._drive.note_command(sent, speed * (abs(speed) >= self.response.dead_band))
        return orders[-1].steering

    def release(self) -> None:
        if self.orders.speed(0.0):
            # Cut off in motion: the last commands may never have reached the drive.
            self._drive.undo()
        self.orders.clear()
        self.calibration.orders.clear()
        self._drive.release()

    def observe_steering(self, stamp: float, angle: float) -> None:
        if self._settings.vehicle.model.is_steered:
            self.joint_check.note(stamp, angle)

    def observe(self, stamp: float, pose: Pose, speed: float, yaw_rate: float) -> str | None:
        """Takes odometry of the rear axle. Returns a description if the pose jumped."""
        elapsed, timeout = stamp - self.stamp, self._settings.odom_timeout
        if -timeout < elapsed < -INSTANT:
            return None
        vehicle = self._settings.vehicle
        fastest_turn = kinematics.yaw_rate(vehicle.max_speed, vehicle.model.lock, vehicle.model.wheelbase)
        if abs(yaw_rate) > _IMPOSSIBLE * max(fastest_turn, math.pi):
            # As when a driver differences a heading that has wrapped round.
            yaw_rate = self._yaw_rate
        had_speed, (speed, yaw_rate) = self.twist_check.has_speed, self.twist_check.vet(stamp, pose, speed, yaw_rate)
        if had_speed and not self.twist_check.has_speed:
            self._drive.undo()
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
            if abs(elapsed) >= timeout:
                self._restart()
            else:
                jump = self._filter(self.state, expected, measured, yaw_rate, max(elapsed, 0.0))

        self.orders.drop_past(stamp)
        self._learn_drive(stamp, speed, jump is None)
        speed = self._speed_without_noise(speed, elapsed)
        self._check_wheels(stamp, speed, yaw_rate)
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
        origin, begin, wheelbase = self.state, self.stamp, self._settings.vehicle.model.wheelbase
        x, y, yaw, speed, steering = 0.0, 0.0, origin.yaw, origin.speed, origin.steering
        for ramp in self.response.ramps([*self.orders, *later_orders], speed, self._servo, begin, time):
            duration, rate = ramp.end - begin, self.calibration.gain * ramp.steering_rate
            slip = self.sideslip.angle(speed, kinematics.yaw_rate(speed, steering, wheelbase))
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
        model = self._settings.vehicle.model
        most_turning = kinematics.yaw_rate(abs(speed), model.lock, model.wheelbase)
        if (
            step > tracking.jump_distance + abs(speed) * slack
            or abs(step_yaw) > tracking.jump_angle + most_turning * slack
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
        comparable = self._settings.tracking.calibrate and calibration.orders
        if before is None or not comparable or not -INSTANT <= elapsed < self._settings.odom_timeout:
            calibration.restart(self.stamp, after.speed, self._servo)
        elif elapsed > INSTANT:
            calibration.advance(
                begin, self.stamp, 0.5 * (before.speed + after.speed), after.yaw - before.yaw, self._trim
            )

    def _learn_drive(self, stamp: float, speed: float, is_steady: bool) -> None:
        if self.is_stalled:
            self._drive.undo()
        if self.is_stalled or not is_steady or not self._settings.tracking.calibrate:
            self._drive.restart(stamp, speed)
        else:
            self._drive.advance(stamp, speed, self._speed_noise.variance)
        known = self.response
        self.response = replace(
            self._drive.response, vehicle=known.vehicle, dead_band=known.dead_band, centres=known.centres
        )
        self.calibration.response = self.response

    def _check_wheels(self, stamp: float, speed: float, yaw_rate: float) -> None:
        vehicle, elapsed, centring = self._settings.vehicle, stamp - self.stamp, self._centring
        if not (self.orders and vehicle.model.is_steered and 0.0 <= elapsed < self._settings.odom_timeout):
            centring.restart(self._servo)
            return
        if self.orders[0].start < stamp:
            centring.advance(vehicle, elapsed, self.orders[0], speed, yaw_rate)
        if centring.centres != self.response.centres and self._settings.tracking.calibrate:
            self.response, self._servo = replace(self.response, centres=centring.centres), centring.angle
            self.calibration.forget(self._servo)
        if (reading := self.joint_check.reading) is not None and abs(stamp - reading[0]) < _STEERING_SHELF_LIFE:
            was_believed = self.joint_check.believes(True)
            self.joint_check.advance(vehicle, elapsed, centring.angle, speed, yaw_rate)
            if was_believed and not self.joint_check.believes(True):
                self._servo, self._trim = centring.angle, 0.0
                self.calibration.forget(self._servo)

    def _speed_without_noise(self, speed: float, elapsed: float) -> float:
        if (self.orders and self.orders[0].speed != 0.0) or abs(speed) > self._standstill_speed:
            return speed
        lag = self.response.speed_lag
        # A lagging drive rolls on, more slowly than can be measured.
        rolling = self.state.speed * math.exp(-max(elapsed, 0.0) / lag) if self.state and lag and speed else 0.0
        return clip(rolling, self._standstill_speed) * (abs(rolling) > 0.5 * HOLDING_SPEED)

    @property
    def _standstill_speed(self) -> float:
        return self._settings.tracking.standstill_speed + 3.0 * math.sqrt(self._speed_noise.variance)

    def _read_servo(self, stamp: float, speed: float, yaw_rate: float) -> None:
        model, reading = self._settings.vehicle.model, self.joint_check.reading
        if reading and abs(stamp - reading[0]) < _STEERING_SHELF_LIFE and self.joint_check.believes(bool(self.orders)):
            begin, wheels = reading
            for ramp in self.response.ramps(self.orders, speed, wheels - self._trim, begin, stamp):
                wheels += ramp.steering_rate * (ramp.end - begin)
                begin = ramp.end
            elapsed = stamp - self.stamp
            if speed != 0.0 and self.orders and 0.0 < elapsed < _STEERING_SHELF_LIFE:
                share = elapsed / (elapsed + 2.0 * self._settings.tracking.response_time)
                self._trim = clip(self._trim + share * (wheels - self._trim - self._servo), LARGEST_OFFSET)
            self._servo = wheels - self._trim
        elif not self.orders:
            shown = model.steering_of(speed, yaw_rate)
            shows = abs(model.pace(speed, shown)) > 4.0 * self._settings.tracking.standstill_speed
            self._servo = shown if shows else model.wheel_angle(self._servo)
        if abs(model.pace(0.0, self._servo)) < _ROUNDING:
            self._servo = model.wheel_angle(self._servo)
        self._servo = clip(self._servo, model.lock)


def _declared_response(settings: Settings) -> Response:
    tracking, vehicle = settings.tracking, settings.vehicle
    drive = tracking.steering_lag, tracking.speed_lag, tracking.speed_gain, vehicle.min_speed
    return Response(vehicle, 1.0 / settings.frequency, settings.command_delay, *drive, centres=tracking.wheels_centre)


def _drive_of(settings: Settings) -> Response:
    """What was learnt is of no use once this changes. A new top speed is the same drive."""
    return _declared_response(
        replace(settings, vehicle=replace(settings.vehicle, max_speed=60.0, max_reverse_speed=0.0))
    )
