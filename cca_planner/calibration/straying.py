"""How far the robot strays from where its commands should take it, before feedback can bring it back."""

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.calibration.fit import Fit
from cca_planner.calibration.motion import integral


def straying(fit: Fit, response_time: float, corners: Floats) -> Floats:
    """For each odometry message, the worst corner's distance from where the fitted robot would have put it.

    That robot sets off from the measured pose of one reaction earlier. `corners` are (n, 2), in the base frame.
    """
    car, replay = fit.car, fit.replay
    times, x, y, yaw = fit.recording.odometry[:, :4].T
    reaction = car["delay"] + max(car["speed_lag"], car["steering_lag"]) + response_time
    earlier = np.searchsorted(times, times - reaction)

    clock, speed = replay.times + car["delay"], replay.speed(car)
    heading = integral(clock, replay.yaw_rate(car, speed))
    way = np.interp(times, clock, integral(clock, speed * np.exp(1j * heading)))

    def relative(place: Floats, angle: Floats) -> tuple[Floats, Floats]:
        return (place - place[earlier]) * np.exp(-1j * angle[earlier]), np.exp(1j * (angle - angle[earlier]))

    (moved, turned), (due, due_turn) = relative(x + 1j * y, yaw), relative(way, np.interp(times, clock, heading))
    # A base frame ahead of the rear axle swings out in a bend. That is no error, so its lead is fitted too.
    swing = due_turn - 1.0
    lead = np.vdot(swing, moved - due).real / (np.vdot(swing, swing).real + 1e-9)
    points = corners @ np.array([1.0, 1j])
    return np.max([np.abs(moved - due - lead * swing + (turned - due_turn) * point) for point in points], axis=0)
