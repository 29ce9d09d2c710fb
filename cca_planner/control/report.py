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

    def note(self, now: float, state: State, vehicle: Vehicle, noise: float) -> None:
        places, least = self._places, _HEADWAY * vehicle.length + 2.0 * noise
        here = state.x, state.y, vehicle.model.pace(0.0, 1.0) * state.yaw
        if not places or abs(now - places[-1][0]) >= _GLANCE:
            places.append((now, here))
        while len(places) > 1 and (now - places[1][0] > PATIENCE or math.dist(places[0][1], here) > least):
            places.popleft()
        self.standing_for = now - places[0][0]
        self.free_for, self._now = self.free_for + max(0.0, now - self._now), now

    def waits_for(self, what: str) -> None:
        self.awaited, self.free_for = what, 0.0


def report(
    cycle: Cycle | None, lateness: str | None, tracker: PlanTracker, monitor: StopMonitor, progress: ProgressMonitor
) -> tuple[Status, str]:
    """`lateness` is what the robot does while the planner is late, if that is."""
    status, reason, awaited = (
        (cycle.status, cycle.reason, cycle.awaited) if cycle else ("driving", "planning", "a plan")
    )
    if status == "arrived":
        return status, reason
    if tracker.stall.is_held:
        return "blocked", _HELD
    if cycle and lateness:
        reason, awaited = f"the planner is late: {lateness}", "a plan"
    elif monitor.ruling and monitor.ruling.limit:
        stands = not monitor.ruling.stop.moves
        reason += f"; {'waiting' if stands else 'slower'}, as {monitor.ruling.limit}"
        if stands:
            progress.waits_for("a safe stop")
            return status, reason
    if monitor.ruling and monitor.ruling.waived:
        reason += f"; creeping, although {monitor.ruling.waived}"
    if status != "driving":
        return status, reason
    if monitor.unproved:
        return "blocked", monitor.unproved
    if tracker.stall.is_stalled:
        awaited = "the drive to answer"
    if awaited and progress.standing_for > 0.5 * PATIENCE:
        progress.waits_for(awaited)
        return status, f"{reason}; waiting for {awaited}"
    if progress.standing_for > PATIENCE and progress.free_for < _SETTING_OFF:
        return status, f"{reason}; setting off after waiting for {progress.awaited}"
    if progress.standing_for > PATIENCE and not tracker.estimator.is_moving:
        return "blocked", f"the robot has not got on for over {PATIENCE:g} s: {reason}"
    return status, reason
