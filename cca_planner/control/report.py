"""The status of a robot with a goal and no fault. `driving` means certified, and getting on or saying why not."""

import math
from collections import deque

from cca_planner.control.stop_monitor import StopMonitor
from cca_planner.control.tracking import PlanTracker
from cca_planner.planning.cycle import Cycle, Status
from cca_planner.vehicle.model import State, Vehicle

#: Seconds for which a robot may stand without a cause.
PATIENCE = 3.0
# It has got on once it is this share of its length from where it stood.
_HEADWAY = 0.02
_GLANCE, _SETTING_OFF = 0.2, 1.5  # s
_HELD = (
    "the robot is held: it is told to move and does not. Is it stuck, is its emergency stop on, or does its drive need "
    "vehicle.min_speed?"
)


class ProgressMonitor:
    """How long the robot has not got anywhere."""

    def __init__(self) -> None:
        self._places: deque[tuple[float, tuple[float, ...]]] = deque()
        self.standing_for = 0.0
        #: What it last waited for, and the seconds since.
        self.awaited, self.free_for, self._now = "", math.inf, math.nan

    def note(self, now: float, state: State, vehicle: Vehicle, noise: float, awaited: str) -> None:
        places, least = self._places, _HEADWAY * vehicle.length + 2.0 * noise
        here = state.x, state.y, vehicle.model.pace(0.0, 1.0) * state.yaw
        if not places or abs(now - places[-1][0]) >= _GLANCE:
            places.append((now, here))
        while len(places) > 1 and (now - places[1][0] > PATIENCE or math.dist(places[0][1], here) > least):
            places.popleft()
        self.standing_for = now - places[0][0]
        self.free_for, self._now = self.free_for + max(0.0, now - self._now), now
        if awaited and self.standing_for > 0.5 * PATIENCE:
            self.awaited, self.free_for = awaited, 0.0


def awaited_by(cycle: Cycle | None, is_late: bool, tracker: PlanTracker, monitor: StopMonitor) -> str:
    """What the robot is waiting for, should it stand; empty for nothing."""
    if cycle and not is_late and monitor.holds_still:
        return "a safe stop"
    if tracker.stall.is_stalled:
        return "the drive to answer"
    return cycle.awaited if cycle and not is_late else "a plan"


def report(
    cycle: Cycle | None, lateness: str | None, tracker: PlanTracker, monitor: StopMonitor, progress: ProgressMonitor
) -> tuple[Status, str]:
    """It changes nothing. `lateness` is what the robot does while the planner is late, if that is."""
    status, reason = (cycle.status, cycle.reason) if cycle else ("driving", "planning")
    if status == "arrived":
        return status, reason
    if tracker.stall.is_held:
        return "blocked", _HELD
    check = monitor.ruling
    if cycle and lateness:
        reason = f"the planner is late: {lateness}"
    elif check and monitor.holds_still:
        return status, f"{reason}; waiting, as {check.limit}"
    elif check and check.limit:
        reason += f"; slower, as {check.limit}"
    if check and check.waived:
        reason += f"; creeping, although {check.waived}"
    if status != "driving":
        return status, reason
    if monitor.unproved:
        return "blocked", monitor.unproved
    awaited = awaited_by(cycle, bool(lateness), tracker, monitor)
    if awaited and progress.standing_for > 0.5 * PATIENCE:
        return status, f"{reason}; waiting for {awaited}"
    if progress.standing_for > PATIENCE and progress.free_for < _SETTING_OFF:
        return status, f"{reason}; setting off after waiting for {progress.awaited}"
    if progress.standing_for > PATIENCE and not tracker.estimator.is_moving:
        return "blocked", f"the robot has not got on for over {PATIENCE:g} s: {reason}"
    return status, reason
