"""Learns, while it drives, how a robot's steering differs from the model."""

import numpy as np

from cca_planner.control.response import OrderQueue, Response, clip

#: No offset of the steering, and no slip angle, is taken to be larger.
LARGEST_OFFSET = 0.15
_LARGEST_GAIN_ERROR, _LARGEST_GRADIENT = 0.3, 0.02
# Less lateness is jitter, and more is a robot that is held back.
_LEAST_LATENESS, _MOST_LATENESS = 0.01, 0.3
# In (m/s²)²·m: the evidence for no slip to start with, and the most that is remembered.
_LEAST_CORNERING, _MOST_CORNERING = 20.0, 1000.0
# The variances of the steering's bias, gain and lateness: at first, and what each wheelbase driven adds.
_DOUBT, _DRIFT = np.diag([0.02, 0.1, 0.1]) ** 2, np.diag([0.001, 0.03, 0.003]) ** 2
_STEERING_NOISE = 3e-5  # rad²·s
# Shares of the top speed below which the robot counts as standing, and turning says little about the steering.
_MOVING, _TELLING_SPEED = 0.02, 0.25


class Sideslip:
    """Least squares for the `gradient`: the angle by which the rear axle slides outwards, per lateral acceleration."""

    def __init__(self) -> None:
        self.gradient = 0.0
        self._fitted, self._evidence = 0.0, _LEAST_CORNERING

    def add(self, distance: float, lateral_acceleration: float, unexplained_slide: float) -> None:
        """Takes a step forward, and how much farther outwards it went than the present gradient says."""
        cornering = lateral_acceleration**2 * distance
        self._evidence = min(self._evidence + cornering, max(_MOST_CORNERING, cornering))
        unexplained = unexplained_slide * abs(lateral_acceleration) + (self.gradient - self._fitted) * cornering
        self._fitted = clip(self._fitted + unexplained / self._evidence, _LARGEST_GRADIENT)
        self.gradient = max(self._fitted, 0.0)

    def angle(self, speed: float, yaw_rate: float) -> float:
        """From the heading to the direction of travel."""
        return clip(-self.gradient * max(speed, 0.0) * yaw_rate, LARGEST_OFFSET)


class Calibration:
    """Runs a `response`, with the drive's delay, on the commands alone, and fits how the robot departs from it:

        steering = gain × model's angle + bias − steering lateness × its rate

    Fitting the three together keeps a late servo from passing for a weak one. A lag counts as a delay.
    """

    def __init__(self, response: Response) -> None:
        self.response = response
        self.orders = OrderQueue()
        self._speed = 0.0
        self.forget(0.0)

    def forget(self, servo: float) -> None:
        """For when the wheels were not where they were believed to be, which has spoilt the fit."""
        self.bias, self.gain, self._steering_lateness = 0.0, 1.0, 0.0
        self._covariance, self._servo = _DOUBT, servo

    @property
    def steering_lateness(self) -> float:
        return self._steering_lateness if abs(self._steering_lateness) > _LEAST_LATENESS else 0.0

    def restart(self, time: float, speed: float, servo: float) -> None:
        """Puts the model where the robot is, and keeps what was learnt."""
        self._speed, self._servo = speed, servo
        self.orders.drop_past(time)

    def advance(self, begin: float, end: float, speed: float, turn: float, trim: float) -> None:
        """Takes the mean speed and change of yaw from `begin` to `end`. Its wheels are `trim` off the model's."""
        vehicle, duration = self.response.vehicle, end - begin
        servo_before, time = self._servo, begin
        for ramp in self.response.ramps(self.orders, self._speed, self._servo, begin, end):
            self._speed, self._servo, time = ramp.speed, self._servo + ramp.steering_rate * (ramp.end - time), ramp.end
        self.orders.drop_past(end)
        model = vehicle.model
        pace = abs(model.pace(speed, steering := model.steering_of(speed, turn / duration)))
        if pace <= _MOVING * vehicle.max_speed:
            return

        angle, rate = 0.5 * (servo_before + self._servo) + trim, (self._servo - servo_before) / duration
        noise = _STEERING_NOISE / duration / min((pace / (_TELLING_SPEED * vehicle.max_speed)) ** 2, 1.0)
        self._fit_steering(steering, angle, rate, noise, pace * duration / model.lever)

    def _fit_steering(self, steering: float, angle: float, rate: float, noise: float, wheelbases: float) -> None:
        """One step of a Kalman filter."""
        # Only wheels that hold an angle can be out of trim.
        terms = np.array([self.response.vehicle.model.wheel_angle(1.0), angle, -rate])
        covariance = (
            self._covariance + _DRIFT * wheelbases if self._covariance.trace() < _DOUBT.trace() else self._covariance
        )
        spread = covariance @ terms
        shares = spread / (terms @ spread + noise)
        self._covariance = covariance - np.outer(shares, spread)
        bias, gain, lateness = (
            shares * (steering - self.bias - self.gain * angle + self._steering_lateness * rate)
        ).tolist()
        self.bias = clip(self.bias + bias, LARGEST_OFFSET)
        self.gain = 1.0 + clip(self.gain - 1.0 + gain, _LARGEST_GAIN_ERROR)
        self._steering_lateness = clip(self._steering_lateness + lateness, _MOST_LATENESS)
