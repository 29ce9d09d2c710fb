"""Takes a localiser's corrections out of the poses, since the robot did not drive them."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from cca_planner.calibration.samples import Recording


def without_jumps(recording: Recording, distance: float, angle: float) -> Recording:
    """A step that differs from its neighbours by more than `distance` or `angle` is replaced by theirs."""
    times, x, y, yaw = recording.odometry[:, :4].T
    yaw, seconds = np.unwrap(yaw), np.diff(times)
    moved = np.diff(x + 1j * y) * np.exp(-1j * yaw[:-1])
    steps = np.array([moved.real, moved.imag, np.diff(yaw)])
    usual = seconds * median_filter(steps / seconds, size=(1, 7), mode="mirror")
    jumps = (np.hypot(*(steps - usual)[:2]) > distance) | (np.abs(steps - usual)[2] > angle)
    # Across a gap in the recording the robot may have done anything.
    jumps &= seconds < 5.0 * np.median(seconds)
    if not jumps.any():
        return recording
    ahead, aside, turned = np.where(jumps, usual, steps)
    yaw = np.append(0.0, np.cumsum(turned))
    place = np.append(0.0, np.cumsum((ahead + 1j * aside) * np.exp(1j * yaw[:-1])))
    odometry = np.column_stack([times, place.real, place.imag, yaw, recording.odometry[:, 4:]])
    remark = f"Jumps of the pose were left out: {jumps.sum()}, the first at {times[jumps.argmax()]:.1f} s."
    return replace(recording, odometry=odometry, remarks=(*recording.remarks, remark))
